//! A key's hash, and the parts of it that different tables use.

use std::hash::{BuildHasher, Hasher as _};

use crate::sync::Hasher;
use crate::sync::limits::STRIPES;

#[derive(Clone, Copy, Default)]
pub(crate) struct KeyHash(u64);

/// The 23 bits of a key's hash that its record keeps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Fingerprint(u32);

impl KeyHash {
    #[inline]
    pub(crate) fn of(hasher: &Hasher, key: &[u8]) -> Self {
        let mut state = hasher.build_hasher();
        state.write(key);
        // One more multiplication spreads short keys' differences over all the parts below.
        Self(state.finish().wrapping_mul(0x9e37_79b9_7f4a_7c15))
    }

    #[inline]
    pub(crate) fn fingerprint(self) -> Fingerprint {
        Fingerprint((self.0 >> (64 - Fingerprint::BITS)) as u32)
    }

    /// Which lock and which hash container the key belongs to.
    #[inline]
    pub(crate) fn stripe(self) -> usize {
        (self.0 >> 32) as usize % STRIPES
    }

    /// The byte that stands for the key in a bucket. It is never zero.
    #[inline]
    pub(super) fn tag(self) -> u8 {
        (self.0 >> 24) as u8 | 0x80
    }
}

impl Fingerprint {
    const BITS: u32 = 23;

    #[inline]
    pub(crate) fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    #[inline]
    pub(crate) fn bits(self) -> u32 {
        self.0
    }

    /// A place among `len`, taken from the high bits.
    #[inline]
    pub(crate) fn place_in(self, len: usize) -> usize {
        ((u64::from(self.0) * len as u64) >> Self::BITS) as usize
    }
}
