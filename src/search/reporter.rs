//! Reports candidates as they come, for a search that keeps an order or may stop early.

use std::ops::ControlFlow::{self, Continue};

use smallvec::SmallVec;

use super::drain::Sink;
use super::seen::Seen;
use super::{Hit, Visit};
use crate::store::{Address, Place, Store};

/// How many records are asked for before the first is read. It starts small for a search that
/// stops early.
const FIRST_BATCH: usize = 12;
const LARGEST_BATCH: usize = 64;

/// Turns addresses into hits, in their order: live keys only, and each once.
pub(super) struct Reporter<'p, 'v, 'f> {
    store: &'p Store,
    /// Records that were asked for and not read yet.
    pending: SmallVec<[Place<'p>; LARGEST_BATCH]>,
    batch: usize,
    /// `None` where the order of one structure already keeps a key from coming twice.
    seen: Option<Seen>,
    visit: &'v mut Visit<'f, 'p>,
}

impl<'p, 'v, 'f> Reporter<'p, 'v, 'f> {
    #[inline]
    pub(super) fn new(store: &'p Store, may_repeat: bool, visit: &'v mut Visit<'f, 'p>) -> Self {
        Self {
            store,
            pending: SmallVec::new(),
            batch: FIRST_BATCH,
            seen: may_repeat.then(Seen::new),
            visit,
        }
    }

    #[inline]
    pub(super) fn push(&mut self, address: Address) -> ControlFlow<()> {
        let place = self.store.place(address);
        crate::sync::prefetch(place.record.as_ptr().as_ptr(), 1);
        self.pending.push(place);
        if self.pending.len() < self.batch {
            return Continue(());
        }
        self.flush()
    }

    pub(super) fn flush(&mut self) -> ControlFlow<()> {
        let store = self.store;
        let mut seen = self
            .seen
            .as_mut()
            .map(|seen| seen.reserve(self.pending.len()));
        for place in &self.pending {
            if let Some(live) = place.record.live()
                && seen
                    .as_mut()
                    .is_none_or(|seen| seen.insert(store, place.slot, live.fingerprint, live.key))
            {
                let value = store.value(place.record);
                (self.visit)(Hit {
                    key: live.key,
                    value,
                })?;
            }
        }
        self.pending.clear();
        self.batch = (2 * self.batch).min(LARGEST_BATCH);
        Continue(())
    }
}

impl Sink for Reporter<'_, '_, '_> {
    const IS_ORDERED: bool = true;

    #[inline]
    fn take(&mut self, mut addresses: impl ExactSizeIterator<Item = Address>) -> ControlFlow<()> {
        addresses.try_for_each(|address| self.push(address))
    }
}
