//! The two ways to an instant: the present one of an index, and the one that a snapshot keeps.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use super::shared::Shared;
use super::version::Version;
use super::{Index, Ranker};
use crate::file::indexed::Indexed;
use crate::part::{Schema, Stamp};
use crate::search::{self, Stats};
use crate::values::{Handle, SnapshotGuard, StoredValues, Value, Values};
use crate::view::View;

/// A view whose instant is announced, so that its values can be read (invariant 7).
#[derive(Clone, Copy)]
pub(crate) struct Reader<'r> {
    pub(crate) view: View<'r>,
    stored: Option<&'r StoredValues>,
}

impl<'r> Reader<'r> {
    /// # Safety
    ///
    /// The handle must be that of a key which is present in this view.
    #[inline]
    pub(crate) unsafe fn value(self, handle: Handle) -> Value<'r> {
        // SAFETY: the caller's promise, and the instant is announced for `'r`.
        unsafe { handle.resolve(self.stored).value_at(self.view.stamp) }
    }
}

/// What every method that reads is written against. None of these takes a lock.
pub(crate) trait Read {
    fn schema(&self) -> Schema;

    fn ranker(&self) -> Option<&Ranker>;

    /// The file that the index was opened from.
    fn file(&self) -> Option<&Indexed>;

    /// Runs `read` on one instant.
    fn read<R>(&self, read: impl FnOnce(View<'_>) -> R) -> R;

    /// Runs `read` on one instant, whose values stay until it returns.
    fn read_values<R>(&self, read: impl FnOnce(Reader<'_>) -> R) -> R;

    fn snapshot(&self) -> Snapshot;

    /// It waits for writers that are counting marks or dropping values.
    fn stats(&self) -> Stats;
}

fn stats_of(view: View<'_>, values: Option<&Values>) -> Stats {
    let mut stats = search::stats(view);
    stats.heap.keys += values.map_or(0, |values| view.len * values.kind.heap());
    // The counts of an `Arc` take a whole alignment: that of the version, the live part and the index.
    stats.heap.other += size_of::<Version>() + 3 * align_of::<Version>();
    stats
}

impl Read for Index {
    #[inline]
    fn schema(&self) -> Schema {
        self.shared.schema
    }

    #[inline]
    fn ranker(&self) -> Option<&Ranker> {
        self.ranker.as_ref()
    }

    fn file(&self) -> Option<&Indexed> {
        self.shared.file.as_deref()
    }

    #[inline(always)]
    fn read<R>(&self, read: impl FnOnce(View<'_>) -> R) -> R {
        read(self.shared.current().view())
    }

    #[inline]
    fn read_values<R>(&self, read: impl FnOnce(Reader<'_>) -> R) -> R {
        let Some(values) = self.values.as_deref() else {
            return self.read(|view| read(Reader { view, stored: None }));
        };
        let ((version, len), stamp, _slot) = values.enter(|| {
            let version = self.shared.current();
            let View { stamp, len, .. } = version.view();
            ((version, len), stamp)
        });
        let view = View {
            parts: &version.parts,
            stamp,
            len,
        };
        let stored = values.stored.as_ref();
        read(Reader { view, stored })
    }

    fn snapshot(&self) -> Snapshot {
        let take = || {
            let version = Arc::clone(&self.shared.current());
            let View { stamp, len, .. } = version.view();
            ((version, len), stamp)
        };
        let ((version, len), stamp, guard) = match &self.values {
            Some(values) => {
                let (taken, stamp, slot) = values.enter(take);
                (taken, stamp, Some(values.hold(stamp, slot)))
            }
            None => {
                let (taken, stamp) = take();
                (taken, stamp, None)
            }
        };
        Snapshot(Arc::new(Instant {
            version,
            stamp,
            len,
            guard,
            ranker: self.ranker.clone(),
            file: self.shared.file.clone(),
        }))
    }

    fn stats(&self) -> Stats {
        self.read(|view| {
            let mut stats = stats_of(view, self.values.as_deref());
            let current: usize = view.parts.segments.iter().map(|part| part.charge()).sum();
            stats.heap.other += size_of::<Shared>()
                + self.shared.segments_heap.bytes().saturating_sub(current)
                + self.values.as_deref().map_or(0, Values::heap);
            stats
        })
    }
}

struct Instant {
    version: Arc<Version>,
    stamp: Stamp,
    len: usize,
    /// In a map.
    guard: Option<SnapshotGuard>,
    ranker: Option<Ranker>,
    file: Option<Arc<Indexed>>,
}

#[derive(Clone)]
pub(crate) struct Snapshot(Arc<Instant>);

// It never changes.
impl UnwindSafe for Snapshot {}
impl RefUnwindSafe for Snapshot {}

impl Snapshot {
    #[inline]
    fn values(&self) -> Option<&Values> {
        self.0.guard.as_ref().map(|guard| &*guard.values)
    }
}

impl Read for Snapshot {
    #[inline]
    fn schema(&self) -> Schema {
        self.0.version.parts.schema
    }

    #[inline]
    fn ranker(&self) -> Option<&Ranker> {
        self.0.ranker.as_ref()
    }

    fn file(&self) -> Option<&Indexed> {
        self.0.file.as_deref()
    }

    #[inline]
    fn read<R>(&self, read: impl FnOnce(View<'_>) -> R) -> R {
        let Instant {
            version,
            stamp,
            len,
            ..
        } = &*self.0;
        read(View {
            parts: &version.parts,
            stamp: *stamp,
            len: *len,
        })
    }

    #[inline]
    fn read_values<R>(&self, read: impl FnOnce(Reader<'_>) -> R) -> R {
        let stored = self.values().and_then(|values| values.stored.as_ref());
        self.read(|view| read(Reader { view, stored }))
    }

    fn snapshot(&self) -> Snapshot {
        self.clone()
    }

    fn stats(&self) -> Stats {
        self.read(|view| stats_of(view, self.values()))
    }
}
