//! Many keys, copied out of a Python iterable or an Arrow column, so that they need no GIL.

use std::ops::Range;

use pyo3::exceptions::PyTypeError;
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

/// One of the things that were given as keys.
pub enum Given<'a> {
    Key(&'a [u8]),
    /// A null of an Arrow column.
    Null,
    /// Something of another type, with a function that makes the error for writing it.
    NoKey(&'a dyn Fn() -> PyErr),
}

/// Visits what `keys` holds. If `key_type` is `None`, the first key sets it.
pub fn read_keys(
    keys: &Object<'_>,
    key_type: &mut Option<KeyType>,
    mut visit: impl FnMut(Given<'_>) -> PyResult<()>,
) -> PyResult<()> {
    let py = keys.py();
    let mut visit_key = |found: KeyType, key: Option<&[u8]>| match key {
        Some(key) => match *key_type.get_or_insert(found) {
            wanted if wanted == found => visit(Given::Key(key)),
            wanted => visit(Given::NoKey(&|| wanted.mismatch(found))),
        },
        None => visit(Given::Null),
    };
    if let Ok(items) = keys.cast::<Items>() {
        let items = items.get();
        return items.keys.iter().enumerate().try_for_each(|(steps, key)| {
            interrupt::poll(py, steps)?;
            visit_key(items.key_type.unwrap_or_default(), Some(key))
        });
    }
    if let Some(column) = arrow::read(keys)? {
        let no_strings = || PyTypeError::new_err("an Arrow column of keys holds strings or binary");
        if column.has_other_values {
            return column
                .is_key
                .iter()
                .try_for_each(|_| visit(Given::NoKey(&no_strings)));
        }
        let mut keys = column.keys.iter();
        return column
            .is_key
            .iter()
            .enumerate()
            .try_for_each(|(steps, is_key)| {
                interrupt::poll(py, steps)?;
                visit_key(column.key_type, is_key.then(|| keys.next()).flatten())
            });
    }
    for key in interrupt::iterate(keys)? {
        let key = key?;
        match key_type
            .get_or_insert_with(|| KeyType::of_key(&key))
            .bytes_of(&key)
        {
            Ok(bytes) => visit(Given::Key(bytes))?,
            Err(error) => visit(Given::NoKey(&|| error.clone_ref(py)))?,
        }
    }
    Ok(())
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
        match arrow::read(source)? {
            Some(column) if column.key_type == key_type => {
                (list.keys, is_key) = (column.keys, column.is_key)
            }
            Some(column) => is_key.resize(column.is_key.len(), false),
            None => read_keys(source, &mut Some(key_type), |given| {
                is_key.push(matches!(given, Given::Key(_)));
                if let Given::Key(key) = given {
                    list.keys.push(key);
                }
                Ok(())
            })?,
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
