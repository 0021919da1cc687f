//! The encoding that takes the least room: front-coded keys, which are their own sorted structure, and
//! containers that list runs of keys where the paper's list single keys.
//!
//! | file | job |
//! | --- | --- |
//! | `run`, `keys`, `writer`, `decoder` | the keys: their code, and finding, writing and expanding them |
//! | `grams`, `list`, `cells`, `filing` | the cells: their hash, their containers, and building them |
//! | `holders` | substring and suffix search |
//! | `survey` | what `stats` reports |

mod cells;
mod decoder;
mod filing;
mod grams;
mod holders;
mod keys;
mod list;
mod run;
mod survey;
mod writer;

use self::cells::{CELL, GramIndex};
pub(super) use self::decoder::Decoder;
use self::grams::{GRAM_LENGTHS, Grams};
pub(super) use self::holders::Take;
use self::keys::Keys;
pub(super) use self::writer::KeysBuilder;
use super::Job;
use super::storage::{Array, Damage, Named, Shape};
use crate::part::{Footprint, Load, Number, Schema};
use crate::triplet::{Code, Side};

#[derive(Clone)]
pub(super) struct Small {
    keys: Keys,
    cells: GramIndex,
    /// If not, the containers serve only suffixes, or there are none.
    has_all_grams: bool,
}

impl Small {
    pub(super) fn build(keys: KeysBuilder, load: Load, job: Job<'_>) -> Self {
        let keys = keys.finish();
        Self {
            cells: filing::build(&keys, load, job),
            keys,
            has_all_grams: job.schema.options.substring,
        }
    }

    /// The side from which its keys are spelled and sorted.
    #[inline]
    pub(super) fn side(&self) -> Side {
        self.keys.side
    }

    #[inline]
    pub(super) fn position_word(&self, code: Code) -> u64 {
        self.cells.position_word(code)
    }

    #[inline]
    pub(super) fn mark_word(&self, code: Code) -> u64 {
        self.cells.mark_word(code)
    }

    #[inline]
    pub(super) fn decoder(&self) -> Decoder<'_> {
        Decoder::new(&self.keys)
    }

    #[inline(never)]
    pub(super) fn find(&self, key: &[u8]) -> Option<Number> {
        let found = match self.side() {
            Side::Start => self.keys.search(Side::Start, key),
            Side::End => self.keys.search(Side::End, key),
        };
        found.ok().map(Number::at)
    }

    /// The longest key of at least `least` bytes that its side reads first in `text`, dead or not, and
    /// its length.
    #[inline(never)]
    pub(super) fn longest_end(&self, text: &[u8], least: usize) -> Option<(Number, usize)> {
        let (number, len) = match self.side() {
            Side::Start => self.keys.longest_end(Side::Start, text, least),
            Side::End => self.keys.longest_end(Side::End, text, least),
        }?;
        Some((Number::at(number), len))
    }

    /// How many keys are below `spelled`.
    pub(super) fn keys_below(&self, spelled: &[u8]) -> usize {
        let (Ok(below) | Err(below)) = self.keys.search(Side::Start, spelled);
        below
    }

    pub(super) fn footprint(&self, schema: Schema) -> Footprint {
        let options = schema.options;
        let mut footprint = Footprint {
            cells: self.cells.rows.heap(),
            ..Footprint::default()
        };
        *match self.side() {
            Side::Start if options.prefix => &mut footprint.prefix,
            Side::Start => &mut footprint.keys,
            Side::End => &mut footprint.suffix,
        } += self.keys.heap();
        *match options.substring {
            true => &mut footprint.substring,
            false => &mut footprint.suffix,
        } += self.cells.lists.heap() + self.cells.pieces.heap();
        footprint
    }

    pub(super) fn shape(&self) -> Shape {
        Shape {
            gram: self.cells.grams.len,
            ..Shape::default()
        }
    }

    /// One of a file, whose arrays are still to be filled in.
    pub(super) fn of_shape(
        schema: Schema,
        load: Load,
        shape: Shape,
        damage: &Damage,
    ) -> Option<Self> {
        let grams = Grams {
            len: Some(shape.gram).filter(|len| GRAM_LENGTHS.contains(len))?,
            cells: 0,
            is_text: schema.is_text,
        };
        let [rows, lists, pieces, alphabet]: [Array; 4] = Default::default();
        Some(Self {
            keys: Keys::unchecked(schema, load, damage),
            cells: GramIndex {
                grams,
                rows,
                lists,
                pieces,
                alphabet,
            },
            has_all_grams: schema.options.substring,
        })
    }

    /// Every array, in the order of the file.
    pub(super) fn arrays(&mut self) -> Vec<Named<'_>> {
        self.keys
            .arrays()
            .into_iter()
            .chain(self.cells.arrays())
            .collect()
    }

    /// Whether its arrays, which have been filled in, are as long as keys of `load` need.
    pub(super) fn holds(&mut self, load: Load) -> bool {
        self.cells.grams.cells = self.cells.rows.len() / CELL;
        self.cells.grams.cells > 0
            && self.cells.piece_count() <= self.keys.size()
            && self.keys.holds(load)
    }

    /// Drops the checks of its keys, all of which must have passed.
    pub(super) fn trust(&mut self) {
        self.keys.trust();
    }
}
