//! The few numbers that say how the arrays of a segment are to be read.

use super::Array;
use crate::part::Load;

/// How many keys a run of a coded segment has. Flat segments state the same, for no use.
pub(in crate::segment) const RUN: usize = if cfg!(any(test, instruct_loom)) {
    3
} else {
    16
};

/// An encoding leaves the numbers that it does not use as they are by default.
#[derive(Clone, Copy)]
pub(in crate::segment) struct Shape {
    /// The bytes of an entry of the suffix structure, and of the shifted structures.
    pub(in crate::segment) suffix_width: usize,
    pub(in crate::segment) shifted_width: usize,
    /// The entries from which a triplet has a vector for each shift.
    pub(in crate::segment) split: usize,
    /// The keys of a front-coded run.
    pub(in crate::segment) run: usize,
    /// 1 if the prefix structure stands for offset 0, and else 0.
    pub(in crate::segment) has_prefix: usize,
}

impl Default for Shape {
    fn default() -> Self {
        Self {
            suffix_width: 0,
            shifted_width: 0,
            split: 0,
            run: RUN,
            has_prefix: 0,
        }
    }
}

impl Shape {
    /// The section that starts a segment of `load`.
    pub(in crate::segment) fn encode(self, load: Load) -> Array {
        let numbers = [
            load.keys,
            load.bytes(),
            self.suffix_width,
            self.shifted_width,
            self.split,
            self.run,
            self.has_prefix,
        ];
        Array::of_u32s(numbers.into_iter().map(|number| number as u32))
    }

    pub(in crate::segment) fn decode(section: &[u8]) -> Option<(Load, Self)> {
        let mut numbers = section.as_chunks().0.iter();
        let mut next = || Some(u32::from_le_bytes(*numbers.next()?) as usize);
        let (keys, bytes) = (next()?, next()?);
        let weight = u32::try_from(keys.checked_add(bytes)?).ok()? as usize;
        let shape = Self {
            suffix_width: next()?,
            shifted_width: next()?,
            split: next()?,
            run: next()?,
            has_prefix: next()?,
        };
        Some((Load { keys, weight }, shape))
    }
}
