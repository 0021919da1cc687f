//! The base class of sets, maps and their snapshots.
//!
//! What all four offer is public here, so that a search runs no Python code. The rest has a leading
//! underscore, and each Python class wraps what belongs to it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use instruct_index::{FileError, Options};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyType};

use crate::collection::{Collection, Kind, Source, dispatch};
use crate::errors::{file_error, value_error};
use crate::gil::{FEW_KEYS, release, release_unless};
use crate::key::{Object, PyKey, SearchResult, all_keys, collect, look_up_all, prefixes};
use crate::query::{Count, Query};
use crate::uniform::{Existing, Reads, Writes};
use crate::value::Value;

/// What sets, maps and their snapshots have in common. Each call sees one instant.
#[pyclass(frozen, subclass, generic, weakref, module = "instruct_index._native")]
#[derive(Clone)]
pub struct Index {
    collection: Arc<Collection>,
    is_ranked: bool,
    /// The file of an index that came from `open`.
    path: Option<Arc<Path>>,
}

/// One write of a batch, checked and copied.
#[pyclass(frozen, module = "instruct_index._native")]
pub struct Change {
    key: Py<PyAny>,
    /// `None` removes the key. A set ignores the value.
    value: Option<Value>,
}

impl Index {
    fn read(py: Python<'_>, kind: Kind, source: Source<'_>) -> PyResult<Self> {
        let (named, path) = match source {
            Source::Load(path) => (Some(path), None),
            Source::Open(path) => (Some(path), Some(path.into())),
            Source::Bytes(_) => (None, None),
        };
        let collection = release(py, || Collection::read(kind, source));
        let index = Self {
            collection: Arc::new(collection.map_err(|error| file_error(error, named))?),
            is_ranked: kind.is_ranked,
            path,
        };
        index.unless_damaged(())?;
        Ok(index)
    }

    /// Passes `answer` on, unless the search that made it, or an earlier one, met damage in the file.
    #[inline]
    fn unless_damaged<T>(&self, answer: T) -> PyResult<T> {
        if self.path.is_some()
            && let Some(damage) = dispatch!(self.collection, any(index) => index.damage())
        {
            return Err(file_error(damage, self.path.as_deref()));
        }
        Ok(answer)
    }

    fn saved(&self, outcome: Result<(), FileError>, path: &Path) -> PyResult<()> {
        self.unless_damaged(outcome)?
            .map_err(|error| file_error(error, Some(path)))
    }

    fn written<T>(&self, outcome: Result<T, instruct_index::Error>) -> PyResult<T> {
        self.unless_damaged(outcome)?.map_err(value_error)
    }

    /// Whether reading up to `most` keys in order takes less time than releasing the GIL would.
    fn is_brief(&self, most: Option<usize>) -> PyResult<bool> {
        Ok(most.is_some_and(|most| most <= FEW_KEYS) && self._has_prefix_structure()?)
    }

    fn value_or<'py>(&self, value: Option<Value>, default: Object<'py>) -> PyResult<Object<'py>> {
        let py = default.py();
        (self.unless_damaged(value)?).map_or(Ok(default), |value| value.into_pyobject(py))
    }
}

#[pymethods]
impl Index {
    /// Wraps the same collection in a new object, so that `Index.__new__(Set, index)` is a `Set`.
    #[new]
    fn new(index: &Self) -> Self {
        index.clone()
    }

    #[staticmethod]
    fn _empty(
        is_map: bool,
        is_ranked: bool,
        is_text: bool,
        structures: (bool, bool, bool),
        max_key_len: Count,
    ) -> PyResult<Self> {
        if max_key_len.0 > Options::MAX_KEY_LEN {
            let most = Options::MAX_KEY_LEN;
            return Err(value_error(format!("max_key_len must be at most {most}")));
        }
        let (prefix, suffix, substring) = structures;
        let options = Options::new().max_key_len(max_key_len.0);
        let options = options.prefix(prefix).suffix(suffix).substring(substring);
        Ok(Self {
            collection: Arc::new(Collection::empty(
                Kind { is_map, is_ranked },
                is_text,
                options,
            )),
            is_ranked,
            path: None,
        })
    }

    #[staticmethod]
    fn _load(py: Python<'_>, path: PathBuf, is_map: bool, is_ranked: bool) -> PyResult<Self> {
        Self::read(py, Kind { is_map, is_ranked }, Source::Load(&path))
    }

    #[staticmethod]
    fn _open(py: Python<'_>, path: PathBuf, is_map: bool, is_ranked: bool) -> PyResult<Self> {
        Self::read(py, Kind { is_map, is_ranked }, Source::Open(&path))
    }

    #[staticmethod]
    fn _from_bytes(py: Python<'_>, bytes: &[u8], is_map: bool, is_ranked: bool) -> PyResult<Self> {
        Self::read(py, Kind { is_map, is_ranked }, Source::Bytes(bytes))
    }

    fn _to_bytes(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        let mut bytes = Vec::new();
        dispatch!(self.collection, any(index) => release(py, || index.write_to(&mut bytes)))
            .map_err(|error| file_error(error, self.path.as_deref()))?;
        Ok(bytes)
    }

    /// An empty set with the same type of key and the same options.
    fn _empty_set(&self) -> PyResult<Self> {
        let kind = Kind {
            is_map: false,
            is_ranked: false,
        };
        let collection = dispatch!(self.collection, any(index) => Collection::empty(kind, K::IS_TEXT_KEY, index.options()));
        Ok(Self {
            collection: Arc::new(collection),
            is_ranked: false,
            path: None,
        })
    }

    fn _snapshot(&self) -> Self {
        Self {
            collection: Arc::new(self.collection.snapshot()),
            ..self.clone()
        }
    }

    fn _is_ranked(&self) -> bool {
        self.is_ranked
    }

    /// Whether it has the prefix structure, without which each range scans.
    fn _has_prefix_structure(&self) -> PyResult<bool> {
        let options = dispatch!(self.collection, any(index) => index.options());
        Ok(options == options.prefix(true))
    }

    /// The type of the keys: `str` or `bytes`.
    #[getter]
    fn key_type<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyType>> {
        Ok(dispatch!(self.collection, any(_index) => K::EMPTY.to_python(py).get_type()))
    }

    fn __len__(&self) -> PyResult<usize> {
        Ok(dispatch!(self.collection, any(index) => index.len()))
    }

    fn __contains__(&self, key: &Object<'_>) -> PyResult<bool> {
        self.unless_damaged(dispatch!(self.collection, any(index) => {
            K::from_python(key).is_ok_and(|key| index.has(key))
        }))
    }

    /// Whether each of `keys` is there, in their order.
    fn contains_batch(&self, keys: &Object<'_>) -> PyResult<Vec<bool>> {
        self.unless_damaged(dispatch!(self.collection, any(index) => {
            look_up_all::<K, _>(keys, |keys| index.contains_batch(keys))?
        }))
    }

    /// What matches `query`: a list of keys from a set, and of `(key, value)` pairs from a map.
    fn search<'py>(&self, py: Python<'py>, query: &Query) -> PyResult<Bound<'py, PyList>> {
        let is_brief = self.is_brief(query.max_keys_read())?;
        dispatch!(self.collection, any(index) => {
            let query = query.typed()?;
            self.unless_damaged(release_unless(is_brief, py, || index.search(&query)))?.to_list(py)
        })
    }

    /// `search` for each of `queries`, in their order. A large batch uses every core.
    fn search_batch<'py>(&self, queries: &Object<'py>) -> PyResult<Vec<Bound<'py, PyList>>> {
        let py = queries.py();
        dispatch!(self.collection, any(index) => {
            let typed = |query: PyResult<Object<'_>>| {
                Ok(query?.cast::<Query>()?.get().typed()?.into_owned())
            };
            let queries = queries.try_iter()?.map(typed).collect::<PyResult<Vec<_>>>()?;
            let found = self.unless_damaged(release(py, move || index.search_batch(&queries)))?;
            found.into_iter().map(|found| found.to_list(py)).collect()
        })
    }

    /// How many keys match `query`, up to its limit.
    fn count(&self, py: Python<'_>, query: &Query) -> PyResult<usize> {
        self.unless_damaged(dispatch!(self.collection, any(index) => {
            let query = query.typed()?;
            release(py, || index.count(&query))
        }))
    }

    /// Whether any key matches `query`.
    fn any(&self, py: Python<'_>, query: &Query) -> PyResult<bool> {
        self.unless_damaged(dispatch!(self.collection, any(index) => {
            let query = query.typed()?;
            release(py, || index.any(&query))
        }))
    }

    /// Runs `query`, and says in words how the index answered it.
    fn explain(&self, py: Python<'_>, query: &Query) -> PyResult<String> {
        self.unless_damaged(dispatch!(self.collection, any(index) => {
            let query = query.typed()?;
            release(py, || index.explain(&query).to_string())
        }))
    }

    /// The keys that start with `prefix`, ascending, and at most `limit` of them.
    #[pyo3(signature = (prefix=None, limit=None))]
    fn keys<'py>(
        &self,
        py: Python<'py>,
        prefix: Option<&Object<'py>>,
        limit: Option<Count>,
    ) -> PyResult<Bound<'py, PyList>> {
        let limit = limit.map_or(usize::MAX, |limit| limit.0);
        let is_brief = self.is_brief(Some(limit))?;
        dispatch!(self.collection, any(index) => {
            let prefix = prefix.map_or(Ok(K::EMPTY), K::from_python)?;
            let query = instruct_index::Query::prefix(prefix).limit(limit);
            let found = release_unless(is_brief, py, || index.search(&query));
            self.unless_damaged(found)?.keys().to_list(py)
        })
    }

    /// The keys that `text` starts with, shortest first.
    fn prefixes<'py>(&self, text: &Object<'py>) -> PyResult<Vec<Object<'py>>> {
        let snapshot = self.collection.snapshot();
        self.unless_damaged(dispatch!(snapshot, any(index) => prefixes::<K>(index, text)?))
    }

    /// The longest key that `text` starts with, or `None`. A map gives `(key, value)`.
    fn longest_prefix_of<'py>(&self, text: &Object<'py>) -> PyResult<Object<'py>> {
        self.unless_damaged(dispatch!(self.collection, any(index) => {
            index.longest_prefix(K::from_python(text)?).into_pyobject(text.py())?
        }))
    }

    /// The longest key that `text` ends with, or `None`. A map gives `(key, value)`.
    fn longest_suffix_of<'py>(&self, text: &Object<'py>) -> PyResult<Object<'py>> {
        self.unless_damaged(dispatch!(self.collection, any(index) => {
            index.longest_suffix(K::from_python(text)?).into_pyobject(text.py())?
        }))
    }

    /// Saves the contents at `path`, atomically. The file is small, and `load` builds the index again.
    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.saved(
            dispatch!(self.collection, any(index) => release(py, || index.save(&path))),
            &path,
        )
    }

    /// Saves the whole index at `path`, atomically, for `open` to search in place.
    fn save_indexed(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let outcome =
            dispatch!(self.collection, any(index) => release(py, || index.save_indexed(&path)));
        self.saved(outcome, &path)
    }

    /// Checks all of the file that this was opened from, and raises `FileError` if it is damaged.
    fn verify(&self, py: Python<'_>) -> PyResult<()> {
        dispatch!(self.collection, any(index) => release(py, || index.verify()))
            .map_err(|error| file_error(error, self.path.as_deref()))
    }

    fn _get<'py>(&self, key: &Object<'py>, default: Object<'py>) -> PyResult<Object<'py>> {
        let value = dispatch!(self.collection, map_reads(map) => K::from_python(key).ok().and_then(|key| map.get(key)));
        self.value_or(value, default)
    }

    fn _get_batch<'py>(
        &self,
        keys: &Object<'py>,
        default: Object<'py>,
    ) -> PyResult<Vec<Object<'py>>> {
        let values = dispatch!(self.collection, map_reads(map) => {
            look_up_all::<K, _>(keys, |keys| map.get_batch(keys))?
        });
        let values = values.into_iter();
        values
            .map(|value| self.value_or(value, default.clone()))
            .collect()
    }

    fn _top<'py>(
        &self,
        py: Python<'py>,
        query: &Query,
        count: Count,
    ) -> PyResult<Bound<'py, PyList>> {
        dispatch!(self.collection, map_reads(map) => {
            let query = query.typed()?;
            self.unless_damaged(release(py, || map.top(&query, count.0)))?.to_list(py)
        })
    }

    fn _add(&self, key: &Object<'_>) -> PyResult<bool> {
        self.written(dispatch!(self.collection, sets(set) => set.insert(K::from_python(key)?)))
    }

    fn _discard(&self, key: &Object<'_>) -> PyResult<bool> {
        self.unless_damaged(dispatch!(self.collection, writable(index) => {
            K::from_python(key).is_ok_and(|key| index.discard(key))
        }))
    }

    fn _put(&self, key: &Object<'_>, value: &Object<'_>) -> PyResult<()> {
        let value = Value::from_python(value, self.is_ranked)?;
        self.written(dispatch!(self.collection, maps(map) => map.insert(K::from_python(key)?, value).map(drop)))
    }

    fn _pop<'py>(&self, key: &Object<'py>, default: Object<'py>) -> PyResult<Object<'py>> {
        let value = dispatch!(self.collection, maps(map) => K::from_python(key).ok().and_then(|key| map.remove(key)));
        self.value_or(value, default)
    }

    fn _setdefault<'py>(&self, key: &Object<'py>, value: &Object<'py>) -> PyResult<Object<'py>> {
        let value = Value::from_python(value, self.is_ranked)?;
        let stands = dispatch!(self.collection, maps(map) => map.get_or_insert_with(K::from_python(key)?, || value));
        self.written(stands)?.into_pyobject(key.py())
    }

    fn _rename(&self, old: &Object<'_>, new: &Object<'_>) -> PyResult<bool> {
        self.written(dispatch!(self.collection, maps(map) => map.rename(K::from_python(old)?, K::from_python(new)?)))
    }

    /// Adds keys to a set or pairs to a map, at one instant. With `replaces`, the old ones go.
    fn _write_all(&self, items: &Object<'_>, replaces: bool) -> PyResult<()> {
        let (mut keys, mut values) = (Vec::new(), Vec::new());
        if dispatch!(self.collection, sets(_set) => true, maps(_map) => false) {
            keys = collect(items)?;
        } else {
            for pair in items.try_iter()? {
                let (key, value): (Object<'_>, Object<'_>) = pair?.extract()?;
                keys.push(key);
                values.push(Value::from_python(&value, self.is_ranked)?);
            }
        }
        let is_brief = keys.len() <= FEW_KEYS && !replaces;
        let existing = if replaces {
            Existing::Replace
        } else {
            Existing::Keep
        };
        self.written(dispatch!(self.collection, writable(index) => {
            let keys = all_keys::<K>(&keys)?;
            release_unless(is_brief, items.py(), || index.write_all(&keys, &values, existing))
        }))
    }

    fn _insertion(&self, key: Object<'_>, value: &Object<'_>) -> PyResult<Change> {
        dispatch!(self.collection, writable(_index) => _ = K::from_python(&key)?);
        let value = Some(Value::from_python(value, self.is_ranked)?);
        Ok(Change {
            key: key.unbind(),
            value,
        })
    }

    /// `None` for what cannot be a key, and so needs no removing.
    fn _removal(&self, key: Object<'_>) -> PyResult<Option<Change>> {
        let is_key = dispatch!(self.collection, writable(_index) => K::from_python(&key).is_ok());
        Ok(is_key.then(|| Change {
            key: key.unbind(),
            value: None,
        }))
    }

    fn _commit(&self, py: Python<'_>, changes: Vec<Bound<'_, Change>>) -> PyResult<()> {
        let changes: Vec<&Change> = changes.iter().map(Bound::get).collect();
        self.written(dispatch!(self.collection, writable(index) => {
            let keys = changes.iter().map(|change| K::from_python(change.key.bind(py)));
            let keys = keys.collect::<PyResult<Vec<_>>>()?;
            let values = changes.iter().map(|change| change.value.clone());
            release_unless(keys.len() <= FEW_KEYS, py, || index.apply(keys.into_iter().zip(values)))
        }))
    }

    fn _remove_matching(&self, py: Python<'_>, query: &Query) -> PyResult<usize> {
        self.unless_damaged(dispatch!(self.collection, writable(index) => {
            let query = query.typed()?;
            release(py, || index.remove_matching(&query))
        }))
    }

    fn _compact(&self, py: Python<'_>) -> PyResult<()> {
        dispatch!(self.collection, writable(index) => release(py, || index.compact()));
        self.unless_damaged(())
    }
}
