//! The encoding that is quickest to search: keys as they are, and sorted vectors of entries.
//!
//! | file | job |
//! | --- | --- |
//! | `text`, `buckets`, `vectors` | the arrays: the keys, their hash containers, and each structure |
//! | `directory/` | the cells of a structure, and the table that finds a triplet's |
//! | `build`, `sort` | making them from keys |
//! | `sources`, `merge` | making them from the sorted vectors of other segments |
//! | `locate`, `seek`, `trie` | from a target to its spans: the triplet's cell, a block, an entry |
//! | `postings`, `places` | from spans to keys, and to offsets in them |
//! | `stored`, `survey` | the arrays as sections of a file, and as `stats` counts them |

mod buckets;
mod build;
mod directory;
mod locate;
mod merge;
mod places;
mod postings;
mod seek;
mod sort;
mod sources;
mod stored;
mod survey;
mod text;
mod trie;
mod vectors;

use std::ops::Range;

use self::buckets::Buckets;
use self::directory::Directory;
pub(super) use self::locate::{Locator, SEEKS};
use self::text::Text;
pub(super) use self::text::TextBuilder;
use self::vectors::Vectors;
use super::storage::Packed;
use crate::part::{Footprint, KeyHash, Number, StructureKind};
use crate::triplet::{Code, DEPTH, Filing, Side};

/// How far [`Flat::skip_sharing`] reads the forks.
const SKIPPED: usize = 256;

/// It has the directories of the shifted and the suffix structures even where those are off, since
/// they hold the position and the mark bits.
#[derive(Clone)]
pub(super) struct Flat {
    text: Text,
    buckets: Buckets,
    prefix: Vectors,
    suffix: Vectors,
    shifted: Vectors,
    /// Which offsets have entries.
    filing: Filing,
}

impl Flat {
    #[inline(always)]
    fn vectors(&self, structure: StructureKind) -> &Vectors {
        match structure {
            StructureKind::Whole(Side::Start) => &self.prefix,
            StructureKind::Whole(Side::End) => &self.suffix,
            StructureKind::Shifted => &self.shifted,
        }
    }

    #[inline(always)]
    fn directory(&self, structure: StructureKind) -> &Directory {
        &self.vectors(structure).directory
    }

    #[inline]
    pub(super) fn position_word(&self, code: Code) -> u64 {
        self.shifted.directory.word(code)
    }

    #[inline]
    pub(super) fn mark_word(&self, code: Code) -> u64 {
        self.suffix.directory.word(code.reversed())
    }

    #[inline(always)]
    pub(super) fn prefetch_bucket(&self, hash: KeyHash) {
        self.buckets.prefetch(hash);
    }

    /// Asks for the key of `len` bytes that `hash` most likely leads to.
    #[inline]
    pub(super) fn prefetch_key(&self, hash: KeyHash, len: usize) {
        self.buckets.prefetch_key(&self.text, hash, len);
    }

    #[inline(always)]
    pub(super) fn find(&self, key: &[u8], hash: KeyHash) -> Option<Number> {
        self.buckets.find(&self.text, key, hash)
    }

    #[inline(always)]
    pub(super) fn key(&self, number: Number) -> &[u8] {
        self.text.key(number)
    }

    /// What gives the keys with these numbers, with no further check. `None` if one is damaged.
    #[inline(always)]
    pub(super) fn keys_of<'f>(&'f self, numbers: &[u32]) -> Option<impl Fn(Number) -> &'f [u8]> {
        self.text.keys_of(numbers)
    }

    /// Asks for the last byte of a key.
    #[inline]
    pub(super) fn prefetch_end(&self, number: Number) {
        (self.text.bytes).prefetch(self.text.span(number).end.wrapping_sub(1));
    }

    /// The numbers of the keys in the order of `side`, unless that is the order of the numbers.
    #[inline]
    pub(super) fn numbers_by(&self, side: Side) -> Option<&Packed> {
        Some(&self.vectors(StructureKind::Whole(side)).entries).filter(|numbers| numbers.width > 0)
    }

    /// The longest key of at least `least` bytes that `side` reads first in `text`, dead or not, and its
    /// length. It is no longer than what the text shares with the greatest key that is not above it.
    pub(super) fn longest_end(
        &self,
        side: Side,
        text: &[u8],
        least: usize,
    ) -> Option<(Number, usize)> {
        /// So many lookups that overlap cost about as much as a seek.
        const LOOKED_UP: usize = 8;
        let mut len = text.len();
        while len >= least {
            let mut after = side.spell(side.take(text, len));
            after.push(0);
            let entry = self.keys_below(side, &after).checked_sub(1)?;
            let number = self.number_at(StructureKind::Whole(side), entry);
            let key = self.key(number);
            let shared = side.shared_len(key, side.take(text, len));
            if shared == key.len() {
                return (shared >= least).then_some((number, shared));
            }
            let ends = (least..=shared)
                .rev()
                .take(LOOKED_UP)
                .map(|len| side.take(text, len));
            let mut hashes = [KeyHash::default(); LOOKED_UP];
            for (hash, end) in hashes.iter_mut().zip(ends.clone()) {
                *hash = KeyHash::of(end);
                self.prefetch_bucket(*hash);
            }
            for (end, hash) in ends.zip(hashes) {
                if let Some(number) = self.find(end, hash).filter(|&own| self.key(own) == end) {
                    return Some((number, end.len()));
                }
            }
            len = shared.checked_sub(LOOKED_UP)?;
        }
        None
    }

    /// The key that an entry belongs to.
    pub(super) fn number_at(&self, structure: StructureKind, index: usize) -> Number {
        self.place(structure, index).0
    }

    /// Drops from the front of `entries` those whose keys share `len` bytes with `key`, which is that
    /// of the entry before. It says whether the forks nearby showed where they end.
    #[inline]
    pub(super) fn skip_sharing(
        &self,
        side: Side,
        key: &[u8],
        len: usize,
        entries: &mut Range<usize>,
    ) -> bool {
        let vectors = self.vectors(StructureKind::Whole(side));
        let is_in_window = (3..=DEPTH).contains(&len);
        let Some(Some(cell)) = is_in_window.then(|| vectors.directory.get(side.code(key))) else {
            return false;
        };
        // A key that is shorter than `len` has the same window as one that goes on with zeros, but
        // it comes before that one.
        let read = cell.entries.end.min(entries.start + SKIPPED);
        let end = vectors.end_of_run(entries.start..read, 8 * (len - 3) as u8);
        entries.start = entries.start.max(end);
        end < read || end == cell.entries.end
    }

    pub(super) fn footprint(&self) -> Footprint {
        let all = [&self.prefix, &self.suffix, &self.shifted];
        let [prefix, suffix, substring] = all.map(Vectors::heap);
        Footprint {
            keys: self.text.heap(),
            cells: all.iter().map(|vectors| vectors.directory.heap()).sum(),
            exact: self.buckets.0.heap(),
            prefix,
            suffix,
            substring,
        }
    }
}
