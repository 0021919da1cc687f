//! A write from end to end: what it does before it takes its locks, and after it has released them.

use std::iter;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use smallvec::SmallVec;

use super::changes::{Action, Change, Changes, Expect, first_hash, most_load};
use super::commit::{CommitError, Outcome, Write};
use super::merge;
use super::shared::{Locks, Writer};
use super::version::Version;
use super::{Committed, Index};
use crate::limits::{PARALLEL_WEIGHT, SMALL_KEYS};
use crate::live::Live;
use crate::part::{KeyHash, Load, Rank};
use crate::query::Request;
use crate::segment::{Builder, Segment};
use crate::sync::Parallelism;
use crate::values::{Handle, NewValue, Retired, ValueRef, Values};
use crate::{Error, search};

/// The values that a write has ended, on their way to the collector. They get there even if the
/// user's code panics meanwhile.
pub(super) struct EndedValues<'i> {
    values: Option<&'i Values>,
    dead: SmallVec<[Retired; 1]>,
}

impl Drop for EndedValues<'_> {
    #[inline]
    fn drop(&mut self) {
        match self.values {
            Some(values) if self.dead.is_empty() => values.collect_if_due(),
            Some(values) => values.retire(self.dead.drain(..)),
            None => {}
        }
    }
}

/// How the write of one key went.
pub(crate) struct Written<R> {
    /// Whether the key was as expected.
    pub(crate) is_applied: bool,
    /// Whether it was inserted or removed.
    pub(crate) is_changed: bool,
    /// What was read of the value that the write ended.
    pub(crate) old: Option<R>,
}

impl Index {
    /// The changes that stand, in the order in which segments store keys.
    fn checked<'k>(&self, changes: &mut Changes<'k>) -> Result<Changes<'k>, Error> {
        let mut puts = (changes.0.iter()).filter(|change| change.action == Action::Put);
        puts.try_for_each(|change| self.shared.schema.check_key_len(change.key.len()))?;
        Ok(changes.standing(self.shared.schema.stored_side()))
    }

    /// A value for this map, with its rank. It runs the user's code, so it comes before any lock.
    ///
    /// # Safety
    ///
    /// `V` must be the type of its values.
    #[inline]
    pub(crate) unsafe fn new_value<V>(&self, value: V) -> Result<NewValue, Error> {
        // SAFETY: the ranker and the codec of a map are made for its values.
        unsafe {
            let rank =
                (self.ranker.as_ref()).map_or(Rank::default(), |ranker| ranker.rank_of(&value));
            match self.shared.origin.codec {
                None => Ok(NewValue::new(value, rank)),
                Some(codec) => codec.encoded(&value, rank),
            }
        }
    }

    /// The change that gives `key` a value from [`Index::new_value`].
    #[inline]
    pub(crate) fn put<'k>(&self, key: &'k [u8], value: NewValue) -> Change<'k> {
        match self.shared.origin.codec {
            None => Change::put(key, Some(value)),
            Some(_) => Change::replace(key, value),
        }
    }

    /// Makes one change, if its key is as expected. The key's length must have been checked.
    ///
    /// # Safety
    ///
    /// In a map, `V` must be the type of its values.
    #[inline]
    pub(crate) unsafe fn write<V, R>(
        &self,
        change: &mut Change<'_>,
        expect: &Expect,
        read_old: Option<impl FnOnce(ValueRef<'_, V>) -> R>,
    ) -> Result<Written<R>, Error> {
        let mut outcome = self.apply(std::slice::from_mut(change), expect)?;
        let ended = self.ended_values(&mut outcome);
        // SAFETY: the caller's promise.
        let old = read_old.and_then(|read| unsafe {
            let old = match &outcome.ended {
                None => ValueRef::InPlace(ended.dead.first()?.value().get()?),
                Some(bytes) => self.shared.origin.decode(bytes, || change.key.to_vec())?,
            };
            Some(read(old))
        });
        // First, because a result leaks if a drop panics after it is returned.
        drop(ended);
        Ok(Written {
            is_applied: outcome.is_applied,
            is_changed: outcome.added + outcome.removed > 0,
            old,
        })
    }

    /// Makes one change without reading the value that it ends.
    #[inline]
    pub(crate) fn write_blindly(
        &self,
        change: &mut Change<'_>,
        expect: &Expect,
    ) -> Result<Written<()>, Error> {
        // SAFETY: no value is read.
        unsafe { self.write(change, expect, None::<fn(ValueRef<'_, ()>)>) }
    }

    /// Makes all `changes` at one instant, in an index that is not a store.
    pub(crate) fn write_all(&self, mut changes: Changes<'_>) -> Result<Committed, Error> {
        let mut standing = self.checked(&mut changes)?;
        let mut outcome = self.apply(&mut standing.0, &Expect::Any)?;
        drop(self.ended_values(&mut outcome));
        Ok(outcome.committed())
    }

    /// Removes the keys that match at one instant, and says how many they were.
    pub(crate) fn remove_matching(&self, request: &Request) -> usize {
        // A search runs none of the user's code (invariant 8).
        let writer = self.shared.lock_keys(Locks::ALL);
        let keys = search::collect_locked(writer.version.view(), request).keys;
        let mut changes = Vec::from_iter((0..keys.len()).map(|at| Change::remove(keys.get(at))));
        // Only a store that has failed refuses a removal under every lock.
        let Ok(outcome) = writer.commit(&mut self.ready(&mut changes, &Expect::Any, &[])) else {
            return 0;
        };
        let mut outcome = self.finish(writer, outcome);
        drop(self.ended_values(&mut outcome));
        outcome.removed
    }

    /// Makes the keys of `changes` the only ones, at one instant, in an index that is not a store.
    pub(crate) fn replace_all(&self, mut changes: Changes<'_>) -> Result<Committed, Error> {
        let mut standing = self.checked(&mut changes)?;
        let built = self.build_all(&mut standing.0);
        let old = self.replace(
            &mut standing.0.iter_mut().filter_map(|own| own.value.take()),
            &built,
        );
        let puts = || standing.0.iter().filter(|change| change.is_built);
        let kept = puts()
            .filter(|change| old.view().len > 0 && old.view().contains(change.key))
            .count();
        Ok(Committed {
            added: puts().count().saturating_sub(kept),
            removed: old.view().len.saturating_sub(kept),
        })
    }

    /// It gives the version that it has replaced.
    pub(super) fn replace(
        &self,
        values: &mut dyn Iterator<Item = NewValue>,
        built: &[Segment],
    ) -> Arc<Version> {
        let writer = self.shared.lock_keys(Locks::ALL);
        let (stamp, old) = (
            writer.replace_all(values, built),
            Arc::clone(&writer.version),
        );
        drop(writer);
        let Some(values) = &self.values else {
            return old;
        };
        let (handles, stored) = (self.handles_in_use(old.view()), self.stored_values());
        // SAFETY: these keys were present until `stamp`, and no writer can find them any more.
        let retire = |handle: Handle| unsafe { handle.resolve(stored).retire(stamp) };
        values.retire(handles.into_iter().map(retire));
        old
    }

    /// Takes the values that a write has ended. They are collected when the result is dropped.
    #[inline]
    pub(super) fn ended_values(&self, outcome: &mut Outcome) -> EndedValues<'_> {
        EndedValues {
            values: self.values.as_deref(),
            dead: std::mem::take(&mut outcome.dead),
        }
    }

    #[inline]
    pub(super) fn ready<'w, 'k>(
        &'w self,
        changes: &'w mut [Change<'k>],
        expect: &'w Expect,
        built: &'w [Segment],
    ) -> Write<'w, 'k> {
        Write {
            first_hash: first_hash(changes),
            changes,
            expect,
            built,
            stored: self.stored_values(),
        }
    }

    /// Applies `changes`, whose keys are distinct and, unless they are few, in stored order.
    pub(super) fn apply(
        &self,
        changes: &mut [Change<'_>],
        expect: &Expect,
    ) -> Result<Outcome, Error> {
        let mut built = Vec::new();
        if !Live::takes(most_load(changes)) {
            built = self.build_new(changes);
        }
        let mut needs_all_locks = !built.is_empty() || changes.len() > SMALL_KEYS;
        loop {
            let mut write = self.ready(changes, expect, &built);
            let others = (write.changes.iter().skip(1)).map(|change| KeyHash::of(change.key));
            let writer = self.shared.lock_keys(match needs_all_locks {
                true => Locks::ALL,
                false => Locks::of(others.chain([write.first_hash])),
            });
            match writer.commit(&mut write) {
                Ok(outcome) => return Ok(self.finish(writer, outcome)),
                Err(CommitError::Refused(error)) => return Err(*error),
                Err(CommitError::NeedsAllLocks) => needs_all_locks = true,
                Err(CommitError::NoRoom(load)) if Live::takes(load) => {
                    merge::renew_live(&self.shared, writer, load);
                }
                // Many keys that were there a moment ago have gone. This time none is left out.
                Err(CommitError::NoRoom(_)) => {
                    drop(writer);
                    built = self.build_all(changes);
                }
            }
        }
    }

    /// Releases the locks, and does the upkeep that the write has made due.
    #[inline]
    pub(super) fn finish(&self, writer: Writer<'_>, outcome: Outcome) -> Outcome {
        drop(writer);
        if outcome.needs_upkeep {
            self.shrink_if_empty();
            merge::upkeep(&self.shared);
        }
        if self.shared.throttle.wait(outcome.weight) {
            merge::upkeep(&self.shared);
        }
        outcome
    }

    /// An index that has emptied gives its memory back.
    fn shrink_if_empty(&self) {
        let can_shrink = |version: &Version| {
            version.view().len == 0
                && !(version.parts.segments.is_empty() && version.live().is_smallest())
        };
        if can_shrink(&self.shared.current()) {
            let writer = self.shared.lock_keys(Locks::ALL);
            if can_shrink(&writer.version) {
                writer.replace_all(&mut iter::empty(), &[]);
            }
        }
    }

    /// Builds segments of the keys that are new, unless those are few enough for the live part.
    #[inline(never)]
    fn build_new(&self, changes: &mut [Change<'_>]) -> Vec<Segment> {
        let is_present = match self.shared.current().view() {
            view if view.len > 0 => {
                search::get_batch(view, changes, |change| change.key, |found| found.is_some())
            }
            _ => vec![false; changes.len()],
        };
        // A value that replaces another needs a node of its own, which is better made before the commit.
        for (change, _) in changes
            .iter_mut()
            .zip(&is_present)
            .filter(|&(_, &is_present)| is_present)
        {
            change.value = change.value.take().map(NewValue::into_own_node);
        }
        let new = (changes.iter().zip(&is_present))
            .filter(|&(change, &is_present)| change.adds(is_present));
        if Live::takes(new.map(|(change, _)| Load::of(change.key)).sum()) {
            return Vec::new();
        }
        for (change, is_present) in changes.iter_mut().zip(is_present) {
            change.is_built = change.adds(is_present);
        }
        self.build(changes)
    }

    /// Builds segments of all the keys that `changes` may add, which are in stored order.
    pub(super) fn build_all(&self, changes: &mut [Change<'_>]) -> Vec<Segment> {
        for change in &mut *changes {
            change.is_built = change.adds(false);
        }
        self.build(changes)
    }

    fn build(&self, changes: &[Change<'_>]) -> Vec<Segment> {
        let keys = (changes.iter().filter(|change| change.is_built)).map(|change| change.key);
        let load: Load = keys.clone().map(Load::of).sum();
        let parallelism = Parallelism::for_work(load.weight, PARALLEL_WEIGHT);
        let never_cancelled = AtomicBool::new(false);
        let mut builder = Builder::new(self.shared.schema, load, parallelism, &never_cancelled);
        keys.for_each(|key| builder.push(key));
        builder.finish()
    }
}
