//! Versions, the commit and merging: the protocol behind both the set and the map, which keeps the
//! consistency contract of the crate's front page.
//!
//! | file | job |
//! | --- | --- |
//! | `version`, `claims`, `throttle`, `merge_threads`, `shared` | the state, and its locks |
//! | `changes`, `commit` | a write under its locks |
//! | `merge/` | sealing, merging and compacting |
//! | `read`, `write`, `bulk`, `rename`, `stored` | the calls that a set or a map makes |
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
//!    never follows one, so it touches no value.
//! 8. **Locks are taken in one order**: key locks by index, then either the commit lock, a mark's
//!    count, or a container and then a directory. The user's code runs under none of them.
//! 9. **A merge takes nothing unverified.** In a damaged or forged file invariant 4 may not hold, so
//!    a segment of a file is verified whole before it is merged, and one that fails stays as it is.

mod bulk;
mod changes;
mod claims;
mod commit;
mod merge;
mod merge_threads;
mod ranker;
mod read;
mod rename;
mod shared;
mod stored;
mod throttle;
mod version;
mod write;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

pub(crate) use changes::{Change, Changes, Expect};
pub(crate) use ranker::Ranker;
pub(crate) use read::{Read, Reader, Snapshot};

use self::shared::Shared;
use crate::file::indexed::Indexed;
use crate::part::{Rank, Schema};
use crate::values::{Value, ValueType, Values};

/// A set or a map, with the types of its keys and values erased.
pub(crate) struct Index {
    shared: Arc<Shared>,
    /// In a map.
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
        Self::of(
            schema,
            values.map(|kind| Values::new(kind, None)),
            None,
            None,
        )
    }

    /// An empty index with the same options and ranks, and with any damage that has been met.
    pub(crate) fn empty_copy(&self) -> Self {
        let values = (self.values.as_ref()).map(|values| Values::new(values.kind, None));
        let damaged = self.shared.file.clone().filter(|file| file.is_damaged());
        Self::of(self.shared.schema, values, self.ranker.clone(), damaged)
    }

    fn of(
        schema: Schema,
        values: Option<Values>,
        ranker: Option<Ranker>,
        file: Option<Arc<Indexed>>,
    ) -> Self {
        Self {
            shared: Arc::new(Shared::new(schema, ranker.is_some(), file)),
            values: values.map(Arc::new),
            ranker,
        }
    }

    pub(crate) fn compact(&self) {
        merge::compact(&self.shared);
        if let Some(values) = &self.values {
            values.collect_all();
        }
    }

    pub(crate) fn wait_for_merges(&self) {
        // The child of a `fork` has to start again what its parent had under way.
        merge::upkeep(&self.shared);
        self.shared.merge_threads.wait();
    }

    /// Ranks every value afresh, by what `rank` makes of it with `ranker`.
    pub(crate) fn rank_by(&mut self, ranker: Ranker, rank: impl Fn(&Ranker, Value<'_>) -> Rank) {
        self.read_values(|reader| {
            // SAFETY: the key is present now, and so in the view, since `&mut self` rules out writes.
            let rank_of = |handle| rank(&ranker, unsafe { reader.value(handle) });
            merge::rerank(&self.shared, rank_of);
        });
        self.ranker = Some(ranker);
    }
}

/// It cancels the merges that are running, and lets go of the values that no snapshot needs.
impl Drop for Index {
    fn drop(&mut self) {
        self.clear();
        self.shared.merge_threads.hurry();
    }
}
