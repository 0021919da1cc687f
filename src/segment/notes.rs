//! What searches have worked out about the keys of a segment, to spare later ones the reading.
//!
//! Few kinds of query need any of it, so nothing is noted until one asks. Every thread would note the
//! same, so none waits and all accesses are relaxed.

use std::iter;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use once_cell::race::OnceBox;

use super::{KeyReader, Segment};
use crate::part::{Block, Characters, FANOUT, Number};
use crate::query::Sketches;

/// A length is stored as one more than it is, and any from [`LONG`] on as that.
const UNKNOWN: u8 = 0;
const LONG: usize = u8::MAX as usize - 1;

type Levels = Vec<Box<[AtomicU8]>>;

#[derive(Default)]
pub(super) struct SearchCache {
    /// The length of the shortest key of each whole block.
    lengths: OnceBox<Levels>,
    characters: OnceBox<Characters>,
    sketches: OnceBox<Sketches>,
}

impl SearchCache {
    /// See [`Part::shortest`](crate::part::Part::shortest).
    #[inline]
    pub(super) fn shortest(&self, segment: &Segment, block: Block) -> usize {
        let levels = self.lengths.get_or_init(|| unknown(segment.load.keys));
        let stored = match levels[block.level][block.index].load(Relaxed) {
            UNKNOWN => measure(levels, block, &mut segment.key_reader()),
            known => known,
        };
        match (usize::from(stored - 1), block.level) {
            (LONG, 0) => segment.key_reader().read(Number::at(block.index)).len(),
            (len, _) => len,
        }
    }

    pub(super) fn characters(&self, segment: &Segment) -> &Characters {
        self.characters.get_or_init(|| {
            let (mut characters, mut keys) = (Characters::NONE, segment.key_reader());
            (0..segment.load.keys).for_each(|at| characters.add(keys.read(Number::at(at))));
            Box::new(characters)
        })
    }

    pub(super) fn sketches(&self, segment: &Segment) -> &Sketches {
        self.sketches.get_or_init(|| {
            let (count, mut keys) = (segment.load.keys, segment.key_reader());
            let mut sketches = Sketches::with_capacity(count);
            (0..count).for_each(|at| sketches.push(keys.read(Number::at(at))));
            Box::new(sketches)
        })
    }

    pub(super) fn heap(&self) -> usize {
        let lengths = self.lengths.get().into_iter().flatten();
        lengths.map(|level| level.len()).sum::<usize>()
            + self.characters.get().map_or(0, size_of_val)
            + self.sketches.get().map_or(0, Sketches::heap)
    }
}

#[cold]
fn unknown(keys: usize) -> Box<Levels> {
    let sizes = iter::successors(Some(keys), |&size| {
        (size >= FANOUT).then_some(size / FANOUT)
    });
    let level = |size| (0..size).map(|_| AtomicU8::new(UNKNOWN)).collect();
    Box::new(sizes.map(level).collect())
}

/// What is stored for `block`, which it stores first if need be.
fn measure(levels: &Levels, block: Block, keys: &mut KeyReader<'_>) -> u8 {
    let own = &levels[block.level][block.index];
    let stored = match (own.load(Relaxed), block.first_child()) {
        (UNKNOWN, None) => keys.read(Number::at(block.index)).len().min(LONG) as u8 + 1,
        (UNKNOWN, Some(first)) => (0..FANOUT)
            .map(|place| measure(levels, first.sibling(place), keys))
            .fold(u8::MAX, u8::min),
        (known, _) => return known,
    };
    own.store(stored, Relaxed);
    stored
}
