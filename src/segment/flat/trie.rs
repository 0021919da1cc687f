//! The search within one block of a sorted vector, which reads no text.
//!
//! Beside each entry is its *fork*: the first bit at which its window differs from that of the entry
//! before. Take four windows of three bits, and the probe `110`:
//!
//! ```text
//! entry  window  fork   the probe has a 1 at that bit
//!   0     000     -
//!   1     001     2     no, so it stays with entry 0
//!   2     100     0     yes, so it moves on to entry 2
//!   3     101     2     no, so it stays with entry 2
//! ```
//!
//! The forks describe a binary trie of the windows (a Patricia trie), and this follows the probe down
//! it. At a fork where the probe has a 0, it passes over that entry and all that follow with deeper
//! forks, since those lie in the branch that it has not taken. It ends at the *closest* entry, which
//! shares the most leading bits with the probe. Only the text of that one entry is then read.

use std::hint::select_unpredictable;

use crate::cpu::bytes_below;
use crate::triplet::{Fork, TIE, Window};

/// How many entries a block has.
pub(super) const BLOCK: usize = 32;

/// The first of the entries that share the most leading bits with `window`, among the first `len`
/// of a block. No text is read.
#[inline(always)]
pub(super) fn closest(forks: &[Fork; BLOCK], len: usize, window: &Window) -> usize {
    #[cfg(target_arch = "x86_64")]
    if crate::cpu::has_wide_instructions() {
        // SAFETY: the processor has AVX2. It takes a quarter of the portable loop's time.
        return unsafe { x86::closest(forks, len, window) };
    }
    portable::closest(forks, len, window)
}

/// A bit for each of `forks` that is below `bits`.
#[inline(always)]
pub(super) fn below(forks: &[Fork; BLOCK], bits: Fork) -> u32 {
    let (halves, _) = forks.as_chunks();
    bytes_below(&halves[0], bits) | bytes_below(&halves[1], bits) << 16
}

mod portable {
    use super::*;

    #[inline]
    pub(super) fn closest(forks: &[Fork; BLOCK], len: usize, window: &Window) -> usize {
        let (mut closest, mut skip_from) = (0, TIE);
        for (index, &fork) in forks.iter().enumerate().take(len).skip(1) {
            let (on_the_way, one) = (fork < skip_from, window.has_bit(fork));
            closest = select_unpredictable(on_the_way & one, index, closest);
            let next = select_unpredictable(one, TIE, fork);
            skip_from = select_unpredictable(on_the_way, next, skip_from);
        }
        closest
    }
}

/// [`closest`] is the portable loop as a prefix scan. Forks are complemented, so that the zeros which a shift
/// brings in stand for no fork at all, and a larger byte is a fork nearer the root.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{BLOCK, Fork, Window};

    /// For each entry, a summary of the forks from some earlier entry up to its own.
    #[derive(Clone, Copy)]
    struct Summary {
        highest: __m256i,
        /// The highest fork whose 0 side the probe takes, unless a higher one follows it.
        skipping: __m256i,
    }

    impl Summary {
        #[inline]
        #[target_feature(enable = "avx2")]
        fn map(self, change: impl Fn(__m256i) -> __m256i) -> Self {
            Self {
                highest: change(self.highest),
                skipping: change(self.skipping),
            }
        }

        #[inline]
        #[target_feature(enable = "avx2")]
        fn after(self, earlier: Self) -> Self {
            let higher = _mm256_max_epu8(earlier.skipping, self.highest);
            let still_skips = _mm256_cmpeq_epi8(higher, earlier.skipping);
            Self {
                highest: _mm256_max_epu8(earlier.highest, self.highest),
                skipping: _mm256_blendv_epi8(self.skipping, earlier.skipping, still_skips),
            }
        }
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn vector(words: [u64; 4]) -> __m256i {
        let [a, b, c, d] = words.map(u64::cast_signed);
        _mm256_setr_epi64x(a, b, c, d)
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    pub(super) fn closest(forks: &[Fork; BLOCK], len: usize, window: &Window) -> usize {
        let (words, _) = forks.as_chunks();
        let forks = vector(std::array::from_fn(|at| u64::from_le_bytes(words[at])));
        // The first entry's fork is from an entry outside the block.
        let forks = _mm256_or_si256(forks, vector([0xff, 0, 0, 0]));
        let text = vector(window.0);

        let byte_index = _mm256_and_si256(_mm256_srli_epi16::<3>(forks), _mm256_set1_epi8(15));
        let front = _mm256_shuffle_epi8(_mm256_permute2x128_si256::<0x00>(text, text), byte_index);
        let back = _mm256_shuffle_epi8(_mm256_permute2x128_si256::<0x11>(text, text), byte_index);
        let byte = _mm256_blendv_epi8(front, back, forks);
        let bit_index = _mm256_and_si256(forks, _mm256_set1_epi8(7));
        let bit = _mm256_shuffle_epi8(_mm256_set1_epi64x(0x0102_0408_1020_4080), bit_index);
        let is_zero = _mm256_cmpeq_epi8(_mm256_and_si256(byte, bit), _mm256_setzero_si256());

        let highest = _mm256_xor_si256(forks, _mm256_set1_epi8(-1));
        let skipping = _mm256_and_si256(highest, is_zero);
        let mut summary = Summary { highest, skipping };
        summary = summary.after(summary.map(|bytes| _mm256_slli_si256::<1>(bytes)));
        summary = summary.after(summary.map(|bytes| _mm256_slli_si256::<2>(bytes)));
        summary = summary.after(summary.map(|bytes| _mm256_slli_si256::<4>(bytes)));
        summary = summary.after(summary.map(|bytes| _mm256_slli_si256::<8>(bytes)));
        summary = summary.after(summary.map(|bytes| {
            let last_of_halves = _mm256_shuffle_epi8(bytes, _mm256_set1_epi8(15));
            _mm256_permute2x128_si256::<0x08>(last_of_halves, last_of_halves)
        }));

        // An entry is on the way if no fork skips it, and it has one of its own.
        let is_reached = _mm256_cmpeq_epi8(summary.skipping, _mm256_setzero_si256());
        let is_tie = _mm256_cmpeq_epi8(forks, _mm256_set1_epi8(-1));
        let on_the_way = _mm256_movemask_epi8(_mm256_andnot_si256(is_tie, is_reached));
        let entries = u32::MAX.unbounded_shr(BLOCK.saturating_sub(len) as u32);
        (on_the_way.cast_unsigned() & entries | 1).ilog2() as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::triplet::Side;

    #[test]
    fn both_paths_find_the_first_entry_that_shares_the_most() {
        let mut rng = fastrand::Rng::with_seed(1);
        for round in 0..3000 {
            let (shared, letters) = (rng.usize(3..36), [2, 4, 255][round % 3]);
            let stem: Vec<u8> = (0..shared).map(|_| rng.u8(..)).collect();
            let len = rng.usize(1..=BLOCK);
            let mut window = || {
                let rest = (0..rng.usize(..4)).map(|_| rng.u8(..letters).reverse_bits());
                Window::of(
                    &Vec::from_iter(stem.iter().copied().chain(rest)),
                    Side::Start,
                )
            };
            let mut windows: Vec<_> = (0..len).map(|_| window()).collect();
            windows.sort();
            let mut forks = std::array::from_fn(|at| (at * round) as u8);
            (1..len).for_each(|at| forks[at] = windows[at - 1].xor(windows[at]).first_bit());

            let sought = window();
            let found = portable::closest(&forks, len, &sought);
            assert_eq!(closest(&forks, len, &sought), found);
            let shared = |window: &Window| window.xor(sought).first_bit();
            assert_eq!(
                Some(shared(&windows[found])),
                windows.iter().map(shared).max()
            );
            assert!(found == 0 || windows[found - 1] != windows[found]);
        }
    }
}
