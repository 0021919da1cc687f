//! One spelling for what the library's sets and maps spell differently.
//!
//! With these traits, one body in [`dispatch!`](crate::collection::dispatch) serves both. A set acts
//! as a map that ignores the values it is given and has none to give back.

use instruct_index::{Error, Map, MapSnapshot, Set, SetSnapshot};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::key::{Object, PyKey};
use crate::value::Value;

/// A key of a set, or a key of a map with its value.
pub struct Item<'k, K: ?Sized> {
    pub key: &'k K,
    value: Option<Value>,
}

impl<'py, K: PyKey + ?Sized> IntoPyObject<'py> for Item<'_, K> {
    type Target = PyAny;
    type Output = Object<'py>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Object<'py>> {
        let key = self.key.to_python(py);
        match &self.value {
            Some(value) => (key, value).into_bound_py_any(py),
            None => Ok(key),
        }
    }
}

/// Reads of sets, maps and their snapshots.
pub trait Reads<K: ?Sized> {
    fn has(&self, key: &K) -> bool;

    /// The item with the longest key that `text` starts with.
    fn longest_prefix<'t>(&self, text: &'t K) -> Option<Item<'t, K>>;

    /// The item with the longest key that `text` ends with.
    fn longest_suffix<'t>(&self, text: &'t K) -> Option<Item<'t, K>>;
}

macro_rules! impl_reads {
    ($set:ident, $map:ident) => {
        impl<K: PyKey + ?Sized> Reads<K> for $set<K> {
            #[inline]
            fn has(&self, key: &K) -> bool {
                self.contains(key)
            }

            fn longest_prefix<'t>(&self, text: &'t K) -> Option<Item<'t, K>> {
                self.longest_prefix_of(text).map(set_item)
            }

            fn longest_suffix<'t>(&self, text: &'t K) -> Option<Item<'t, K>> {
                self.longest_suffix_of(text).map(set_item)
            }
        }

        impl<K: PyKey + ?Sized> Reads<K> for $map<K, Value> {
            #[inline]
            fn has(&self, key: &K) -> bool {
                self.contains_key(key)
            }

            fn longest_prefix<'t>(&self, text: &'t K) -> Option<Item<'t, K>> {
                self.longest_prefix_of(text).map(map_item)
            }

            fn longest_suffix<'t>(&self, text: &'t K) -> Option<Item<'t, K>> {
                self.longest_suffix_of(text).map(map_item)
            }
        }
    };
}

impl_reads!(Set, Map);
impl_reads!(SetSnapshot, MapSnapshot);

fn set_item<K: ?Sized>(key: &K) -> Item<'_, K> {
    Item { key, value: None }
}

fn map_item<K: ?Sized>((key, value): (&K, Value)) -> Item<'_, K> {
    let value = Some(value);
    Item { key, value }
}

/// Whether a bulk write keeps the keys that were there before it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Existing {
    Keep,
    Replace,
}

/// Writes of sets and maps. Each takes effect at one instant.
pub trait Writes<K: ?Sized> {
    /// Removes `key`, and says whether it was there.
    fn discard(&self, key: &K) -> bool;

    /// Inserts `keys`. A map pairs them with `values`.
    fn write_all(&self, keys: &[&K], values: &[Value], existing: Existing) -> Result<(), Error>;

    /// Inserts each key that comes with a value, and removes each that comes with `None`.
    fn apply<'k>(&self, changes: impl Iterator<Item = (&'k K, Option<Value>)>) -> Result<(), Error>
    where
        K: 'k;
}

impl<K: PyKey + AsRef<K> + ?Sized> Writes<K> for Set<K> {
    fn discard(&self, key: &K) -> bool {
        self.remove(key)
    }

    fn write_all(&self, keys: &[&K], _: &[Value], existing: Existing) -> Result<(), Error> {
        match existing {
            Existing::Keep => self.insert_all(keys).map(drop),
            Existing::Replace => self.replace_all(keys),
        }
    }

    fn apply<'k>(&self, changes: impl Iterator<Item = (&'k K, Option<Value>)>) -> Result<(), Error>
    where
        K: 'k,
    {
        let mut batch = self.batch();
        for (key, value) in changes {
            match value {
                Some(_) => batch.insert(key),
                None => batch.remove(key),
            }
        }
        batch.commit()
    }
}

impl<K: PyKey + AsRef<K> + ?Sized> Writes<K> for Map<K, Value> {
    fn discard(&self, key: &K) -> bool {
        self.remove(key).is_some()
    }

    fn write_all(&self, keys: &[&K], values: &[Value], existing: Existing) -> Result<(), Error> {
        let entries = keys.iter().zip(values.iter().cloned());
        match existing {
            Existing::Keep => self.insert_all(entries).map(drop),
            Existing::Replace => self.replace_all(entries),
        }
    }

    fn apply<'k>(&self, changes: impl Iterator<Item = (&'k K, Option<Value>)>) -> Result<(), Error>
    where
        K: 'k,
    {
        let mut batch = self.batch();
        for (key, value) in changes {
            match value {
                Some(value) => batch.insert(key, value),
                None => batch.remove(key),
            }
        }
        batch.commit()
    }
}
