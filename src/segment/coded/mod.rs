//! The encoding that takes the least room: front-coded keys, which are their own sorted structure.

mod keys;

use std::sync::atomic::Ordering::Relaxed;

use self::keys::FrontCoded;
pub(super) use self::keys::{Decoder, KeysBuilder};
use super::Job;
use super::directory::{CellCounter, Directory};
use super::storage::{Damage, Named, RUN, Shape};
use crate::part::{Footprint, Load, Number, Schema, StructureKind};
use crate::triplet::{Code, Mark, Side, bit};

#[derive(Clone)]
pub(super) struct Coded {
    keys: FrontCoded,
    /// The cells of the three structures. Only those of the keys' own side have entries. Those of the
    /// suffix structure have the mark bits, and those of the shifted structures the position bits.
    prefix: Directory,
    suffix: Directory,
    shifted: Directory,
}

impl Coded {
    pub(super) fn build(keys: KeysBuilder, job: Job<'_>) -> Self {
        let keys = keys.finish();
        let count = |add: &dyn Fn(&mut CellCounter, &[u8])| {
            let (mut counter, mut decoder) = (CellCounter::new(), keys.decoder());
            for index in (0..keys.len()).take_while(|_| !job.cancelled.load(Relaxed)) {
                decoder.move_to(Number::at(index));
                add(&mut counter, decoder.key());
            }
            Directory::new(&counter.cells())
        };
        let whole = |side: Side| {
            count(&|counter, key| {
                let mark = Mark::of(key).filter(|_| side == Side::End);
                if side == keys.side || mark.is_some() {
                    let bits = mark.map_or(0, |mark| bit(mark.position));
                    counter.add(side.code(key), side == keys.side, bits);
                }
            })
        };
        let positions = || count(&|counter, key| counter.add_positions(key, 0, job.schema.is_text));
        let (shifted, (prefix, suffix)) =
            (job.parallelism).join(positions, || (whole(Side::Start), whole(Side::End)));
        Self {
            keys,
            prefix,
            suffix,
            shifted,
        }
    }

    /// The side from which its keys are spelled and sorted.
    #[inline]
    pub(super) fn side(&self) -> Side {
        self.keys.side
    }

    #[inline]
    pub(super) fn directory(&self, structure: StructureKind) -> &Directory {
        match structure {
            StructureKind::Whole(Side::Start) => &self.prefix,
            StructureKind::Whole(Side::End) => &self.suffix,
            StructureKind::Shifted => &self.shifted,
        }
    }

    #[inline]
    pub(super) fn decoder(&self) -> Decoder<'_> {
        self.keys.decoder()
    }

    #[inline(never)]
    pub(super) fn find(&self, key: &[u8]) -> Option<Number> {
        let directory = self.directory(StructureKind::Whole(self.side()));
        let cell = directory.get(self.side().code(key))?;
        let found = match self.side() {
            Side::Start => self.keys.search(cell.entries, Side::Start, key),
            Side::End => self.keys.search(cell.entries, Side::End, key),
        };
        found.ok().map(Number::at)
    }

    /// How many keys are below `spelled`.
    pub(super) fn keys_below(&self, spelled: &[u8]) -> usize {
        let (directory, code) = (
            self.directory(StructureKind::Whole(self.side())),
            Code::of(spelled),
        );
        match directory.get(code) {
            None => directory.start_of(code),
            Some(cell) => {
                let (Ok(below) | Err(below)) = self.keys.search(cell.entries, Side::Start, spelled);
                below
            }
        }
    }

    pub(super) fn footprint(&self) -> Footprint {
        let keys = |side| self.keys.heap() * usize::from(self.side() == side);
        Footprint {
            cells: self.prefix.heap() + self.suffix.heap() + self.shifted.heap(),
            prefix: keys(Side::Start),
            suffix: keys(Side::End),
            ..Footprint::default()
        }
    }

    pub(super) fn shape(&self) -> Shape {
        Shape::default()
    }

    pub(super) fn allows(shape: Shape) -> bool {
        shape.run == RUN && shape.suffix_width == 0
    }

    /// One of a file, whose arrays are still to be filled in.
    pub(super) fn of_shape(schema: Schema, load: Load, _: Shape, damage: &Damage) -> Self {
        Self {
            keys: FrontCoded::unchecked(schema, load, damage),
            prefix: Directory::default(),
            suffix: Directory::default(),
            shifted: Directory::default(),
        }
    }

    /// Every array, in the order of the file.
    pub(super) fn arrays(&mut self, load: Load) -> Vec<Named<'_>> {
        let Self {
            keys,
            prefix,
            suffix,
            shifted,
        } = self;
        let mut arrays = Vec::from(keys.arrays());
        arrays.extend(prefix.arrays("prefix", load.keys));
        arrays.extend(suffix.arrays("suffix", load.keys));
        arrays.extend(shifted.arrays("shifted", load.bytes()));
        arrays
    }

    /// Whether its arrays are as long as keys of `load` need.
    pub(super) fn holds(&mut self, load: Load) -> bool {
        self.keys.holds(load)
    }

    /// Drops the checks of its keys, all of which must have passed.
    pub(super) fn trust(&mut self) {
        self.keys.trust();
    }
}
