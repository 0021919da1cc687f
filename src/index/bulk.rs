//! Bulk writes of a set. Where no key has to be looked up, they keep no record for each.

use std::iter;
use std::sync::atomic::AtomicBool;

use super::Index;
use super::changes::{Change, Expect};
use super::shared::Locks;
use crate::limits::PARALLEL_WEIGHT;
use crate::live::Live;
use crate::part::SortedKeys;
use crate::segment::{Builder, Segment};
use crate::sync::Parallelism;

impl Index {
    /// Inserts `keys` into a set at one instant, and says how many were new.
    pub(crate) fn insert_keys(&self, keys: SortedKeys) -> usize {
        if Live::takes(keys.load()) || self.shared.current().view().len > 0 {
            return self.insert_each(keys.iter());
        }
        let built = self.build_sorted(keys);
        let writer = self.shared.lock_keys(Locks::ALL);
        if writer.version.view().len == 0 {
            writer.replace_all(&mut iter::empty(), &built);
            return built.iter().map(|segment| segment.load().keys).sum();
        }
        // Another writer has been quicker, so each key has to be looked up after all.
        drop(writer);
        self.insert_each(Segment::keys_of(&built).iter())
    }

    /// Makes `keys` the only ones of a set, at one instant.
    pub(crate) fn replace_keys(&self, keys: SortedKeys) {
        self.replace(&mut iter::empty(), &self.build_sorted(keys));
    }

    fn insert_each<'k>(&self, keys: impl Iterator<Item = &'k [u8]>) -> usize {
        let mut changes = Vec::from_iter(keys.map(|key| Change::put(key, None)));
        self.apply(&mut changes, &Expect::Any)
            .expect("only a store refuses")
            .added
    }

    pub(super) fn build_sorted(&self, keys: SortedKeys) -> Vec<Segment> {
        let parallelism = Parallelism::for_work(keys.load().weight, PARALLEL_WEIGHT);
        let never_cancelled = AtomicBool::new(false);
        let mut builder = Builder::new(
            self.shared.schema,
            keys.load(),
            parallelism,
            &never_cancelled,
        );
        keys.iter().for_each(|key| builder.push(key));
        // The builder has its own copy by now, and its peak is still to come.
        drop(keys);
        builder.finish()
    }
}
