//! Sends each key of a batch to its shard, and puts the shards' answers back in order.

use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::interrupt;
use crate::items::{ItemList, Items};
use crate::key::{KeyType, Object};
use crate::key_list::{Given, read_keys};

/// The number of the shard that has `key`. Saved shards depend on it, so it cannot change.
#[pyfunction]
pub fn shard_of(key: &[u8], shards: usize) -> usize {
    crc32fast::hash(key) as usize % shards
}

/// Where each key of a batch went.
#[pyclass(frozen, module = "instruct_index._native")]
pub struct Routing {
    /// The keys of each shard.
    #[pyo3(get)]
    parts: Vec<Items>,
    /// The shard of each thing that was given, or `None` if it cannot be a key.
    shards: Vec<Option<u32>>,
}

#[pymethods]
impl Routing {
    #[new]
    fn new(keys: &Object<'_>, key_type: KeyType, shard_count: u32) -> PyResult<Self> {
        let mut parts = Vec::from_iter((0..shard_count).map(|_| ItemList::of_type(Some(key_type))));
        let mut shards = Vec::new();
        read_keys(keys, &mut Some(key_type), |given| {
            shards.push(match given {
                Given::Key(key) => {
                    let shard = shard_of(key, parts.len());
                    parts[shard].keys.push(key);
                    Some(shard as u32)
                }
                Given::Null | Given::NoKey(_) => None,
            });
            Ok(())
        })?;
        let parts = parts.into_iter().map(Items::from).collect();
        Ok(Self { parts, shards })
    }

    /// One list in the order of the batch, from a list for each part. What was no key gets `absent`.
    fn merge<'py>(
        &self,
        answers: Vec<Bound<'py, PyList>>,
        absent: &Object<'py>,
    ) -> PyResult<Bound<'py, PyList>> {
        let mut taken = vec![0; answers.len()];
        let next = |shard: &Option<u32>| match shard.map(|shard| shard as usize) {
            Some(shard) => {
                taken[shard] += 1;
                answers[shard].get_item(taken[shard] - 1)
            }
            None => Ok(absent.clone()),
        };
        interrupt::list(absent.py(), self.shards.iter().map(next))
    }
}
