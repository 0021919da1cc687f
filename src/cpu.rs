//! What the processor offers beyond plain Rust: prefetching, wider instructions that are chosen at run
//! time, and comparisons of many bytes at once. Each has a portable fallback.

/// Asks for the cache line at `address`. Any address will do: nothing is read.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: SSE is part of x86-64, and a prefetch never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(all(target_arch = "aarch64", not(miri)))]
    // SAFETY: a prefetch never faults and changes no state that the program can see.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}

/// Whether the processor has all that [`with_wide_instructions`] enables.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(crate) fn has_wide_instructions() -> bool {
    use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

    const UNKNOWN: u8 = 2;
    static HAS_THEM: AtomicU8 = AtomicU8::new(UNKNOWN);
    #[cold]
    fn detect() -> bool {
        let has_them = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        HAS_THEM.store(has_them.into(), Relaxed);
        has_them
    }
    match HAS_THEM.load(Relaxed) {
        1 => true,
        known => known == UNKNOWN && detect(),
    }
}

/// Runs `work` with AVX2 and the instructions that count and mask bits, if the processor has them.
/// That reaches only the code that is inlined into `work`.
#[inline(always)]
pub(crate) fn with_wide_instructions<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if has_wide_instructions() {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn run<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: the processor has the instructions.
        return unsafe { run(work) };
    }
    #[inline(never)]
    fn run<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
    run(work)
}

#[derive(Clone, Copy)]
enum Comparison {
    Equal,
    Below,
}

/// A bit for each of `bytes` that equals `byte`. The first byte has the lowest bit.
#[inline(always)]
pub(crate) fn bytes_equal(bytes: &[u8; 16], byte: u8) -> u32 {
    compare(bytes, Comparison::Equal, byte)
}

/// [`bytes_equal`] for twice as many. It is made once for a loop, which then has no test of the processor.
#[derive(Clone, Copy)]
pub(crate) struct RowComparer {
    #[cfg(target_arch = "x86_64")]
    is_wide: bool,
}

impl RowComparer {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            is_wide: has_wide_instructions(),
        }
    }

    #[inline(always)]
    pub(crate) fn equal(self, bytes: &[u8; 32], byte: u8) -> u32 {
        #[cfg(target_arch = "x86_64")]
        if self.is_wide {
            #[inline]
            #[target_feature(enable = "avx2")]
            fn with_avx2(bytes: &[u8; 32], byte: u8) -> u32 {
                use std::arch::x86_64::*;

                // SAFETY: it reads exactly the bytes, and needs no alignment.
                let bytes = unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) };
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(
                    bytes,
                    _mm256_set1_epi8(byte.cast_signed()),
                ))
                .cast_unsigned()
            }
            // SAFETY: the processor has the instructions.
            return unsafe { with_avx2(bytes, byte) };
        }
        let halves = bytes.as_chunks().0;
        bytes_equal(&halves[0], byte) | bytes_equal(&halves[1], byte) << 16
    }
}

/// A bit for each of `bytes` that is below `byte`.
#[inline(always)]
pub(crate) fn bytes_below(bytes: &[u8; 16], byte: u8) -> u32 {
    compare(bytes, Comparison::Below, byte)
}

#[inline(always)]
fn compare(bytes: &[u8; 16], comparison: Comparison, byte: u8) -> u32 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE2 is part of x86-64.
    return unsafe { compare_with_sse2(bytes, comparison, byte) };
    #[cfg(not(target_arch = "x86_64"))]
    compare_portably(bytes, comparison, byte)
}

#[cfg(target_arch = "x86_64")]
#[inline]
#[target_feature(enable = "sse2")]
fn compare_with_sse2(bytes: &[u8; 16], comparison: Comparison, byte: u8) -> u32 {
    use std::arch::x86_64::*;

    let bits = u128::from_le_bytes(*bytes);
    let bytes = _mm_set_epi64x((bits >> 64) as i64, bits as i64);
    let byte = _mm_set1_epi8(byte.cast_signed());
    let equal_to_byte = |bytes| _mm_movemask_epi8(_mm_cmpeq_epi8(bytes, byte)).cast_unsigned();
    match comparison {
        Comparison::Equal => equal_to_byte(bytes),
        Comparison::Below => equal_to_byte(_mm_min_epu8(bytes, byte)) ^ 0xffff,
    }
}

#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline]
fn compare_portably(bytes: &[u8; 16], comparison: Comparison, byte: u8) -> u32 {
    let holds = |own: u8| match comparison {
        Comparison::Equal => own == byte,
        Comparison::Below => own < byte,
    };
    (bytes.iter()).rfold(0, |mask, &own| mask << 1 | u32::from(holds(own)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vector_comparisons_agree_with_the_portable_ones() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let bytes = std::array::from_fn(|_| rng.u8(..));
            let byte = bytes[rng.usize(..16)];
            for comparison in [Comparison::Equal, Comparison::Below] {
                let expected = compare_portably(&bytes, comparison, byte);
                assert_eq!(compare(&bytes, comparison, byte), expected);
            }
        }
    }
}
