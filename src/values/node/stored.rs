//! The values of a file, each decoded when it is first read.
//!
//! The handle of such a value is only its index in the file. Whoever follows it first gives it a
//! [`Slot`], which from then on is its key's first node like any other. So a writer replaces or
//! retires a value that nobody has decoded, and the user's code stays out from under its locks.

use std::mem::ManuallyDrop;
use std::ops::Range;
use std::ptr::{self, NonNull};
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

use once_cell::race::OnceBox;

use super::page::PageType;
use super::{Handle, Header, NewValue, NodePtr, ValueType};
use crate::part::Rank;
use crate::sync::AtomicPtr;
use crate::values::drop_each;

/// How many slots are allocated together.
const PAGE: usize = 16;
/// How many pages are listed together.
const SHELF: usize = 1024;

/// Decodes the value with this index, unless it is damaged. It runs the user's code.
pub(crate) type Decoder = Arc<dyn Fn(usize) -> Option<NewValue> + Send + Sync>;

type PageTable = [OnceBox<[Slot; PAGE]>; SHELF];

/// The first node of a key whose value is decoded from a file on demand. Its count of values starts
/// one too high, so that only [`StoredValues`] frees it.
#[repr(C)]
struct Slot {
    header: Header,
    /// A node that only this slot leads to. Null before it is decoded, and after it is dropped.
    decoded: AtomicPtr<Header>,
    index: usize,
    decoder: Decoder,
}

static SLOT: ValueType = ValueType {
    // SAFETY: only a slot has this kind, and its table outlives the collector's garbage.
    drop_value: |slot| drop(unsafe { slot.0.cast::<Slot>().as_ref() }.take()),
    node: std::alloc::Layout::new::<Slot>(),
    page: PageType::of::<()>(),
    needs_drop: true,
};

impl Slot {
    fn take(&self) -> Option<NewValue> {
        let decoded = NonNull::new(self.decoded.swap(ptr::null_mut(), AcqRel))?;
        let (node, rank) = (NodePtr(decoded), Rank::default());
        Some(NewValue { node, rank })
    }

    /// Threads that race here each decode, and all but one drop what they made.
    #[inline(never)]
    fn decoded(&self) -> Option<NodePtr> {
        if let Some(decoded) = NonNull::new(self.decoded.load(Acquire)) {
            return Some(NodePtr(decoded));
        }
        let own = (self.decoder)(self.index)?;
        let (null, node) = (ptr::null_mut(), own.node.0.as_ptr());
        match self.decoded.compare_exchange(null, node, AcqRel, Acquire) {
            Ok(_) => Some(ManuallyDrop::new(own).node),
            Err(theirs) => NonNull::new(theirs).map(NodePtr),
        }
    }
}

impl NodePtr {
    /// The node that has this one's value in it, unless that is damaged. No lock may be held.
    ///
    /// # Safety
    ///
    /// The value must not have been dropped.
    #[inline]
    pub(super) unsafe fn filled(self) -> Option<Self> {
        // SAFETY: the caller's promise keeps the node, and only a slot has that kind.
        unsafe {
            match ptr::eq(self.header().kind, &SLOT) {
                true => self.0.cast::<Slot>().as_ref().decoded(),
                false => Some(self),
            }
        }
    }
}

impl Handle {
    /// Names value `index` of a file. Neither a node nor a place in a page has an address that ends so.
    #[inline]
    pub(crate) fn stored(index: usize) -> Self {
        let tagged = ptr::without_provenance_mut(index << 2 | 0b10);
        Self(NodePtr(NonNull::new(tagged).expect("it is tagged")))
    }

    #[inline]
    pub(crate) fn stored_index(self) -> Option<usize> {
        let address = self.0.0.addr().get();
        (address & 0b11 == 0b10).then_some(address >> 2)
    }

    /// The handle that can be followed, given the values of its map's file. It decodes nothing.
    #[inline]
    pub(crate) fn resolve(self, stored: Option<&StoredValues>) -> Self {
        self.stored_index().map_or(self, |index| {
            stored.expect("the handle is of this map").slot(index)
        })
    }

    /// Whether it may lead to a value that has to be dropped.
    pub(crate) fn is_in_use(self, stored: Option<&StoredValues>) -> bool {
        let (Some(index), Some(stored)) = (self.stored_index(), stored) else {
            return true;
        };
        stored.in_use(index..index + 1).next().is_some()
    }
}

/// The slots of one file.
pub(crate) struct StoredValues {
    shelves: Box<[OnceBox<PageTable>]>,
    decoder: Decoder,
}

impl StoredValues {
    pub(crate) fn new(count: usize, decoder: Decoder) -> Self {
        let shelves = (0..count.div_ceil(PAGE * SHELF)).map(|_| OnceBox::new());
        Self {
            shelves: shelves.collect(),
            decoder,
        }
    }

    /// A copy of the value of `handle` that is kept nowhere, if that value is still only in the file.
    pub(crate) fn peek(&self, handle: Handle) -> Option<NewValue> {
        let index = (handle.stored_index()).filter(|_| !handle.is_in_use(Some(self)))?;
        (self.decoder)(index)
    }

    fn slot(&self, index: usize) -> Handle {
        let page = index / PAGE;
        let slot = |at| Slot {
            header: Header::new(&SLOT, 2),
            decoded: AtomicPtr::new(ptr::null_mut()),
            index: PAGE * page + at,
            decoder: Arc::clone(&self.decoder),
        };
        let shelf = self.shelves[page / SHELF]
            .get_or_init(|| Box::new(std::array::from_fn(|_| OnceBox::new())));
        let slots = shelf[page % SHELF].get_or_init(|| Box::new(std::array::from_fn(slot)));
        Handle(NodePtr(NonNull::from(&slots[index % PAGE]).cast()))
    }

    fn slots(&self, indices: Range<usize>) -> impl Iterator<Item = &Slot> {
        let pages = indices.start / PAGE..indices.end.div_ceil(PAGE);
        (pages.start / SHELF..pages.end.div_ceil(SHELF))
            .filter_map(move |at| {
                let first = SHELF * at;
                let own = pages.start.saturating_sub(first)..SHELF.min(pages.end - first);
                Some(&self.shelves[at].get()?[own])
            })
            .flatten()
            .filter_map(OnceBox::get)
            .flatten()
            .filter(move |slot| indices.contains(&slot.index))
    }

    /// Those of `indices` that have a slot. The others have been neither read nor written.
    pub(crate) fn in_use(&self, indices: Range<usize>) -> impl Iterator<Item = usize> {
        self.slots(indices).map(|slot| slot.index)
    }
}

/// A snapshot may have decoded values since the map was cleared, and nobody has retired those.
impl Drop for StoredValues {
    fn drop(&mut self) {
        let all = 0..self.shelves.len() * SHELF * PAGE;
        drop_each(self.slots(all).filter_map(Slot::take));
    }
}
