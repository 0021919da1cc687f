//! What a write does under its key locks: look its keys up, file the new ones, and commit.

use std::sync::Arc;

use smallvec::SmallVec;

use super::changes::{Action, Change};
use super::merge::{Jobs, Late};
use super::policy::is_wasteful;
use super::version::{Locks, Writer};
use crate::live::Life;
use crate::part::{KeyHash, Load, Number, Rank, Stamp};
use crate::search::Place;
use crate::segment::{Ranks, Sealed, Segment};
use crate::sync::lock;
use crate::values::{Handle, Identity, Retired, StoredValues};

/// What the first key of a write must be for the write to go ahead.
#[derive(Clone, Copy)]
pub(crate) enum Expect {
    Any,
    Absent,
    Present,
    /// Present with this very value.
    Is(Identity),
}

/// How a write went.
#[derive(Default)]
pub(super) struct Outcome {
    pub(super) is_applied: bool,
    pub(super) added: usize,
    pub(super) removed: usize,
    /// The values that it ended, in the order of their changes.
    pub(super) dead: SmallVec<[Retired; 1]>,
    /// The weight of the keys that it added.
    pub(super) weight: usize,
    /// Whether it has left work for the merge policy.
    pub(super) needs_upkeep: bool,
}

/// Why a write has to try again.
pub(super) enum Obstacle {
    /// The live part has no room for this.
    NoRoom(Load),
    /// It needs a new version, and so every key lock.
    Worn,
}

/// A change that has something to stamp.
struct Step<'v> {
    change: usize,
    /// Where the key is now.
    found: Option<Place<'v>>,
    /// Where it has been filed.
    life: Option<&'v Life>,
}

/// What a key takes with it into a part.
#[derive(Clone, Copy, Default)]
pub(super) struct Baggage {
    pub(super) handle: Option<Handle>,
    pub(super) rank: Rank,
}

impl Expect {
    #[inline]
    fn allows(self, found: Option<Place<'_>>, stored: Option<&StoredValues>) -> bool {
        match self {
            Self::Any => true,
            Self::Absent => found.is_none(),
            Self::Present => found.is_some(),
            // SAFETY: the key is present, and its lock is held.
            Self::Is(value) => found
                .and_then(Place::handle)
                .is_some_and(|own| unsafe { own.resolve(stored).identity() } == value),
        }
    }
}

impl Change<'_> {
    /// Takes the value for a key that is born at `stamp`.
    #[inline]
    fn baggage(&mut self, stamp: Stamp, yielded: Baggage) -> Baggage {
        self.value.take().map_or(yielded, |value| Baggage {
            rank: value.rank(),
            handle: Some(value.into_handle(stamp)),
        })
    }
}

impl Writer<'_> {
    /// Applies `changes`, whose keys are distinct and locked, at one instant. `built` has the keys
    /// of those that say so, in their order, and needs every key lock. `first` is the hash of the
    /// first key.
    #[inline]
    pub(super) fn commit(
        &self,
        changes: &mut [Change<'_>],
        first: KeyHash,
        expect: Expect,
        built: &[Segment],
        stored: Option<&StoredValues>,
    ) -> Result<Outcome, Obstacle> {
        let view = self.version.view();
        let renews = !built.is_empty()
            || changes.len() > crate::sync::limits::SMALL_KEYS
            || self.version.is_worn(view.stamp);
        if renews && self.locks != Locks::ALL {
            return Err(Obstacle::Worn);
        }
        let (mut steps, mut load) = (SmallVec::<[Step<'_>; 2]>::new(), Load::default());
        let mut is_allowed = true;
        view.find_each(
            changes.len(),
            |at| changes[at].key,
            first,
            |change, mut found| {
                let own = &changes[change];
                if found.is_some_and(|place| !place.is_of(own.key)) {
                    found = view.get_confirmed(own.key).map(|(_, place)| place);
                }
                is_allowed &= change > 0 || expect.allows(found, stored);
                let is_filed = own.adds(found.is_some()) && !own.is_built;
                if is_filed {
                    load = load + Load::of(own.key);
                }
                // A key that a set has already needs nothing.
                if is_filed
                    || found.is_some()
                        && (own.action != Action::Put || own.value.is_some() || own.is_built)
                {
                    steps.push(Step {
                        change,
                        found,
                        life: None,
                    });
                }
            },
        );
        if !is_allowed || steps.is_empty() && built.is_empty() {
            return Ok(Outcome {
                is_applied: is_allowed,
                ..Outcome::default()
            });
        }
        let live = self.version.live();
        if load.keys > 0 && !(crate::live::Live::takes(load) && live.reserve(load)) {
            return Err(Obstacle::NoRoom(load));
        }
        for step in &mut steps {
            let change = &changes[step.change];
            if change.adds(step.found.is_some()) && !change.is_built {
                step.life = Some(live.file(
                    change.key,
                    if step.change == 0 {
                        first
                    } else {
                        KeyHash::of(change.key)
                    },
                ));
            }
            if let Some(Place::Sealed(sealed, number)) =
                step.found.filter(|_| change.action != Action::Put)
            {
                sealed.deaths.prepare(number);
            }
        }

        let mut outcome = Outcome {
            is_applied: true,
            weight: load.weight,
            ..Outcome::default()
        };
        let mut jobs = lock(&self.shared.jobs);
        let now = self.version.view();
        let stamp = now.stamp.next();
        let yielded = stamp_steps(&steps, changes, stamp, stored, &mut jobs, &mut outcome);
        if renews {
            let mut parts = self.version.parts.clone();
            parts.segments.extend(self.seal_built(
                built,
                changes,
                &steps,
                stamp,
                yielded,
                &mut outcome,
            ));
            self.publish(
                &mut jobs,
                parts,
                stamp,
                now.len + outcome.added - outcome.removed,
            );
            outcome.needs_upkeep = true;
        } else {
            self.version
                .tick(stamp, now.len + outcome.added - outcome.removed);
        }
        drop(jobs);

        outcome.needs_upkeep |= now.len + outcome.added == outcome.removed;
        for step in &steps {
            if let Some(Place::Live(live, _)) = step
                .found
                .filter(|_| changes[step.change].action != Action::Put)
            {
                live.unmark(changes[step.change].key, stamp);
            }
        }
        Ok(outcome)
    }

    /// Gives the keys of `built` their values. Those that have been inserted since it was built
    /// are dead in it from the start.
    fn seal_built(
        &self,
        built: &[Segment],
        changes: &mut [Change<'_>],
        steps: &[Step<'_>],
        stamp: Stamp,
        yielded: Baggage,
        outcome: &mut Outcome,
    ) -> Vec<Arc<Sealed>> {
        let is_overtaken = |step: &&Step<'_>| {
            changes[step.change].is_built && !changes[step.change].adds(step.found.is_some())
        };
        let overtaken: Vec<usize> = steps
            .iter()
            .filter(is_overtaken)
            .map(|step| step.change)
            .collect();
        let mut changes = changes
            .iter_mut()
            .enumerate()
            .filter(|(_, change)| change.is_built);
        let seal = |segment: &Segment| {
            let mut dead = Vec::new();
            let baggage = changes.by_ref().take(segment.load().keys).enumerate().map(
                |(number, (index, change))| {
                    if overtaken.binary_search(&index).is_err() {
                        return change.baggage(stamp, yielded);
                    }
                    dead.push((Number::at(number), Load::of(change.key).weight));
                    Baggage::default()
                },
            );
            let sealed = self
                .shared
                .seal(segment.clone(), baggage, self.version.parts.is_ranked);
            outcome.added += segment.load().keys - dead.len();
            outcome.weight += segment.load().weight;
            dead.into_iter()
                .for_each(|(number, weight)| sealed.kill(number, weight, stamp));
            Arc::new(sealed)
        };
        built.iter().map(seal).collect()
    }

    /// Makes `changes`, all of which are in `built`, the only keys.
    pub(super) fn replace(&self, changes: &mut [Change<'_>], built: &[Segment]) -> Stamp {
        let old = &self.version.parts;
        let mut parts = crate::search::Parts::empty(old.layout, old.is_ranked);
        let mut jobs = lock(&self.shared.jobs);
        let (stamp, mut outcome) = (self.version.view().stamp.next(), Outcome::default());
        parts.segments =
            self.seal_built(built, changes, &[], stamp, Baggage::default(), &mut outcome);
        jobs.cancel(|_| true);
        self.shared
            .backlog
            .store(0, std::sync::atomic::Ordering::Relaxed);
        self.publish(&mut jobs, parts, stamp, outcome.added);
        stamp
    }
}

impl super::Shared {
    /// Joins a segment to the baggage of its keys, which it takes whole even in a set.
    pub(super) fn seal(
        &self,
        segment: Segment,
        baggage: impl Iterator<Item = Baggage>,
        is_ranked: bool,
    ) -> Sealed {
        let keys = segment.load().keys;
        let mut handles = Vec::with_capacity(if self.layout.has_values { keys } else { 0 });
        let mut ranks = Vec::with_capacity(if is_ranked { keys } else { 0 });
        for Baggage { handle, rank } in baggage {
            handles.extend(self.layout.has_values.then_some(handle));
            ranks.extend(is_ranked.then_some(rank));
        }
        let ranks = is_ranked.then(|| Ranks::new(ranks.into_iter()));
        Sealed::new(segment, handles.into(), ranks, &self.ledger)
    }
}

/// Stamps the births, deaths and new values of `steps`, none of which is seen yet (invariant 2).
/// Returns what a key has left to another.
#[inline]
fn stamp_steps(
    steps: &[Step<'_>],
    changes: &mut [Change<'_>],
    stamp: Stamp,
    stored: Option<&StoredValues>,
    jobs: &mut Jobs,
    outcome: &mut Outcome,
) -> Baggage {
    let mut yielded = Baggage::default();
    for step in steps {
        let change = &mut changes[step.change];
        match step.found {
            Some(place) if change.action == Action::Put => {
                if let Some((handle, value)) = place
                    .handle()
                    .and_then(|handle| Some((handle.resolve(stored), change.value.take()?)))
                {
                    set_rank(place, change.key, value.rank(), stamp, jobs);
                    // SAFETY: the key is present and locked, and the caller commits `stamp`.
                    outcome.dead.push(unsafe { handle.replace(value, stamp) });
                }
            }
            Some(place) => {
                if change.action == Action::Yield {
                    yielded = Baggage {
                        handle: place.handle(),
                        rank: place.rank(),
                    };
                } else {
                    // SAFETY: the same.
                    outcome.dead.extend(
                        place
                            .handle()
                            .map(|handle| unsafe { handle.resolve(stored).retire(stamp) }),
                    );
                }
                outcome.needs_upkeep |= kill(place, change.key, stamp, jobs);
                outcome.removed += 1;
            }
            None => {}
        }
        if let Some(life) = step.life {
            let Baggage { handle, rank } = change.baggage(stamp, yielded);
            life.set_rank(rank);
            life.begin(stamp, handle);
            outcome.added += 1;
        }
    }
    yielded
}

#[inline]
fn set_rank(place: Place<'_>, key: &[u8], rank: Rank, stamp: Stamp, jobs: &mut Jobs) {
    if rank != place.rank() {
        match place {
            Place::Sealed(sealed, number) => sealed.set_rank(number, rank, stamp),
            Place::Live(_, life) => life.set_rank(rank),
        }
        jobs.log(place, key, Late::Ranked(rank));
    }
}

/// Says whether the death has made a segment wasteful.
#[inline]
fn kill(place: Place<'_>, key: &[u8], stamp: Stamp, jobs: &mut Jobs) -> bool {
    jobs.log(place, key, Late::Died);
    match place {
        Place::Live(_, life) => {
            life.end(stamp);
            false
        }
        Place::Sealed(sealed, number) => {
            let is_wasteful = || is_wasteful(sealed.segment.load(), sealed.alive());
            let was_wasteful = is_wasteful();
            sealed.kill(number, Load::of(key).weight, stamp);
            is_wasteful() && !was_wasteful
        }
    }
}
