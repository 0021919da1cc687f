//! The two ways to an instant: the present one of an index, and the one that a snapshot keeps.

use std::ops::ControlFlow::Continue;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use super::origin::{Origin, encoded_value, key_of};
use super::ranking::Reranker;
use super::shared::Shared;
use super::version::Version;
use super::{Expect, Index, Ranker};
use crate::part::{Rank, Schema, Stamp};
use crate::search::{self, Stats};
use crate::store::Store;
use crate::values::{Encoded, Handle, HeapOfValues, SnapshotGuard, StoredValues, ValueRef, Values};
use crate::view::View;

/// A view whose instant is announced, so that its values can be read (invariant 7).
#[derive(Clone, Copy)]
pub(crate) struct Reader<'r> {
    pub(crate) view: View<'r>,
    pub(super) stored: Option<&'r StoredValues>,
    pub(super) origin: &'r Origin,
}

/// Each method that is unsafe needs the handle of a key which is present in this view, and `V` to be the
/// type of the map's values.
impl<'r> Reader<'r> {
    /// `None` if the value is damaged. It may be decoded, so no lock may be held.
    #[inline]
    pub(crate) unsafe fn value<V>(self, handle: Handle) -> Option<ValueRef<'r, V>> {
        // SAFETY: the caller's promise, and the instant is announced for `'r`.
        unsafe {
            if self.origin.has_encoded_values() {
                let bytes = encoded_value(self.view.parts, Some(handle));
                return self.origin.decode(bytes, || key_of(self.view, handle));
            }
            handle
                .resolve(self.stored)
                .value_at(self.view.stamp)
                .get()
                .map(ValueRef::InPlace)
        }
    }

    /// What a write has to expect so that it replaces this value and no later one.
    #[inline]
    pub(crate) unsafe fn expect(self, handle: Handle) -> Expect {
        // SAFETY: the same.
        unsafe {
            match self.origin.has_encoded_values() {
                true => Expect::Equals(Encoded::from_slice(encoded_value(
                    self.view.parts,
                    Some(handle),
                ))),
                false => Expect::Is(
                    handle
                        .resolve(self.stored)
                        .value_at(self.view.stamp)
                        .identity(),
                ),
            }
        }
    }

    /// The rank that `ranker` gives the value. One that an opened map has not decoded yet is not kept.
    pub(crate) unsafe fn rank_once<V>(self, ranker: &Ranker, handle: Handle) -> Rank {
        // SAFETY: the same, and a copy is kept for as long as it is read.
        unsafe {
            let rank = match self.stored.and_then(|stored| stored.peek(handle)) {
                Some(copy) => {
                    (copy.lend().value_at(Stamp::NEVER).get()).map(|own: &V| ranker.rank_of(own))
                }
                None => self.value::<V>(handle).map(|own| ranker.rank_of(&*own)),
            };
            rank.unwrap_or_default()
        }
    }
}

/// What every method that reads is written against. None of these takes a lock.
pub(crate) trait Read {
    fn schema(&self) -> Schema;

    fn ranker(&self) -> Option<&Ranker>;

    fn origin(&self) -> &Origin;

    /// The store that can be written through it.
    fn store(&self) -> Option<&Store> {
        None
    }

    /// Runs `read` on one instant.
    fn read<R>(&self, read: impl FnOnce(View<'_>) -> R) -> R;

    /// Runs `read` on one instant, whose values stay until it returns.
    fn read_values<R>(&self, read: impl FnOnce(Reader<'_>) -> R) -> R;

    fn snapshot(&self) -> Snapshot;

    /// It waits for writers that are counting marks or dropping values.
    fn stats(&self) -> Stats;
}

fn stats_of(reader: Reader<'_>, values: Option<&Values>) -> Stats {
    let (mut stats, mut heap) = (search::stats(reader.view), HeapOfValues::default());
    if let Some(values) = values {
        _ = reader.view.scan(&mut |hit| {
            if let Some(handle) = hit.handle.filter(|own| own.is_in_use(reader.stored)) {
                // SAFETY: the key is present in the reader's view.
                unsafe { heap.add(values.kind, handle.resolve(reader.stored)) };
            }
            Continue(())
        });
    }
    stats.heap.keys += heap.bytes;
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

    fn origin(&self) -> &Origin {
        &self.shared.origin
    }

    fn store(&self) -> Option<&Store> {
        self.shared.store.as_deref()
    }

    #[inline(always)]
    fn read<R>(&self, read: impl FnOnce(View<'_>) -> R) -> R {
        read(self.shared.current().view())
    }

    #[inline]
    fn read_values<R>(&self, read: impl FnOnce(Reader<'_>) -> R) -> R {
        let origin = &self.shared.origin;
        let Some(values) = self.values.as_deref() else {
            return self.read(|view| {
                read(Reader {
                    view,
                    stored: None,
                    origin,
                })
            });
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
        read(Reader {
            view,
            stored,
            origin,
        })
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
                (taken, stamp, Some(Arc::new(values.hold(stamp, slot))))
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
            origin: self.shared.origin.clone(),
        }))
    }

    fn stats(&self) -> Stats {
        self.read_values(|reader| {
            let mut stats = stats_of(reader, self.values.as_deref());
            let current: usize = reader
                .view
                .parts
                .segments
                .iter()
                .map(|part| part.charge())
                .sum();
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
    guard: Option<Arc<SnapshotGuard>>,
    ranker: Option<Ranker>,
    origin: Origin,
}

#[derive(Clone)]
pub(crate) struct Snapshot(Arc<Instant>);

// It never changes.
impl UnwindSafe for Snapshot {}
impl RefUnwindSafe for Snapshot {}

impl Snapshot {
    /// The same instant, ranked by `ranker`.
    pub(crate) fn ranked_by(&self, ranker: Ranker) -> Self {
        let Instant {
            version,
            stamp,
            len,
            guard,
            origin,
            ..
        } = &*self.0;
        let mut parts = version.parts.clone();
        self.read_values(|reader| {
            let ranking = Reranker {
                reader,
                ranker: &ranker,
                store: None,
            };
            parts
                .segments
                .iter_mut()
                .for_each(|part| *part = ranking.apply(part));
        });
        parts.is_ranked = true;
        Self(Arc::new(Instant {
            version: Arc::new(Version::new(parts, *stamp, *len)),
            stamp: *stamp,
            len: *len,
            guard: guard.clone(),
            ranker: Some(ranker),
            origin: origin.clone(),
        }))
    }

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

    fn origin(&self) -> &Origin {
        &self.0.origin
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
        let origin = &self.0.origin;
        self.read(|view| {
            read(Reader {
                view,
                stored,
                origin,
            })
        })
    }

    fn snapshot(&self) -> Snapshot {
        self.clone()
    }

    fn stats(&self) -> Stats {
        self.read_values(|reader| stats_of(reader, self.values()))
    }
}
