//! Many keys, copied out of a Python iterable or an Arrow column, so that they need no GIL.

use std::ops::Range;

use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::arrow;
use crate::errors::value_error;
use crate::interrupt;
use crate::items::{ItemList, Items};
use crate::key::{KeyType, Object, PyKey};

/// Keys, end to end in one buffer.
#[derive(Default)]
pub struct KeyList {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl KeyList {
    pub fn with_capacity(keys: usize, bytes: usize) -> Self {
        Self {
            bytes: Vec::with_capacity(bytes),
            ends: Vec::with_capacity(keys),
        }
    }

    #[inline]
    pub fn push(&mut self, key: &[u8]) {
        self.bytes.extend_from_slice(key);
        self.ends.push(self.bytes.len());
    }

    /// Adds keys that lie end to end in `bytes`. `ends` must ascend to the end of those.
    pub fn extend(&mut self, bytes: &[u8], ends: impl Iterator<Item = usize>) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(bytes);
        self.ends.extend(ends.map(|end| start + end));
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// All the keys, end to end.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    #[inline]
    fn start(&self, at: usize) -> usize {
        at.checked_sub(1).map_or(0, |before| self.ends[before])
    }

    #[inline]
    pub fn get(&self, at: usize) -> &[u8] {
        &self.bytes[self.start(at)..self.ends[at]]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.len()).map(|at| self.get(at))
    }

    /// The keys at `places`, as the library takes them. Their UTF-8 is checked in one pass.
    pub fn typed_range<K: PyKey + ?Sized>(&self, places: Range<usize>) -> PyResult<Vec<&K>> {
        let not_text = || value_error("a key in a column of text is not UTF-8");
        let first = self.start(places.start);
        let all = K::from_bytes(&self.bytes[first..self.start(places.end)]).ok_or_else(not_text)?;
        let (mut keys, mut start) = (Vec::with_capacity(places.len()), 0);
        for end in self.ends[places].iter().map(|end| end - first) {
            keys.push(all.slice(start..end).ok_or_else(not_text)?);
            start = end;
        }
        Ok(keys)
    }

    pub fn typed<K: PyKey + ?Sized>(&self) -> PyResult<Vec<&K>> {
        self.typed_range(0..self.len())
    }
}

/// What a batch asks about. A null, or anything else that cannot be a key, is simply absent.
pub struct Sought {
    pub items: Items,
    /// For each thing that was given, whether it is among `items`.
    pub is_key: Vec<bool>,
}

impl Sought {
    pub fn read(source: &Object<'_>, key_type: KeyType) -> PyResult<Self> {
        if let Ok(items) = source.cast::<Items>().map(Bound::get)
            && items.key_type == Some(key_type)
        {
            let (items, is_key) = (items.clone(), vec![true; items.keys.len()]);
            return Ok(Self { items, is_key });
        }
        let (mut list, mut is_key) = (ItemList::of_type(Some(key_type)), Vec::new());
        if let Ok(others) = source.cast::<Items>() {
            is_key.resize(others.get().keys.len(), false);
        } else if let Some(column) = arrow::read(source)? {
            match column.key_type == key_type {
                true => (list.keys, is_key) = (column.keys, column.is_key),
                false => is_key.resize(column.is_key.len(), false),
            }
        } else {
            for key in interrupt::iterate(source)? {
                let key = key?;
                is_key.push(
                    key_type
                        .bytes_of(&key)
                        .map(|key| list.keys.push(key))
                        .is_ok(),
                );
            }
        }
        let items = list.into();
        Ok(Self { items, is_key })
    }
}

/// A list with the next of `answers` where `is_key` is true, and `absent` elsewhere.
pub fn answer_list<'py>(
    is_key: &[bool],
    mut answers: impl Iterator<Item = PyResult<Object<'py>>>,
    absent: &Object<'py>,
) -> PyResult<Bound<'py, PyList>> {
    let answer = |&is_key: &bool| match is_key {
        true => answers.next().expect("each key has an answer"),
        false => Ok(absent.clone()),
    };
    interrupt::list(absent.py(), is_key.iter().map(answer))
}
