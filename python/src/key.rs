//! Keys and results, between Python and the library.

use std::borrow::Cow;
use std::iter::successors;

use instruct_index::{Entries, Key, Matches, Query};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyString};

use crate::errors::type_error;
use crate::expression::Compiled;
use crate::gil::{FEW_KEYS, release_unless};
use crate::uniform::Reads;
use crate::value::Value;

pub type Object<'py> = Bound<'py, PyAny>;

/// `str` or `[u8]`, for Python's `str` or `bytes`.
pub trait PyKey: Key {
    const IS_TEXT_KEY: bool;
    const EMPTY: &Self;

    /// Borrows the key that `object` is.
    fn from_python<'a>(object: &'a Object<'_>) -> PyResult<&'a Self>;

    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py>;

    /// The library's query for keys of this type. A query of bytes is an error for `str` keys.
    fn query(query: &Compiled) -> PyResult<Cow<'_, Query<Self>>>;

    /// The key without its last character or byte, or `None` if it is empty.
    fn without_last(&self) -> Option<&Self>;
}

impl PyKey for str {
    const IS_TEXT_KEY: bool = true;
    const EMPTY: &Self = "";

    #[inline]
    fn from_python<'a>(object: &'a Object<'_>) -> PyResult<&'a Self> {
        match object.cast::<PyString>() {
            Ok(text) => text.to_str(),
            Err(_) => Err(type_error("this index has key_type=str", object)),
        }
    }

    #[inline]
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        PyString::new(py, self).into_any()
    }

    fn query(query: &Compiled) -> PyResult<Cow<'_, Query<Self>>> {
        match query {
            Compiled::Text(query) => Ok(Cow::Borrowed(query)),
            Compiled::Bytes(_) => Err(PyTypeError::new_err(
                "a query of bytes cannot search str keys",
            )),
        }
    }

    fn without_last(&self) -> Option<&Self> {
        let mut characters = self.chars();
        characters.next_back().map(|_| characters.as_str())
    }
}

impl PyKey for [u8] {
    const IS_TEXT_KEY: bool = false;
    const EMPTY: &Self = b"";

    #[inline]
    fn from_python<'a>(object: &'a Object<'_>) -> PyResult<&'a Self> {
        match object.cast::<PyBytes>() {
            Ok(bytes) => Ok(bytes.as_bytes()),
            Err(_) => Err(type_error("this index has key_type=bytes", object)),
        }
    }

    #[inline]
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        PyBytes::new(py, self).into_any()
    }

    fn query(query: &Compiled) -> PyResult<Cow<'_, Query<Self>>> {
        Ok(match query {
            Compiled::Text(query) => Cow::Owned(query.clone().into()),
            Compiled::Bytes(query) => Cow::Borrowed(query),
        })
    }

    fn without_last(&self) -> Option<&Self> {
        self.split_last().map(|(_, rest)| rest)
    }
}

pub fn all_keys<'a, K: PyKey + ?Sized>(objects: &'a [Object<'_>]) -> PyResult<Vec<&'a K>> {
    objects.iter().map(K::from_python).collect()
}

pub fn collect<'py>(iterable: &Object<'py>) -> PyResult<Vec<Object<'py>>> {
    iterable.try_iter()?.collect()
}

/// Answers for each of `keys` with `look_up`. What cannot be a key of the index is absent.
pub fn look_up_all<K: PyKey + ?Sized, R: Default + Send>(
    keys: &Object<'_>,
    look_up: impl FnOnce(&[&K]) -> Vec<R> + Send,
) -> PyResult<Vec<R>> {
    let objects = collect(keys)?;
    let typed: Vec<_> = objects.iter().map(|key| K::from_python(key).ok()).collect();
    let valid: Vec<_> = typed.iter().flatten().copied().collect();
    let is_brief = valid.len() <= FEW_KEYS;
    let mut found = release_unless(is_brief, keys.py(), || look_up(&valid)).into_iter();
    let answer = |key: &Option<&K>| key.and_then(|_| found.next()).unwrap_or_default();
    Ok(typed.iter().map(answer).collect())
}

/// The keys of `index` that `text` starts with, shortest first.
pub fn prefixes<'py, K: PyKey + ?Sized>(
    index: &impl Reads<K>,
    text: &Object<'py>,
) -> PyResult<Vec<Object<'py>>> {
    /// Up to this many bytes, looking up every prefix is faster than seeking those that are keys.
    const SHORT: usize = 64;
    let (mut rest, mut keys) = (Some(K::from_python(text)?), Vec::new());
    while let Some(long) = rest.filter(|rest| size_of_val(*rest) > SHORT) {
        let key = index.longest_prefix(long).map(|item| item.key);
        keys.extend(key);
        rest = key.and_then(K::without_last);
    }
    keys.extend(successors(rest, |key| key.without_last()).filter(|key| index.has(key)));
    Ok(keys
        .iter()
        .rev()
        .map(|key| key.to_python(text.py()))
        .collect())
}

/// What a search gives: a list of keys from a set, and of pairs from a map.
pub trait SearchResult {
    type Key: PyKey + ?Sized;

    fn keys(&self) -> &Matches<Self::Key>;

    fn to_list<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>>;
}

impl<K: PyKey + ?Sized> SearchResult for Matches<K> {
    type Key = K;

    fn keys(&self) -> &Self {
        self
    }

    fn to_list<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        PyList::new(py, self.iter().map(|key| key.to_python(py)))
    }
}

impl<K: PyKey + ?Sized> SearchResult for Entries<K, Value> {
    type Key = K;

    fn keys(&self) -> &Matches<K> {
        self.keys()
    }

    fn to_list<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        PyList::new(
            py,
            self.iter().map(|(key, value)| (key.to_python(py), value)),
        )
    }
}
