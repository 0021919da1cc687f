//! Versions, the commit and merging: the protocol behind both the set and the map, which keeps the
//! consistency contract of the crate's front page.
//!
//! # Invariants
//!
//! 1. **A version and its clock are one instant.** A reader loads a [`Version`] and then that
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
//!    count, or a container and then a directory. Neither the user's code nor rayon runs under any.
//! 9. **A merge takes nothing unverified.** In a damaged or forged file invariant 4 may not hold, so
//!    a segment of a file is verified whole before it is merged, and one that fails stays as it is.

mod changes;
mod commit;
mod merge;
mod policy;
mod read;
mod stored;
mod version;
mod write;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64};

use crossbeam_utils::CachePadded;

pub(crate) use changes::{Change, Changes};
pub(crate) use commit::Expect;
pub(crate) use read::{Ranker, Read, Reader, Snapshot};

use self::merge::Jobs;
use self::version::Version;
use crate::file::indexed::Indexed;
use crate::part::Layout;
use crate::segment::Ledger;
use crate::sync::limits::KEY_LOCKS;
use crate::sync::{Mutex, Swap};
use crate::values::{ValueType, Values};

pub(crate) struct Index {
    shared: Arc<Shared>,
    /// In a map.
    values: Option<Arc<Values>>,
    /// In a ranked map.
    ranker: Option<Ranker>,
}

/// All that a merge on another thread may touch. It has no way to a value (invariant 7).
struct Shared {
    layout: Layout,
    current: Swap<Version>,
    key_locks: [CachePadded<Mutex<()>>; KEY_LOCKS],
    /// The commit lock.
    jobs: CachePadded<Mutex<Jobs>>,
    /// How far merges have fallen behind.
    backlog: AtomicU32,
    /// The nanoseconds that writers owe for that.
    debt: CachePadded<AtomicU64>,
    ledger: Ledger,
    /// The file that the index was opened from.
    file: Option<Arc<Indexed>>,
}

// The user's code never runs in the middle of a change (invariant 8), so a panic leaves none half made.
impl UnwindSafe for Index {}
impl RefUnwindSafe for Index {}

impl Index {
    pub(crate) fn new(layout: Layout, values: Option<&'static ValueType>) -> Self {
        debug_assert_eq!(layout.has_values, values.is_some());
        Self::of(
            layout,
            values.map(|kind| Values::new(kind, None)),
            None,
            None,
        )
    }

    /// An empty index with the same options and ranks, and with any damage that has been met.
    pub(crate) fn empty_copy(&self) -> Self {
        let values = self
            .values
            .as_ref()
            .map(|values| Values::new(values.kind, None));
        let damaged = self.shared.file.clone().filter(|file| file.is_damaged());
        Self::of(self.shared.layout, values, self.ranker.clone(), damaged)
    }

    fn of(
        layout: Layout,
        values: Option<Values>,
        ranker: Option<Ranker>,
        file: Option<Arc<Indexed>>,
    ) -> Self {
        let shared = Shared {
            layout,
            current: Swap::new(Some(Arc::new(Version::first(layout, ranker.is_some())))),
            key_locks: std::array::from_fn(|_| CachePadded::default()),
            jobs: CachePadded::default(),
            backlog: AtomicU32::new(0),
            debt: CachePadded::default(),
            ledger: Ledger::default(),
            file,
        };
        Self {
            shared: Arc::new(shared),
            values: values.map(Arc::new),
            ranker,
        }
    }
}

/// It cancels the merges that are running, and lets go of the values that no snapshot needs.
impl Drop for Index {
    fn drop(&mut self) {
        self.clear();
    }
}
