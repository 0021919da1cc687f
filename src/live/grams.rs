//! A Bloom filter over the longer pieces of a live part's keys.
//!
//! Most searches for a long text find nothing in the live part, yet its triplets are nearly all there, and
//! reading a container takes a chain of cache misses. The filter turns those searches away with one or two.

use std::sync::atomic::Ordering::Relaxed;

use crate::limits::FILTERED_GRAM;
use crate::sync::AtomicU64;
use crate::triplet::Side;

/// How many bits it has for each byte of the keys that the part has room for.
const BITS_PER_BYTE: usize = 4;
/// How many grams of a text are tested.
const TESTED: usize = 4;

/// A bit for each gram of [`FILTERED_GRAM`] bytes, by a hash. The bits are relaxed: like entries, they are
/// set before the commit that makes their key present.
pub(super) struct GramFilter(Box<[AtomicU64]>);

impl GramFilter {
    pub(super) fn new(weight: usize) -> Self {
        let words = (weight * BITS_PER_BYTE).div_ceil(64);
        Self((0..words).map(|_| AtomicU64::new(0)).collect())
    }

    /// The word and the bit of the gram at offset `at` of `text`.
    #[inline]
    fn place(&self, text: &[u8], at: usize) -> (&AtomicU64, u64) {
        let gram = Side::Start.word(text, at) >> (64 - 8 * FILTERED_GRAM);
        let hash = (gram ^ gram >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        let word = (hash * self.0.len() as u64) >> 32;
        (&self.0[word as usize], 1 << (hash % 64))
    }

    #[inline]
    pub(super) fn add(&self, key: &[u8]) {
        for at in 0..(key.len() + 1).saturating_sub(FILTERED_GRAM) {
            let (word, bit) = self.place(key, at);
            if word.load(Relaxed) & bit == 0 {
                word.fetch_or(bit, Relaxed);
            }
        }
    }

    /// Whether it is certain that no key contains `text`. The tests have no branch, so their misses overlap.
    #[inline]
    pub(super) fn rules_out(&self, text: &[u8]) -> bool {
        let Some(last) = text.len().checked_sub(FILTERED_GRAM) else {
            return false;
        };
        let lacks = |nth: usize| {
            let (word, bit) = self.place(text, last * nth / (TESTED - 1));
            word.load(Relaxed) & bit == 0
        };
        (0..TESTED).fold(false, |is_absent, nth| is_absent | lacks(nth))
    }

    pub(super) fn heap(&self) -> usize {
        size_of_val(&*self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_rules_out_most_absent_texts_and_no_piece_of_a_key() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut text = |len| Vec::from_iter((0..len).map(|_| rng.u8(b'a'..=b'z')));
        let (filter, keys) = (GramFilter::new(3000), [0, 4, 5, 6, 3000].map(&mut text));
        keys.iter().for_each(|key| filter.add(key));
        for len in 1..40 {
            let mut pieces = keys.iter().flat_map(|key| key.windows(len));
            assert!(!pieces.any(|piece| filter.rules_out(piece)));
        }
        assert!((0..1000).filter(|_| filter.rules_out(&text(12))).count() > 980);
    }
}
