//! What an index holds and what it costs.

use crate::options::Strategy;

/// What an index holds and what it costs, from [`Set::stats`](crate::Set::stats).
///
/// The counts are those of one instant, as if its keys lay in one part. The heap also has what removed
/// keys and running merges still take. It leaves out a file that is mapped.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// How many keys there are.
    pub keys: usize,
    /// The keys' total length.
    pub key_bytes: usize,
    /// How many triplets have a cell.
    pub cells: usize,
    /// How many position bits are set, over all cells.
    pub position_bits: usize,
    /// How many mark bits are set, over all cells.
    pub mark_bits: usize,
    /// The strategy that exact searches follow now. It is never [`Strategy::Auto`].
    pub strategy: Strategy,
    /// The containers of the prefix structure, if it is on.
    pub prefix: Option<ContainerStats>,
    /// The containers of the suffix structure, if it is on.
    pub suffix: Option<ContainerStats>,
    /// The containers of all shifted structures together, if they are on.
    pub substring: Option<ContainerStats>,
    /// The heap in use.
    pub heap: HeapStats,
}

impl Stats {
    /// The share of the cells' position bits that are set, from 0 to 1.
    pub fn position_fill(&self) -> f64 {
        ratio(self.position_bits, self.cells * 64)
    }

    /// The share of the cells' mark bits that are set, from 0 to 1.
    pub fn mark_fill(&self) -> f64 {
        ratio(self.mark_bits, self.cells * 64)
    }
}

/// The containers of one structure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ContainerStats {
    /// How many containers hold entries.
    pub containers: usize,
    /// How many entries they hold together.
    pub entries: usize,
    /// How many entries the largest holds.
    pub largest: usize,
}

impl ContainerStats {
    /// The mean number of entries in a container.
    pub fn mean(&self) -> f64 {
        ratio(self.entries, self.containers)
    }
}

/// Bytes requested from the allocator, by what they are for.
///
/// Heap that a map's values own themselves is not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct HeapStats {
    /// The keys and a map's values. A set with one structure keeps its keys in that instead.
    pub keys: usize,
    /// Position and mark words.
    pub cells: usize,
    /// The hash containers that answer exact searches.
    pub exact: usize,
    /// The prefix structure.
    pub prefix: usize,
    /// The suffix structure.
    pub suffix: usize,
    /// The shifted structures.
    pub substring: usize,
    /// Locks, counters, and replaced memory that waits for readers to move on.
    pub other: usize,
}

impl HeapStats {
    /// The sum of all parts.
    pub fn total(&self) -> usize {
        self.keys
            + self.cells
            + self.exact
            + self.prefix
            + self.suffix
            + self.substring
            + self.other
    }
}

fn ratio(part: usize, whole: usize) -> f64 {
    part as f64 / whole.max(1) as f64
}
