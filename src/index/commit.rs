//! What a write does under its key locks: look its keys up, file the new ones, and commit.

use std::sync::Arc;

use smallvec::SmallVec;

use super::changes::{Action, Change, Committed, Expect};
use super::claims::{Claims, LateChange};
use super::origin::encoded_value;
use super::shared::{CommitGuard, Locks, Writer};
use crate::Error;
use crate::limits::SMALL_KEYS;
use crate::live::Life;
use crate::part::{KeyHash, Load, Number, Payload, Stamp};
use crate::segment::{Segment, SegmentPart};
use crate::store::{Edit, PendingRecord};
use crate::values::{Encoded, KeptValues, NewValue, Retired, StoredValues};
use crate::view::{KeyRef, Parts, View};

/// A write that is ready to be committed.
pub(super) struct Write<'w, 'k> {
    /// Their keys are locked, and none is inserted twice.
    pub(super) changes: &'w mut [Change<'k>],
    /// The hash of the first key, which has been needed for its lock already.
    pub(super) first_hash: KeyHash,
    pub(super) expect: &'w Expect,
    /// The keys of the changes that say [`Change::is_built`], in their order.
    pub(super) built: &'w [Segment],
    /// In an opened map.
    pub(super) stored: Option<&'w StoredValues>,
}

/// How a write went.
#[derive(Default)]
pub(super) struct Outcome {
    /// Whether its first key was as expected.
    pub(super) is_applied: bool,
    pub(super) added: usize,
    pub(super) removed: usize,
    /// The values that it ended, in the order of their changes.
    pub(super) dead: SmallVec<[Retired; 1]>,
    /// In a store, the value that a write of one key ended.
    pub(super) ended: Option<Encoded>,
    /// The weight of the keys that it added.
    pub(super) weight: usize,
    /// Whether it has left work for the merge policy.
    pub(super) needs_upkeep: bool,
}

impl Outcome {
    pub(super) fn committed(&self) -> Committed {
        let Self { added, removed, .. } = *self;
        Committed { added, removed }
    }
}

/// Why a write has not been made.
pub(super) enum CommitError {
    /// The live part has no room for this.
    NoRoom(Load),
    /// It has to publish a new version, and so needs every key lock.
    NeedsAllLocks,
    /// The store takes no more writes.
    Refused(Box<Error>),
}

impl CommitError {
    #[cold]
    fn refused(error: Error) -> Self {
        Self::Refused(Box::new(error))
    }
}

/// A change that has something to stamp.
struct ResolvedChange<'v> {
    change: usize,
    /// Where the key is now.
    found: Option<KeyRef<'v>>,
    /// The life that it has been given in the live part.
    life: Option<&'v Life>,
    /// Whether the commit has stamped `found` dead.
    has_died: bool,
}

/// What a write has to do, given where its keys are.
#[derive(Default)]
struct ResolvedChanges<'v> {
    steps: SmallVec<[ResolvedChange<'v>; 2]>,
    /// The load of the keys that go to the live part.
    to_file: Load,
    /// What each [`Action::MoveOut`] hands on, unless its key is absent.
    moved: Vec<Option<Payload>>,
    /// The changes whose keys were built into a segment, and must not be inserted after all.
    built_in_vain: Vec<usize>,
    /// In a store, what takes the values that go to the live part.
    keeper: Option<&'v KeptValues>,
}

impl<'v> ResolvedChanges<'v> {
    /// Looks the keys up. `None` if the first is not as expected.
    #[inline]
    fn of(view: View<'v>, write: &Write<'_, '_>) -> Option<Self> {
        let (mut steps, mut is_expected) = (Self::default(), true);
        let key = |at: usize| write.changes[at].key;
        view.find_each(
            write.changes.len(),
            key,
            write.first_hash,
            |at, mut found| {
                if found.is_some_and(|present| !present.is_of(key(at))) {
                    found = view.get_confirmed(key(at));
                }
                is_expected &= at > 0 || write.expect.allows(view.parts, found, write.stored);
                steps.add(at, &write.changes[at], found);
            },
        );
        is_expected.then_some(steps)
    }

    #[inline]
    fn add(&mut self, at: usize, change: &Change<'_>, found: Option<KeyRef<'v>>) {
        let has_effect = match change.action {
            // A key that a set has already needs nothing.
            Action::Put => found.is_none() || change.value.is_some(),
            Action::Replace => true,
            Action::Remove => found.is_some(),
            Action::MoveOut => {
                self.moved.push(found.map(KeyRef::payload));
                found.is_some()
            }
            Action::MoveIn => self.moved_to(at).is_some(),
        };
        let is_born = has_effect && change.adds(found.is_some());
        match (change.is_built, is_born) {
            (true, false) => self.built_in_vain.push(at),
            (false, true) => self.to_file = self.to_file + Load::of(change.key),
            _ => {}
        }
        if has_effect && (found.is_some() || !change.is_built) {
            self.steps.push(ResolvedChange {
                change: at,
                found,
                life: None,
                has_died: false,
            });
        }
    }

    /// What the [`Action::MoveIn`] at `at` is handed.
    #[inline]
    fn moved_to(&self, at: usize) -> Option<Payload> {
        *self.moved.get(at - self.moved.len())?
    }

    /// Takes the value and the rank for the key of change `at`, which is born at `stamp`.
    #[inline]
    fn take_payload(&self, at: usize, change: &mut Change<'_>, stamp: Stamp) -> Payload {
        let Some(value) = change.value.take() else {
            let is_moved = change.action == Action::MoveIn;
            return is_moved
                .then(|| self.moved_to(at))
                .flatten()
                .unwrap_or_default();
        };
        let rank = value.rank();
        let handle = Some(match self.keeper {
            None => value.into_handle(stamp),
            // The segment takes a copy.
            Some(_) if change.is_built => change.value.insert(value).lend(),
            // SAFETY: it is a store's value.
            Some(keeper) => unsafe { keeper.keep(value) },
        });
        Payload { handle, rank }
    }

    /// Does what only a store needs, and gives the record for its log. A value belongs to its part there,
    /// so one that is moved or given back is copied.
    #[inline(never)]
    fn prepare_for_store(
        &self,
        parts: &Parts,
        changes: &mut [Change<'_>],
    ) -> (PendingRecord, Option<Encoded>) {
        // SAFETY: these handles were found in `parts`.
        let bytes = |handle| unsafe { encoded_value(parts, handle) };
        let record = PendingRecord::commit(|record| {
            for (at, change) in changes.iter_mut().enumerate() {
                if change.action == Action::MoveIn {
                    let Some(Payload { handle, rank }) = self.moved_to(at) else {
                        continue;
                    };
                    change.value = handle.map(|_| NewValue::encoded(bytes(handle), rank));
                }
                // SAFETY: it is a store's value.
                let value = change
                    .value
                    .as_ref()
                    .map_or(&[][..], |own| unsafe { own.bytes() });
                let (key, value) = (change.key, change.adds(false).then_some(value));
                Edit { key, value }.push_to(record);
            }
        });
        let ended = (self.steps.first())
            .and_then(|step| step.found?.handle())
            .filter(|_| changes.len() == 1);
        (record, ended.map(|_| Encoded::from_slice(bytes(ended))))
    }

    /// Stamps the deaths, new values and births, none of which is seen yet (invariant 2).
    #[inline]
    fn stamp(&mut self, write: &mut Write<'_, '_>, stamp: Stamp, claims: &mut Claims) -> Outcome {
        let mut outcome = Outcome::default();
        for nth in 0..self.steps.len() {
            let ResolvedChange {
                change: at,
                found,
                life,
                ..
            } = self.steps[nth];
            let change = &mut write.changes[at];
            let handle = || Some(found?.handle()?.resolve(write.stored));
            match found {
                Some(present) if change.action == Action::Put => {
                    let (handle, value) = handle().zip(change.value.take()).expect("it is a map");
                    if present.set_rank(value.rank(), stamp) {
                        claims.log(present, change.key, LateChange::Ranked(value.rank()));
                    }
                    // SAFETY: the key is present and locked, and the caller commits `stamp`.
                    outcome.dead.push(unsafe { handle.replace(value, stamp) });
                }
                // A key dies once however often it is named: by a rename that both leaves and takes
                // its name, or by a search of a forged file.
                Some(present) => {
                    let was_wasteful = present.is_in_wasteful_part();
                    if present.kill(change.key, stamp) {
                        claims.log(present, change.key, LateChange::Died);
                        let is_ended = change.action != Action::MoveOut && self.keeper.is_none();
                        let ended = is_ended.then(handle).flatten();
                        // SAFETY: the same, and the value is retired only by this first death.
                        outcome
                            .dead
                            .extend(ended.map(|handle| unsafe { handle.retire(stamp) }));
                        outcome.removed += 1;
                        outcome.needs_upkeep |= !was_wasteful && present.is_in_wasteful_part();
                        self.steps[nth].has_died = true;
                    }
                }
                None => {}
            }
            if let Some(life) = life {
                life.begin(stamp, self.take_payload(at, change, stamp));
                outcome.added += 1;
            }
        }
        outcome
    }
}

impl Writer<'_> {
    /// Applies the changes of `write` at one instant.
    #[inline]
    pub(super) fn commit(&self, write: &mut Write<'_, '_>) -> Result<Outcome, CommitError> {
        self.shared.check_writable().map_err(CommitError::refused)?;
        let view = self.version.view();
        let needs_version = !write.built.is_empty()
            || write.changes.len() > SMALL_KEYS
            || self.version.is_clock_full(view.stamp);
        if needs_version && self.locks != Locks::ALL {
            return Err(CommitError::NeedsAllLocks);
        }
        let Some(mut steps) = ResolvedChanges::of(view, write) else {
            return Ok(Outcome::default());
        };
        let built: Load = write.built.iter().map(Segment::load).sum();
        let mut outcome = Outcome::default();
        if !steps.steps.is_empty() || steps.built_in_vain.len() < built.keys {
            self.file(write, &mut steps)?;
            outcome = match self.shared.store {
                None => self.stamp_and_publish(
                    self.shared.lock_commits(),
                    write,
                    &mut steps,
                    needs_version,
                ),
                Some(_) => self.log_and_publish(write, &mut steps, needs_version)?,
            };
            for step in steps.steps.iter().filter(|step| step.has_died) {
                let key = write.changes[step.change].key;
                step.found.inspect(|present| present.after_death(key));
            }
        }
        outcome.is_applied = true;
        outcome.weight = steps.to_file.weight + built.weight;
        Ok(outcome)
    }

    /// Does what is slow before the commit lock is taken: it files the new keys in the live part,
    /// where no reader counts them yet, and allocates what the deaths will need.
    #[inline]
    fn file<'v>(
        &'v self,
        write: &Write<'_, '_>,
        steps: &mut ResolvedChanges<'v>,
    ) -> Result<(), CommitError> {
        let live = self.version.live();
        if steps.to_file.keys > 0 && !live.reserve(steps.to_file) {
            return Err(CommitError::NoRoom(steps.to_file));
        }
        for step in &mut steps.steps {
            let change = &write.changes[step.change];
            if change.adds(step.found.is_some()) && !change.is_built {
                let hash = match step.change {
                    0 => write.first_hash,
                    _ => KeyHash::of(change.key),
                };
                step.life = Some(live.file(change.key, hash));
            }
            if let Some(present) = step.found.filter(|_| change.action != Action::Put) {
                present.prepare_death();
            }
        }
        Ok(())
    }

    /// A store's write is in the log before it is seen, and changes nothing if it cannot be.
    #[inline(never)]
    fn log_and_publish<'v>(
        &'v self,
        write: &mut Write<'_, '_>,
        steps: &mut ResolvedChanges<'v>,
        needs_version: bool,
    ) -> Result<Outcome, CommitError> {
        let store = self.shared.store.as_ref().expect("it is a store");
        steps.keeper = Some(&self.version.live().values);
        let (mut record, ended) = steps.prepare_for_store(&self.version.parts, write.changes);
        let claims = self.shared.lock_commits();
        let is_checkpoint_due = store.append(&mut record).map_err(CommitError::refused)?;
        let mut outcome = self.stamp_and_publish(claims, write, steps, needs_version);
        let is_replaced = |step: &&ResolvedChange<'_>| {
            step.has_died && write.changes[step.change].action == Action::Replace
        };
        let replaced = steps.steps.iter().filter(is_replaced).count();
        outcome.added -= replaced;
        outcome.removed -= replaced;
        outcome.needs_upkeep |= is_checkpoint_due;
        Ok(Outcome { ended, ..outcome })
    }

    /// The serial part of a write. The write takes effect at its one atomic update of the clock or
    /// of the current version.
    #[inline]
    fn stamp_and_publish(
        &self,
        mut claims: CommitGuard<'_>,
        write: &mut Write<'_, '_>,
        steps: &mut ResolvedChanges<'_>,
        needs_version: bool,
    ) -> Outcome {
        let now = self.version.view();
        let stamp = now.stamp.next();
        let mut outcome = steps.stamp(write, stamp, &mut claims);
        let len = |outcome: &Outcome| now.len + outcome.added - outcome.removed;
        if needs_version {
            let mut parts = self.version.parts.clone();
            outcome.added += self.add_built(&mut parts, write.changes, write.built, steps, stamp);
            self.publish(&claims, parts, stamp, len(&outcome));
        } else {
            self.version.tick(stamp, len(&outcome));
        }
        outcome.needs_upkeep |= needs_version || len(&outcome) == 0;
        outcome
    }

    /// Adds the `built` segments to `parts`, with their keys' values, and says how many keys that
    /// inserts. Those that were built in vain are dead from the start.
    fn add_built(
        &self,
        parts: &mut Parts,
        changes: &mut [Change<'_>],
        built: &[Segment],
        steps: &ResolvedChanges<'_>,
        stamp: Stamp,
    ) -> usize {
        let mut changes = (changes.iter_mut().enumerate()).filter(|(_, change)| change.is_built);
        let mut added = 0;
        for segment in built {
            let mut in_vain = Vec::new();
            let own = changes.by_ref().take(segment.load().keys).enumerate();
            let payloads = own.map(|(number, (at, change))| {
                if steps.built_in_vain.binary_search(&at).is_err() {
                    return steps.take_payload(at, change, stamp);
                }
                in_vain.push((Number::at(number), Load::of(change.key).weight));
                Payload::default()
            });
            let part: SegmentPart = match self.shared.store {
                None => self.shared.seal(segment.clone(), payloads, parts.is_ranked),
                // SAFETY: the changes of a store still have the values that they have lent.
                Some(_) => unsafe {
                    self.shared
                        .seal_encoded(segment.clone(), payloads, parts.is_ranked)
                },
            };
            added += segment.load().keys - in_vain.len();
            for (number, weight) in in_vain {
                part.kill(number, weight, stamp);
            }
            parts.segments.push(Arc::new(part));
        }
        added
    }

    /// Makes the keys of `built` the only ones. In a map, `values` has one for each, in their order. It needs
    /// every lock.
    pub(super) fn replace_all(
        &self,
        values: &mut dyn Iterator<Item = NewValue>,
        built: &[Segment],
    ) -> Stamp {
        let mut parts = Parts::empty(self.shared.schema, self.version.parts.is_ranked);
        let mut claims = self.shared.lock_commits();
        let stamp = self.version.view().stamp.next();
        for segment in built {
            let payloads = values.take(segment.load().keys).map(|value| Payload {
                rank: value.rank(),
                handle: Some(value.into_handle(stamp)),
            });
            let part = self.shared.seal(segment.clone(), payloads, parts.is_ranked);
            parts.segments.push(Arc::new(part));
        }
        let len = parts.load().keys;
        claims.cancel(|_| true);
        self.shared.throttle.set_backlog(0);
        self.publish(&claims, parts, stamp, len);
        stamp
    }
}
