//! The best few of many ranked keys, as a caller picks them who is handed every match.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fst::automaton::{Levenshtein, Str};
use fst::{Automaton, IntoStreamer, Streamer};

use super::Bytes;

/// The keys with the highest ranks so far. A key is copied only if it gets in.
#[derive(Debug)]
pub struct Best {
    most: usize,
    heap: BinaryHeap<Reverse<(u64, Bytes)>>,
}

impl Best {
    /// Keeps `most` keys.
    pub fn new(most: usize) -> Self {
        let heap = BinaryHeap::with_capacity(most);
        Self { most, heap }
    }

    /// Considers a key. No two may have the same rank.
    #[inline]
    pub fn offer(&mut self, key: &[u8], rank: u64) {
        if self.heap.len() < self.most {
            self.heap.push(Reverse((rank, key.into())));
        } else if let Some(mut least) = self.heap.peek_mut()
            && least.0.0 < rank
        {
            *least = Reverse((rank, key.into()));
        }
    }

    /// The keys, best first.
    pub fn into_keys(self) -> Vec<Bytes> {
        let sorted = self.heap.into_sorted_vec().into_iter();
        sorted.map(|Reverse((_, key))| key).collect()
    }
}

/// The best `most` keys that start within one edit of `prefix`: first those that start with it,
/// and then by rank. The automaton for edits is built only if those are too few.
pub fn best_in_fst(map: &fst::Map<Vec<u8>>, prefix: &str, most: usize) -> Vec<Bytes> {
    fn best(map: &fst::Map<Vec<u8>>, matching: impl Automaton, most: usize) -> Vec<Bytes> {
        let (mut best, mut entries) = (Best::new(most), map.search(matching).into_stream());
        while let Some((key, rank)) = entries.next() {
            best.offer(key, rank);
        }
        best.into_keys()
    }
    let exact = Str::new(prefix).starts_with();
    let mut keys = best(map, &exact, most);
    if keys.len() < most {
        let near = Levenshtein::new(prefix, 1).expect("the prefix is short");
        let others = near.starts_with().intersection(exact.complement());
        keys.extend(best(map, others, most - keys.len()));
    }
    keys
}
