//! Follows a probe down the trie that a leaf's distinctions spell.
//!
//! Each distinction is a fork, with its entry first on the 1 side. Where the probe takes the 0
//! side, that entry is not on its way, and neither are those at the deeper forks that follow. The
//! closest entry is the last one that is on the way.

use std::hint::select_unpredictable;

use super::order::{Distinction, Probe, TIE};

/// The index of an entry that shares as many leading bits with `probe` as any does. `body` starts
/// with the distinctions of `len` entries.
#[inline]
pub(super) fn closest(body: &[u8], len: usize, probe: &Probe<'_>) -> usize {
    #[cfg(target_arch = "x86_64")]
    if let Some(forks) = body.first_chunk().filter(|forks| len <= forks.len())
        && is_x86_feature_detected!("avx2")
    {
        // SAFETY: the processor has AVX2. It takes a quarter of the portable loop's time.
        return unsafe { avx2::closest(forks, len, &probe.window) };
    }
    portable(&body[..len], probe)
}

#[inline]
fn portable(forks: &[Distinction], probe: &Probe<'_>) -> usize {
    let (mut closest, mut skip_from) = (0, TIE);
    for (index, &fork) in forks.iter().enumerate().skip(1) {
        let (on_the_way, one) = (fork < skip_from, probe.has_bit(fork));
        closest = select_unpredictable(on_the_way & one, index, closest);
        let next = select_unpredictable(one, TIE, fork);
        skip_from = select_unpredictable(on_the_way, next, skip_from);
    }
    closest
}

/// The portable loop as a prefix scan. Forks are complemented, so that the zeros which a shift
/// brings in stand for no fork at all, and a larger byte is a fork nearer the root.
#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    /// For each entry, a summary of the forks from some earlier entry up to its own.
    #[derive(Clone, Copy)]
    struct Span {
        highest: __m256i,
        /// The highest fork whose 0 side the probe takes, unless a higher one follows it.
        skipping: __m256i,
    }

    impl Span {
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

    /// The last byte of each half, in every byte of that half.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn last_of_halves(bytes: __m256i) -> __m256i {
        _mm256_shuffle_epi8(bytes, _mm256_set1_epi8(15))
    }

    /// Scans 32 forks. Those whose byte in `ignored` is set count as none.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn scan(forks: __m256i, ignored: __m256i, text: __m256i) -> Span {
        let byte_index = _mm256_and_si256(_mm256_srli_epi16::<3>(forks), _mm256_set1_epi8(15));
        let front = _mm256_shuffle_epi8(_mm256_permute2x128_si256::<0x00>(text, text), byte_index);
        let back = _mm256_shuffle_epi8(_mm256_permute2x128_si256::<0x11>(text, text), byte_index);
        let byte = _mm256_blendv_epi8(front, back, forks);
        let bit_index = _mm256_and_si256(forks, _mm256_set1_epi8(7));
        let bit = _mm256_shuffle_epi8(_mm256_set1_epi64x(0x0102_0408_1020_4080), bit_index);
        let is_zero = _mm256_cmpeq_epi8(_mm256_and_si256(byte, bit), _mm256_setzero_si256());

        let highest = _mm256_andnot_si256(_mm256_or_si256(forks, ignored), _mm256_set1_epi8(-1));
        let skipping = _mm256_and_si256(highest, is_zero);
        let mut span = Span { highest, skipping };
        span = span.after(span.map(|bytes| _mm256_slli_si256::<1>(bytes)));
        span = span.after(span.map(|bytes| _mm256_slli_si256::<2>(bytes)));
        span = span.after(span.map(|bytes| _mm256_slli_si256::<4>(bytes)));
        span = span.after(span.map(|bytes| _mm256_slli_si256::<8>(bytes)));
        span.after(span.map(|bytes| {
            let last = last_of_halves(bytes);
            _mm256_permute2x128_si256::<0x08>(last, last)
        }))
    }

    /// A bit for each entry that is on the way: no fork skips it, and it has one of its own.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn on_the_way(span: Span, forks: __m256i) -> u64 {
        let is_reached = _mm256_cmpeq_epi8(span.skipping, _mm256_setzero_si256());
        let is_tie = _mm256_cmpeq_epi8(forks, _mm256_set1_epi8(-1));
        let bits = _mm256_movemask_epi8(_mm256_andnot_si256(is_tie, is_reached));
        bits.cast_unsigned().into()
    }

    #[target_feature(enable = "avx2")]
    pub(super) fn closest(forks: &[u8; 64], len: usize, window: &[u64; 4]) -> usize {
        let words = forks.as_chunks().0;
        let half = |start: usize| std::array::from_fn(|at| u64::from_le_bytes(words[start + at]));
        let (front, back) = (vector(half(0)), vector(half(4)));
        let text = vector(window.map(u64::swap_bytes));
        let first = scan(front, vector([0xff, 0, 0, 0]), text);
        let second = scan(back, _mm256_setzero_si256(), text).after(first.map(|bytes| {
            let last = last_of_halves(bytes);
            _mm256_permute2x128_si256::<0x11>(last, last)
        }));
        let entries = u64::MAX.unbounded_shr(64 - len as u32);
        let bits = (on_the_way(first, front) | on_the_way(second, back) << 32) & entries;
        (bits | 1).ilog2() as usize
    }
}

#[cfg(test)]
mod tests {
    use super::super::order::{SortKey, Text};
    use super::*;

    #[test]
    fn both_paths_find_an_entry_that_shares_the_most() {
        let mut rng = fastrand::Rng::with_seed(1);
        for round in 0..3000 {
            let (shared, letters) = (rng.usize(..33), [2, 4, 255][round % 3]);
            let stem: Vec<u8> = (0..shared).map(|_| rng.u8(..)).collect();
            let len = rng.usize(1..=64);
            let mut text = || -> Vec<u8> {
                let rest = (0..rng.usize(..4)).map(|_| rng.u8(..letters).reverse_bits());
                stem.iter().copied().chain(rest).collect()
            };
            let mut texts: Vec<_> = (0..len).map(|_| text()).collect();
            texts.sort();
            let distinction = |a: &[u8], b: &[u8]| Text::forward(a).distinction(Text::forward(b));
            let mut body = vec![round as u8];
            body.extend(texts.windows(2).map(|two| distinction(&two[0], &two[1])));
            body.extend((0..4 * len).map(|at| (at * round) as u8));

            let sought = text();
            let probe = Probe::new(SortKey::whole(Text::forward(&sought)));
            let found = portable(&body[..len], &probe);
            assert_eq!(closest(&body, len, &probe), found);
            let most = texts.iter().map(|text| distinction(text, &sought)).max();
            assert_eq!(Some(distinction(&texts[found], &sought)), most);
        }
    }
}
