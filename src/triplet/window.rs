//! What orders the entries of one triplet: its *window*, which is the 31 bytes that follow it.
//!
//! In `carbonate`, the entry for offset 0 lies under the triplet `car`, and its window is `bonate`
//! and then zeros. The first eight bytes of a window are its *head*.

use std::cmp::Ordering;

use super::{Bytes, Code, DEPTH, Side};

/// The first bit at which the window of an entry differs from that of the one before it.
pub(crate) type Fork = u8;
/// The fork between equal windows.
pub(crate) const TIE: Fork = u8::MAX;

const BYTES: usize = DEPTH - 3;

/// The bytes, padded with zeros, as little-endian words. Windows compare as their texts do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Window(pub(crate) [u64; 4]);

impl Ord for Window {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let at = (0..3).find(|&at| self.0[at] != other.0[at]).unwrap_or(3);
        self.word(at).cmp(&other.word(at))
    }
}

impl PartialOrd for Window {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// For each length, the bits of a window that a text of that length has.
static MASKS: [[u64; 4]; BYTES + 1] = {
    let mut masks = [[0; 4]; BYTES + 1];
    let mut len = 1;
    while len <= BYTES {
        masks[len] = masks[len - 1];
        masks[len][(len - 1) / 8] |= 0xff << ((len - 1) % 8 * 8);
        len += 1;
    }
    masks
};

impl Window {
    /// The window of a whole key.
    #[inline]
    pub(crate) fn of(key: &[u8], side: Side) -> Self {
        match side {
            Side::Start => Self::read(key, Side::Start),
            Side::End => Self::read(key, Side::End),
        }
    }

    #[inline(always)]
    fn read(key: &[u8], side: Side) -> Self {
        let mut words = [0; 4];
        for (word, depth) in words.iter_mut().zip([3, 11, 19, 27]) {
            if depth >= key.len() {
                break;
            }
            *word = side.word(key, depth).swap_bytes();
        }
        words[3] &= MASKS[BYTES][3];
        Self(words)
    }

    #[inline(always)]
    fn zip(self, other: [u64; 4], join: impl Fn(u64, u64) -> u64) -> Self {
        let word = |at: usize| join(self.0[at], other[at]);
        Self([word(0), word(1), word(2), word(3)])
    }

    /// This window with zeros past the end of a text of `len` bytes, which include the three of the
    /// triplet.
    #[inline(always)]
    pub(crate) fn cut(self, len: usize) -> Self {
        self.zip(MASKS[len.clamp(3, DEPTH) - 3], |own, mask| own & mask)
    }

    /// Eight bytes, the first highest.
    #[inline(always)]
    fn word(&self, at: usize) -> u64 {
        self.0[at].swap_bytes()
    }

    /// The first eight bytes.
    #[inline(always)]
    pub(crate) fn head(&self) -> u64 {
        self.word(0)
    }

    #[inline(always)]
    pub(crate) fn xor(self, other: Self) -> Self {
        self.zip(other.0, |own, other| own ^ other)
    }

    #[inline(always)]
    pub(crate) fn or(self, other: Self) -> Self {
        self.zip(other.0, |own, other| own | other)
    }

    /// The first bit that is set.
    #[inline(always)]
    pub(crate) fn first_bit(self) -> Fork {
        let first = self.0.iter().position(|&word| word != 0);
        first.map_or(TIE, |at| {
            64 * at as u8 + self.word(at).leading_zeros() as u8
        })
    }

    #[inline(always)]
    pub(crate) fn has_bit(&self, bit: Fork) -> bool {
        self.0[usize::from(bit / 64)] >> ((bit % 64) ^ 7) & 1 == 1
    }

    /// The 64 bits from `bit` on.
    #[inline(always)]
    pub(crate) fn bits_from(&self, bit: Fork) -> u64 {
        let (at, shift) = (usize::from(bit / 64), u32::from(bit % 64));
        let next = if at < 3 { self.word(at + 1) } else { 0 };
        self.word(at) << shift | next.unbounded_shr(64 - shift)
    }
}

/// A text to seek in sorted vectors, prepared once for all of them.
#[derive(Clone, Copy)]
pub(crate) struct Probe<'q> {
    pub(crate) text: &'q [u8],
    /// The side from which `text` is read.
    pub(crate) side: Side,
    pub(crate) code: Code,
    pub(crate) window: Window,
    /// How many bits of the window the text fills.
    pub(crate) bits: Fork,
    /// Whether its last byte is a zero, which cannot be told from the padding of a window.
    ends_as_padding: bool,
}

impl<'q> Probe<'q> {
    #[inline]
    pub(crate) fn new(text: &'q [u8], side: Side) -> Self {
        let last = if side == Side::Start {
            text.last()
        } else {
            text.first()
        };
        Self {
            text,
            side,
            code: side.code(text),
            window: Window::of(text, side),
            bits: 8 * text.len().saturating_sub(3).min(BYTES) as Fork,
            ends_as_padding: last == Some(&0),
        }
    }

    /// Whether `window` starts as that of the text does.
    #[inline(always)]
    pub(crate) fn agrees(&self, window: Window) -> bool {
        let [a, b, c, d] = window.cut(self.text.len()).xor(self.window).0;
        a | b | c | d == 0
    }

    pub(crate) fn spelled(&self) -> Bytes {
        self.side.spell(self.text)
    }

    /// Whether an entry starts with the text just if its first `depth` bytes, padded with zeros,
    /// do. That fails if the text is longer, or ends as padding does.
    #[inline]
    pub(crate) fn is_within(&self, depth: usize) -> bool {
        self.text.len() <= depth && !self.ends_as_padding
    }
}
