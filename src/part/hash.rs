//! The hash of a key, which leads to its lock and to its hash container in every part.

/// It is the same in every process and on every platform, because saved segments depend on it.
/// Keys that were chosen to collide therefore must not be costly: a segment falls back on its
/// sorted keys, and a live part is small.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct KeyHash(pub(crate) u64);

impl KeyHash {
    #[inline]
    pub(crate) fn of(key: &[u8]) -> Self {
        Self(rapidhash::v3::rapidhash_v3(key))
    }

    /// One of `count` places, chosen by the high half.
    #[inline]
    pub(crate) fn place_in(self, count: usize) -> usize {
        (((self.0 >> 32) * count as u64) >> 32) as usize
    }
}
