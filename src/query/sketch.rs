//! Which characters the parts of a key have, roughly, in one word.
//!
//! A key is read as a path: some *folders*, each with its separator, and a *name*. A key without a
//! separator is all name. Once a search for a subsequence has read some folders, it knows which letters
//! are left for the name, and passes over the keys in those folders that lack any.

use std::ops::BitOr;

use crate::query::accents;
use crate::query::symbol::Symbol;

/// Whether `byte` ends a folder.
#[cfg(feature = "patterns")]
#[inline]
pub(super) fn is_separator(byte: u8) -> bool {
    byte == b'/' || byte == b'\\'
}

/// The offset of the name in `key`. A separator at the very end is part of the name.
#[inline]
pub(super) fn name_start(key: &[u8]) -> usize {
    let body = &key[..key.len().saturating_sub(1)];
    memchr::memrchr2(b'/', b'\\', body).map_or(0, |at| at + 1)
}

/// A bit for each of 32 classes of characters. Cases and accents make no difference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sketch(u32);

impl Sketch {
    pub(crate) const NONE: Self = Self(0);

    fn of_text(text: &[u8]) -> Self {
        (Symbol::all(text).map(Self::of)).fold(Self::NONE, BitOr::bitor)
    }

    #[inline]
    pub(crate) fn has(self, wanted: Self) -> bool {
        wanted.0 & !self.0 == 0
    }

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
}

impl BitOr for Sketch {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// What a search is told of the folders that some keys share.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "patterns"), expect(dead_code))]
pub(crate) enum Folders<'k> {
    /// Their sketch, which costs nothing.
    Sketched(Sketch),
    /// One of the keys, which tells more.
    Of(&'k [u8]),
}

/// The sketches of a list of keys.
#[derive(Default)]
pub(crate) struct Sketches {
    names: Vec<Sketch>,
    /// For each run of keys that have the same folders, their sketch and the index of the first key.
    runs: Vec<(Sketch, u32)>,
    /// Those of the last key.
    folders: Vec<u8>,
}

impl Sketches {
    pub(crate) fn with_capacity(keys: usize) -> Self {
        Self {
            names: Vec::with_capacity(keys),
            ..Self::default()
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, key: &[u8]) {
        let (folders, name) = key.split_at(name_start(key));
        if folders != self.folders || self.runs.is_empty() {
            folders.clone_into(&mut self.folders);
            self.runs
                .push((Sketch::of_text(folders), self.names.len() as u32));
        }
        self.names.push(Sketch::of_text(name));
    }

    /// Each run as the sketch of its folders, the index of its first key, and the sketches of its names.
    #[inline]
    pub(crate) fn runs(&self) -> impl Iterator<Item = (Sketch, usize, &[Sketch])> {
        let ends = self.runs.iter().skip(1).map(|&(_, first)| first as usize);
        let ends = ends.chain([self.names.len()]);
        (self.runs.iter().zip(ends)).map(|(&(folders, first), end)| {
            (folders, first as usize, &self.names[first as usize..end])
        })
    }

    pub(crate) fn heap(&self) -> usize {
        size_of_val(&self.names[..]) + self.runs.capacity() * size_of::<(Sketch, u32)>()
    }
}
