//! Which cell a piece of text belongs to.
//!
//! A *gram* is a few characters in a row, or bytes where the keys are not text. It has three, as the
//! paper's triplet does, unless the alphabet is so small that every run would hold every triplet, or
//! so large that two tell enough. Grams share a bounded number of cells, by a hash.

use std::ops::RangeInclusive;

use crate::triplet::{Code, can_start};

/// How many characters a gram may have.
pub(super) const GRAM_LENGTHS: RangeInclusive<usize> = 2..=12;
/// Grams are just long enough that two random ones are equal with a probability of at most 1 /
/// `RARITY`.
const RARITY: f64 = 2000.0;
/// Stands for the end of a key, as a character after its last.
const END: u64 = 0;

/// Names a cell of one segment.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct CellIndex(pub(super) u32);

#[derive(Clone, Copy)]
pub(super) struct Grams {
    /// In characters.
    pub(super) len: usize,
    pub(super) cells: usize,
    pub(super) is_text: bool,
}

/// The character at the start of `text` as a number, and its length, unless it is cut short.
#[inline(always)]
fn character(text: &[u8], is_text: bool) -> Option<(u64, usize)> {
    let &lead = text.first()?;
    if lead < 0x80 || !is_text {
        return Some((lead.into(), 1));
    }
    let bytes = text.get(..lead.leading_ones() as usize)?;
    Some((
        bytes
            .iter()
            .fold(0, |value, &byte| value << 6 ^ u64::from(byte)),
        bytes.len(),
    ))
}

/// The characters of `text`, without any that it cuts.
#[inline(always)]
fn characters(text: &[u8], is_text: bool) -> impl Iterator<Item = u64> {
    let mut rest = &text[text
        .iter()
        .take_while(|&&byte| !can_start(byte, is_text))
        .count()..];
    std::iter::from_fn(move || {
        let (value, len) = character(rest, is_text)?;
        rest = &rest[len..];
        Some(value)
    })
}

impl Grams {
    /// The length that suits keys like those of `sample`.
    pub(super) fn len_for<'t>(sample: impl Iterator<Item = &'t [u8]>, is_text: bool) -> usize {
        const KINDS: usize = 1024;
        let mut counts = [0_u32; KINDS];
        for value in sample.flat_map(|text| characters(text, is_text)) {
            counts[value as usize % KINDS] += 1;
        }
        let sum = |power: u32| {
            counts
                .iter()
                .map(|&own| u64::from(own).pow(power))
                .sum::<u64>() as f64
        };
        // The chance that two characters are equal. Plain arithmetic is the same on every platform.
        let chance = sum(2) / (sum(1) * sum(1)).max(1.0);
        let is_rare = |len: &usize| (0..*len).fold(RARITY, |odds, _| odds * chance) <= 1.0;
        GRAM_LENGTHS
            .clone()
            .find(is_rare)
            .unwrap_or(*GRAM_LENGTHS.end())
    }

    /// The high bits of a hash choose among any number of cells without a division.
    #[inline(always)]
    fn cell(self, packed: u64) -> CellIndex {
        let hash = packed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        CellIndex(((hash * self.cells as u64) >> 32) as u32)
    }

    /// The cell with the bits of a triplet of bytes. For ASCII it also has the triplet's container.
    #[inline(always)]
    pub(super) fn cell_of_triplet(self, code: Code) -> CellIndex {
        let [_, a, b, c] = code.0.to_be_bytes().map(u64::from);
        self.cell(a << 42 | b << 21 | c)
    }

    /// Calls `each` with the cell of each gram of `text`. If the text `ends_key`, that end is one more
    /// character.
    #[inline(always)]
    pub(super) fn for_each(self, text: &[u8], ends_key: bool, mut each: impl FnMut(CellIndex)) {
        // Each character has an equal share of one word, from which the oldest is pushed out.
        let bits = 64 / self.len;
        let (character_mask, gram_mask) = ((1 << bits) - 1, u64::MAX >> (64 - bits * self.len));
        let (mut packed, mut missing) = (0_u64, self.len);
        let mut add = |value: u64| {
            packed = (packed << bits | value & character_mask) & gram_mask;
            missing = missing.saturating_sub(1);
            if missing == 0 {
                each(self.cell(packed));
            }
        };
        characters(text, self.is_text).for_each(&mut add);
        if ends_key {
            add(END);
        }
    }

    /// Where the first gram of `key` starts that has a byte at or after `at`.
    #[inline(always)]
    pub(super) fn reaching(self, key: &[u8], at: usize) -> usize {
        let is_inside = key
            .get(at)
            .is_some_and(|&byte| !can_start(byte, self.is_text));
        let mut starts = (0..at).rev().filter(|&at| can_start(key[at], self.is_text));
        starts
            .nth(self.len - 2 + usize::from(is_inside))
            .unwrap_or(0)
    }

    /// Where the last gram of `text` starts. Without substring search, containers list only that gram
    /// of a key, and the one with its end.
    #[inline]
    pub(super) fn suffix_start(self, text: &[u8]) -> usize {
        self.reaching(text, text.len().saturating_sub(1))
    }
}
