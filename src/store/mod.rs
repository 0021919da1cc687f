//! The key store: each key once, reached by a 32-bit address.
//!
//! An address names a byte of a key, as an entry of a suffix array does. Slots of one size share a
//! page of addresses, so one multiplication finds the slot's start, and with it the key.

mod exact;
mod hash;
mod list;
mod record;
mod slabs;
mod slot_set;
mod value;

use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

pub(crate) use exact::HashContainers;
pub(crate) use hash::{Fingerprint, KeyHash};
pub(crate) use list::{Extent, KeyList};
pub(crate) use record::Record;
use slabs::{PAGE, SizeClass, Slab, Slabs};
pub(crate) use slot_set::SlotSet;
pub(crate) use value::{OwnedValue, Value, ValueType};

use crate::sync::limits::{PAGES, SPARE_PAGES};
use crate::sync::{Mutex, Retired, Trash, audit, lock};

/// The footprint that the keys of one index may have. A fresh store always has room for it.
pub(crate) const CAPACITY: u64 = (PAGES - SPARE_PAGES) as u64 * PAGE as u64;

const PAGES_PER_CHUNK: usize = 256;

/// A key's slot plus an offset into the key.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Address(u32);

impl Address {
    /// The address `offset` bytes further into the same key.
    #[inline]
    pub(crate) fn plus(self, offset: usize) -> Self {
        Self(self.0 + offset as u32)
    }

    #[inline]
    pub(crate) fn bits(self) -> u32 {
        self.0
    }

    /// Only for bits that came from [`Address::bits`].
    #[inline]
    pub(crate) fn from_bits(bits: u32) -> Self {
        Self(bits)
    }
}

/// Where an address leads.
#[derive(Clone, Copy)]
pub(crate) struct Place<'p> {
    pub(crate) record: Record<'p>,
    /// The address of the key's first byte.
    pub(crate) slot: Address,
    pub(crate) offset: u32,
}

struct Page {
    first_header: NonNull<u8>,
    first: Address,
    slot_size: u32,
    /// 2^32 over the slot size, rounded up, or 0 for a slab of one large slot.
    reciprocal: u32,
    /// How many slots the slab has.
    slots: u32,
}

impl Page {
    /// How many whole slots there are in the first `bytes` of a slab.
    #[inline]
    fn slots_within(bytes: u32, reciprocal: u32) -> u32 {
        // Exact, because both `bytes` and the slot size are under 2^16 unless the factor is 0.
        ((u64::from(bytes) * u64::from(reciprocal)) >> 32) as u32
    }

    /// # Safety
    ///
    /// An address that was read under the present pin must lead into slot `index` of this slab.
    #[inline]
    unsafe fn record<'p>(&self, index: u32) -> Record<'p> {
        // SAFETY: addresses come from `add`, so this is a slot of the slab with a record in it.
        // A slot is reused only after every pin that could see its address (invariant 1).
        unsafe { Record::at(self.first_header.add((index * self.slot_size) as usize)) }
    }
}

// SAFETY: a page only tells where records are, and records are `Send` and `Sync`.
unsafe impl Send for Page {}
// SAFETY: as for `Send`.
unsafe impl Sync for Page {}

type Chunk = [OnceLock<Page>; PAGES_PER_CHUNK];

pub(crate) struct Store {
    /// Filled under the lock of `slabs`, so no one ever waits in a `OnceLock`.
    pages: [OnceLock<Box<Chunk>>; PAGES / PAGES_PER_CHUNK],
    values: Option<ValueType>,
    slabs: Arc<Mutex<Slabs>>,
    slab_bytes: AtomicUsize,
    slots: AtomicUsize,
}

/// Returns a slot to its free list when dropped.
struct SpentSlot {
    slabs: Arc<Mutex<Slabs>>,
    class: SizeClass,
    slot: Address,
    header: usize,
}

impl Drop for SpentSlot {
    fn drop(&mut self) {
        audit::freed(self.header as *const u8);
        lock(&self.slabs).give_back(self.class, self.slot);
    }
}

fn size_class(len: usize, values: Option<ValueType>) -> SizeClass {
    match values {
        Some(_) => SizeClass::holding(record::VALUE_SLOT + record::size_for(len), 8),
        None => SizeClass::holding(record::size_for(len), align_of::<crate::sync::AtomicU32>()),
    }
}

/// How much of [`CAPACITY`] a key of `len` bytes takes.
pub(crate) fn footprint(len: usize, values: Option<ValueType>) -> u64 {
    size_class(len, values).footprint() as u64
}

impl Store {
    pub(crate) fn new(values: Option<ValueType>) -> Self {
        Self {
            pages: [const { OnceLock::new() }; PAGES / PAGES_PER_CHUNK],
            values,
            slabs: Arc::new(Mutex::new(Slabs::default())),
            slab_bytes: AtomicUsize::new(0),
            slots: AtomicUsize::new(0),
        }
    }

    /// Stores a key that is not live yet, or gives `None` when the addresses have run out.
    pub(crate) fn add(
        &self,
        key: &[u8],
        hash: KeyHash,
        value: Option<Value<'_>>,
    ) -> Option<Address> {
        assert_eq!(value.is_some(), self.values.is_some());
        let class = size_class(key.len(), self.values);
        let slot = lock(&self.slabs).take(class, |slab| self.map(slab, class))?;
        let header = self.place(slot).record.as_ptr();
        // SAFETY: the slot is this thread's alone, and its class has room for the whole record.
        unsafe { Record::write(header, key, hash.fingerprint(), value) };
        Some(slot)
    }

    fn map(&self, slab: &Slab, class: SizeClass) {
        let before_header = self.values.map_or(0, |_| record::VALUE_SLOT);
        let slots = slab.bytes / class.size();
        self.slots.fetch_add(slots, Relaxed);
        let first_page = slab.first.0 as usize / PAGE;
        for page in first_page..first_page + slab.bytes.div_ceil(PAGE) {
            let chunk = self.pages[page / PAGES_PER_CHUNK].get_or_init(|| {
                self.slab_bytes.fetch_add(size_of::<Chunk>(), Relaxed);
                Box::new([const { OnceLock::new() }; PAGES_PER_CHUNK])
            });
            chunk[page % PAGES_PER_CHUNK].get_or_init(|| Page {
                // SAFETY: a slot of a map is longer than its value pointer.
                first_header: unsafe { slab.memory.add(before_header) },
                first: slab.first,
                slot_size: class.size() as u32,
                reciprocal: match class.size() {
                    size @ ..PAGE => (1u64 << 32).div_ceil(size as u64) as u32,
                    _ => 0,
                },
                slots: slots as u32,
            });
        }
        self.slab_bytes.fetch_add(slab.bytes, Relaxed);
    }

    /// About how many slots there are. Relaxed: it only guides a choice between two right ways.
    #[inline]
    pub(crate) fn slots(&self) -> usize {
        self.slots.load(Relaxed)
    }

    /// Pages are filled in order, so a thread that sees one sees all before it.
    #[inline]
    fn page(&self, index: usize) -> Option<&Page> {
        self.pages.get(index / PAGES_PER_CHUNK)?.get()?[index % PAGES_PER_CHUNK].get()
    }

    /// Follows an address that was read from this index. It touches only the page table.
    #[inline]
    pub(crate) fn place(&self, address: Address) -> Place<'_> {
        let page = self
            .page(address.0 as usize / PAGE)
            .expect("an address is published after its page");
        let index = Page::slots_within(address.0 - page.first.0, page.reciprocal);
        let slot = Address(page.first.0 + index * page.slot_size);
        Place {
            // SAFETY: the index is that of an address which the caller read under its pin.
            record: unsafe { page.record(index) },
            slot,
            offset: address.0 - slot.0,
        }
    }

    /// The value of a record of this store. `None` in a set.
    #[inline]
    pub(crate) fn value<'p>(&'p self, record: Record<'p>) -> Option<Value<'p>> {
        self.values?;
        // SAFETY: `add` checks that every record of a map has a value.
        unsafe { record.value() }
    }

    /// Gives a record a new value. The caller holds the key's lock.
    pub(crate) fn replace_value(&self, record: Record<'_>, value: OwnedValue, trash: &mut Trash) {
        let old = self.retire_value(record).expect("only a map has values");
        // SAFETY: the record has a value, as the line above shows.
        unsafe { record.set_value(value.leak()) };
        trash.push(old);
    }

    /// Retires a record's value, which the caller is about to unlink for good.
    pub(crate) fn retire_value(&self, record: Record<'_>) -> Option<Retired> {
        let (kind, value) = self.values.zip(self.value(record))?;
        // SAFETY: a map's values have its type, and only one write unlinks each.
        Some(unsafe { kind.retire(value) })
    }

    /// Retires a key that is in no container any more, with its value.
    pub(crate) fn retire(&self, place: Place<'_>, trash: &mut Trash) {
        trash.extend(self.retire_value(place.record));
        let class = size_class(place.record.key().len(), self.values);
        let spent = SpentSlot {
            slabs: Arc::clone(&self.slabs),
            class,
            slot: place.slot,
            header: place.record.as_ptr().addr().get(),
        };
        trash.push(Retired::deferred(spent, class.size()));
    }

    /// The heap of the slabs and the page table.
    pub(crate) fn slab_bytes(&self) -> usize {
        self.slab_bytes.load(Relaxed)
    }

    pub(crate) fn heap(&self) -> usize {
        self.slab_bytes() + lock(&self.slabs).overhead()
    }
}
