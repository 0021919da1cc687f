//! Triplets, their cells, and the arithmetic of the bits. Nothing here stores anything.

mod bits;
mod filing;
mod occurrences;
mod window;

use std::cmp::Ordering;
use std::fmt;

use smallvec::SmallVec;

pub(crate) use bits::{Cells, Mark, Survivors, bit};
pub(crate) use filing::{DEPTH, Filing, can_start};
pub(crate) use occurrences::for_each_occurrence;
pub(crate) use window::{Fork, Probe, TIE, Window};

/// A short text. A typical query needs no allocation.
pub(crate) type Bytes = SmallVec<[u8; 32]>;

/// Three bytes in a row. `Display` quotes and escapes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Triplet(pub [u8; 3]);

impl fmt::Display for Triplet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\"", self.0.escape_ascii())
    }
}

/// A triplet as a number that sorts as its bytes do. A shorter text is padded with zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Code(pub(crate) u32);

impl Code {
    /// Above every triplet.
    pub(crate) const END: Self = Self(1 << 24);

    /// The triplet that `text` starts with.
    #[inline]
    pub(crate) fn of(text: &[u8]) -> Self {
        Self(match *text {
            [a, b, c, d, ..] => u32::from_be_bytes([a, b, c, d]) >> 8,
            [a, b, c] => u32::from_be_bytes([0, a, b, c]),
            [a, b] => u32::from_be_bytes([0, a, b, 0]),
            [a] => u32::from_be_bytes([0, a, 0, 0]),
            [] => 0,
        })
    }

    /// The first code past those that start as this one does in their first `len` bytes.
    #[inline]
    pub(crate) fn after(self, len: usize) -> Self {
        let step = 1 << (8 * (3 - len));
        Self((self.0 & !(step - 1)) + step)
    }

    #[inline]
    pub(crate) fn reversed(self) -> Self {
        Self(self.0.swap_bytes() >> 8)
    }

    pub(crate) fn triplet(self) -> Triplet {
        let [_, a, b, c] = self.0.to_be_bytes();
        Triplet([a, b, c])
    }

    /// A hash whose high bits are the well-mixed ones. Saved segments depend on it.
    #[inline]
    pub(crate) fn hash(self) -> u32 {
        (u64::from(self.0).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
    }
}

/// Where in a key a text must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Anchor {
    Whole,
    Start,
    End,
    Anywhere,
}

impl Anchor {
    pub(crate) fn of(at_start: bool, at_end: bool) -> Self {
        match (at_start, at_end) {
            (true, true) => Self::Whole,
            (true, false) => Self::Start,
            (false, true) => Self::End,
            (false, false) => Self::Anywhere,
        }
    }

    /// The side from which keys are read to find a prefix or a suffix.
    #[inline]
    pub(crate) fn side(self) -> Option<Side> {
        match self {
            Self::Start => Some(Side::Start),
            Self::End => Some(Side::End),
            Self::Whole | Self::Anywhere => None,
        }
    }

    pub(crate) fn at_start(self) -> bool {
        matches!(self, Self::Start | Self::Whole)
    }
}

/// The end from which a structure reads whole keys. Bytes in the order that a side reads them are
/// *spelled*.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Start,
    End,
}

impl Side {
    #[inline]
    pub(crate) fn opposite(self) -> Self {
        match self {
            Self::Start => Self::End,
            Self::End => Self::Start,
        }
    }

    #[inline]
    pub(crate) fn spell(self, text: &[u8]) -> Bytes {
        let mut spelled = Bytes::from_slice(text);
        if self == Self::End {
            spelled.reverse();
        }
        spelled
    }

    /// The first `len` bytes that this side reads of `text`, as they stand in it.
    #[inline]
    pub(crate) fn take(self, text: &[u8], len: usize) -> &[u8] {
        match self {
            Self::Start => &text[..len],
            Self::End => &text[text.len() - len..],
        }
    }

    /// The first triplet that this side reads of `key`.
    #[inline]
    pub(crate) fn code(self, key: &[u8]) -> Code {
        match (self, key) {
            (Self::Start, _) => Code::of(key),
            (Self::End, &[.., a, b, c]) => Code::of(&[c, b, a]),
            (Self::End, _) => Code((self.word(key, 0) >> 40) as u32),
        }
    }

    /// Eight spelled bytes of `key` from `depth` on, padded with zeros, the first highest.
    #[inline(always)]
    pub(crate) fn word(self, key: &[u8], depth: usize) -> u64 {
        let left = key.len().saturating_sub(depth);
        let whole = match self {
            Self::Start => key[key.len() - left..]
                .first_chunk()
                .map(|&bytes| u64::from_be_bytes(bytes)),
            Self::End => key[..left]
                .last_chunk()
                .map(|&bytes| u64::from_le_bytes(bytes)),
        };
        whole.unwrap_or_else(|| self.last_word(key, left))
    }

    /// The last `left` spelled bytes of `key`, which are fewer than eight.
    #[inline(always)]
    fn last_word(self, key: &[u8], left: usize) -> u64 {
        // Two loads that overlap serve any length from one of them up to both.
        let len = key.len();
        let word = match (self, key) {
            (Self::Start, &[.., a, b, c, d, e, f, g, h]) => {
                u64::from_be_bytes([a, b, c, d, e, f, g, h])
            }
            (Self::End, &[a, b, c, d, e, f, g, h, ..]) => {
                u64::from_le_bytes([a, b, c, d, e, f, g, h])
            }
            _ => {
                let first_lowest = match (key.first_chunk(), key.last_chunk()) {
                    (Some(&low), Some(&high)) => {
                        u64::from(u32::from_le_bytes(low))
                            | u64::from(u32::from_le_bytes(high)) << (8 * (len - 4))
                    }
                    _ if len == 0 => return 0,
                    _ => [0, len / 2, len - 1]
                        .into_iter()
                        .fold(0, |word, at| word | u64::from(key[at]) << (8 * at)),
                };
                match self {
                    Self::Start => first_lowest.swap_bytes() >> (64 - 8 * len),
                    Self::End => first_lowest,
                }
            }
        };
        word.unbounded_shl(64 - 8 * left as u32)
    }

    /// The 32 bytes that this side reads of `key` from `depth` on, as they stand in it.
    #[inline(always)]
    fn block(self, key: &[u8], depth: usize) -> Option<&[u8; 32]> {
        match self {
            Self::Start => key[depth..].first_chunk(),
            Self::End => key[..key.len() - depth].last_chunk(),
        }
    }

    /// The order of two keys as this side reads them.
    #[inline]
    pub(crate) fn compare(self, a: &[u8], b: &[u8]) -> Ordering {
        self.compare_with(a, self, b)
    }

    /// The order of `key`, as this side reads it, and of bytes that are spelled already.
    #[inline]
    pub(crate) fn compare_spelled(self, key: &[u8], spelled: &[u8]) -> Ordering {
        self.compare_with(key, Self::Start, spelled)
    }

    /// Whether this side reads `text` first in `key`: whether it is a prefix, or a suffix.
    #[inline(always)]
    pub(crate) fn starts_with(self, key: &[u8], text: &[u8]) -> bool {
        key.len() >= text.len() && self.take(key, text.len()) == text
    }

    /// The order of `a` as this side reads it, and of `b` as `other` does.
    #[inline(always)]
    pub(crate) fn compare_with(self, a: &[u8], other: Self, b: &[u8]) -> Ordering {
        #[inline(never)]
        fn from_end(a: &[u8], other: Side, b: &[u8]) -> Ordering {
            match other {
                Side::Start => Side::End.compare_and_count(a, Side::Start, b).0,
                Side::End => Side::End.compare_and_count(a, Side::End, b).0,
            }
        }
        match (self, other) {
            (Self::Start, Self::Start) => a.cmp(b),
            (Self::Start, Self::End) => from_end(b, Self::Start, a).reverse(),
            (Self::End, _) => from_end(a, other, b),
        }
    }

    /// How many bytes `a` and `b` have in common from this side.
    #[inline]
    pub(crate) fn shared_len(self, a: &[u8], b: &[u8]) -> usize {
        match self {
            Self::Start => Self::Start.compare_and_count(a, Self::Start, b).1,
            Self::End => Self::End.compare_and_count(a, Self::End, b).1,
        }
    }

    /// [`Side::compare_with`], and how many bytes the texts share.
    #[inline(always)]
    pub(crate) fn compare_and_count(self, a: &[u8], other: Self, b: &[u8]) -> (Ordering, usize) {
        let (mut depth, most) = (0, a.len().min(b.len()));
        if self == other {
            while depth + 32 <= most && self.block(a, depth) == self.block(b, depth) {
                depth += 32;
            }
        }
        while depth < most {
            let (own, other) = (self.word(a, depth), other.word(b, depth));
            if own != other {
                let shared = depth + (own ^ other).leading_zeros() as usize / 8;
                return (own.cmp(&other), shared.min(most));
            }
            depth += 8;
        }
        (a.len().cmp(&b.len()), most)
    }
}

/// The least text above all that start with `prefix`, if there is one.
pub(crate) fn successor(mut prefix: Bytes) -> Option<Bytes> {
    prefix.truncate(prefix.iter().rposition(|&byte| byte < u8::MAX)? + 1);
    *prefix.last_mut()? += 1;
    Some(prefix)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_side_reads_as_its_spelling_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let mut text = || -> Vec<u8> {
                (0..rng.usize(..20) << rng.u8(..3))
                    .map(|_| rng.u8(..42) / 40)
                    .collect()
            };
            let (a, b) = (text(), text());
            for side in [Side::Start, Side::End] {
                let (x, y) = (side.spell(&a), side.spell(&b));
                assert_eq!(side.compare(&a, &b), x.cmp(&y));
                assert_eq!(side.compare_spelled(&a, &y), x.cmp(&y));
                let shared = x.iter().zip(&y).take_while(|(x, y)| x == y).count();
                assert_eq!(side.shared_len(&a, &b), shared);
                assert_eq!(side.code(&a), Code::of(&x));
                for depth in 0..22 {
                    let bytes = std::array::from_fn(|at| *x.get(depth + at).unwrap_or(&0));
                    assert_eq!(side.word(&a, depth), u64::from_be_bytes(bytes));
                }
            }
        }
    }
}
