//! Hash containers: from a key's text to its record.
//!
//! There is one table for each key lock, and that lock's holder is the table's only writer. An
//! entry never moves within a table, so a reader that probes beside a writer cannot miss it.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::{Address, Fingerprint, KeyHash, Place, Store};
use crate::sync::limits::STRIPES;
use crate::sync::{AtomicU32, AtomicU64, Published, Trash, prefetch};

const SLOTS: usize = 6;
const LOW_BITS: u64 = 0x0101_0101_0101;
const HIGH_BITS: u64 = LOW_BITS << 7;
/// The top two bytes of a bucket's tags count the keys that found it full and went further.
const PASSED: u64 = 1 << 48;
/// A count that reaches this stays there.
const MOST_PASSED: u64 = 0xffff;

#[repr(align(32))]
struct Bucket {
    /// A byte for each slot, zero when the slot is empty.
    tags: AtomicU64,
    slots: [AtomicU32; SLOTS],
}

/// The slots whose byte has its high bit set in `bits`.
#[inline]
fn slots_in(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let slot = (bits != 0).then(|| bits.trailing_zeros() as usize / 8)?;
        bits &= bits - 1;
        Some(slot)
    })
}

/// The slots whose byte in `tags` is `tag`.
#[inline]
fn slots_tagged(tags: u64, tag: u8) -> impl Iterator<Item = usize> {
    let difference = tags ^ (LOW_BITS * u64::from(tag));
    let low_seven = LOW_BITS * 0x7f;
    slots_in(!(((difference & low_seven) + low_seven) | difference) & HIGH_BITS)
}

impl Bucket {
    #[inline]
    fn address(&self, slot: usize) -> Address {
        // Acquire: the slot may hold a newer key than the tag that led here.
        Address(self.slots[slot].load(Acquire))
    }

    /// Only for the table's writer, who alone changes the tags.
    fn own_tags(&self) -> u64 {
        self.tags.load(Relaxed)
    }
}

struct Table {
    buckets: Box<[Bucket]>,
    /// Only the table's writer uses it. It is boxed to stay off the line that readers load.
    len: Box<AtomicUsize>,
}

impl Table {
    /// A table that `keys` fill to two thirds.
    fn for_keys(keys: usize) -> Self {
        let bucket = |_| Bucket {
            tags: AtomicU64::new(0),
            slots: std::array::from_fn(|_| AtomicU32::new(0)),
        };
        Self {
            buckets: (0..=keys * 3 / (2 * SLOTS)).map(bucket).collect(),
            len: Box::default(),
        }
    }

    fn is_full(&self) -> bool {
        self.len.load(Relaxed) * 6 >= self.buckets.len() * SLOTS * 5
    }

    /// Every bucket once, from the key's own.
    #[inline]
    fn probe(&self, fingerprint: Fingerprint) -> impl Iterator<Item = &Bucket> {
        let len = self.buckets.len();
        let home = fingerprint.place_in(len);
        (home..home + len).map(move |at| &self.buckets[if at < len { at } else { at - len }])
    }

    fn insert(&self, fingerprint: Fingerprint, tag: u8, address: Address) {
        self.len.store(self.len.load(Relaxed) + 1, Relaxed);
        for bucket in self.probe(fingerprint) {
            let tags = bucket.own_tags();
            if let Some(slot) = slots_in(!tags & HIGH_BITS).next() {
                bucket.slots[slot].store(address.0, Release);
                return bucket
                    .tags
                    .store(tags | u64::from(tag) << (8 * slot), Release);
            }
            if tags / PASSED < MOST_PASSED {
                bucket.tags.store(tags + PASSED, Release);
            }
        }
        unreachable!("a table grows before it fills");
    }

    fn remove(&self, hash: KeyHash, address: Address) {
        self.len.store(self.len.load(Relaxed) - 1, Relaxed);
        for bucket in self.probe(hash.fingerprint()) {
            let tags = bucket.own_tags();
            if let Some(slot) =
                slots_tagged(tags, hash.tag()).find(|&s| bucket.address(s) == address)
            {
                return bucket.tags.store(tags & !(0xff << (8 * slot)), Release);
            }
            if tags / PASSED < MOST_PASSED {
                bucket.tags.store(tags - PASSED, Release);
            }
        }
        unreachable!("only a key that was found is removed");
    }

    /// The tag and the address of every entry.
    fn entries(&self) -> impl Iterator<Item = (u8, Address)> {
        self.buckets.iter().flat_map(|bucket| {
            let tags = bucket.tags.load(Acquire);
            slots_in(tags & HIGH_BITS)
                .map(move |slot| ((tags >> (8 * slot)) as u8, bucket.address(slot)))
        })
    }

    fn heap(&self) -> usize {
        size_of::<Self>() + size_of::<AtomicUsize>() + size_of_val(&*self.buckets)
    }
}

pub(crate) struct HashContainers([Published<Table>; STRIPES]);

impl HashContainers {
    /// Containers that hold `keys`, which must be distinct.
    pub(crate) fn of(keys: &[(KeyHash, Address)]) -> Self {
        let mut counts = [0; STRIPES];
        keys.iter().for_each(|(hash, _)| counts[hash.stripe()] += 1);
        let tables = counts.map(|count| (count > 0).then(|| Table::for_keys(count)));
        for &(hash, address) in keys {
            if let Some(table) = &tables[hash.stripe()] {
                table.insert(hash.fingerprint(), hash.tag(), address);
            }
        }
        Self(tables.map(Published::new))
    }

    #[inline]
    fn home(&self, hash: KeyHash) -> Option<&Bucket> {
        self.0[hash.stripe()]
            .get()?
            .probe(hash.fingerprint())
            .next()
    }

    #[inline]
    pub(crate) fn prefetch_bucket(&self, hash: KeyHash) {
        if let Some(bucket) = self.home(hash) {
            prefetch(bucket, 1);
        }
    }

    /// Asks for `lines` of the record that [`HashContainers::find`] will most likely compare with.
    #[inline]
    pub(crate) fn prefetch_record(&self, store: &Store, hash: KeyHash, lines: usize) {
        if let Some(bucket) = self.home(hash)
            && let Some(slot) = slots_tagged(bucket.tags.load(Acquire), hash.tag()).next()
        {
            let record = store.place(bucket.address(slot)).record;
            record.prefetch();
            prefetch(record.as_ptr().as_ptr().wrapping_add(64), lines - 1);
        }
    }

    /// The live record of `key`.
    #[inline]
    pub(crate) fn find<'p>(
        &self,
        store: &'p Store,
        hash: KeyHash,
        key: &[u8],
    ) -> Option<Place<'p>> {
        for bucket in self.0[hash.stripe()].get()?.probe(hash.fingerprint()) {
            let tags = bucket.tags.load(Acquire);
            for slot in slots_tagged(tags, hash.tag()) {
                let place = store.place(bucket.address(slot));
                if place.record.live().is_some_and(|live| live.key == key) {
                    return Some(place);
                }
            }
            if tags < PASSED {
                break;
            }
        }
        None
    }

    /// Adds a key that is not there. The caller holds its lock.
    pub(crate) fn insert(&self, store: &Store, hash: KeyHash, address: Address, trash: &mut Trash) {
        let published = &self.0[hash.stripe()];
        match published.get() {
            Some(table) if !table.is_full() => {
                table.insert(hash.fingerprint(), hash.tag(), address)
            }
            old => {
                let len = old.map_or(0, |old| old.len.load(Relaxed));
                let grown = Table::for_keys(len + len / 3);
                for (tag, address) in old.into_iter().flat_map(Table::entries) {
                    grown.insert(store.place(address).record.fingerprint(), tag, address);
                }
                grown.insert(hash.fingerprint(), hash.tag(), address);
                trash.extend(published.replace(grown, Table::heap));
            }
        }
    }

    /// Removes a key that is there. The caller holds its lock.
    pub(crate) fn remove(&self, hash: KeyHash, address: Address) {
        if let Some(table) = self.0[hash.stripe()].get() {
            table.remove(hash, address);
        }
    }

    /// Every record's address, live or not.
    pub(crate) fn addresses(&self) -> impl Iterator<Item = Address> {
        let tables = self.0.iter().filter_map(Published::get);
        tables.flat_map(Table::entries).map(|(_, address)| address)
    }

    pub(crate) fn heap(&self) -> usize {
        self.0
            .iter()
            .filter_map(Published::get)
            .map(Table::heap)
            .sum()
    }
}
