//! Sends each key of a batch to its shard, and puts the shards' answers back in order.

use std::num::NonZeroU32;

use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::interrupt;
use crate::items::{ItemList, Items};
use crate::key::{KeyType, Object};
use crate::key_list::{KeyList, Sought, answer_list};

/// The number of the shard that has `key`. Saved shards depend on it, so it cannot change.
#[pyfunction]
pub fn shard_of(key: &[u8], shards: NonZeroU32) -> u32 {
    crc32fast::hash(key) % shards
}

/// The shard of each of `items`, and the items of each shard in their order.
pub fn route(
    py: Python<'_>,
    items: &ItemList,
    shards: NonZeroU32,
) -> PyResult<(Vec<u32>, Vec<Items>)> {
    // Finding all shards first keeps the two loops tight, and lets each part be allocated once.
    let mut sizes = vec![(0, 0); shards.get() as usize];
    let mut destinations = Vec::with_capacity(items.keys.len());
    for (at, key) in items.keys.iter().enumerate() {
        interrupt::poll(py, at)?;
        let shard = shard_of(key, shards);
        let (keys, bytes) = &mut sizes[shard as usize];
        (*keys, *bytes) = (*keys + 1, *bytes + key.len());
        destinations.push(shard);
    }
    let part = |(keys, bytes)| ItemList {
        keys: KeyList::with_capacity(keys, bytes),
        ..ItemList::of_type(items.key_type)
    };
    let mut parts = Vec::from_iter(sizes.into_iter().map(part));
    for (at, &shard) in destinations.iter().enumerate() {
        interrupt::poll(py, at)?;
        parts[shard as usize].push_from(items, at);
    }
    Ok((destinations, parts.into_iter().map(Items::from).collect()))
}

/// Where each key of a batch went.
#[pyclass(frozen, module = "instruct_index._native")]
pub struct Routing {
    /// The keys of each shard.
    #[pyo3(get)]
    parts: Vec<Items>,
    /// For each thing that was given, whether it can be a key.
    is_key: Vec<bool>,
    /// The shard of each that can.
    destinations: Vec<u32>,
}

#[pymethods]
impl Routing {
    #[new]
    fn new(keys: &Object<'_>, key_type: KeyType, shards: NonZeroU32) -> PyResult<Self> {
        let Sought { items, is_key } = Sought::read(keys, key_type)?;
        let (destinations, parts) = route(keys.py(), &items, shards)?;
        Ok(Self {
            parts,
            is_key,
            destinations,
        })
    }

    /// One list in the order of the batch, from a list for each part. What was no key gets `absent`.
    fn merge<'py>(
        &self,
        answers: Vec<Bound<'py, PyList>>,
        absent: &Object<'py>,
    ) -> PyResult<Bound<'py, PyList>> {
        let mut taken = vec![0; answers.len()];
        let next = |&shard: &u32| {
            let shard = shard as usize;
            taken[shard] += 1;
            answers[shard].get_item(taken[shard] - 1)
        };
        answer_list(&self.is_key, self.destinations.iter().map(next), absent)
    }
}
