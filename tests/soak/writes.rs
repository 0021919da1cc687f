//! Every write of a set and a map behind one surface. A set ignores the values.

use instruct_index::{Map, Query, Set};

use super::plain::Alphabet;
use super::reads::Reads;

pub trait Writes<K: Alphabet + ?Sized>: Reads<K> {
    const HAS_VALUES: bool;

    fn snapshot(&self) -> Box<dyn Reads<K>>;
    /// Sets or removes a value, and returns the old one.
    fn put(&self, key: &K, value: Option<u64>) -> Option<u64>;
    /// Sets a value by way of the old one, and returns that.
    fn upsert(&self, key: &K, value: u64) -> Option<u64>;
    fn get_or_insert(&self, key: &K, value: u64) -> u64;
    fn rename(&self, from: &K, to: &K) -> bool;
    fn rename_prefix(&self, from: &K, to: &K) -> usize;
    /// Gathers a batch, and commits or drops it.
    fn batch(&self, changes: &[(&K, Option<u64>)], commits: bool);
    fn insert_all(&self, entries: Vec<(&K, u64)>) -> usize;
    fn replace_all(&self, entries: Vec<(&K, u64)>);
    fn remove_matching(&self, query: &Query<K>) -> usize;
    fn retain(&self, keep: impl Fn(&K) -> bool);
    fn compact(&self);
    fn clear(&self);
}

/// The methods that sets and maps spell alike.
macro_rules! alike {
    () => {
        fn snapshot(&self) -> Box<dyn Reads<K>> {
            Box::new(self.snapshot())
        }

        fn remove_matching(&self, query: &Query<K>) -> usize {
            self.remove_matching(query)
        }

        fn rename_prefix(&self, from: &K, to: &K) -> usize {
            self.rename_prefix(from, to).unwrap()
        }

        fn compact(&self) {
            self.compact();
        }

        fn clear(&self) {
            self.clear();
        }
    };
}

impl<K: Alphabet + ?Sized> Writes<K> for Set<K> {
    const HAS_VALUES: bool = false;

    alike!();

    fn put(&self, key: &K, value: Option<u64>) -> Option<u64> {
        let was_there = match value {
            Some(_) => !self.insert(key).unwrap(),
            None => self.remove(key),
        };
        was_there.then_some(0)
    }

    fn upsert(&self, key: &K, value: u64) -> Option<u64> {
        self.put(key, Some(value))
    }

    fn get_or_insert(&self, key: &K, value: u64) -> u64 {
        self.put(key, Some(value)).unwrap_or(value)
    }

    fn rename(&self, from: &K, to: &K) -> bool {
        let is_there = self.contains(from);
        Writes::batch(self, &[(from, None), (to, Some(0))], is_there);
        is_there
    }

    fn batch(&self, changes: &[(&K, Option<u64>)], commits: bool) {
        let mut batch = self.batch();
        for &(key, value) in changes {
            match value {
                Some(_) => batch.insert(key),
                None => batch.remove(key),
            }
        }
        if commits {
            batch.commit().unwrap();
        }
    }

    fn insert_all(&self, entries: Vec<(&K, u64)>) -> usize {
        let keys = entries.into_iter().map(|(key, _)| key);
        self.insert_all(keys).unwrap()
    }

    fn replace_all(&self, entries: Vec<(&K, u64)>) {
        let keys = entries.into_iter().map(|(key, _)| key);
        self.replace_all(keys).unwrap();
    }

    fn retain(&self, keep: impl Fn(&K) -> bool) {
        self.retain(keep);
    }
}

impl<K: Alphabet + ?Sized> Writes<K> for Map<K, u64> {
    const HAS_VALUES: bool = true;

    alike!();

    fn put(&self, key: &K, value: Option<u64>) -> Option<u64> {
        match value {
            Some(value) => self.insert(key, value).unwrap(),
            None => self.remove(key),
        }
    }

    fn upsert(&self, key: &K, value: u64) -> Option<u64> {
        let mut seen = None;
        let new = self.upsert(key, |old| {
            seen = old.copied();
            value
        });
        assert_eq!(new.unwrap(), value);
        seen
    }

    fn get_or_insert(&self, key: &K, value: u64) -> u64 {
        self.get_or_insert_with(key, || value).unwrap()
    }

    fn rename(&self, from: &K, to: &K) -> bool {
        self.rename(from, to).unwrap()
    }

    fn batch(&self, changes: &[(&K, Option<u64>)], commits: bool) {
        let mut batch = self.batch();
        for &(key, value) in changes {
            match value {
                Some(value) => batch.insert(key, value),
                None => batch.remove(key),
            }
        }
        if commits {
            batch.commit().unwrap();
        }
    }

    fn insert_all(&self, entries: Vec<(&K, u64)>) -> usize {
        self.insert_all(entries).unwrap()
    }

    fn replace_all(&self, entries: Vec<(&K, u64)>) {
        self.replace_all(entries).unwrap();
    }

    fn retain(&self, keep: impl Fn(&K) -> bool) {
        self.retain(|key, _| keep(key));
    }
}
