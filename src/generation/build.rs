//! Builds a generation from its keys, before anyone else can see it.

use std::mem;
use std::sync::atomic::AtomicBool;

use super::{Config, Generation};
use crate::cells::Cells;
use crate::container::{Reading, Referents, Text};
use crate::store::{self, Address, HashContainers, KeyHash, KeyList, Store, Value};
use crate::structure::{Sorter, Structure, sorted_distinct};
use crate::sync::{Retired, Spread, Trash, prefetch};

/// Keys in any order, perhaps repeated, and for a map the value of each.
#[derive(Clone, Copy, Default)]
pub(crate) struct Source<'a> {
    pub(crate) keys: &'a [&'a [u8]],
    pub(crate) values: &'a [Value<'a>],
}

/// The parts of a generation that are sorted.
#[derive(Default)]
struct Structures {
    prefix: Option<Structure>,
    suffix: Option<Structure>,
    shifts: Vec<Structure>,
}

impl Generation {
    pub(crate) fn empty(config: &Config) -> Self {
        Self::build(config, Source::default(), Spread::Caller).0
    }

    /// A generation that does not own its values yet, and the indices of the keys that it took.
    /// Their footprint must be within the store's capacity.
    pub(crate) fn build(config: &Config, source: Source<'_>, spread: Spread) -> (Self, Vec<usize>) {
        let reversed: Option<KeyList> =
            (config.is_front_coded() && config.options.suffix).then(|| {
                let mut list = KeyList::default();
                source.keys.iter().for_each(|key| list.push_reversed(key));
                list
            });
        let reversed: Option<Vec<&[u8]>> = reversed.as_ref().map(|list| list.iter().collect());
        let spelled = reversed.as_deref().unwrap_or(source.keys);
        let taken = sorted_distinct(spelled, spread);
        let lengths = taken.iter().map(|&index| source.keys[index].len());
        let (bytes, footprint) = lengths.fold((0, 0), |(bytes, total), len| {
            (bytes + len, total + store::footprint(len, config.values))
        });

        let store = Store::new(config.values);
        let (cells, exact, structures) = if config.is_front_coded() {
            let sorted: Vec<&[u8]> = taken.iter().map(|&index| spelled[index]).collect();
            let (cells, structures) = spread.join(
                || cells_of(in_order(source.keys, &taken), config.is_text),
                || front_coded(config, &sorted, spread),
            );
            (cells, HashContainers::of(&[]), structures)
        } else {
            let stored = store_keys(config, &store, source, &taken);
            let slots: Vec<Address> = stored.iter().map(|&(_, slot)| slot).collect();
            let keys = slots.iter().map(|&slot| store.place(slot).record.key());
            let (cells, (exact, structures)) = spread.join(
                || cells_of(keys, config.is_text),
                || {
                    let exact = HashContainers::of(&stored);
                    drop(stored);
                    (exact, referring(config, &store, &slots, bytes, spread))
                },
            );
            (cells, exact, structures)
        };
        let generation = Self {
            config: config.clone(),
            cells,
            store,
            exact,
            prefix: structures.prefix,
            suffix: structures.suffix,
            shifts: structures.shifts,
            tally: Default::default(),
            checks_positions: AtomicBool::new(false),
            owns_values: AtomicBool::new(false),
        };
        generation.tally.add(taken.len(), bytes, footprint);
        generation.choose_strategy();
        (generation, taken)
    }
}

/// The keys at `indices`, each asked for from memory well before its turn.
fn in_order<'a>(keys: &[&'a [u8]], indices: &[usize]) -> impl Iterator<Item = &'a [u8]> {
    const AHEAD: usize = 12;
    indices.iter().enumerate().map(|(turn, &index)| {
        if let Some([sooner, .., later]) = indices[turn..].get(AHEAD..2 * AHEAD) {
            prefetch(&raw const keys[*later], 1);
            prefetch(keys[*sooner].as_ptr(), 1);
        }
        keys[index]
    })
}

fn cells_of<'a>(keys: impl Iterator<Item = &'a [u8]>, is_text: bool) -> Cells {
    let cells = Cells::new(is_text);
    let mut outgrown = Trash::new();
    let mut before = Text::forward(&[]);
    for key in keys {
        let shared = mem::replace(&mut before, Text::forward(key)).shared_len(before);
        cells.add_beyond(key, shared, &mut outgrown);
        if !outgrown.is_empty() {
            // SAFETY: no other thread has seen these cells.
            unsafe { Retired::free_all(outgrown.drain(..)) };
        }
    }
    cells
}

/// Stores the keys in byte order, so that keys with one prefix are near each other in memory.
fn store_keys(
    config: &Config,
    store: &Store,
    source: Source<'_>,
    taken: &[usize],
) -> Vec<(KeyHash, Address)> {
    let add = |(key, &index): (&[u8], &usize)| {
        let hash = config.hash(key);
        let slot = store.add(key, hash, source.values.get(index).copied());
        let slot = slot.expect("a fresh store has room for its capacity");
        store.place(slot).record.set_live(true);
        (hash, slot)
    };
    in_order(source.keys, taken).zip(taken).map(add).collect()
}

fn front_coded(config: &Config, sorted: &[&[u8]], spread: Spread) -> Structures {
    let build = || Structure::front_coded(sorted, spread);
    Structures {
        prefix: config.options.prefix.then(build),
        suffix: config.options.suffix.then(build),
        shifts: Vec::new(),
    }
}

/// Builds one structure at a time, so that only one structure's entries are unpacked at once.
fn referring(
    config: &Config,
    store: &Store,
    slots: &[Address],
    bytes: usize,
    spread: Spread,
) -> Structures {
    let referents = |reading| Referents { store, reading };
    let (options, mut sorter) = (config.options, Sorter::new(slots, bytes, spread));
    let shifts = (0..options.shifts)
        .filter(|_| options.substring)
        .map(|shift| {
            Structure::of_shift(
                referents(Reading::Shifted),
                config.filing(),
                shift,
                &mut sorter,
            )
        })
        .collect();
    let suffix =
        (options.suffix).then(|| Structure::of_keys(referents(Reading::Backward), &mut sorter));
    drop(sorter);
    Structures {
        prefix: (options.prefix)
            .then(|| Structure::of_sorted(referents(Reading::Forward), slots, spread)),
        suffix,
        shifts,
    }
}
