//! A generation: the keys of an index and all that is built over them.
//!
//! `clear`, `compact` and a bulk load each build a new generation and publish it with one store.

mod build;
mod filing;
mod tally;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crossbeam_utils::CachePadded;

pub(crate) use build::Source;
pub(crate) use filing::Relief;
pub(crate) use tally::Tally;

use crate::cells::Cells;
use crate::container::{Codec, Reading, Referents};
use crate::options::{Options, Strategy};
use crate::stats::{ContainerStats, HeapStats, Stats};
use crate::store::{self, HashContainers, KeyHash, Store, ValueType};
use crate::structure::{Filing, Structure};
use crate::sync::{Hasher, Retired};

/// What stays the same for the life of an index.
#[derive(Clone)]
pub(crate) struct Config {
    pub(crate) options: Options,
    pub(crate) is_text: bool,
    /// `None` for a set.
    pub(crate) values: Option<ValueType>,
    pub(crate) hasher: Hasher,
}

impl Config {
    /// Whether the keys live front-coded in the one structure, with no store and no hash.
    #[inline]
    pub(crate) fn is_front_coded(&self) -> bool {
        let options = self.options;
        self.values.is_none() && !options.substring && options.prefix != options.suffix
    }

    #[inline]
    pub(crate) fn hash(&self, key: &[u8]) -> KeyHash {
        KeyHash::of(&self.hasher, key)
    }

    pub(crate) fn footprint(&self, key: &[u8]) -> u64 {
        store::footprint(key.len(), self.values)
    }

    pub(crate) fn filing(&self) -> Filing {
        Filing {
            shifts: self.options.shifts,
            has_prefix: self.options.prefix,
            has_suffix: self.options.suffix,
            is_text: self.is_text,
        }
    }
}

pub(crate) struct Generation {
    pub(crate) config: Config,
    pub(crate) cells: Cells,
    /// Empty, like `exact`, when the keys are front-coded.
    pub(crate) store: Store,
    pub(crate) exact: HashContainers,
    pub(crate) prefix: Option<Structure>,
    pub(crate) suffix: Option<Structure>,
    pub(crate) shifts: Vec<Structure>,
    pub(crate) tally: CachePadded<Tally>,
    /// Whether exact searches follow the index strategy. Either answer is right at any time.
    checks_positions: AtomicBool,
    /// Whether dropping this drops the values. A rebuild hands them on to the next generation.
    owns_values: AtomicBool,
}

impl Generation {
    #[inline]
    pub(crate) fn referents(&self, reading: Reading) -> Referents<'_> {
        let store = &self.store;
        Referents { store, reading }
    }

    #[inline]
    pub(crate) fn codec(&self, reading: Reading) -> Codec<'_> {
        match self.config.is_front_coded() {
            true => Codec::FrontCoded,
            false => Codec::References(self.referents(reading)),
        }
    }

    /// The structure that holds the keys, and how it reads them, if they are front-coded.
    #[inline]
    pub(crate) fn front_coded(&self) -> Option<(&Structure, Reading)> {
        if !self.config.is_front_coded() {
            return None;
        }
        self.whole_key_structures().next()
    }

    /// The prefix structure and the suffix structure, where they are on.
    #[inline]
    pub(crate) fn whole_key_structures(&self) -> impl Iterator<Item = (&Structure, Reading)> {
        let prefix = self.prefix.as_ref().map(|on| (on, Reading::Forward));
        prefix
            .into_iter()
            .chain(self.suffix.as_ref().map(|on| (on, Reading::Backward)))
    }

    #[inline]
    pub(crate) fn strategy(&self) -> Strategy {
        match self.checks_positions.load(Relaxed) {
            true => Strategy::Index,
            false => Strategy::Direct,
        }
    }

    /// Settles [`Strategy::Auto`] for what the index holds now.
    ///
    /// Position bits cost every hit and repay only the misses that they prune. That is never
    /// worth it before a hash container. Before a sorted one it is when a new key is likely to
    /// bring a new position bit but no new mark bit, judging by the keys so far.
    fn choose_strategy(&self) {
        let index = match self.config.options.strategy {
            Strategy::Index => true,
            Strategy::Direct => false,
            Strategy::Auto => {
                self.config.is_front_coded()
                    && self.cells.position_bits() * 8 > self.tally.bytes()
                    && self.cells.mark_bits() * 2 < self.tally.keys()
            }
        };
        if self.checks_positions.load(Relaxed) != index {
            self.checks_positions.store(index, Relaxed);
        }
    }

    /// Only under every key lock, so that the thread that drops the generation is ordered after.
    pub(crate) fn set_owns_values(&self, owns: bool) {
        self.owns_values.store(owns, Relaxed);
    }

    /// The heap that removals do not give back.
    pub(crate) fn retained_bytes(&self) -> usize {
        self.store.slab_bytes() + self.cells.table_bytes()
    }

    pub(crate) fn stats(&self) -> Stats {
        let measure = |structures: &[Structure], heap: &mut usize| {
            let mut stats = ContainerStats::default();
            *heap = structures.iter().map(|one| one.measure(&mut stats)).sum();
            (!structures.is_empty()).then_some(stats)
        };
        let keys = self.tally.keys();
        let mut heap = HeapStats {
            keys: self.store.heap() + keys * self.config.values.map_or(0, ValueType::size),
            cells: self.cells.heap(),
            exact: self.exact.heap(),
            other: size_of::<Self>() + size_of_val(&*self.shifts),
            ..HeapStats::default()
        };
        Stats {
            keys,
            key_bytes: self.tally.bytes(),
            cells: self.cells.count(),
            position_bits: self.cells.position_bits(),
            mark_bits: self.cells.mark_bits(),
            strategy: self.strategy(),
            prefix: measure(self.prefix.as_slice(), &mut heap.prefix),
            suffix: measure(self.suffix.as_slice(), &mut heap.suffix),
            substring: measure(&self.shifts, &mut heap.substring),
            heap,
        }
    }
}

impl Drop for Generation {
    fn drop(&mut self) {
        if self.config.values.is_some() && *self.owns_values.get_mut() {
            let records = self
                .exact
                .addresses()
                .map(|slot| self.store.place(slot).record);
            // SAFETY: no one reads a generation that is being dropped. Readers of an older one
            // that had the same values were waited for no later.
            unsafe {
                Retired::free_all(records.filter_map(|record| self.store.retire_value(record)))
            };
        }
    }
}
