//! Which characters the name of a key has, roughly, in one word.
//!
//! A key is read as a path: some *folders*, each with its separator, and a *name*. A key without a
//! separator is all name. Once a search for a subsequence has read some folders, it knows which letters
//! are left for the name, and passes over the keys in those folders that lack any.

use std::ops::BitOr;

use crate::query::accents;
use crate::query::symbol::Symbol;

/// Whether `byte` ends a folder.
#[inline]
pub(super) fn is_separator(byte: u8) -> bool {
    byte == b'/' || byte == b'\\'
}

/// The offset of the name in `key`. A separator at the very end is part of the name.
#[inline]
pub(super) fn name_start(key: &[u8]) -> usize {
    let body = &key[..key.len().saturating_sub(1)];
    (body.iter().rposition(|&byte| is_separator(byte))).map_or(0, |at| at + 1)
}

/// A bit for each of 32 classes of characters. Cases and accents make no difference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sketch(u32);

impl Sketch {
    pub(crate) const NONE: Self = Self(0);
    const ALL: Self = Self(u32::MAX);

    #[inline]
    pub(super) fn of(symbol: Symbol) -> Self {
        const ASCII: [u32; 128] = {
            let (mut bits, mut byte) = ([0; 128], 0_u8);
            while byte < 128 {
                bits[byte as usize] = 1
                    << match byte.to_ascii_lowercase() {
                        letter @ b'a'..=b'z' => letter - b'a',
                        b'0'..=b'9' => 26 + byte % 5,
                        _ => 31,
                    };
                byte += 1;
            }
            bits
        };
        let code = symbol
            .to_ascii()
            .map_or_else(|| Self::plain(symbol), u32::from);
        Self(
            ASCII
                .get(code as usize)
                .map_or(1 << (code % 32), |&bit| bit),
        )
    }

    /// The bare letter in lower case.
    fn plain(symbol: Symbol) -> u32 {
        let upper = accents::bare(symbol)
            .to_char()
            .and_then(|own| own.to_uppercase().next());
        upper
            .and_then(|own| own.to_lowercase().next())
            .map_or(0, u32::from)
    }

    /// The index of the first of `sketches` that has all of `wanted`.
    #[inline]
    pub(crate) fn first_having(sketches: &[Self], wanted: Self) -> Option<usize> {
        let has = |own: &Self| wanted.0 & !own.0 == 0;
        // This tests a whole chunk at once.
        let has_none = |chunk: &&[Self; 8]| !chunk.iter().fold(false, |any, own| any | has(own));
        let passed = 8 * sketches.as_chunks().0.iter().take_while(has_none).count();
        Some(passed + sketches[passed..].iter().position(has)?)
    }
}

impl BitOr for Sketch {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// Sketches one key after another.
#[derive(Default)]
pub(crate) struct Sketcher {
    /// Those of the last key.
    folders: Vec<u8>,
}

impl Sketcher {
    /// The first key in other folders has every class, so that no search passes over it.
    #[inline]
    pub(crate) fn next(&mut self, key: &[u8]) -> Sketch {
        let (folders, name) = key.split_at(name_start(key));
        if folders != self.folders {
            folders.clone_into(&mut self.folders);
            return Sketch::ALL;
        }
        (Symbol::all(name).map(Sketch::of)).fold(Sketch::NONE, BitOr::bitor)
    }
}
