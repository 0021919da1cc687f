//! The live part: the paper's structure, small, and written by many threads while others read it.
//!
//! A writer files a key's entries and sets its bits first. The key appears only when a commit gives
//! its [`Life`] a stamp, and a reader ignores the entries of keys that are absent at its own.
//! Nothing but a mark bit is ever taken out: a full part is sealed, and a new one takes its place.

mod cells;
mod container;
mod cursor;
mod filing;
mod grams;
mod part;
mod pool;
mod reader;
mod records;
mod unfiled;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam_utils::CachePadded;

pub(crate) use cursor::LiveCursor;
pub(crate) use reader::LiveReader;
pub(crate) use records::Life;

use self::cells::CellMap;
use self::container::{Container, LogChunk};
use self::grams::GramFilter;
use self::pool::Pool;
use self::records::Records;
use crate::limits::{
    FIRST_LIVE_KEYS, LIVE_KEYS, LIVE_VALUE_BYTES, LIVE_WEIGHT_PER_KEY, SMALL_KEYS, SMALL_WEIGHT,
    UNFILED_KEYS, UNFILED_WEIGHT_PER_KEY,
};
use crate::part::{Footprint, Load, Schema};
use crate::values::KeptValues;

const UNFILED: Load = Load {
    keys: UNFILED_KEYS,
    weight: UNFILED_KEYS * UNFILED_WEIGHT_PER_KEY,
};
/// An index is at least so many times as large as its live part, if that is not the smallest.
const SHARE: usize = 8;
/// It is at most this many times as large, if that is not the largest. A part that started smaller would
/// leave a trail of tiny segments as it grew, and each costs a search about as much as a large one.
const LEAST_SHARE: usize = 64;
/// An index of the small layout is this many times as large, or else its live part would outweigh it.
const LEAN_SHARE: usize = 512;

struct Structures {
    cells: CellMap,
    blocks: Pool<LogChunk>,
    /// For each side, the triplets that have entries of whole keys, so that those can be walked in
    /// order.
    directories: [Container; 2],
    /// Only beside the shifted structures, which cost a writer far more.
    grams: Option<GramFilter>,
}

pub(crate) struct Live {
    schema: Schema,
    capacity: Load,
    records: Records,
    /// A part for [`UNFILED_KEYS`] has none.
    structures: Option<Box<Structures>>,
    /// Two counters in one word: the keys that room has been reserved for in the high half, and
    /// their weight in the low half. Relaxed: it only hands out room.
    reserved: CachePadded<AtomicU64>,
    /// The same of those that have been removed, which only the merge policy reads.
    removed: CachePadded<AtomicU64>,
    /// In a store, what the handles of its lives lead to.
    pub(crate) values: KeptValues,
}

impl Live {
    /// The smallest part that has room for `load`, or else the largest.
    pub(crate) fn new(schema: Schema, load: Load) -> Self {
        let keys = load.keys.max(load.weight.div_ceil(LIVE_WEIGHT_PER_KEY));
        let keys = keys.next_power_of_two().clamp(FIRST_LIVE_KEYS, LIVE_KEYS);
        let weight = keys * LIVE_WEIGHT_PER_KEY;
        // A key has an entry or a bit for each byte, two entries as a whole, a mark, and may add
        // two triplets to the directories.
        let most = weight + 4 * keys;
        let structures = Structures {
            cells: CellMap::new(2 * keys, most),
            blocks: Pool::new(most),
            directories: Default::default(),
            grams: schema.options.substring.then(|| GramFilter::new(weight)),
        };
        Self::of(schema, Load { keys, weight }, Some(Box::new(structures)))
    }

    /// The part for an index that has no keys.
    pub(crate) fn first(schema: Schema) -> Self {
        match UNFILED_KEYS {
            0 => Self::new(schema, Load::default()),
            _ => Self::of(schema, UNFILED, None),
        }
    }

    fn of(schema: Schema, capacity: Load, structures: Option<Box<Structures>>) -> Self {
        Self {
            schema,
            capacity,
            records: Records::new(capacity.keys),
            structures,
            reserved: CachePadded::default(),
            removed: CachePadded::default(),
            values: KeptValues::default(),
        }
    }

    /// Whether this part is still empty and files nothing, while the index, whose load is `all`,
    /// has grown too large for a part that every search must scan.
    pub(crate) fn is_outgrown(&self, all: Load) -> bool {
        self.structures.is_none() && self.reserved().keys == 0 && all.keys > SHARE * UNFILED_KEYS
    }

    /// Whether a write of `load` is one for a live part. Any such fits in the largest.
    #[inline]
    pub(crate) fn takes(load: Load) -> bool {
        load.keys <= SMALL_KEYS && load.weight <= SMALL_WEIGHT
    }

    /// The part to follow this one, which has no room for `load`, in an index of `all`. A key
    /// takes several times the room here that it does in a segment, so a small index has a small
    /// live part.
    pub(crate) fn successor(&self, load: Load, all: Load) -> Self {
        let reserved = self.reserved();
        let is_lean = self.schema.is_small() && self.schema.options.substring;
        let room = |reserved: usize, all: usize, per_key: usize| {
            let usual = (3 * reserved).clamp(all / LEAST_SHARE, all / SHARE);
            match is_lean {
                true => usual.min((all / LEAN_SHARE).max(LIVE_KEYS / 16 * per_key)),
                false => usual,
            }
        };
        let room = Load {
            keys: room(reserved.keys, all.keys, 1),
            weight: room(reserved.weight, all.weight, LIVE_WEIGHT_PER_KEY),
        };
        let wanted = room + load;
        match all.keys <= SHARE * UNFILED_KEYS
            && wanted.keys <= UNFILED.keys
            && wanted.weight <= UNFILED.weight
        {
            true => Self::first(self.schema),
            false => Self::new(self.schema, wanted),
        }
    }

    pub(crate) fn is_smallest(&self) -> bool {
        self.capacity.keys <= FIRST_LIVE_KEYS
    }

    /// Sets room aside for `load`, if there is enough.
    #[inline]
    pub(crate) fn reserve(&self, load: Load) -> bool {
        let reserve = |reserved| {
            let total = Self::unpack(reserved) + load;
            let fits = total.keys <= self.capacity.keys && total.weight <= self.capacity.weight;
            fits.then(|| Self::pack(total))
        };
        Self::takes(load)
            && self.values.bytes() < LIVE_VALUE_BYTES
            && self
                .structures
                .as_ref()
                .is_none_or(|own| !own.cells.is_crowded())
            && self
                .reserved
                .fetch_update(Relaxed, Relaxed, reserve)
                .is_ok()
    }

    /// The load of all that has been inserted, whether or not it is still there.
    pub(crate) fn reserved(&self) -> Load {
        Self::unpack(self.reserved.load(Relaxed))
    }

    /// The load of the keys that are still there.
    pub(crate) fn alive(&self) -> Load {
        self.reserved()
            .saturating_sub(Self::unpack(self.removed.load(Relaxed)))
    }

    #[inline]
    fn pack(load: Load) -> u64 {
        (load.keys as u64) << 32 | load.weight as u64
    }

    #[inline]
    fn unpack(reserved: u64) -> Load {
        Load {
            keys: (reserved >> 32) as usize,
            weight: reserved as u32 as usize,
        }
    }

    pub(crate) fn footprint(&self) -> Footprint {
        let records = Footprint {
            keys: self.records.keys_heap() + self.values.heap(),
            cells: size_of::<Self>(),
            exact: self.records.buckets_heap(),
            ..Footprint::default()
        };
        let Some(Structures {
            cells,
            blocks,
            grams,
            ..
        }) = self.structures.as_deref()
        else {
            return records;
        };
        let (mut entries, mut heap) = ([0; 3], blocks.heap() + size_of::<Structures>());
        for container in cells.iter().map(|cell| &cell.container) {
            let contents = container.read(blocks);
            heap += size_of_val(contents.sorted());
            contents.for_each(|entry| entries[entry.side().map_or(2, |side| side as usize)] += 1);
        }
        // The structures share their containers, so each is charged for its share of the entries.
        let all = entries.iter().sum::<usize>().max(1);
        let [prefix, suffix, substring] = entries.map(|own| heap * own / all);
        Footprint {
            cells: records.cells + cells.heap() + heap - prefix - suffix - substring,
            prefix,
            suffix,
            substring: substring + grams.as_ref().map_or(0, GramFilter::heap),
            ..records
        }
    }
}
