//! The few numbers that say how the arrays of a segment are to be read.

use super::Array;
use crate::part::Load;

/// The sixth number of every segment, which has no further meaning.
const RESERVED: usize = 16;

/// An encoding leaves the numbers that it does not use at 0.
#[derive(Clone, Copy, Default)]
pub(in crate::segment) struct Shape {
    /// The bytes of an entry of the suffix structure, and of the shifted structures.
    pub(in crate::segment) suffix_width: usize,
    pub(in crate::segment) shifted_width: usize,
    /// The entries from which a triplet has a vector for each shift.
    pub(in crate::segment) split: usize,
    /// 1 if the prefix structure stands for offset 0, and else 0.
    pub(in crate::segment) has_prefix: usize,
    /// The characters of a gram in a small segment. No other has this number.
    pub(in crate::segment) gram: usize,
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
            RESERVED,
            self.has_prefix,
            self.gram,
        ];
        let numbers = &numbers[..numbers.len() - usize::from(self.gram == 0)];
        Array::of_u32s(numbers.iter().map(|&number| number as u32))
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
            has_prefix: next().and(next())?,
            gram: next().unwrap_or(0),
        };
        Some((Load { keys, weight }, shape))
    }
}
