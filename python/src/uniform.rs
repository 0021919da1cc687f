//! One spelling for what the library's sets and maps spell differently.
//!
//! With these traits, one body in [`dispatch!`](crate::collection::dispatch) serves both. A set acts
//! as a map that ignores the values it is given, and has [`Value::None`] for every key.

use std::ops::Range;

use instruct_index::{Map, MapSnapshot, Matches, Query, Set, SetSnapshot};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::errors::{value_error, write_error};
use crate::items::ItemList;
use crate::key::{Object, PyKey};
use crate::key_list::KeyList;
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
pub trait Reads<K: PyKey + ?Sized> {
    fn has(&self, key: &K) -> bool;

    fn value(&self, key: &K) -> Option<Value>;

    fn for_each_entry(&self, visit: impl FnMut(&K, &Value));

    fn for_each_key_place(&self, query: &Query<K>, visit: impl FnMut(&K, Range<usize>));

    /// The match of a fuzzy query with the fewest edits, then the highest rank, then the lowest key.
    fn best_key(&self, query: &Query<K>) -> Matches<K>;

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

            fn value(&self, key: &K) -> Option<Value> {
                self.contains(key).then_some(Value::None)
            }

            fn for_each_entry(&self, mut visit: impl FnMut(&K, &Value)) {
                self.for_each(&Query::all(), |key| visit(key, &Value::None));
            }

            fn for_each_key_place(&self, query: &Query<K>, visit: impl FnMut(&K, Range<usize>)) {
                self.for_each_place(query, visit);
            }

            fn best_key(&self, query: &Query<K>) -> Matches<K> {
                self.top(query, 1)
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

            fn value(&self, key: &K) -> Option<Value> {
                self.get(key)
            }

            fn for_each_entry(&self, visit: impl FnMut(&K, &Value)) {
                self.for_each(&Query::all(), visit);
            }

            fn for_each_key_place(
                &self,
                query: &Query<K>,
                mut visit: impl FnMut(&K, Range<usize>),
            ) {
                self.for_each_place(query, |key, _, range| visit(key, range));
            }

            fn best_key(&self, query: &Query<K>) -> Matches<K> {
                self.top(query, 1).keys().clone()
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

/// Insertions and removals, in order.
#[derive(Default)]
pub struct Changes {
    pub keys: KeyList,
    /// `None` removes the key.
    values: Vec<Option<Value>>,
}

impl Changes {
    pub fn push(&mut self, key: &[u8], value: Option<Value>) {
        self.keys.push(key);
        self.values.push(value);
    }

    /// The changes that make `from` equal to `to`.
    pub fn between<K: PyKey + ?Sized>(from: &impl Reads<K>, to: &impl Reads<K>) -> Self {
        let mut changes = Self::default();
        from.for_each_entry(|key, _| {
            if !to.has(key) {
                changes.push(key.bytes(), None);
            }
        });
        to.for_each_entry(|key, value| {
            if from.value(key).as_ref() != Some(value) {
                changes.push(key.bytes(), Some(value.clone()));
            }
        });
        changes
    }
}

/// Writes of sets and maps. Each takes effect at one instant, or not at all.
pub trait Writes<K: ?Sized> {
    /// Removes `key`, and says whether it was there.
    fn discard(&self, key: &K) -> bool;

    fn write_all(&self, items: &ItemList, existing: Existing) -> PyResult<()>;

    fn apply(&self, changes: &Changes) -> PyResult<()>;
}

impl<K: PyKey + ?Sized> Writes<K> for Set<K> {
    fn discard(&self, key: &K) -> bool {
        self.remove(key)
    }

    fn write_all(&self, items: &ItemList, existing: Existing) -> PyResult<()> {
        let keys = items.keys.typed::<K>()?;
        let written = match existing {
            Existing::Keep => self.insert_all(keys).map(drop),
            Existing::Replace => self.replace_all(keys),
        };
        written.map_err(write_error)
    }

    fn apply(&self, changes: &Changes) -> PyResult<()> {
        let mut batch = self.batch();
        for (key, value) in changes.keys.typed()?.into_iter().zip(&changes.values) {
            match value {
                Some(_) => batch.insert(key),
                None => batch.remove(key),
            }
        }
        batch.commit().map_err(write_error)
    }
}

impl<K: PyKey + ?Sized> Writes<K> for Map<K, Value> {
    fn discard(&self, key: &K) -> bool {
        self.remove(key).is_some()
    }

    fn write_all(&self, items: &ItemList, existing: Existing) -> PyResult<()> {
        if items.values.len() != items.keys.len() {
            return Err(value_error("a map needs a value for each key"));
        }
        let entries = items
            .keys
            .typed::<K>()?
            .into_iter()
            .zip(items.values.iter().cloned());
        let written = match existing {
            Existing::Keep => self.insert_all(entries).map(drop),
            Existing::Replace => self.replace_all(entries),
        };
        written.map_err(write_error)
    }

    fn apply(&self, changes: &Changes) -> PyResult<()> {
        let mut batch = self.batch();
        for (key, value) in changes.keys.typed()?.into_iter().zip(&changes.values) {
            match value {
                Some(value) => batch.insert(key, value.clone()),
                None => batch.remove(key),
            }
        }
        batch.commit().map_err(write_error)
    }
}
