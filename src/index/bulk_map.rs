//! Bulk writes of a map. Its values go to pages in the order of their keys, and where no key has to be
//! looked up, it keeps no record for each.

use super::changes::{Change, Changes, Expect};
use super::shared::Locks;
use super::{Index, Read};
use crate::limits::VALUE_PAGE;
use crate::live::Live;
use crate::part::{SortedKeys, UnsortedKeys};
use crate::segment::Segment;
use crate::values::{NewValue, ValuePages, ValueType, drop_each};
use crate::{Error, Key};

/// The size of a value up to which a page costs little even if it has only one left.
const SMALL_VALUE: usize = 16;

/// The values of a bulk write in the order in which they came, until they are taken.
struct PendingValues<V>(Vec<Option<V>>);

impl<V> PendingValues<V> {
    fn take(&mut self, arrival: usize) -> V {
        self.0[arrival].take().expect("it has one key")
    }
}

impl<V> Drop for PendingValues<V> {
    fn drop(&mut self) {
        drop_each(self.0.drain(..).flatten());
    }
}

impl Index {
    /// Puts `entries` in a map that is not a store, at one instant, and says how many keys were new. If it
    /// `clears`, they become the only ones, and all count as new.
    ///
    /// # Safety
    ///
    /// `V` must be the type of its values.
    pub(crate) unsafe fn put_entries<K: Key + ?Sized, V>(
        &self,
        entries: impl Iterator<Item = (impl AsRef<K>, V)>,
        clears: bool,
    ) -> Result<usize, Error> {
        let mut keys = UnsortedKeys::numbered();
        let mut arrivals = PendingValues(Vec::with_capacity(entries.size_hint().0));
        for (key, value) in entries {
            arrivals.0.push(Some(value));
            let key = key.as_ref().key_bytes();
            self.schema().check_key_len(key.len())?;
            keys.push(key);
        }
        let keys = keys.sort(self.schema().stored_side());
        // A value that replaces another moves out of its page, which one new key may then keep alone.
        let may_waste = size_of::<V>() > SMALL_VALUE && self.shared.current().view().len > 0;
        if (keys.load().keys < VALUE_PAGE || may_waste) && !clears {
            // SAFETY: the caller's promise.
            let values = keys
                .arrivals()
                .map(|own| unsafe { self.new_value(arrivals.take(own)) }.ok());
            return self.put_each(keys.iter(), values.flatten());
        }
        let mut pages = ValuePages::new(
            ValueType::of::<V>(),
            keys.load().keys,
            self.ranker.is_some(),
        );
        for arrival in keys.arrivals() {
            // SAFETY: the same, and the ranker of a map is made for its values.
            unsafe {
                let value = arrivals.0[arrival].as_ref();
                let rank = self
                    .ranker
                    .as_ref()
                    .zip(value)
                    .map(|(ranker, own)| ranker.rank_of(own));
                pages.push(arrivals.take(arrival), rank);
            }
        }
        // The values of repeated keys are dropped after the write, so that a panic there cannot stop it.
        arrivals.0.retain(Option::is_some);
        arrivals.0.shrink_to_fit();
        self.put_pages(keys, pages, clears)
    }

    fn put_pages(
        &self,
        keys: SortedKeys,
        mut values: ValuePages,
        clears: bool,
    ) -> Result<usize, Error> {
        if !clears && (Live::takes(keys.load()) || self.shared.current().view().len > 0) {
            return self.put_each(keys.iter(), values);
        }
        let built = self.build_sorted(keys);
        let added = built.iter().map(|segment| segment.load().keys).sum();
        if clears {
            self.replace(&mut values, &built);
            return Ok(added);
        }
        let writer = self.shared.lock_keys(Locks::ALL);
        if writer.version.view().len == 0 {
            writer.replace_all(&mut values, &built);
            return Ok(added);
        }
        // Another writer has been quicker, so each key has to be looked up after all.
        drop(writer);
        self.put_each(Segment::keys_of(&built).iter(), values)
    }

    fn put_each<'k>(
        &self,
        keys: impl Iterator<Item = &'k [u8]>,
        values: impl Iterator<Item = NewValue>,
    ) -> Result<usize, Error> {
        let mut changes: Changes<'_> = keys
            .zip(values)
            .map(|(key, own)| Change::put(key, Some(own)))
            .collect();
        let mut outcome = self.apply(&mut changes.0, &Expect::Any)?;
        drop(self.ended_values(&mut outcome));
        Ok(outcome.added)
    }
}
