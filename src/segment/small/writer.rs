//! Cuts sorted keys into runs.

use super::keys::{Keys, LONG_KEY, MOST_KEYS};
use super::run::{self, KeyDelta, SLACK};
use crate::part::reserve_gently;
use crate::segment::storage::Array;
use crate::triplet::Side;

/// How many bytes a run must have to end before a key that shares so many with the one before. A run's
/// first key is stored whole, so runs are long where keys share much, and are cut where they share
/// least. Longer runs would make the keys and the containers smaller, and every search slower. These
/// numbers give words about 35 keys a run, paths about 100, and proteins one.
#[inline]
fn full_run(shared: usize) -> usize {
    match cfg!(any(test, instruct_loom)) {
        true => 6 + 2 * shared,
        false => (72 + shared * (10 + shared / 2)).min(2048),
    }
}

/// Takes keys that ascend as one side reads them.
pub(in crate::segment) struct KeysBuilder {
    side: Side,
    len: usize,
    bytes: Vec<u8>,
    /// Each run's offset in the low half, and the number of its first key in the high half.
    runs: Vec<u64>,
    heads: Vec<u64>,
    previous: Vec<u8>,
    /// The run that takes keys: the length of its first, and the rest of it.
    open: Option<usize>,
    steps: Vec<KeyDelta>,
    body: Vec<u8>,
}

impl KeysBuilder {
    pub(in crate::segment) fn new(side: Side) -> Self {
        Self {
            side,
            len: 0,
            bytes: Vec::new(),
            runs: Vec::new(),
            heads: Vec::new(),
            previous: Vec::new(),
            open: None,
            steps: Vec::new(),
            body: Vec::new(),
        }
    }

    #[inline]
    pub(in crate::segment) fn push(&mut self, key: &[u8]) {
        let mut shared = self.side.shared_len(key, &self.previous);
        let are_short = |first_len: usize| first_len.max(key.len()) <= LONG_KEY;
        if self.open.is_some_and(are_short) && self.has_room(shared) {
            self.steps.push(KeyDelta {
                dropped: (self.previous.len() - shared) as u16,
                added: (key.len() - shared) as u16,
            });
        } else {
            shared = 0;
            self.close_run();
            self.heads.push(self.side.word(key, 0));
            self.open = Some(key.len());
        }
        match self.side {
            Side::Start => self.body.extend_from_slice(&key[shared..]),
            Side::End => self.body.extend(key[..key.len() - shared].iter().rev()),
        }
        self.previous.clear();
        (self.previous).extend_from_slice(&key[..key.len().min(LONG_KEY)]);
        self.len += 1;
    }

    #[inline]
    fn has_room(&self, shared: usize) -> bool {
        self.steps.len() + 1 < MOST_KEYS && self.steps.len() + self.body.len() < full_run(shared)
    }

    /// Writes the open run, if there is one, and notes where the next starts.
    fn close_run(&mut self) {
        if let Some(first_len) = self.open.take() {
            reserve_gently(
                &mut self.bytes,
                4 * self.steps.len() + self.body.len() + 2 * SLACK,
            );
            run::write(first_len, &self.steps, &self.body, &mut self.bytes);
            self.steps.clear();
            self.body.clear();
        }
        (self.runs).push((self.len as u64) << 32 | self.bytes.len() as u64);
    }

    pub(super) fn finish(mut self) -> Keys {
        self.close_run();
        self.bytes.extend([0; SLACK]);
        let [runs, heads] = [self.runs, self.heads].map(|all| Array::of_u64s(all.into_iter()));
        Keys::new(self.side, self.bytes.into(), runs, heads)
    }
}
