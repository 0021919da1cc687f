//! Where keys occur in a text, at the offsets that Python slices it by.

use instruct_index::Query;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::interrupt;
use crate::key::{PyKey, PythonOffsets};
use crate::key_list::KeyList;
use crate::uniform::Reads;

/// Keys, each with its start and its end in a text.
#[derive(Default)]
pub struct Places {
    keys: KeyList,
    ranges: Vec<(usize, usize)>,
}

impl Places {
    /// The places of `query`, which asks for the keys inside `text`.
    pub fn find<K: PyKey + ?Sized>(
        index: &impl Reads<K>,
        query: &Query<K>,
        text: &K,
        overlapping: bool,
    ) -> Self {
        let (mut places, mut offsets) = (Self::default(), PythonOffsets::of(text));
        let mut last_end = 0;
        index.for_each_key_place(query, |key, range| {
            if overlapping || range.start >= last_end {
                last_end = range.end;
                places.keys.push(key.bytes());
                places.ranges.push(offsets.of_range(range));
            }
        });
        places
    }

    /// A list of `(key, start, end)`.
    pub fn to_list<'py, K: PyKey + ?Sized>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        let triple = |(key, &(start, end)): (&K, &(usize, usize))| {
            (key.to_python(py), start, end).into_bound_py_any(py)
        };
        let keys = self.keys.typed::<K>()?;
        interrupt::list(py, keys.into_iter().zip(&self.ranges).map(triple))
    }
}
