//! A map's value: a copy of Python data that refers to no Python object, so it needs no GIL.

use std::fmt;
use std::sync::Arc;

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{
    PyBool, PyByteArray, PyBytes, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple,
};
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::errors::{type_error, value_error};
use crate::interrupt;

/// The deepest value that a file takes.
const MAX_DEPTH: usize = 128;

/// What MessagePack can hold. Every read clones a value, so the large variants are behind an `Arc`.
#[derive(Clone)]
pub enum Value {
    None,
    Bool(bool),
    Signed(i64),
    Unsigned(u64),
    Float(f64),
    Text(Arc<str>),
    Bytes(Arc<[u8]>),
    List(Arc<[Value]>),
    Dict(Arc<[(Value, Value)]>),
}

impl Value {
    pub fn from_python(object: &Bound<'_, PyAny>) -> PyResult<Self> {
        Self::copy(object, MAX_DEPTH)
    }

    fn copy(object: &Bound<'_, PyAny>, depth_left: usize) -> PyResult<Self> {
        let inner_depth = || {
            let too_deep = || format!("a value holds itself or nests over {MAX_DEPTH} levels deep");
            depth_left
                .checked_sub(1)
                .ok_or_else(|| value_error(too_deep()))
        };
        Ok(if object.is_none() {
            Self::None
        } else if let Ok(flag) = object.cast::<PyBool>() {
            Self::Bool(flag.is_true())
        } else if object.is_instance_of::<PyInt>() {
            (object.extract().map(Self::Signed))
                .or_else(|_| object.extract().map(Self::Unsigned))
                .map_err(|_| PyTypeError::new_err("an int in a value must fit in 64 bits"))?
        } else if let Ok(number) = object.cast::<PyFloat>() {
            Self::Float(number.value())
        } else if let Ok(text) = object.cast::<PyString>() {
            Self::Text(text.to_str()?.into())
        } else if let Ok(bytes) = object.cast::<PyBytes>() {
            Self::Bytes(bytes.as_bytes().into())
        } else if let Ok(bytes) = object.cast::<PyByteArray>() {
            Self::Bytes(bytes.to_vec().into())
        } else if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() {
            let depth = inner_depth()?;
            let items = interrupt::iterate(object)?.map(|item| Self::copy(&item?, depth));
            Self::List(items.collect::<PyResult<_>>()?)
        } else if let Ok(dict) = object.cast::<PyDict>() {
            let depth = inner_depth()?;
            let entries = dict.as_mapping().items()?.into_iter().map(|entry| {
                let (key, value): (Bound<'_, PyAny>, Bound<'_, PyAny>) = entry.extract()?;
                Ok((Self::copy(&key, depth)?, Self::copy(&value, depth)?))
            });
            Self::Dict(entries.collect::<PyResult<_>>()?)
        } else if let Some(plain) = plain_value(object)? {
            Self::copy(&plain, depth_left)?
        } else {
            return Err(type_error(
                "a value is made of None, bool, int, float, str, bytes, list, tuple and dict",
                object,
            ));
        })
    }

    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Bool(flag) => Some(flag.into()),
            Self::Signed(number) => Some(number as f64),
            Self::Unsigned(number) => Some(number as f64),
            Self::Float(number) => Some(number),
            _ => None,
        }
    }

    /// The name of its type in Python.
    pub fn type_name(&self) -> &'static str {
        match self {
            Self::None => "NoneType",
            Self::Bool(_) => "bool",
            Self::Signed(_) | Self::Unsigned(_) => "int",
            Self::Float(_) => "float",
            Self::Text(_) => "str",
            Self::Bytes(_) => "bytes",
            Self::List(_) => "list",
            Self::Dict(_) => "dict",
        }
    }

    fn integer(&self) -> Option<i128> {
        match *self {
            Self::Bool(flag) => Some(flag.into()),
            Self::Signed(number) => Some(number.into()),
            Self::Unsigned(number) => Some(number.into()),
            _ => None,
        }
    }

    /// The sum of two numbers, as Python adds them.
    pub fn plus(&self, other: &Self) -> PyResult<Self> {
        if let Some((left, right)) = self.integer().zip(other.integer()) {
            let sum = left + right;
            return (sum.try_into().map(Self::Signed))
                .or_else(|_| sum.try_into().map(Self::Unsigned))
                .map_err(|_| PyOverflowError::new_err("the sum does not fit in 64 bits"));
        }
        let (left, right) = self.number().zip(other.number()).ok_or_else(|| {
            let (left, right) = (self.type_name(), other.type_name());
            PyTypeError::new_err(format!("increment adds numbers, not {left} and {right}"))
        })?;
        Ok(Self::Float(left + right))
    }

    /// Converts the key of a dict. A list becomes a tuple, since a key must be hashable.
    fn to_hashable<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let Self::List(items) = self else {
            return self.into_pyobject(py);
        };
        let items = items.iter().map(|item| item.to_hashable(py));
        Ok(PyTuple::new(py, items.collect::<PyResult<Vec<_>>>()?)?.into_any())
    }
}

/// What a scalar or an array of NumPy, or a scalar of Arrow, holds, in Python's own types.
fn plain_value<'py>(object: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
    static CONVERT: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let convert = CONVERT.import(object.py(), "instruct_index._columns", "plain_value")?;
    let plain = convert.call1((object,))?;
    Ok((!plain.is(object)).then_some(plain))
}

/// Whether two values are the same in every bit, so that unlike in Python, nan equals nan.
impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::None, Self::None) => true,
            (Self::Bool(left), Self::Bool(right)) => left == right,
            (Self::Signed(left), Self::Signed(right)) => left == right,
            (Self::Unsigned(left), Self::Unsigned(right)) => left == right,
            (Self::Float(left), Self::Float(right)) => left.to_bits() == right.to_bits(),
            (Self::Text(left), Self::Text(right)) => left == right,
            (Self::Bytes(left), Self::Bytes(right)) => left == right,
            (Self::List(left), Self::List(right)) => left == right,
            (Self::Dict(left), Self::Dict(right)) => left == right,
            _ => false,
        }
    }
}

impl<'py> IntoPyObject<'py> for &Value {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        match self {
            Value::None => Ok(py.None().into_bound(py)),
            Value::Bool(flag) => flag.into_bound_py_any(py),
            Value::Signed(number) => number.into_bound_py_any(py),
            Value::Unsigned(number) => number.into_bound_py_any(py),
            Value::Float(number) => number.into_bound_py_any(py),
            Value::Text(text) => Ok(PyString::new(py, text).into_any()),
            Value::Bytes(bytes) => Ok(PyBytes::new(py, bytes).into_any()),
            Value::List(items) => Ok(PyList::new(py, items.iter())?.into_any()),
            Value::Dict(entries) => {
                let dict = PyDict::new(py);
                for (key, value) in entries.iter() {
                    dict.set_item(key.to_hashable(py)?, value)?;
                }
                Ok(dict.into_any())
            }
        }
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::None => out.serialize_unit(),
            Self::Bool(flag) => out.serialize_bool(*flag),
            Self::Signed(number) => out.serialize_i64(*number),
            Self::Unsigned(number) => out.serialize_u64(*number),
            Self::Float(number) => out.serialize_f64(*number),
            Self::Text(text) => out.serialize_str(text),
            Self::Bytes(bytes) => out.serialize_bytes(bytes),
            Self::List(items) => out.collect_seq(items.iter()),
            Self::Dict(entries) => out.collect_map(entries.iter().map(|(key, value)| (key, value))),
        }
    }
}

/// The library has checked the depth of whatever it asks to be decoded.
impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(AnyValue)
    }
}

struct AnyValue;

impl<'de> Visitor<'de> for AnyValue {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("MessagePack without extension types")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::None)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(Value::Bool(flag))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok(Value::Signed(number))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value, E> {
        Ok(Value::Unsigned(number))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(Value::Float(number))
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(Value::Text(text.into()))
    }

    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Value, E> {
        Ok(Value::Bytes(bytes.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let items = std::iter::from_fn(|| items.next_element().transpose());
        items.collect::<Result<_, _>>().map(Value::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let entries = std::iter::from_fn(|| entries.next_entry().transpose());
        entries.collect::<Result<_, _>>().map(Value::Dict)
    }
}
