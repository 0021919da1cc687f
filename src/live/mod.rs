//! The live part: the paper's structure, small, and written by many threads while others read it.
//!
//! A writer files a key's entries and sets its bits first. The key appears only when a commit gives
//! its [`Life`] a stamp, and a reader ignores the entries of keys that are absent at its own.
//! Nothing but a mark bit is ever taken out: a full part is sealed, and a new one takes its place.

mod cells;
mod container;
mod cursor;
mod filing;
mod part;
mod pool;
mod reader;
mod records;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam_utils::CachePadded;

pub(crate) use cursor::LiveCursor;
pub(crate) use reader::LiveReader;
pub(crate) use records::Life;

use self::cells::CellMap;
use self::container::{Block, Container};
use self::pool::Pool;
use self::records::Records;
use crate::limits::{FIRST_LIVE_KEYS, LIVE_KEYS, LIVE_WEIGHT_PER_KEY, SMALL_KEYS, SMALL_WEIGHT};
use crate::part::{Footprint, Load, Schema};

pub(crate) struct Live {
    schema: Schema,
    capacity: Load,
    records: Records,
    cells: CellMap,
    blocks: Pool<Block>,
    /// For each side, the triplets that have entries of whole keys, so that those can be walked in
    /// order.
    directories: [Container; 2],
    /// Two counters in one word: the keys that room has been reserved for in the high half, and
    /// their weight in the low half. Relaxed: it only hands out room.
    reserved: CachePadded<AtomicU64>,
    /// The same of those that have been removed, which only the merge policy reads.
    removed: CachePadded<AtomicU64>,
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
        Self {
            schema,
            capacity: Load { keys, weight },
            records: Records::new(keys),
            cells: CellMap::new(2 * keys, most),
            blocks: Pool::new(most),
            directories: Default::default(),
            reserved: CachePadded::default(),
            removed: CachePadded::default(),
        }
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
        let room = Load {
            keys: (3 * reserved.keys).min(all.keys / 8),
            weight: (3 * reserved.weight).min(all.weight / 8),
        };
        Self::new(self.schema, room + load)
    }

    pub(crate) fn is_smallest(&self) -> bool {
        self.capacity.keys == FIRST_LIVE_KEYS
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
            && !self.cells.is_crowded()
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
        let (mut entries, mut heap) = ([0; 3], self.blocks.heap());
        for container in self.cells.iter().map(|cell| &cell.container) {
            let contents = container.read(&self.blocks);
            heap += size_of_val(contents.sorted());
            contents.for_each(|entry| entries[entry.side().map_or(2, |side| side as usize)] += 1);
        }
        // The structures share their containers, so each is charged for its share of the entries.
        let all = entries.iter().sum::<usize>().max(1);
        let [prefix, suffix, substring] = entries.map(|own| heap * own / all);
        Footprint {
            keys: self.records.keys_heap(),
            cells: self.cells.heap() + size_of::<Self>() + heap - prefix - suffix - substring,
            exact: self.records.buckets_heap(),
            prefix,
            suffix,
            substring,
        }
    }
}
