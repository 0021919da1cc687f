//! All candidates of a search, gathered before any is looked at.
//!
//! A key has an entry for each place where it matches, and those all lead to one slot. It can have
//! a second slot only by being removed and inserted again, and the old record dies before the new
//! one is filed. So when every address is read before any live bit, at most one of a key's slots
//! is seen alive, and repeats are dropped without reading a key.

use std::ops::ControlFlow::{self, Continue};
use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::drain::Sink;
use super::{Hit, Visit};
use crate::store::{Address, Place, Record, SlotSet, Store};
use crate::sync::limits::{LISTED, SLOTS_PER_LISTED};

/// How many records are on their way from memory while one is read.
const AHEAD: usize = 32;

pub(super) struct Candidates<'p> {
    store: &'p Store,
    listed: SmallVec<[Address; 128]>,
    /// It has taken over from the list, if it is there.
    marked: Option<SlotSet<'p>>,
}

impl Sink for Candidates<'_> {
    #[inline]
    fn take(&mut self, addresses: impl ExactSizeIterator<Item = Address>) -> ControlFlow<()> {
        if let Some(marked) = &mut self.marked {
            return marked.take(addresses);
        }
        self.listed.extend(addresses);
        let beyond = self.listed.len().saturating_sub(LISTED);
        if beyond > 0 && beyond >= self.store.slots() / SLOTS_PER_LISTED {
            let marked = self.marked.insert(SlotSet::new(self.store));
            marked.extend(self.listed.drain(..));
        }
        Continue(())
    }
}

impl Sink for SlotSet<'_> {
    #[inline]
    fn take(&mut self, addresses: impl ExactSizeIterator<Item = Address>) -> ControlFlow<()> {
        self.extend(addresses);
        Continue(())
    }
}

impl<'p> Candidates<'p> {
    #[inline]
    pub(super) fn new(store: &'p Store) -> Self {
        Self {
            store,
            listed: SmallVec::new(),
            marked: None,
        }
    }

    /// Takes those of `entries` that are `offset` bytes into an occurrence of `text`.
    pub(super) fn take_occurrences(&mut self, entries: &[Address], text: &[u8], offset: usize) {
        let store = self.store;
        for entries in entries.chunks(2 * AHEAD) {
            let start = |place: Place<'_>| (place.offset as usize).checked_sub(offset);
            for place in entries.iter().map(|&address| store.place(address)) {
                place.record.prefetch_from(start(place).unwrap_or(0));
            }
            self.listed
                .extend(entries.iter().copied().filter(|&address| {
                    let place = store.place(address);
                    start(place).is_some_and(|start| place.record.key()[start..].starts_with(text))
                }));
        }
    }

    /// Visits each live key once.
    #[inline]
    pub(super) fn report(&self, visit: &mut Visit<'_, 'p>) -> ControlFlow<()> {
        if let Some(marked) = &self.marked {
            return report_marked(self.store, marked, marked.pages(), visit);
        }
        let mut ahead = Ahead::new(self.store, visit);
        let mut slots: SmallVec<[u32; 128]> =
            smallvec![0; (4 * self.listed.len()).next_power_of_two()];
        let slots = &mut slots[..];
        for &address in &self.listed {
            let place = self.store.place(address);
            if is_new(slots, place.slot) {
                ahead.push(place.record)?;
            }
        }
        ahead.finish()
    }
}

/// Adds `slot` to an open-addressed set whose size is a power of two, and says whether it is new.
#[inline]
fn is_new(slots: &mut [u32], slot: Address) -> bool {
    // Slots are aligned, so the low bit is free to tell one from an empty place.
    let entry = slot.bits() | 1;
    let mut at = (u64::from(entry).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize;
    loop {
        at &= slots.len() - 1;
        if slots[at] == 0 || slots[at] == entry {
            return std::mem::replace(&mut slots[at], entry) == 0;
        }
        at += 1;
    }
}

/// Visits the live keys of those `marked` slots that are on `pages`.
#[inline]
pub(super) fn report_marked<'p>(
    store: &'p Store,
    marked: &SlotSet<'p>,
    pages: Range<usize>,
    visit: impl FnMut(Hit<'p, 'p>) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let mut ahead = Ahead::new(store, visit);
    marked.try_for_each(pages, |record| ahead.push(record))?;
    ahead.finish()
}

/// Asks for each record when it comes, and visits it [`AHEAD`] records later if it is live.
struct Ahead<'p, V> {
    store: &'p Store,
    waiting: [Option<Record<'p>>; AHEAD],
    pushed: usize,
    visit: V,
}

impl<'p, V: FnMut(Hit<'p, 'p>) -> ControlFlow<()>> Ahead<'p, V> {
    #[inline]
    fn new(store: &'p Store, visit: V) -> Self {
        Self {
            store,
            waiting: [None; AHEAD],
            pushed: 0,
            visit,
        }
    }

    #[inline]
    fn push(&mut self, record: Record<'p>) -> ControlFlow<()> {
        record.prefetch();
        let due = self.waiting[self.pushed % AHEAD].replace(record);
        self.pushed += 1;
        self.read(due)
    }

    #[inline]
    fn read(&mut self, record: Option<Record<'p>>) -> ControlFlow<()> {
        let Some(record) = record else {
            return Continue(());
        };
        match record.live().map(|live| live.key) {
            Some(key) => (self.visit)(Hit {
                key,
                value: self.store.value(record),
            }),
            None => Continue(()),
        }
    }

    #[inline]
    fn finish(&mut self) -> ControlFlow<()> {
        let mut waiting = self.pushed.saturating_sub(AHEAD)..self.pushed;
        waiting.try_for_each(|index| self.read(self.waiting[index % AHEAD]))
    }
}
