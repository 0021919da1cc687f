//! Keys and results, between Python and the library.

use std::borrow::Cow;

use instruct_index::{Entries, Key, Matches, Query};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyString};

use crate::errors::type_error;
use crate::recipe::Compiled;
use crate::value::Value;

/// `str` or `[u8]`, for Python's `str` or `bytes`.
pub trait PyKey: Key {
    const IS_STR: bool;
    const EMPTY: &Self;

    /// Borrows the key that `object` is.
    fn of<'a>(object: &'a Bound<'_, PyAny>) -> PyResult<&'a Self>;

    fn to_python<'py>(&self, py: Python<'py>) -> Bound<'py, PyAny>;

    /// `query`, if it can search keys of this type.
    fn query(query: &Compiled) -> PyResult<Cow<'_, Query<Self>>>;

    /// All but the last character, unless it is empty.
    fn shortened(&self) -> Option<&Self>;
}

impl PyKey for str {
    const IS_STR: bool = true;
    const EMPTY: &Self = "";

    #[inline]
    fn of<'a>(object: &'a Bound<'_, PyAny>) -> PyResult<&'a Self> {
        match object.cast::<PyString>() {
            Ok(text) => text.to_str(),
            Err(_) => Err(type_error("this index has key_type=str", object)),
        }
    }

    #[inline]
    fn to_python<'py>(&self, py: Python<'py>) -> Bound<'py, PyAny> {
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

    fn shortened(&self) -> Option<&Self> {
        let mut characters = self.chars();
        characters.next_back().map(|_| characters.as_str())
    }
}

impl PyKey for [u8] {
    const IS_STR: bool = false;
    const EMPTY: &Self = b"";

    #[inline]
    fn of<'a>(object: &'a Bound<'_, PyAny>) -> PyResult<&'a Self> {
        match object.cast::<PyBytes>() {
            Ok(bytes) => Ok(bytes.as_bytes()),
            Err(_) => Err(type_error("this index has key_type=bytes", object)),
        }
    }

    #[inline]
    fn to_python<'py>(&self, py: Python<'py>) -> Bound<'py, PyAny> {
        PyBytes::new(py, self).into_any()
    }

    fn query(query: &Compiled) -> PyResult<Cow<'_, Query<Self>>> {
        Ok(match query {
            Compiled::Text(query) => Cow::Owned(query.clone().into()),
            Compiled::Bytes(query) => Cow::Borrowed(query),
        })
    }

    fn shortened(&self) -> Option<&Self> {
        self.split_last().map(|(_, rest)| rest)
    }
}

pub fn all_keys<'a, K: PyKey + ?Sized>(objects: &'a [Bound<'_, PyAny>]) -> PyResult<Vec<&'a K>> {
    objects.iter().map(K::of).collect()
}

/// What a search gives: a list of keys from a set, and of pairs from a map.
pub trait Found {
    type Key: PyKey + ?Sized;

    fn keys(&self) -> &Matches<Self::Key>;

    fn to_list<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>>;
}

impl<K: PyKey + ?Sized> Found for Matches<K> {
    type Key = K;

    fn keys(&self) -> &Self {
        self
    }

    fn to_list<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        PyList::new(py, self.iter().map(|key| key.to_python(py)))
    }
}

impl<K: PyKey + ?Sized> Found for Entries<K, Value> {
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
