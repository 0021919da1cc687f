//! The writes that concern every key: bulk loads, rebuilds and `clear`.

use std::thread;
use std::time::Duration;

use super::write::publish;
use super::{Engine, Expect, Reservation};
use crate::Error;
use crate::generation::{Generation, Source};
use crate::search::View;
use crate::store::{OwnedValue, Value};
use crate::structure::sorted_distinct;
use crate::sync::limits::PAUSES;
use crate::sync::{Spread, Trash, drop_each, lock};

/// The bytes of keys from which a bulk load gains from rayon.
const PARALLEL_BYTES: usize = 16 << 10;
/// How many keys one of rayon's jobs inserts into an index that is not empty.
const KEYS_PER_JOB: usize = 128;
/// The bytes of garbage that are worth a pause for their readers.
const WORTH_A_PAUSE: usize = 1 << 20;
/// Each pause is twice the one before.
const FIRST_PAUSE: Duration = Duration::from_micros(100);

impl Engine {
    /// Publishes what `next` makes of the current generation, if anything, under every key lock.
    /// The caller collects the garbage.
    fn replace_generation(&self, next: impl FnOnce(&Generation) -> Option<Generation>) -> bool {
        let guards = self
            .writers
            .key_locks
            .each_ref()
            .map(|key_lock| lock(key_lock));
        let pin = self.epochs.pin();
        let Some(next) = next(self.generation(&pin)) else {
            return false;
        };
        next.set_owns_values(true);
        let old = self.current.replace(next, |old| old.stats().heap.total());
        publish();
        self.writers.limbo.add(Trash::from_iter(old));
        drop(guards);
        true
    }

    pub(crate) fn clear(&self) {
        self.replace_generation(|old| {
            self.release(old.tally.footprint());
            Some(Generation::empty(&self.config))
        });
        self.collect_generation();
    }

    pub(crate) fn compact(&self) {
        self.rebuild_if(|_| true);
        self.collect_generation();
    }

    /// Collects garbage, and gives the readers of a large generation a moment to leave it. Only
    /// writers free memory, so an index that is only read from now on would keep it for good.
    fn collect_generation(&self) {
        self.collect_garbage();
        for pause in (0..PAUSES).take_while(|_| self.writers.limbo.heap() >= WORTH_A_PAUSE) {
            thread::sleep(FIRST_PAUSE * (1 << pause));
            self.collect_garbage();
        }
    }

    pub(super) fn rebuild_if(&self, is_due: impl FnOnce(&Generation) -> bool) {
        self.replace_generation(|old| {
            is_due(old).then(|| {
                let found = View::new(old).collect_unsorted();
                let source = Source {
                    keys: &found.keys.iter().collect::<Vec<_>>(),
                    values: &found.values,
                };
                let (next, _) = Generation::build(&self.config, source, Spread::Caller);
                old.set_owns_values(false);
                next
            })
        });
    }

    /// Adds `keys`, with one of `values` each in a map, and says how many were new.
    pub(crate) fn insert_all(
        &self,
        keys: &[&[u8]],
        values: Vec<OwnedValue>,
    ) -> Result<usize, Error> {
        let mut values: Vec<Option<OwnedValue>> = values.into_iter().map(Some).collect();
        let added = self.reserve_all(keys).and_then(|reservation| {
            let bytes = keys.iter().map(|key| key.len() + 1).sum();
            let spread = Spread::for_work(bytes, PARALLEL_BYTES);
            match self.load_if_empty(keys, &mut values, &reservation, spread) {
                Some(added) => Ok(added),
                None => self.insert_each(keys, &mut values, &reservation, spread),
            }
        });
        drop_each(values.into_iter().flatten(), drop);
        added
    }

    /// Room for every key as if all were new, so that no other write can make one of them fail.
    fn reserve_all(&self, keys: &[&[u8]]) -> Result<Reservation<'_>, Error> {
        keys.iter().try_for_each(|key| self.check_len(key))?;
        self.reserve(keys.iter().map(|key| self.config.footprint(key)).sum())
    }

    /// Builds a generation under no lock, and publishes it if the index is still empty.
    fn load_if_empty(
        &self,
        keys: &[&[u8]],
        values: &mut [Option<OwnedValue>],
        reservation: &Reservation<'_>,
        spread: Spread,
    ) -> Option<usize> {
        if keys.len() < 2 || self.len() > 0 {
            return None;
        }
        let borrowed: Vec<Value<'_>> = values.iter().flatten().map(OwnedValue::borrow).collect();
        let source = Source {
            keys,
            values: &borrowed,
        };
        let (next, taken) = Generation::build(&self.config, source, spread);
        let footprint = next.tally.footprint();
        if !self.replace_generation(|old| (old.tally.keys() == 0).then_some(next)) {
            return None;
        }
        reservation.spend(footprint);
        for &index in &taken {
            values
                .get_mut(index)
                .and_then(Option::take)
                .map(OwnedValue::leak);
        }
        self.collect_garbage();
        Some(taken.len())
    }

    /// Inserts in byte order, which keeps each job in few containers and the jobs in different ones.
    fn insert_each(
        &self,
        keys: &[&[u8]],
        values: &mut [Option<OwnedValue>],
        reservation: &Reservation<'_>,
        spread: Spread,
    ) -> Result<usize, Error> {
        let order = sorted_distinct(keys, spread);
        let mut entry =
            |&index: &usize| (keys[index], values.get_mut(index).and_then(Option::take));
        let jobs = order
            .chunks(KEYS_PER_JOB)
            .map(|job| job.iter().map(&mut entry).collect());
        let added = spread.map(jobs.collect(), |job: Vec<_>| {
            job.into_iter().try_fold(0, |added, (key, value)| {
                self.write(|writer| {
                    let (_, is_new) =
                        writer.put_within(Some(reservation), key, value, Expect::Any)?;
                    Ok(added + usize::from(is_new))
                })
            })
        });
        added.into_iter().sum()
    }
}
