//! Exact, prefix, suffix and substring queries, which compare bytes.

use std::fmt;

use memchr::memmem::Finder;

use crate::query::Quoted;
use crate::triplet::{Anchor, Bytes, Side};

/// Bytes to find, and where in a key they must be. In an index of text they start at a character.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Needle {
    pub(crate) anchor: Anchor,
    pub(crate) bytes: Bytes,
}

impl Needle {
    #[inline]
    pub(crate) fn new(anchor: Anchor, bytes: &[u8]) -> Self {
        let bytes = Bytes::from_slice(bytes);
        Self { anchor, bytes }
    }
}

/// Tests keys against a needle.
pub(crate) enum NeedleMatcher<'q> {
    Whole(&'q [u8]),
    Start(&'q [u8]),
    End(&'q [u8]),
    Anywhere(Box<Finder<'q>>),
}

impl<'q> NeedleMatcher<'q> {
    pub(crate) fn new(needle: &'q Needle) -> Self {
        match needle.anchor {
            Anchor::Whole => Self::Whole(&needle.bytes),
            Anchor::Start => Self::Start(&needle.bytes),
            Anchor::End => Self::End(&needle.bytes),
            Anchor::Anywhere => Self::Anywhere(Box::new(Finder::new(&needle.bytes[..]))),
        }
    }

    #[inline]
    pub(crate) fn is_match(&self, key: &[u8]) -> bool {
        match self {
            Self::Whole(bytes) => key == *bytes,
            Self::Start(bytes) => key.starts_with(bytes),
            Self::End(bytes) => key.ends_with(bytes),
            Self::Anywhere(finder) if key.len() <= 16 => is_in_short(finder.needle(), key),
            Self::Anywhere(finder) => finder.find(key).is_some(),
        }
    }
}

/// Whether `needle` is in a key of at most 16 bytes. It compares all offsets at once, where memchr
/// would try each in turn.
#[inline]
fn is_in_short(needle: &[u8], key: &[u8]) -> bool {
    const ONES: u128 = u128::MAX / 0xff;
    let Some(last) = key.len().checked_sub(needle.len()) else {
        return false;
    };
    let word = |depth| u128::from(Side::Start.word(key, depth).swap_bytes());
    let (mut rest, mut differences) = (word(8) << 64 | word(0), 0);
    for &byte in needle {
        differences |= rest ^ (ONES * u128::from(byte));
        rest >>= 8;
    }
    // Byte `i` of `differences` is zero if the needle occurs at offset `i`. This sets the top bit of
    // the first such byte, and of none before it.
    let zeros = differences.wrapping_sub(ONES) & !differences & ONES << 7;
    zeros.trailing_zeros() as usize / 8 <= last.min(15)
}

impl fmt::Debug for Needle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self.anchor {
            Anchor::Whole => "exact",
            Anchor::Start => "prefix",
            Anchor::End => "suffix",
            Anchor::Anywhere => "substring",
        };
        write!(f, "{name} {:?}", Quoted(&self.bytes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_substring_matches_keys_on_both_sides_of_the_short_length() {
        let mut rng = fastrand::Rng::with_seed(1);
        for round in 0..50_000 {
            let mut text = |most| {
                Vec::from_iter(
                    (0..rng.usize(..=most)).map(|_| [0, 1, 0x80, 0xff][rng.usize(..=round % 4)]),
                )
            };
            let (needle, key) = (text([3, 18][round / 4 % 2]), text(18));
            let expected = (0..=key.len()).any(|at| key[at..].starts_with(&needle));
            let found = NeedleMatcher::new(&Needle::new(Anchor::Anywhere, &needle)).is_match(&key);
            assert_eq!(found, expected, "{needle:?} in {key:?}");
        }
    }
}
