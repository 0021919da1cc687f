//! A write from end to end: what it does before it takes its locks, and after it has released them.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use smallvec::SmallVec;

use super::Index;
use super::changes::{Action, Change, Changes, most_load};
use super::commit::{Expect, Obstacle, Outcome};
use super::version::{Locks, Writer};
use crate::Error;
use crate::live::Live;
use crate::part::{KeyHash, Load};
use crate::query::Request;
use crate::segment::{Builder, Segment};
use crate::sync::Spread;
use crate::sync::limits::{PARALLEL_WEIGHT, SMALL_KEYS};
use crate::values::{Retired, Value, Values};

/// The values that a write has ended, on their way to the limbo. They get there even if the user's
/// code panics meanwhile.
struct Dead<'i> {
    values: Option<&'i Values>,
    dead: SmallVec<[Retired; 1]>,
}

impl Drop for Dead<'_> {
    #[inline]
    fn drop(&mut self) {
        match self.values {
            Some(values) if self.dead.is_empty() => values.collect_parked(),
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
    #[inline]
    pub(crate) fn check_len(&self, key: &[u8]) -> Result<(), Error> {
        let (len, max) = (key.len(), self.shared.layout.options.max_key_len);
        if len > max {
            return Err(Error::KeyTooLong { len, max });
        }
        Ok(())
    }

    fn check_lens(&self, changes: &Changes<'_>) -> Result<(), Error> {
        let mut puts = changes
            .0
            .iter()
            .filter(|change| change.action == Action::Put);
        puts.try_for_each(|change| self.check_len(change.key))
    }

    /// Makes one change, if its key is as expected. The key's length must have been checked.
    #[inline]
    pub(crate) fn write<R>(
        &self,
        change: &mut Change<'_>,
        expect: Expect,
        read_old: impl FnOnce(Value<'_>) -> Option<R>,
    ) -> Written<R> {
        let outcome = self.apply(std::slice::from_mut(change), expect);
        let dead = self.dead(outcome.dead);
        let written = Written {
            is_applied: outcome.is_applied,
            is_changed: outcome.added + outcome.removed > 0,
            old: dead.dead.first().and_then(|old| read_old(old.value())),
        };
        // First, because a result leaks if a drop panics after it is returned.
        drop(dead);
        written
    }

    /// Makes all `changes` at one instant, and says how many keys were new.
    pub(crate) fn write_all(&self, mut changes: Changes<'_>) -> Result<usize, Error> {
        self.check_lens(&changes)?;
        let mut standing = changes.standing(self.shared.layout.stored_side());
        let outcome = self.apply(&mut standing.0, Expect::Any);
        drop(self.dead(outcome.dead));
        Ok(outcome.added)
    }

    /// Moves the value of `from` to `to`, and says whether there was one.
    pub(crate) fn rename(&self, from: &[u8], to: &[u8]) -> Result<bool, Error> {
        self.check_len(to)?;
        if from == to {
            return Ok(self.shared.current().view().contains(from));
        }
        let mut changes = [
            Change::new(from, Action::Yield),
            Change::new(to, Action::Adopt),
        ];
        let outcome = self.apply(&mut changes, Expect::Present);
        drop(self.dead(outcome.dead));
        Ok(outcome.is_applied)
    }

    /// Removes the keys that match at one instant, and says how many they were.
    pub(crate) fn remove_matching(&self, request: &Request) -> usize {
        // A search runs none of the user's code, and no rayon (invariant 8).
        let writer = self.shared.lock_keys(Locks::ALL);
        let keys = writer.version.view().collect(request).keys;
        let mut changes: Vec<_> = (0..keys.len())
            .map(|at| Change::remove(keys.get(at)))
            .collect();
        // A search of a forged file may give a key twice, which must not die twice.
        if self.shared.file.is_some() {
            changes.sort_unstable_by_key(|change| change.key);
            changes.dedup_by_key(|change| change.key);
        }
        let (first, stored) = (first_hash(&changes), self.stored_values());
        let Ok(outcome) = writer.commit(&mut changes, first, Expect::Any, &[], stored) else {
            unreachable!("a removal under every lock meets no obstacle");
        };
        let outcome = self.finish(writer, outcome);
        drop(self.dead(outcome.dead));
        outcome.removed
    }

    /// Makes the keys of `changes` the only ones, at one instant.
    pub(crate) fn replace_all(&self, mut changes: Changes<'_>) -> Result<(), Error> {
        self.check_lens(&changes)?;
        let mut standing = changes.standing(self.shared.layout.stored_side());
        standing
            .0
            .iter_mut()
            .for_each(|change| change.is_built = true);
        let built = self.build(&standing.0);
        self.replace(self.shared.lock_keys(Locks::ALL), &mut standing.0, &built);
        Ok(())
    }

    pub(crate) fn clear(&self) {
        self.replace(self.shared.lock_keys(Locks::ALL), &mut [], &[]);
    }

    fn replace(&self, writer: Writer<'_>, changes: &mut [Change<'_>], built: &[Segment]) {
        let (stamp, old) = (writer.replace(changes, built), Arc::clone(&writer.version));
        drop(writer);
        let Some(values) = &self.values else { return };
        let (handles, stored) = (self.handles_in_use(old.view()), self.stored_values());
        drop(old);
        // SAFETY: these keys were present until `stamp`, and no writer can find them any more.
        values.retire(
            handles
                .into_iter()
                .map(|handle| unsafe { handle.resolve(stored).retire(stamp) }),
        );
    }

    #[inline]
    fn dead(&self, dead: SmallVec<[Retired; 1]>) -> Dead<'_> {
        let values = self.values.as_deref();
        Dead { values, dead }
    }

    /// Applies `changes`, whose keys are distinct and, unless they are few, in stored order.
    fn apply(&self, changes: &mut [Change<'_>], expect: Expect) -> Outcome {
        let mut built = Vec::new();
        if !Live::takes(most_load(changes)) {
            built = self.build_new(changes);
        }
        let first = first_hash(changes);
        let mut locks = match built.is_empty() && changes.len() <= SMALL_KEYS {
            true => Locks::of(
                changes
                    .iter()
                    .skip(1)
                    .map(|change| KeyHash::of(change.key))
                    .chain([first]),
            ),
            false => Locks::ALL,
        };
        loop {
            let writer = self.shared.lock_keys(locks);
            match writer.commit(changes, first, expect, &built, self.stored_values()) {
                Ok(outcome) => return self.finish(writer, outcome),
                Err(Obstacle::Worn) => locks = Locks::ALL,
                Err(Obstacle::NoRoom(load)) if Live::takes(load) => {
                    let full = Arc::clone(writer.version.live());
                    drop(writer);
                    self.shared.renew_live(&full, load);
                }
                // Many keys that were there a moment ago have gone. This time none is left out.
                Err(Obstacle::NoRoom(_)) => {
                    drop(writer);
                    changes
                        .iter_mut()
                        .for_each(|change| change.is_built = change.adds(false));
                    built = self.build(changes);
                }
            }
        }
    }

    /// Releases the locks, and does the upkeep that the write has made due.
    #[inline]
    fn finish(&self, writer: Writer<'_>, outcome: Outcome) -> Outcome {
        drop(writer);
        if outcome.needs_upkeep {
            self.shrink_if_empty();
            self.shared.upkeep();
        }
        self.shared.yield_to_merges(outcome.weight);
        outcome
    }

    /// An index that has emptied gives its memory back.
    fn shrink_if_empty(&self) {
        let is_hollow = |version: &super::Version| {
            version.view().len == 0
                && !(version.parts.segments.is_empty() && version.live().is_smallest())
        };
        if is_hollow(&self.shared.current()) {
            let writer = self.shared.lock_keys(Locks::ALL);
            if is_hollow(&writer.version) {
                writer.replace(&mut [], &[]);
            }
        }
    }

    /// Builds segments of the keys that are new, unless those are few enough for the live part.
    #[inline(never)]
    fn build_new(&self, changes: &mut [Change<'_>]) -> Vec<Segment> {
        let version = self.shared.current();
        let is_present = match version.view() {
            view if view.len > 0 => {
                view.get_batch(changes, |change| change.key, |place| place.is_some())
            }
            _ => vec![false; changes.len()],
        };
        drop(version);
        let new = changes
            .iter()
            .zip(&is_present)
            .filter(|&(change, &is_present)| change.adds(is_present));
        if Live::takes(new.map(|(change, _)| Load::of(change.key)).sum()) {
            return Vec::new();
        }
        for (change, is_present) in changes.iter_mut().zip(is_present) {
            change.is_built = change.adds(is_present);
        }
        self.build(changes)
    }

    /// Builds segments of the keys that say so.
    fn build(&self, changes: &[Change<'_>]) -> Vec<Segment> {
        let keys = changes
            .iter()
            .filter(|change| change.is_built)
            .map(|change| change.key);
        let load: Load = keys.clone().map(Load::of).sum();
        let (spread, never) = (
            Spread::for_work(load.weight, PARALLEL_WEIGHT),
            AtomicBool::new(false),
        );
        let mut builder = Builder::new(self.shared.layout, load, spread, &never);
        keys.for_each(|key| builder.push(key));
        builder.finish()
    }
}

#[inline]
fn first_hash(changes: &[Change<'_>]) -> KeyHash {
    changes
        .first()
        .map_or(KeyHash::default(), |change| KeyHash::of(change.key))
}
