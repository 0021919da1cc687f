//! A *segment* is a part whose keys never change: sorted, and in arrays of plain integers with no
//! pointer, so the same code reads it from the heap and from a file. A key's number is its place in
//! that order.
//!
//! | file | job |
//! | --- | --- |
//! | `storage/` | arrays, and the checks of those that lie in a file |
//! | `directory/` | the cells, and the table that finds a triplet's |
//! | `flat/`, `coded/` | the two encodings of keys and structures: the fast one and the small one |
//! | this file, `builder`, `stored` | a [`Segment`] of either encoding: made from keys, or from a file |
//! | `deaths`, `ranks`, `part` | what changes after a segment is built, and so lies beside it |
//! | `reader`, `cursor` | all that at one instant, as a [`Part`](crate::part::Part) |
//!
//! Each row uses only those above it, and nothing outside this folder knows the encodings.

mod builder;
mod coded;
mod cursor;
mod deaths;
mod directory;
mod flat;
mod part;
mod ranks;
mod reader;
mod storage;
mod stored;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub(crate) use builder::Builder;
pub(crate) use cursor::SegmentCursor;
pub(crate) use part::{HeapCounter, SegmentPart};
pub(crate) use reader::{SegmentReader, locate};
pub(crate) use storage::{Array, CHECKED_BLOCK, Column, Damage, Flaw, Rule, Section};
pub(crate) use stored::SEGMENT;

use self::coded::{Coded, Decoder};
use self::directory::Directory;
use self::flat::Flat;
use self::stored::Stored;
use crate::options::Strategy;
use crate::part::{Footprint, KeyHash, Load, Number, Schema, StructureKind};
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
    Coded(Coded),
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
        self.directory(StructureKind::Shifted).word(code)
    }

    #[inline]
    fn mark_word(&self, code: Code) -> u64 {
        self.directory(StructureKind::SUFFIX).word(code.reversed())
    }
}

impl Segment {
    /// The load of all its keys, dead ones too.
    #[inline]
    pub(crate) fn load(&self) -> Load {
        self.load
    }

    #[inline(always)]
    fn directory(&self, structure: StructureKind) -> &Directory {
        match &self.encoding {
            Encoding::Flat(flat) => flat.directory(structure),
            Encoding::Coded(coded) => coded.directory(structure),
        }
    }

    /// The side by which its keys are numbered.
    #[inline]
    fn stored_side(&self) -> Side {
        match &self.encoding {
            Encoding::Flat(_) => Side::Start,
            Encoding::Coded(coded) => coded.side(),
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
            Encoding::Coded(coded) => coded.find(key),
        };
        found.filter(|number| number.index() < self.load.keys)
    }

    /// How many keys are below `spelled`, as `side` reads them. The schema must be sorted by it.
    #[inline]
    fn keys_below(&self, side: Side, spelled: &[u8]) -> usize {
        let count = match &self.encoding {
            Encoding::Flat(flat) => flat.keys_below(side, spelled),
            Encoding::Coded(coded) => coded.keys_below(spelled),
        };
        count.min(self.load.keys)
    }

    /// Where the keys lie, in the order of `side`, that are not below `from` and are below any `to`.
    fn entries_between(&self, side: Side, from: &[u8], to: Option<&[u8]>) -> Range<usize> {
        let keys = self.load.keys;
        let entries = match &self.encoding {
            _ if from.is_empty() && to.is_none() => 0..keys,
            Encoding::Flat(flat) => flat.entries_between(side, from, to),
            Encoding::Coded(coded) => {
                coded.keys_below(from)..to.map_or(keys, |to| coded.keys_below(to))
            }
        };
        entries.start.min(keys)..entries.end.min(keys)
    }

    #[inline]
    fn key_reader(&self) -> KeyReader<'_> {
        match &self.encoding {
            Encoding::Flat(flat) => KeyReader::Flat { flat, key: &[] },
            Encoding::Coded(coded) => KeyReader::Coded(coded.decoder()),
        }
    }

    /// A copy of the key with this number.
    pub(crate) fn key(&self, number: Number) -> Vec<u8> {
        self.key_reader().read(number).to_vec()
    }

    fn footprint(&self) -> Footprint {
        match &self.encoding {
            Encoding::Flat(flat) => flat.footprint(),
            Encoding::Coded(coded) => coded.footprint(),
        }
    }
}

/// Reads the keys of one segment by number, and keeps the last.
enum KeyReader<'s> {
    Flat { flat: &'s Flat, key: &'s [u8] },
    Coded(Decoder<'s>),
}

impl KeyReader<'_> {
    #[inline(always)]
    fn read(&mut self, number: Number) -> &[u8] {
        match self {
            Self::Flat { flat, key } => *key = flat.key(number),
            Self::Coded(decoder) => decoder.move_to(number),
        }
        self.key()
    }

    #[inline(always)]
    fn key(&self) -> &[u8] {
        match self {
            Self::Flat { key, .. } => key,
            Self::Coded(decoder) => decoder.key(),
        }
    }
}
