//! How much room keys take: as text, and on the heap.

/// How much room some keys take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Load {
    pub(crate) keys: usize,
    /// Their bytes, and one more for each key, so that an empty key weighs something too.
    pub(crate) weight: usize,
}

impl Load {
    #[inline]
    pub(crate) fn of(key: &[u8]) -> Self {
        Self {
            keys: 1,
            weight: key.len() + 1,
        }
    }

    /// The total length of the keys.
    #[inline]
    pub(crate) fn bytes(self) -> usize {
        self.weight.saturating_sub(self.keys)
    }

    /// Whether more than a third of these keys, or of their weight, is dead when `alive` is what
    /// remains.
    #[inline]
    pub(crate) fn is_wasted_on(self, alive: Self) -> bool {
        3 * alive.keys < 2 * self.keys || 3 * alive.weight < 2 * self.weight
    }

    #[inline]
    pub(crate) fn saturating_sub(self, other: Self) -> Self {
        Self {
            keys: self.keys.saturating_sub(other.keys),
            weight: self.weight.saturating_sub(other.weight),
        }
    }
}

impl std::ops::Add for Load {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self {
            keys: self.keys + other.keys,
            weight: self.weight + other.weight,
        }
    }
}

impl std::iter::Sum for Load {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(loads: I) -> Self {
        loads.fold(Self::default(), std::ops::Add::add)
    }
}

/// Bytes that a part has asked of the allocator, by what they are for.
#[derive(Clone, Copy, Default)]
pub(crate) struct Footprint {
    pub(crate) keys: usize,
    pub(crate) cells: usize,
    pub(crate) exact: usize,
    pub(crate) prefix: usize,
    pub(crate) suffix: usize,
    pub(crate) substring: usize,
}

impl Footprint {
    pub(crate) fn total(self) -> usize {
        self.keys + self.cells + self.exact + self.prefix + self.suffix + self.substring
    }
}
