//! Numbers that take as few bytes as the largest needs.

use std::ops::Range;

use super::Array;

/// Numbers of two to four bytes each, and three more bytes so that each is read by one load.
#[derive(Clone, Default)]
pub(crate) struct Packed {
    pub(crate) array: Array,
    pub(crate) width: usize,
}

impl Packed {
    pub(crate) const PADDING: usize = 3;

    /// The bytes that numbers below `bound` take.
    pub(crate) fn width_for(bound: usize) -> usize {
        bound.saturating_sub(1).max(1 << 8).ilog2() as usize / 8 + 1
    }

    #[inline(always)]
    fn mask(&self) -> u32 {
        ((1u64 << (8 * self.width % 64)) - 1) as u32
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> usize {
        (u32::from_le_bytes(*self.array.chunk(index * self.width)) & self.mask()) as usize
    }

    /// The numbers with these `indices`, or none if any is damaged.
    #[inline(always)]
    pub(crate) fn numbers(&self, indices: Range<usize>) -> impl Iterator<Item = u32> + Clone {
        let (width, mask) = (self.width.clamp(1, 4), self.mask());
        let mut bytes =
            (self.array).slice(indices.start * width..indices.end * width + Self::PADDING);
        std::iter::from_fn(move || {
            let word = *bytes.first_chunk()?;
            bytes = &bytes[width..];
            Some(u32::from_le_bytes(word) & mask)
        })
    }
}

/// Fills `out` with `numbers`, for as long as both last.
#[inline(always)]
pub(crate) fn fill(out: &mut [u32], numbers: impl Iterator<Item = u32>) {
    for (out, number) in out.iter_mut().zip(numbers) {
        *out = number;
    }
}

/// Fills `out` with the numbers of `width` in `bytes`.
#[inline(always)]
pub(crate) fn unpack(bytes: &[u8], width: usize, out: &mut [u32]) {
    #[inline(always)]
    fn unpack<const WIDTH: usize>(bytes: &[u8], out: &mut [u32]) {
        for (out, item) in out.iter_mut().zip(bytes.as_chunks::<WIDTH>().0) {
            let mut number = [0; 4];
            number[..WIDTH].copy_from_slice(item);
            *out = u32::from_le_bytes(number);
        }
    }
    match width {
        2 => unpack::<2>(bytes, out),
        3 => unpack::<3>(bytes, out),
        _ => unpack::<4>(bytes, out),
    }
}

/// The lowest `WIDTH` bytes of `number`.
#[inline(always)]
pub(crate) fn narrow<const WIDTH: usize>(number: u32) -> [u8; WIDTH] {
    std::array::from_fn(|at| number.to_le_bytes()[at])
}

/// Writes `numbers` with `width` bytes each.
pub(crate) fn pack(numbers: &[u32], width: usize, bytes: &mut [u8]) {
    fn pack<const WIDTH: usize>(numbers: &[u32], bytes: &mut [u8]) {
        let rooms = bytes.as_chunks_mut::<WIDTH>().0.iter_mut();
        rooms
            .zip(numbers)
            .for_each(|(room, &number)| *room = narrow(number));
    }
    match width {
        2 => pack::<2>(numbers, bytes),
        3 => pack::<3>(numbers, bytes),
        _ => pack::<4>(numbers, bytes),
    }
}
