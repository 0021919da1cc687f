//! A *segment* is a part whose keys never change: sorted, and in arrays of plain integers with no
//! pointer, so the same code reads it from the heap and from a file. A key's number is its place in
//! that order.
//!
//! | file | job |
//! | --- | --- |
//! | `storage/` | arrays, and the checks of those that lie in a file |
//! | `flat/`, `small/` | the two encodings of keys and structures: the fast one and the small one |
//! | this file, `builder`, `stored`, `upgrade` | a [`Segment`] of either encoding: made from keys, or from a file |
//! | `deaths`, `saved_ranks`, `ranks`, `notes`, `gaps`, `backing`, `part` | what changes after a segment is built, and so lies beside it |
//! | `reader`, `cursor` | all that at one instant, as a [`Part`](crate::part::Part) |
//!
//! Each row uses only those above it, and nothing outside this folder knows the encodings.

mod backing;
mod builder;
mod cursor;
mod deaths;
mod flat;
mod gaps;
mod notes;
mod part;
mod ranks;
mod reader;
mod saved_ranks;
mod small;
mod storage;
mod stored;
mod upgrade;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub(crate) use backing::{Backing, FileNumber};
pub(crate) use builder::Builder;
pub(crate) use cursor::SegmentCursor;
pub(crate) use deaths::{Tombstones, Waste};
pub(crate) use part::{HeapCounter, SegmentPart};
pub(crate) use ranks::Ranks;
pub(crate) use reader::{SegmentReader, locate};
pub(crate) use saved_ranks::RankArrays;
pub(crate) use storage::{Array, CHECKED_BLOCK, Column, Damage, Flaw, Rule, Section};
pub(crate) use stored::SEGMENT;

use self::flat::Flat;
use self::small::{Decoder, Small};
use self::stored::Stored;
use crate::options::Strategy;
use crate::part::{Footprint, KeyHash, KeyList, Load, Number, Schema};
use crate::sync::Parallelism;
use crate::triplet::{Cells, Code, Side};

#[derive(Clone)]
pub(crate) struct Segment {
    schema: Schema,
    load: Load,
    encoding: Encoding,
    /// If its arrays are those of a file.
    stored: Option<Arc<Stored>>,
}

#[derive(Clone)]
#[expect(
    clippy::large_enum_variant,
    reason = "a box would cost each search a load"
)]
enum Encoding {
    Flat(Flat),
    Small(Small),
}

/// How a segment is to be built.
#[derive(Clone, Copy)]
struct Job<'j> {
    schema: Schema,
    parallelism: Parallelism,
    /// Once this is set, what is built is incomplete.
    cancelled: &'j AtomicBool,
}

impl Cells for Segment {
    #[inline]
    fn is_text(&self) -> bool {
        self.schema.is_text
    }

    #[inline]
    fn position_word(&self, code: Code) -> u64 {
        match &self.encoding {
            Encoding::Flat(flat) => flat.position_word(code),
            Encoding::Small(small) => small.position_word(code),
        }
    }

    #[inline]
    fn mark_word(&self, code: Code) -> u64 {
        match &self.encoding {
            Encoding::Flat(flat) => flat.mark_word(code),
            Encoding::Small(small) => small.mark_word(code),
        }
    }
}

impl Segment {
    /// The load of all its keys, dead ones too.
    #[inline]
    pub(crate) fn load(&self) -> Load {
        self.load
    }

    /// The side by which its keys are numbered.
    #[inline]
    pub(crate) fn stored_side(&self) -> Side {
        match &self.encoding {
            Encoding::Flat(_) => Side::Start,
            Encoding::Small(small) => small.side(),
        }
    }

    /// The number of `key`, dead or not. In a forged file it may be that of another key.
    #[inline(always)]
    pub(crate) fn find(&self, key: &[u8], hash: KeyHash) -> Option<Number> {
        let strategy = self.schema.options.strategy;
        let found = match &self.encoding {
            // A hash container turns a miss away as cheaply as the bits could.
            Encoding::Flat(flat) if strategy == Strategy::Auto => flat.find(key, hash),
            _ if self.exact(strategy, key).is_err() => None,
            Encoding::Flat(flat) => flat.find(key, hash),
            Encoding::Small(small) => small.find(key),
        };
        found.filter(|number| number.index() < self.load.keys)
    }

    /// Where the keys lie, in the order of `side`, that are not below `from` and are below any `to`.
    fn entries_between(&self, side: Side, from: &[u8], to: Option<&[u8]>) -> Range<usize> {
        let keys = self.load.keys;
        let entries = match &self.encoding {
            _ if from.is_empty() && to.is_none() => 0..keys,
            Encoding::Flat(flat) => flat.entries_between(side, from, to),
            Encoding::Small(small) => {
                small.keys_below(from)..to.map_or(keys, |to| small.keys_below(to))
            }
        };
        entries.start.min(keys)..entries.end.min(keys)
    }

    #[inline]
    fn key_reader(&self) -> KeyReader<'_> {
        match &self.encoding {
            Encoding::Flat(flat) => KeyReader::Flat { flat, key: &[] },
            Encoding::Small(small) => KeyReader::Small(small.decoder()),
        }
    }

    /// A copy of the key with this number.
    pub(crate) fn key(&self, number: Number) -> Vec<u8> {
        self.key_reader().read(number).to_vec()
    }

    /// Copies of all the keys of `segments`.
    pub(crate) fn keys_of(segments: &[Self]) -> KeyList {
        let mut all = KeyList::default();
        for segment in segments {
            let mut keys = segment.key_reader();
            (0..segment.load.keys).for_each(|index| all.push(keys.read(Number::at(index))));
        }
        all
    }

    fn footprint(&self) -> Footprint {
        match &self.encoding {
            Encoding::Flat(flat) => flat.footprint(),
            Encoding::Small(small) => small.footprint(self.schema),
        }
    }
}

/// Reads the keys of one segment by number, and keeps the last.
enum KeyReader<'s> {
    Flat { flat: &'s Flat, key: &'s [u8] },
    Small(Decoder<'s>),
}

impl KeyReader<'_> {
    #[inline(always)]
    fn read(&mut self, number: Number) -> &[u8] {
        match self {
            Self::Flat { flat, key } => *key = flat.key(number),
            Self::Small(decoder) => decoder.move_to(number),
        }
        self.key()
    }

    #[inline(always)]
    fn key(&self) -> &[u8] {
        match self {
            Self::Flat { key, .. } => key,
            Self::Small(decoder) => decoder.key(),
        }
    }
}
