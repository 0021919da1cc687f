//! The *gaps* of a segment's structures: long stretches of entries whose keys are all dead.
//!
//! Removing the first match of a query again and again leaves one just where that query starts. So a
//! search that crosses a gap notes it for those that follow. A note is one word, and stays true for
//! ever: "at this stamp, all these keys were dead". So none waits, and all accesses are relaxed.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use once_cell::race::OnceBox;

use crate::part::{Direction, Stamp, StructureKind};

/// How many entries a stretch of the lowest level has, and how many stretches one of the next.
pub(super) const STRETCH: usize = if cfg!(test) { 4 } else { 32 };
const LEVELS: usize = 3;

/// For each stretch of one level, the earliest stamp at which it is known to be a gap.
type GapLevel = Box<[AtomicU64]>;

/// A structure has notes only once it has a gap.
#[derive(Default)]
pub(super) struct Gaps([OnceBox<[GapLevel; LEVELS]>; StructureKind::ALL.len()]);

impl Gaps {
    /// Those of a structure with at most this many `entries`. `is_dead` says whether the key of one is dead
    /// at `stamp`.
    pub(super) fn of<F: Fn(usize) -> bool>(
        &self,
        structure: StructureKind,
        entries: usize,
        stamp: Stamp,
        is_dead: F,
    ) -> GapReader<'_, F> {
        let at = StructureKind::ALL.iter().position(|&own| own == structure);
        GapReader {
            notes: &self.0[at.unwrap_or(0)],
            entries,
            stamp,
            is_dead,
        }
    }

    pub(super) fn heap(&self) -> usize {
        let levels = self.0.iter().filter_map(OnceBox::get).flatten();
        levels.map(|level| size_of_val(&**level)).sum()
    }
}

pub(super) struct GapReader<'g, F> {
    notes: &'g OnceBox<[GapLevel; LEVELS]>,
    entries: usize,
    stamp: Stamp,
    is_dead: F,
}

fn width(level: usize) -> usize {
    STRETCH.pow(level as u32 + 1)
}

impl<F: Fn(usize) -> bool> GapReader<'_, F> {
    /// Drops the gaps from the end of `entries` that a walk in `direction` meets next.
    pub(super) fn skip(&self, entries: &mut Range<usize>, direction: Direction) {
        // Once a stretch has proved to be no gap, only narrower ones are left to try.
        let mut levels = LEVELS;
        loop {
            let edge = match direction {
                Direction::Ascending => entries.start,
                Direction::Descending => entries.end,
            };
            let fits =
                |&level: &usize| edge.is_multiple_of(width(level)) && width(level) <= entries.len();
            let Some(level) = (0..levels).take_while(fits).last() else {
                return;
            };
            let index = edge / width(level) - usize::from(direction == Direction::Descending);
            match (self.is_gap(level, index, direction), direction) {
                (true, Direction::Ascending) => entries.start += width(level),
                (true, Direction::Descending) => entries.end -= width(level),
                (false, _) => levels = level,
            }
        }
    }

    fn is_gap(&self, level: usize, index: usize, direction: Direction) -> bool {
        let noted = self.notes.get().and_then(|levels| levels[level].get(index));
        let noted = noted.map_or(Stamp::NEVER, |stamp| Stamp(stamp.load(Relaxed)));
        if noted <= self.stamp && noted != Stamp::NEVER {
            return true;
        }
        let is_empty = |part: usize| match level.checked_sub(1) {
            Some(below) => self.is_gap(below, part, direction),
            None => (self.is_dead)(part),
        };
        let mut parts = STRETCH * index..STRETCH * (index + 1);
        let is_gap = match direction {
            Direction::Ascending => parts.all(is_empty),
            Direction::Descending => parts.rev().all(is_empty),
        };
        if is_gap && let Some(note) = self.notes.get_or_init(|| self.no_notes())[level].get(index) {
            note.fetch_min(self.stamp.0, Relaxed);
        }
        is_gap
    }

    fn no_notes(&self) -> Box<[GapLevel; LEVELS]> {
        let unknown = |_| AtomicU64::new(Stamp::NEVER.0);
        Box::new(std::array::from_fn(|level| {
            (0..self.entries / width(level)).map(unknown).collect()
        }))
    }
}
