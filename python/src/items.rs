//! The class `Items`: what a bulk write writes.

use std::num::NonZeroU32;
use std::ops::Deref;
use std::sync::Arc;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};
use serde::{Deserialize, Serialize};

use crate::errors::value_error;
use crate::key::{KeyType, Object};
use crate::key_list::{KeyList, Sought};
use crate::ranking::Ranking;
use crate::routing::route;
use crate::value::Value;
use crate::{arrow, interrupt};

#[derive(Default)]
pub struct ItemList {
    /// `None` if no type was asked for and there is no key to tell by.
    pub key_type: Option<KeyType>,
    pub keys: KeyList,
    /// One for each key of a map, and none for a set.
    pub values: Vec<Value>,
}

impl ItemList {
    pub fn of_type(key_type: Option<KeyType>) -> Self {
        Self {
            key_type,
            ..Self::default()
        }
    }

    /// Refuses keys that are not of the type `wanted`.
    pub fn check_key_type(&self, wanted: Option<KeyType>) -> PyResult<()> {
        match wanted.zip(self.key_type) {
            Some((wanted, found)) if wanted != found => Err(wanted.mismatch(found)),
            _ => Ok(()),
        }
    }

    /// The first key sets the type, if there is none yet.
    #[inline]
    fn push_key(&mut self, key: &Object<'_>) -> PyResult<()> {
        let key_type = self.key_type.get_or_insert_with(|| KeyType::of_key(key));
        self.keys.push(key_type.bytes_of(key)?);
        Ok(())
    }

    #[inline]
    pub fn push_from(&mut self, other: &Self, at: usize) {
        self.keys.push(other.keys.get(at));
        self.values.extend(other.values.get(at).cloned());
    }
}

/// Keys, or keys with values, that have been checked and copied out of Python.
#[pyclass(frozen, module = "instruct_index._native")]
#[derive(Clone)]
pub struct Items(Arc<ItemList>);

impl Deref for Items {
    type Target = ItemList;

    fn deref(&self) -> &ItemList {
        &self.0
    }
}

impl From<ItemList> for Items {
    fn from(list: ItemList) -> Self {
        Self(Arc::new(list))
    }
}

/// What [`Items::pack`] writes as MessagePack, before the bytes of the keys.
#[derive(Serialize, Deserialize)]
struct Packed<Values> {
    key_type: Option<KeyType>,
    key_lens: Vec<usize>,
    values: Values,
}

#[pymethods]
impl Items {
    /// Copies a column of keys, and perhaps one of values. A null key is left out with its value.
    #[staticmethod]
    fn of_columns(
        keys: &Object<'_>,
        values: Option<&Object<'_>>,
        key_type: Option<KeyType>,
    ) -> PyResult<Self> {
        if let Ok(items) = keys.cast::<Self>().map(Bound::get) {
            items.check_key_type(key_type)?;
            // Items without a type have no keys, and take the type that is asked for.
            return Ok(match items.key_type {
                Some(_) => items.clone(),
                None => ItemList::of_type(key_type).into(),
            });
        }
        let mut list = ItemList::of_type(key_type);
        let is_key = match arrow::read(keys)? {
            Some(column) if column.has_other_values => {
                let message = "an Arrow column of keys holds strings or binary";
                return Err(PyTypeError::new_err(message));
            }
            Some(column) => {
                if column.keys.len() > 0 {
                    list.key_type = Some(column.key_type);
                }
                list.keys = column.keys;
                column.is_key
            }
            None => {
                for key in interrupt::iterate(keys)? {
                    list.push_key(&key?)?;
                }
                vec![true; list.keys.len()]
            }
        };
        list.check_key_type(key_type)?;
        if let Some(values) = values {
            for (value, _) in interrupt::iterate(values)?
                .zip(is_key)
                .filter(|&(_, is_key)| is_key)
            {
                list.values.push(Value::from_python(&value?)?);
            }
        }
        Ok(list.into())
    }

    /// Copies `(key, value)` tuples.
    #[staticmethod]
    fn of_pairs(pairs: &Object<'_>, key_type: Option<KeyType>) -> PyResult<Self> {
        let mut list = ItemList::of_type(key_type);
        for pair in interrupt::iterate(pairs)? {
            let (key, value): (Object<'_>, Object<'_>) = pair?.extract()?;
            list.push_key(&key)?;
            list.values.push(Value::from_python(&value)?);
        }
        Ok(list.into())
    }

    /// Copies those of `keys` that have the type `key_type`, and ignores the rest.
    #[staticmethod]
    fn among(keys: &Object<'_>, key_type: KeyType) -> PyResult<Self> {
        Ok(Sought::read(keys, key_type)?.items)
    }

    /// The items of all `parts`, in order.
    #[staticmethod]
    fn join(parts: &Object<'_>) -> PyResult<Self> {
        let mut list = ItemList::default();
        for part in parts.try_iter()? {
            let part = part?;
            let part = part.cast::<Self>()?.get();
            part.check_key_type(list.key_type)?;
            list.key_type = list.key_type.or(part.key_type);
            for at in 0..part.keys.len() {
                interrupt::poll(parts.py(), at)?;
                list.push_from(part, at);
            }
        }
        Ok(list.into())
    }

    /// The items of each shard, in order.
    fn by_shard(&self, py: Python<'_>, shards: NonZeroU32) -> PyResult<Vec<Self>> {
        route(py, self, shards).map(|(_, parts)| parts)
    }

    /// Raises unless each value has a rank.
    pub fn check_ranks(&self, ranking: Ranking) -> PyResult<()> {
        self.values
            .iter()
            .try_for_each(|value| ranking.check(value))
    }

    fn __len__(&self) -> usize {
        self.keys.len()
    }

    #[getter(key_type)]
    fn python_key_type(&self) -> Option<KeyType> {
        self.key_type
    }

    fn key_list<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        let key_type = self.key_type.unwrap_or_default();
        interrupt::list(py, self.keys.iter().map(|key| key_type.to_python(py, key)))
    }

    fn value_list<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        interrupt::list(py, self.values.iter().map(|value| value.into_pyobject(py)))
    }

    /// The items as bytes, to pass to another task. Nothing that lasts is kept in this form.
    fn pack<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let packed = Packed {
            key_type: self.key_type,
            key_lens: self.keys.iter().map(<[u8]>::len).collect(),
            values: &self.values,
        };
        let mut bytes = rmp_serde::to_vec(&packed).map_err(value_error)?;
        bytes.extend_from_slice(self.keys.bytes());
        Ok(PyBytes::new(py, &bytes))
    }

    #[staticmethod]
    fn unpack(mut bytes: &[u8]) -> PyResult<Self> {
        let packed: Packed<Vec<Value>> = rmp_serde::from_read(&mut bytes).map_err(value_error)?;
        let mut list = ItemList::of_type(packed.key_type);
        list.values = packed.values;
        for len in packed.key_lens {
            let key = bytes.split_off(..len);
            list.keys
                .push(key.ok_or_else(|| value_error("packed items are cut short"))?);
        }
        Ok(list.into())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Object<'py>, (Bound<'py, PyBytes>,))> {
        Ok((py.get_type::<Self>().getattr("unpack")?, (self.pack(py)?,)))
    }
}
