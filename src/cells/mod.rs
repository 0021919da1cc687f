//! The paper's cells: for each triplet, where it occurs in keys and where it ends them.
//!
//! Position `p` is bit `p % 64` of a word. A cell's position word and mark word are in separate
//! tables, since few triplets end a key. Bits are set before a key appears and cleared after it
//! disappears (invariant 3), so they may allow too much but never too little.

mod words;

use std::sync::atomic::Ordering::{Acquire, Release};

use words::Words;

use crate::explanation::Triplet;
use crate::sync::{AtomicU64, Counts, Trash};

/// The most triplets that prune a prefix, suffix or substring. By then the bits have said nearly
/// all that they will, and a container costs less than the rest of a long query.
const PRUNING_TRIPLETS: usize = 16;

/// The offsets, modulo 64, at which a text may start; or the triplet that left none.
pub(crate) type Survivors = Result<u64, Triplet>;

pub(crate) struct Cells {
    positions: Words,
    marks: Words,
    /// How many keys each mark bit stands for. A mark changes only under its count's lock.
    marked: Counts,
    /// A bit for each byte that ends a key. Like position bits, these go stale.
    last_bytes: [AtomicU64; 4],
    is_text: bool,
}

/// Whether a match can start with this byte. In text, none starts inside a character.
#[inline]
pub(crate) fn can_start(byte: u8, is_text: bool) -> bool {
    !is_text || byte & 0xc0 != 0x80
}

#[inline]
fn triplet_at(text: &[u8], offset: usize) -> Triplet {
    Triplet([text[offset], text[offset + 1], text[offset + 2]])
}

#[inline]
fn bit(position: usize) -> u64 {
    1 << (position % 64)
}

/// Keys that fill one triplet's word leave little to learn from the others.
#[inline]
fn is_full(word: u64) -> bool {
    word == u64::MAX
}

/// A key's last triplet and its position.
#[derive(Clone, Copy)]
struct Mark {
    triplet: Triplet,
    position: usize,
}

impl Mark {
    #[inline]
    fn of(key: &[u8]) -> Option<Self> {
        let position = key.len().checked_sub(3)?;
        let triplet = triplet_at(key, position);
        Some(Self { triplet, position })
    }

    fn id(self) -> u32 {
        let [a, b, c] = self.triplet.0;
        u32::from_le_bytes([a, b, c, (self.position % 64) as u8])
    }
}

impl Cells {
    pub(crate) fn new(is_text: bool) -> Self {
        Self {
            positions: Words::new(),
            marks: Words::new(),
            marked: Counts::new(),
            last_bytes: std::array::from_fn(|_| AtomicU64::new(0)),
            is_text,
        }
    }

    /// The offsets of the triplets of `text` that have position bits.
    #[inline]
    fn offsets(&self, text: &[u8]) -> impl DoubleEndedIterator<Item = usize> {
        (0..text.len().saturating_sub(2)).filter(move |&at| can_start(text[at], self.is_text))
    }

    /// Sets the bits of a key that is about to appear.
    pub(crate) fn add(&self, key: &[u8], trash: &mut Trash) {
        self.add_beyond(key, 0, trash);
    }

    /// [`Cells::add`] for a key whose first `shared` bytes are those of a key that was added.
    pub(crate) fn add_beyond(&self, key: &[u8], shared: usize, trash: &mut Trash) {
        let known = shared.saturating_sub(2);
        for offset in self.offsets(&key[known..]).map(|offset| known + offset) {
            self.positions
                .set(triplet_at(key, offset), bit(offset), trash);
        }
        if let Some(mark) = Mark::of(key) {
            self.marked.update(mark.id(), |count| {
                if *count == 0 {
                    self.marks.set(mark.triplet, bit(mark.position), trash);
                }
                *count += 1;
            });
        }
        if let Some(&last) = key.last() {
            let (word, bit) = (&self.last_bytes[usize::from(last) / 64], bit(last.into()));
            if word.load(Acquire) & bit == 0 {
                word.fetch_or(bit, Release);
            }
        }
    }

    /// Clears the mark of a key that has disappeared, if no other key needs it.
    pub(crate) fn remove(&self, key: &[u8]) {
        if let Some(mark) = Mark::of(key) {
            self.marked.update(mark.id(), |count| {
                *count -= 1;
                if *count == 0 {
                    self.marks.clear(mark.triplet, bit(mark.position));
                }
            });
        }
    }

    #[inline]
    pub(crate) fn position_word(&self, triplet: Triplet) -> u64 {
        self.positions.get(triplet)
    }

    /// The paper's shift-and-AND, as a rotation, over the triplets of `text` at `offsets`.
    /// It stops after a word that `is_enough`.
    #[inline]
    fn narrow(
        &self,
        mut starts: u64,
        text: &[u8],
        offsets: impl Iterator<Item = usize>,
        is_enough: impl Fn(u64) -> bool,
    ) -> Survivors {
        for offset in offsets {
            let triplet = triplet_at(text, offset);
            let word = self.position_word(triplet);
            starts &= word.rotate_right(offset as u32);
            if starts == 0 {
                return Err(triplet);
            }
            if is_enough(word) {
                break;
            }
        }
        Ok(starts)
    }

    /// Those of `starts` from which `text` would end at a mark.
    #[inline]
    fn ending(&self, starts: u64, text: &[u8]) -> Survivors {
        let Some(mark) = Mark::of(text) else {
            return Ok(starts);
        };
        match starts
            & self
                .marks
                .get(mark.triplet)
                .rotate_right(mark.position as u32)
        {
            0 => Err(mark.triplet),
            starts => Ok(starts),
        }
    }

    /// The paper's direct strategy: the mark bit alone.
    #[inline]
    pub(crate) fn direct(&self, key: &[u8]) -> Survivors {
        self.ending(1, key)
    }

    /// The paper's index strategy: every position bit, then the mark bit.
    pub(crate) fn whole(&self, key: &[u8]) -> Survivors {
        self.narrow(1, key, self.offsets(key), |_| false)?;
        self.direct(key)
    }

    pub(crate) fn prefix(&self, text: &[u8]) -> Survivors {
        self.narrow(1, text, self.offsets(text).take(PRUNING_TRIPLETS), is_full)
    }

    pub(crate) fn suffix(&self, text: &[u8]) -> Survivors {
        let starts = self.ending(!0, text)?;
        // The mark already tells where the last triplet is.
        let before = &text[..text.len().saturating_sub(1)];
        self.narrow(
            starts,
            text,
            self.offsets(before).rev().take(PRUNING_TRIPLETS - 1),
            is_full,
        )
    }

    pub(crate) fn substring(&self, text: &[u8]) -> Survivors {
        self.narrow(
            !0,
            text,
            self.offsets(text).rev().take(PRUNING_TRIPLETS),
            is_full,
        )
    }

    /// The bytes that may end a key.
    pub(crate) fn last_bytes(&self) -> impl Iterator<Item = u8> + use<> {
        let words = self.last_bytes.each_ref().map(|word| word.load(Acquire));
        (0..=u8::MAX).filter(move |&byte| words[usize::from(byte) / 64] & bit(byte.into()) != 0)
    }

    /// How many triplets have a cell. It reads every mark word.
    pub(crate) fn count(&self) -> usize {
        self.positions.len() + self.marks.count_missing_from(&self.positions)
    }

    pub(crate) fn position_bits(&self) -> usize {
        self.positions.bits()
    }

    pub(crate) fn mark_bits(&self) -> usize {
        self.marks.bits()
    }

    /// The heap of the two tables, which only a rebuild shrinks.
    pub(crate) fn table_bytes(&self) -> usize {
        self.positions.heap() + self.marks.heap()
    }

    pub(crate) fn heap(&self) -> usize {
        self.table_bytes() + self.marked.heap()
    }
}
