//! Keys and results, between Python and the library.

use std::borrow::Cow;
use std::iter::successors;
use std::ops::Range;

use instruct_index::{Entries, Key, Matches, Query};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyString, PyType};
use serde::{Deserialize, Serialize};

use crate::errors::{type_error, value_error};
use crate::expression::Compiled;
use crate::interrupt;
use crate::uniform::Reads;
use crate::value::Value;

pub type Object<'py> = Bound<'py, PyAny>;

/// The type of an index's keys. Python spells it as the class `str` or `bytes`.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum KeyType {
    #[default]
    Text,
    Bytes,
}

impl KeyType {
    /// The type that an index gets from its first key.
    pub fn of_key(key: &Object<'_>) -> Self {
        match key.is_instance_of::<PyBytes>() {
            true => Self::Bytes,
            false => Self::Text,
        }
    }

    /// Borrows the bytes of `key`, which must have this type.
    #[inline]
    pub fn bytes_of<'a>(self, key: &'a Object<'_>) -> PyResult<&'a [u8]> {
        match self {
            Self::Text => str::from_python(key).map(str::as_bytes),
            Self::Bytes => <[u8]>::from_python(key),
        }
    }

    pub fn to_python<'py>(self, py: Python<'py>, key: &[u8]) -> PyResult<Object<'py>> {
        Ok(match self {
            Self::Text => str::from_utf8(key).map_err(value_error)?.to_python(py),
            Self::Bytes => key.to_python(py),
        })
    }

    /// The error for writing keys of the type `found` to an index of this type.
    pub fn mismatch(self, found: Self) -> PyErr {
        let [wanted, found] = [self, found].map(|own| match own {
            Self::Text => "str",
            Self::Bytes => "bytes",
        });
        PyTypeError::new_err(format!("this index has key_type={wanted}, not {found}"))
    }
}

impl<'py> IntoPyObject<'py> for KeyType {
    type Target = PyType;
    type Output = Bound<'py, PyType>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        Ok(match self {
            Self::Text => py.get_type::<PyString>(),
            Self::Bytes => py.get_type::<PyBytes>(),
        })
    }
}

impl FromPyObject<'_, '_> for KeyType {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        for key_type in [Self::Text, Self::Bytes] {
            if object.is(key_type.into_pyobject(object.py())?) {
                return Ok(key_type);
            }
        }
        let message = format!("key_type must be str or bytes, not {}", object.repr()?);
        Err(PyTypeError::new_err(message))
    }
}

/// `str` or `[u8]`, for Python's `str` or `bytes`.
pub trait PyKey: Key {
    const TYPE: KeyType;
    const EMPTY: &Self;

    fn bytes(&self) -> &[u8];

    fn boxed(&self) -> Box<Self>;

    /// `None` if `bytes` are no key of this type.
    fn from_bytes(bytes: &[u8]) -> Option<&Self>;

    /// `None` if `range` would cut a character.
    fn slice(&self, range: Range<usize>) -> Option<&Self>;

    /// Borrows the key that `object` is.
    fn from_python<'a>(object: &'a Object<'_>) -> PyResult<&'a Self>;

    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py>;

    /// The library's query for keys of this type. A query of bytes is an error for `str` keys.
    fn query(query: &Compiled) -> PyResult<Cow<'_, Query<Self>>>;

    /// The key without its last character or byte, or `None` if it is empty.
    fn without_last(&self) -> Option<&Self>;
}

impl PyKey for str {
    const TYPE: KeyType = KeyType::Text;
    const EMPTY: &Self = "";

    fn bytes(&self) -> &[u8] {
        self.as_bytes()
    }

    fn boxed(&self) -> Box<Self> {
        self.into()
    }

    fn from_bytes(bytes: &[u8]) -> Option<&Self> {
        simdutf8::basic::from_utf8(bytes).ok()
    }

    #[inline]
    fn slice(&self, range: Range<usize>) -> Option<&Self> {
        self.get(range)
    }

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
    const TYPE: KeyType = KeyType::Bytes;
    const EMPTY: &Self = b"";

    fn bytes(&self) -> &[u8] {
        self
    }

    fn boxed(&self) -> Box<Self> {
        self.into()
    }

    fn from_bytes(bytes: &[u8]) -> Option<&Self> {
        Some(bytes)
    }

    #[inline]
    fn slice(&self, range: Range<usize>) -> Option<&Self> {
        self.get(range)
    }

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

/// Turns offsets in bytes into Python's, which count the characters of a `str`.
pub struct PythonOffsets<'t> {
    /// `None` if each byte counts.
    text: Option<&'t [u8]>,
    /// The start of the last range, in bytes and in characters.
    byte: usize,
    character: usize,
}

impl<'t> PythonOffsets<'t> {
    pub fn of<K: PyKey + ?Sized>(text: &'t K) -> Self {
        let text = Some(text.bytes()).filter(|text| K::TYPE == KeyType::Text && !text.is_ascii());
        Self {
            text,
            byte: 0,
            character: 0,
        }
    }

    /// It counts on from the last range, so ranges should come in the order of their starts.
    #[inline]
    pub fn of_range(&mut self, range: Range<usize>) -> (usize, usize) {
        let Some(text) = self.text else {
            return (range.start, range.end);
        };
        let is_first_byte = |byte: &&u8| **byte & 0xc0 != 0x80;
        let characters = |bytes: Range<usize>| text[bytes].iter().filter(is_first_byte).count();
        self.character = match range.start >= self.byte {
            true => self.character + characters(self.byte..range.start),
            false => self.character - characters(range.start..self.byte),
        };
        self.byte = range.start;
        (self.character, self.character + characters(range))
    }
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
        interrupt::list(py, self.iter().map(|key| Ok(key.to_python(py))))
    }
}

impl<K: PyKey + ?Sized> SearchResult for Entries<K, Value> {
    type Key = K;

    fn keys(&self) -> &Matches<K> {
        self.keys()
    }

    fn to_list<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        let pair = |(key, value): (&K, &Value)| (key.to_python(py), value).into_bound_py_any(py);
        interrupt::list(py, self.iter().map(pair))
    }
}
