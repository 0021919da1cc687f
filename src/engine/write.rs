//! The write protocol for one key.

use std::cell::Cell;
use std::sync::atomic::Ordering::SeqCst;

use super::{Engine, Reservation};
use crate::Error;
use crate::generation::{Generation, Relief};
use crate::store::{KeyHash, OwnedValue, Place, Value};
use crate::sync::{Limbo, MutexGuard, Pin, Trash, fence, lock};

/// What a key must be for a write to go ahead.
#[derive(Clone, Copy)]
pub(crate) enum Expect<'p> {
    Any,
    Absent,
    /// This very value. The pin keeps its address from being reused.
    Is(Value<'p>),
}

/// How a write went.
pub(crate) struct Outcome<'p> {
    pub(crate) applied: bool,
    /// The value that the key had, in a map.
    pub(crate) found: Option<Value<'p>>,
}

/// A key that is present. One that is front-coded has no place in the store.
#[derive(Clone, Copy)]
struct Present<'p> {
    place: Option<Place<'p>>,
    value: Option<Value<'p>>,
}

impl Expect<'_> {
    fn allows(self, present: Option<Present<'_>>) -> bool {
        match self {
            Self::Any => true,
            Self::Absent => present.is_none(),
            Self::Is(value) => present.and_then(|present| present.value) == Some(value),
        }
    }
}

/// A pin that may write, and holds no lock between its calls. A value that it returns stays valid
/// until it ends or applies another write.
pub(crate) struct Writer<'e> {
    engine: &'e Engine,
    pin: Pin,
    garbage_is_due: Cell<bool>,
    rebuild_is_due: Cell<bool>,
}

/// One key with its lock held.
struct LockedKey<'p> {
    generation: &'p Generation,
    hash: KeyHash,
    present: Option<Present<'p>>,
    trash: Trash,
    guard: MutexGuard<'p, ()>,
}

impl Engine {
    /// Runs `write`, and then, with no pin and no lock, the upkeep that it has made due.
    pub(crate) fn write<R>(&self, write: impl FnOnce(&Writer<'_>) -> R) -> R {
        let writer = Writer {
            engine: self,
            pin: self.epochs.pin(),
            garbage_is_due: Cell::new(false),
            rebuild_is_due: Cell::new(false),
        };
        let result = write(&writer);
        drop(writer.pin);
        if writer.rebuild_is_due.get() {
            self.rebuild_if(Generation::is_wasteful);
        }
        if writer.garbage_is_due.get() || writer.rebuild_is_due.get() {
            self.collect_garbage();
        }
        result
    }

    pub(super) fn collect_garbage(&self) {
        self.writers.limbo.collect(&self.epochs);
    }
}

/// Makes a write visible to every operation that starts after it returns, on any thread.
pub(super) fn publish() {
    fence(SeqCst);
}

impl Generation {
    fn is_wasteful(&self) -> bool {
        self.tally.is_wasteful(|| self.retained_bytes())
    }
}

impl Writer<'_> {
    /// The value of `key` now.
    pub(crate) fn value(&self, key: &[u8]) -> Option<Value<'_>> {
        crate::search::View::new(self.engine.generation(&self.pin))
            .get(key)?
            .value
    }

    /// Inserts `key`, or replaces its value, if it is as `expect` says.
    pub(crate) fn put(
        &self,
        key: &[u8],
        value: Option<OwnedValue>,
        expect: Expect<'_>,
    ) -> Result<Outcome<'_>, Error> {
        self.engine.check_len(key)?;
        let (outcome, _) = self.put_within(None, key, value, expect)?;
        Ok(outcome)
    }

    /// [`Writer::put`], drawing on `reserved` if there is one. It also says if the key is new.
    ///
    /// A `value` that is not stored is a parameter, so it is dropped after every guard here.
    pub(super) fn put_within(
        &self,
        reserved: Option<&Reservation<'_>>,
        key: &[u8],
        mut value: Option<OwnedValue>,
        expect: Expect<'_>,
    ) -> Result<(Outcome<'_>, bool), Error> {
        loop {
            let mut locked = self.lock(key);
            let (generation, present) = (locked.generation, locked.present);
            let outcome = Outcome {
                applied: expect.allows(present),
                found: present.and_then(|present| present.value),
            };
            if !outcome.applied {
                return Ok((outcome, false));
            }
            if let Some(present) = present {
                if let Some((place, value)) = present.place.zip(value.take()) {
                    generation
                        .store
                        .replace_value(place.record, value, &mut locked.trash);
                }
                self.finish(locked);
                return Ok((outcome, false));
            }
            let footprint = generation.config.footprint(key);
            let own;
            let reservation = match reserved {
                Some(reservation) => reservation,
                None => {
                    own = self.engine.reserve(footprint)?;
                    &own
                }
            };
            let inserted = self.with_relief(&mut locked.trash, |trash, relief| {
                generation.insert(key, locked.hash, value.take(), trash, relief)
            });
            match inserted {
                Ok(()) => {
                    reservation.spend(footprint);
                    self.finish(locked);
                    return Ok((outcome, true));
                }
                // The key fits, but the addresses are held by free slots of other sizes or by
                // removed keys that a reader still holds. A new generation has neither.
                Err(unused) => {
                    value = unused;
                    drop(locked);
                    self.engine
                        .rebuild_if(|current| std::ptr::eq(current, generation));
                    self.garbage_is_due.set(true);
                }
            }
        }
    }

    /// Removes `key` if it is present and as `expect` says.
    pub(crate) fn remove(&self, key: &[u8], expect: Expect<'_>) -> Outcome<'_> {
        let mut locked = self.lock(key);
        let found = locked.present.and_then(|present| present.value);
        let doomed = locked.present.filter(|_| expect.allows(locked.present));
        if let Some(present) = doomed {
            self.with_relief(&mut locked.trash, |trash, relief| {
                locked
                    .generation
                    .remove(key, locked.hash, present.place, trash, relief);
            });
            self.engine.release(locked.generation.config.footprint(key));
            self.finish(locked);
        }
        let applied = doomed.is_some();
        Outcome { applied, found }
    }

    /// Runs the filing of a key whose lock is held. Each entry replaces a leaf, and this writer's
    /// own pin would keep them all: for a long key, hundreds of times its length.
    fn with_relief<R>(
        &self,
        trash: &mut Trash,
        file: impl FnOnce(&mut Trash, &mut Relief<'_>) -> R,
    ) -> R {
        // Not the shared limbo, whose values must not be dropped under a lock.
        let mut own: Option<Limbo> = None;
        let result = file(trash, &mut |nodes| {
            let limbo = own.get_or_insert_with(Limbo::new);
            limbo.add(nodes);
            // SAFETY: the key's lock keeps the generation, the key's record and its value, and the
            // write holds nothing else. No caller uses an earlier value after a write that applied.
            unsafe { self.pin.renew() };
            limbo.collect(&self.engine.epochs);
        });
        if let Some(mut limbo) = own {
            trash.extend(limbo.take_all());
        }
        result
    }

    fn lock(&self, key: &[u8]) -> LockedKey<'_> {
        let hash = self.engine.config.hash(key);
        let guard = lock(&self.engine.writers.key_locks[hash.stripe()]);
        // Loaded under the lock, so it stays current while the lock is held (invariant 6).
        let generation = self.engine.generation(&self.pin);
        let present = match generation.front_coded() {
            Some((structure, reading)) => {
                Generation::holds(structure, reading, key).then_some(None)
            }
            None => generation
                .exact
                .find(&generation.store, hash, key)
                .map(Some),
        };
        let present = present.map(|place| Present {
            place,
            value: place.and_then(|place| generation.store.value(place.record)),
        });
        LockedKey {
            generation,
            hash,
            present,
            trash: Trash::new(),
            guard,
        }
    }

    fn finish(&self, locked: LockedKey<'_>) {
        publish();
        drop(locked.guard);
        if self.engine.writers.limbo.add(locked.trash) {
            self.garbage_is_due.set(true);
        }
        if locked.generation.is_wasteful() {
            self.rebuild_is_due.set(true);
        }
    }
}
