//! Versions, the commit and merging: the protocol behind both the set and the map, which keeps the
//! consistency contract of the crate's front page.
//!
//! | file | job |
//! | --- | --- |
//! | `version`, `claims`, `throttle`, `merge_threads`, `origin`, `shared` | the state, and its locks |
//! | `changes`, `commit` | a write under its locks |
//! | `checkpoint`, `merge/` | the upkeep: a store's manifest; sealing, merging and compacting |
//! | `read`, `write`, `batch`, `bulk`, `bulk_map`, `rename`, `ranking`, `stored`, `durable/` | the calls that a set or a map makes |
//!
//! Each row uses only those above it.
//!
//! # Invariants
//!
//! 1. **A version and its clock are one instant.** A reader loads a [`Version`](version::Version) and then that
//!    version's own clock. The clock of a version that has been replaced never moves again.
//! 2. **Nothing is seen before its commit.** A writer files entries, sets bits and stamps births
//!    and deaths first. One store, of the clock or of a new version, then makes them all take
//!    effect, and readers ignore whatever is stamped after their instant.
//! 3. **What an instant has is never taken from it.** Entries, lives and stamps stay as long as
//!    their part, which stays as long as a version names it. A cleared mark is distrusted by
//!    readers from before the death that cleared it.
//! 4. **At each instant a key is present in at most one part.** Its writer holds its lock from
//!    looking it up until the commit.
//! 5. **A version is replaced under every key lock.** So a writer's version stays current, and the
//!    live part that it files in stays open, while it holds any one of them.
//! 6. **A merge loses no late change.** It claims its sources and takes its instant under the
//!    commit lock, under which each later death or new rank in them is logged for it. It publishes
//!    only with that log replayed, and only if its sources are all still there.
//! 7. **A value is dropped only when no announced instant needs it.** A merge copies handles and
//!    never follows one, so it touches no value. A store's values are bytes that belong to their part,
//!    and its merges copy those.
//! 8. **Locks are taken in one order**: key locks by index, then either the commit lock, a mark's
//!    count, or a container and then a directory. The user's code runs under none of them.
//!    A store's right to make a checkpoint comes before them all, and the locks of its files after.
//! 9. **A merge takes nothing unverified.** In a damaged or forged file invariant 4 may not hold, so
//!    a segment of a file is verified whole before it is merged, and one that fails stays as it is.
//!    Of a key that is present twice, a merge keeps one copy and leaks the value of the other.

mod batch;
mod bulk;
mod bulk_map;
mod changes;
mod checkpoint;
mod claims;
mod commit;
mod durable;
mod merge;
mod merge_threads;
mod origin;
mod ranker;
mod ranking;
mod read;
mod rename;
mod shared;
mod stored;
mod throttle;
mod version;
mod write;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

pub(crate) use batch::Batch;
pub use changes::Committed;
pub(crate) use changes::{Change, Changes, Expect};
pub(crate) use durable::{StoreType, image_of_store};
pub(crate) use ranker::Ranker;
pub(crate) use read::{Read, Reader, Snapshot};

use self::origin::Origin;
use self::ranking::Reranker;
use self::shared::Shared;
use crate::part::Schema;
use crate::segment::HeapCounter;
use crate::store::Store;
use crate::values::{ValueType, Values};
use crate::view::Parts;

/// A set or a map, with the types of its keys and values erased.
pub(crate) struct Index {
    shared: Arc<Shared>,
    /// In a map that is not a store.
    values: Option<Arc<Values>>,
    /// In a ranked map.
    ranker: Option<Ranker>,
}

// The user's code never runs in the middle of a change (invariant 8), so a panic leaves none half made.
impl UnwindSafe for Index {}
impl RefUnwindSafe for Index {}

impl Index {
    pub(crate) fn new(schema: Schema, values: Option<&'static ValueType>) -> Self {
        debug_assert_eq!(schema.has_values, values.is_some());
        Self::empty(schema, values, None, Origin::default())
    }

    /// An empty index in memory with the same options and ranks, and with any damage that has been met.
    pub(crate) fn empty_copy(&self) -> Self {
        let Shared { schema, origin, .. } = &*self.shared;
        let kind = (self.values.as_ref().map(|values| values.kind))
            .or(origin.codec.map(|codec| codec.kind));
        Self::empty(*schema, kind, self.ranker.clone(), origin.of_copy())
    }

    fn empty(
        schema: Schema,
        kind: Option<&'static ValueType>,
        ranker: Option<Ranker>,
        origin: Origin,
    ) -> Self {
        let shared = Shared::new(
            Parts::empty(schema, ranker.is_some()),
            HeapCounter::default(),
            origin,
        );
        let mut index = Self::of(shared, kind.map(|kind| Values::new(kind, None)));
        index.ranker = ranker;
        index
    }

    fn of(shared: Shared, values: Option<Values>) -> Self {
        Self {
            shared: Arc::new(shared),
            values: values.map(Arc::new),
            ranker: None,
        }
    }

    pub(crate) fn compact(&self) {
        merge::compact(&self.shared);
        if let Some(values) = &self.values {
            values.collect_all();
        }
        checkpoint::make_if(&self.shared, Store::is_checkpoint_useful);
    }

    pub(crate) fn wait_for_merges(&self) {
        // The child of a `fork` has to start again what its parent had under way.
        merge::upkeep(&self.shared);
        self.shared.merge_threads.wait();
    }

    /// Ranks every value afresh. `ranker` must have been made for the map's values.
    pub(crate) fn rank_by(&mut self, ranker: Ranker) {
        merge::rerank(&self.shared, ranker.name.clone(), |segments| {
            // No write can run, so every key of these segments that is present is so in the view.
            self.read_values(|reader| {
                let (ranker, store) = (&ranker, self.store());
                let ranking = Reranker {
                    reader,
                    ranker,
                    store,
                };
                segments.iter().map(|old| ranking.apply(old)).collect()
            })
        });
        self.ranker = Some(ranker);
    }
}

/// A store is closed. Any other index cancels the merges that are running, and lets go of the values that
/// no snapshot needs.
impl Drop for Index {
    fn drop(&mut self) {
        match self.store() {
            Some(store) => self.close(store),
            None => self.clear(),
        }
        self.shared.merge_threads.hurry();
    }
}
