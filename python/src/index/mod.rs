//! The base class of sets, maps and their snapshots.
//!
//! What all four offer is public here, so that a search runs no Python code. The rest has a leading
//! underscore, and each Python class wraps what belongs to it. This file has the methods as Python
//! sees them. [`read`] and [`write`] decide on which thread and under which lock each runs.

mod read;
mod write;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use instruct_index::{FileError, Options, Update};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};

use self::read::Format;
pub use self::write::Change;
use crate::batch::{self, Nearest, Nearness};
use crate::collection::{Kind, dispatch};
use crate::effort::{Effort, FEW_EDITS, MANY_KEYS, SHORT_TEXT, Wanted};
use crate::errors::{file_error, write_error};
use crate::expression::Modifier;
use crate::gil::{FEW_KEYS, release, release_unless};
use crate::holder::Holder;
use crate::items::{ItemList, Items};
use crate::key::{KeyType, Object, PyKey, SearchResult, prefixes};
use crate::key_list::{KeyList, Sought, answer_list};
use crate::options::NamedOptions;
use crate::places::Places;
use crate::query::{Count, Query};
use crate::ranking::Ranking;
use crate::shared::{Access, Shared};
use crate::uniform::{Changes, Existing, Reads, Writes};
use crate::value::Value;
use crate::{files, interrupt, stores};

/// What sets, maps and their snapshots have in common. Each call sees one instant.
#[pyclass(frozen, subclass, generic, weakref, module = "instruct_index._native")]
#[derive(Clone)]
pub struct Index {
    shared: Arc<Shared>,
    ranking: Ranking,
    key_type: KeyType,
    options: Options,
    /// The file of an index that came from `open`, or the folder of a store.
    file: Option<Arc<OpenedFile>>,
    /// Whether this is a snapshot of an index that had been written to.
    is_snapshot_of_written: bool,
}

struct OpenedFile {
    path: PathBuf,
    /// What the Python side noted about the file, to find it again in another process.
    note: Option<Py<PyAny>>,
}

impl Index {
    fn of(holder: Holder, ranking: Ranking, file: Option<OpenedFile>) -> PyResult<Self> {
        let (key_type, options) = dispatch!(holder.get(), any(index) => (K::TYPE, index.options()));
        let index = Self {
            shared: Shared::new(holder),
            ranking,
            key_type,
            options,
            file: file.map(Arc::new),
            is_snapshot_of_written: false,
        };
        index.unless_damaged(())?;
        Ok(index)
    }

    /// What `open` makes of the store at `path`.
    fn of_folder(
        py: Python<'_>,
        path: PathBuf,
        kind: Kind,
        open: impl FnOnce(&Kind, &Path) -> Result<Holder, FileError> + Send + 'static,
    ) -> PyResult<Self> {
        let (ranking, folder) = (kind.ranking.clone(), path.clone());
        let holder = interrupt::run(py, move |_| {
            open(&kind, &folder).map_err(|error| file_error(error, Some(&folder)))
        })?;
        Self::of(holder, ranking, Some(OpenedFile { path, note: None }))
    }

    /// Passes `answer` on, unless the search that made it, or an earlier one, met damage in the file.
    #[inline]
    fn unless_damaged<T>(&self, answer: T) -> PyResult<T> {
        if let Some(file) = &self.file
            && let Some(damage) = dispatch!(self.shared.current(), any(index) => index.damage())
        {
            return Err(file_error(damage, Some(&file.path)));
        }
        Ok(answer)
    }

    fn path(&self) -> Option<PathBuf> {
        self.file.as_ref().map(|file| file.path.clone())
    }

    fn is_written(&self) -> bool {
        self.is_snapshot_of_written || self.shared.is_written()
    }
}

fn value_or<'py>(value: Option<Value>, default: &Object<'py>) -> PyResult<Object<'py>> {
    value.map_or(Ok(default.clone()), |value| {
        value.into_pyobject(default.py())
    })
}

#[pymethods]
impl Index {
    /// Wraps the same collection in a new object, so that `Index.__new__(Set, index)` is a `Set`.
    #[new]
    fn new(index: &Self) -> Self {
        index.clone()
    }

    #[staticmethod]
    fn _of_items(
        py: Python<'_>,
        items: &Items,
        is_map: bool,
        ranking: Ranking,
        options: &NamedOptions,
    ) -> PyResult<Self> {
        Self::build(
            py,
            items,
            Kind { is_map, ranking },
            options.over(Options::new()),
        )
    }

    #[staticmethod]
    fn _open_store(
        py: Python<'_>,
        path: PathBuf,
        is_map: bool,
        ranking: Ranking,
        key_type: Option<KeyType>,
        options: &NamedOptions,
    ) -> PyResult<Self> {
        let (kind, options) = (Kind { is_map, ranking }, *options);
        let open = move |kind: &Kind, folder: &Path| {
            let store = stores::open(kind, folder, key_type, options)?;
            Ok(Holder::Store(Arc::new(store).into()))
        };
        Self::of_folder(py, path, kind, open)
    }

    #[staticmethod]
    fn _read_store(
        py: Python<'_>,
        path: PathBuf,
        is_map: bool,
        ranking: Ranking,
    ) -> PyResult<Self> {
        let read = |kind: &Kind, folder: &Path| stores::read(kind, folder).map(Holder::Plain);
        Self::of_folder(py, path, Kind { is_map, ranking }, read)
    }

    /// A write that is being undone ends first, so that it never becomes durable by this call.
    fn _sync(&self, py: Python<'_>) -> PyResult<()> {
        if !self.shared.is_store() {
            return Ok(());
        }
        dispatch!(self.shared.writable()?, writable(index) => {
            self.shared.write(py, Access::Concurrent, false, || index.sync())?.map_err(write_error)
        })
    }

    fn _close(&self, py: Python<'_>) -> PyResult<()> {
        match self.shared.is_store() {
            true => self.shared.close(py),
            false => Ok(()),
        }
    }

    /// A new set of `items`, with the options of this index.
    fn _set_like(&self, py: Python<'_>, items: &Items) -> PyResult<Self> {
        Self::build(py, items, Kind::default(), self.options)
    }

    /// Loads a file, or opens it in place if there is a `note` to keep with it.
    #[staticmethod]
    fn _from_file(
        py: Python<'_>,
        path: PathBuf,
        is_map: bool,
        ranking: Ranking,
        note: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        let file = note.map(|note| OpenedFile {
            path: path.clone(),
            note: Some(note),
        });
        let (kind, is_mapped) = (
            Kind {
                is_map,
                ranking: ranking.clone(),
            },
            file.is_some(),
        );
        let collection = interrupt::run(py, move |_| files::read_path(&kind, &path, is_mapped))?;
        Self::of(Holder::Plain(collection), ranking, file)
    }

    #[staticmethod]
    fn _from_bytes(py: Python<'_>, bytes: &[u8], is_map: bool, ranking: Ranking) -> PyResult<Self> {
        let (kind, bytes) = (
            Kind {
                is_map,
                ranking: ranking.clone(),
            },
            bytes.to_vec(),
        );
        let collection = interrupt::run(py, move |_| {
            files::read_stream(&kind, &bytes[..]).map_err(|error| file_error(error, None))
        })?;
        Self::of(Holder::Plain(collection), ranking, None)
    }

    fn _to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let (path, mut bytes) = (self.path(), Vec::new());
        let bytes = self.read_long(py, move |snapshot, _| {
            dispatch!(snapshot, snapshots(index) => index.write_to(&mut bytes))
                .map_err(|error| file_error(error, path.as_deref()))?;
            Ok(bytes)
        })?;
        Ok(PyBytes::new(py, &bytes))
    }

    /// The note that came with `_from_file`, unless the index may differ from that file by now.
    fn _unchanged_file(&self) -> Option<&Py<PyAny>> {
        self.file
            .as_ref()
            .filter(|_| !self.is_written())
            .and_then(|file| file.note.as_ref())
    }

    fn _snapshot(&self) -> Self {
        let shared = Shared::new(Holder::Plain(self.shared.snapshot()));
        Self {
            shared,
            // Asked after the snapshot is taken, so that it covers every write in the snapshot.
            is_snapshot_of_written: self.is_written(),
            ..self.clone()
        }
    }

    fn _ranking<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.ranking.to_python(py)
    }

    /// Whether it has the prefix structure, without which each range scans.
    fn _has_prefix_structure(&self) -> bool {
        self.options == self.options.prefix(true)
    }

    /// The type of the keys: `str` or `bytes`.
    #[getter]
    fn key_type(&self) -> KeyType {
        self.key_type
    }

    fn __len__(&self) -> PyResult<usize> {
        (self.shared).read(|now| Ok(dispatch!(now, any(index) => index.len())))
    }

    fn __contains__(&self, key: &Object<'_>) -> PyResult<bool> {
        self.read(|now| {
            Ok(dispatch!(now, any(index) => {
                K::from_python(key).is_ok_and(|key| index.has(key))
            }))
        })
    }

    fn _contains_batch<'py>(&self, keys: &Object<'py>) -> PyResult<Bound<'py, PyList>> {
        let (py, sought) = (keys.py(), Sought::read(keys, self.key_type)?);
        let found = dispatch!(self.shared.snapshot(), snapshots(index) => {
            batch::look_up_all::<K, _>(py, &sought.items.keys, |keys| index.contains_batch(keys))?
        });
        let found = self.unless_damaged(found)?.into_iter();
        let answers = found.map(|is_there| is_there.into_bound_py_any(py));
        answer_list(&sought.is_key, answers, &false.into_bound_py_any(py)?)
    }

    /// What matches `query`: a list of keys from a set, and of `(key, value)` pairs from a map.
    fn search<'py>(&self, py: Python<'py>, query: &Query) -> PyResult<Bound<'py, PyList>> {
        self.find(py, query, true)
    }

    /// `search` for each of `queries`, in their order. A large batch uses every core.
    fn search_batch<'py>(&self, queries: &Object<'py>) -> PyResult<Bound<'py, PyList>> {
        self.find_each(queries)
    }

    /// How many keys match `query`, up to its limit.
    fn count(&self, py: Python<'_>, query: &Query) -> PyResult<usize> {
        let effort = self.effort(query, Wanted::AsQueried)?;
        if effort != Effort::Unknown {
            let count = self.read(|now| {
                Ok(dispatch!(now, any(index) => {
                    let query = read::shortened(query.typed(py)?, effort);
                    release(py, || index.count(&query))
                }))
            })?;
            if effort != Effort::FollowsMatches || count < MANY_KEYS {
                return Ok(count);
            }
        }
        self.unless_damaged(
            read::in_helper!(self, py, query, snapshots(index) => index.count(&query)),
        )
    }

    /// Whether any key matches `query`.
    fn any(&self, py: Python<'_>, query: &Query) -> PyResult<bool> {
        if self.effort(query, Wanted::AsQueried)? == Effort::Unknown {
            return self.unless_damaged(
                read::in_helper!(self, py, query, snapshots(index) => index.any(&query)),
            );
        }
        self.read(|now| {
            Ok(dispatch!(now, any(index) => {
                let query = query.typed(py)?;
                release(py, || index.any(&query))
            }))
        })
    }

    /// Runs `query`, and says in words how the index answered it.
    fn explain(&self, py: Python<'_>, query: &Query) -> PyResult<String> {
        self.unless_damaged(read::in_helper!(self, py, query, snapshots(index) => {
            index.explain(&query).to_string()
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
        // Completion takes a microsecond, so it does without the making of a `Query`.
        if let Some(Count(limit @ ..=FEW_KEYS)) = limit
            && self._has_prefix_structure()
        {
            return self.read(|now| dispatch!(now, any(index) => {
                let prefix = prefix.map_or(Ok(K::EMPTY), K::from_python)?;
                index.search(&instruct_index::Query::prefix(prefix).limit(limit)).keys().to_list(py)
            }));
        }
        let query = match prefix {
            Some(prefix) => self
                .key_type
                .bytes_of(prefix)
                .and_then(|_| Query::prefix(prefix))?,
            None => Query::all()?,
        };
        self.find(py, &query.limit(limit.unwrap_or(Count(usize::MAX))), false)
    }

    /// The keys that `text` starts with, shortest first.
    fn prefixes<'py>(&self, text: &Object<'py>) -> PyResult<Vec<Object<'py>>> {
        let snapshot = self.shared.snapshot();
        self.unless_damaged(dispatch!(snapshot, snapshots(index) => prefixes::<K>(index, text)?))
    }

    /// The longest key that `text` starts with, or `None`. A map gives `(key, value)`.
    fn longest_prefix_of<'py>(&self, text: &Object<'py>) -> PyResult<Object<'py>> {
        self.read(|now| {
            dispatch!(now, any(index) => {
                index.longest_prefix(K::from_python(text)?).into_pyobject(text.py())
            })
        })
    }

    /// The longest key that `text` ends with, or `None`. A map gives `(key, value)`.
    fn longest_suffix_of<'py>(&self, text: &Object<'py>) -> PyResult<Object<'py>> {
        self.read(|now| {
            dispatch!(now, any(index) => {
                index.longest_suffix(K::from_python(text)?).into_pyobject(text.py())
            })
        })
    }

    /// Each place where a key occurs in `text`, as `(key, start, end)`: by start, and then the longest
    /// first. `text[start:end]` is the key as it is written there.
    ///
    /// With `overlapping=False`, a place is left out if it starts before the last one kept has ended.
    #[pyo3(signature = (text, *, whole_words=false, ignore_case=false, ignore_accents=false, overlapping=true))]
    fn find_in<'py>(
        &self,
        text: &Object<'py>,
        whole_words: bool,
        ignore_case: bool,
        ignore_accents: bool,
        overlapping: bool,
    ) -> PyResult<Bound<'py, PyList>> {
        let modifiers = Modifier::folding(ignore_case, ignore_accents);
        let modifiers = modifiers.chain(whole_words.then_some(Modifier::WholeWords));
        dispatch!(self.shared.snapshot(), snapshots(snapshot) => {
            let (py, index, text) = (text.py(), snapshot.clone(), K::from_python(text)?.boxed());
            let is_short = text.len() <= SHORT_TEXT && self._has_prefix_structure();
            let places = interrupt::run_unless(is_short, py, move |_| {
                let query = instruct_index::Query::inside(&*text);
                let query = modifiers.fold(query, |query, own| own.apply(query));
                Ok(Places::find(&index, &query, &text, overlapping))
            })?;
            self.unless_damaged(places)?.to_list::<K>(py)
        })
    }

    fn _nearest_batch<'py>(
        &self,
        texts: &Object<'py>,
        max_edits: Option<Count>,
        distance: &str,
        ignore_case: bool,
        ignore_accents: bool,
    ) -> PyResult<Bound<'py, PyList>> {
        let mut modifiers = vec![Modifier::distance(distance)?];
        modifiers.extend(Modifier::folding(ignore_case, ignore_accents));
        let max_edits = max_edits.map_or(usize::MAX, |edits| edits.0);
        let nearness = Nearness {
            max_edits,
            modifiers,
        };
        let (py, Sought { items, is_key }) = (texts.py(), Sought::read(texts, self.key_type)?);
        let is_short = is_key.len() == 1 && max_edits <= FEW_EDITS && self._has_prefix_structure();
        let snapshot = self.shared.snapshot();
        let found = interrupt::run_unless(is_short, py, move |call| {
            dispatch!(snapshot, snapshots(index) => {
                batch::nearest_batch::<K>(call, index, &items.keys.typed()?, &nearness)
            })
        })?;
        let answer = |nearest: Option<Nearest>| match nearest {
            Some(Nearest { key, edits }) => {
                (self.key_type.to_python(py, &key)?, edits).into_bound_py_any(py)
            }
            None => Ok(py.None().into_bound(py)),
        };
        let answers = self.unless_damaged(found)?.into_iter().map(answer);
        answer_list(&is_key, answers, py.None().bind(py))
    }

    /// Saves the contents at `path`, atomically. The file is small, and `load` builds the index again.
    /// In the small layout this is `save_indexed`.
    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.save_as(py, &path, Format::Contents)
    }

    /// Saves the whole index at `path`, atomically, for `open` to search in place.
    fn save_indexed(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.save_as(py, &path, Format::Indexed)
    }

    /// Checks all of the file or the store that this was opened from, and raises `FileError` if it is damaged.
    fn verify(&self, py: Python<'_>) -> PyResult<()> {
        let path = self.path();
        self.read_long(py, move |snapshot, _| {
            dispatch!(snapshot, snapshots(index) => index.verify())
                .map_err(|error| file_error(error, path.as_deref()))
        })
    }

    fn _get<'py>(&self, key: &Object<'py>, default: &Object<'py>) -> PyResult<Object<'py>> {
        let value = self.read(|now| {
            Ok(dispatch!(now, map_reads(map) => {
                K::from_python(key).ok().and_then(|key| map.get(key))
            }))
        })?;
        value_or(value, default)
    }

    fn _get_batch<'py>(
        &self,
        keys: &Object<'py>,
        default: &Object<'py>,
    ) -> PyResult<Bound<'py, PyList>> {
        let sought = Sought::read(keys, self.key_type)?;
        let values = dispatch!(self.shared.snapshot(), map_snapshots(map) => {
            batch::look_up_all::<K, _>(keys.py(), &sought.items.keys, |keys| map.get_batch(keys))?
        });
        let values = self.unless_damaged(values)?.into_iter();
        answer_list(
            &sought.is_key,
            values.map(|value| value_or(value, default)),
            default,
        )
    }

    /// The best `count` matches: fewest edits, then highest rank in a ranked map, then lowest key, unless
    /// the query is `by_relevance`.
    fn top<'py>(
        &self,
        py: Python<'py>,
        query: &Query,
        count: Count,
    ) -> PyResult<Bound<'py, PyList>> {
        let Count(count) = count;
        let effort = self.effort(query, Wanted::Top(count))?;
        if effort == Effort::Unknown {
            let found = read::in_helper!(self, py, query, snapshots(index) => index.top(&query, count), |found| found.to_list(py));
            return self.unless_damaged(found)?;
        }
        self.read(|now| {
            dispatch!(now, any(index) => {
                let query = query.typed(py)?;
                release_unless(effort == Effort::Brief, py, || index.top(&query, count)).to_list(py)
            })
        })
    }

    /// `top` for each of `queries`, in their order. A large batch uses every core.
    fn top_batch<'py>(&self, queries: &Object<'py>, count: Count) -> PyResult<Bound<'py, PyList>> {
        let py = queries.py();
        dispatch!(self.shared.snapshot(), snapshots(snapshot) => {
            let (index, queries) = (snapshot.clone(), read::typed::<K>(&read::each_query(queries)?)?);
            let top = move |query: &_| Ok(index.top(query, count.0));
            self.lists(py, interrupt::run(py, move |call| batch::one_by_one(call, &queries, top))?)
        })
    }

    fn _add(&self, key: &Object<'_>) -> PyResult<bool> {
        dispatch!(self.shared.writable()?, sets(set) => {
            let (py, key) = (key.py(), K::from_python(key)?);
            self.write_key(py, || set.insert(key))?.map_err(write_error)
        })
    }

    fn _discard(&self, key: &Object<'_>) -> PyResult<bool> {
        dispatch!(self.shared.writable()?, writable(index) => {
            let (py, key) = (key.py(), K::from_python(key).ok());
            let was_there = self.write_key(py, || key.is_some_and(|key| index.discard(key)))?;
            self.check_removal(was_there).map(|()| was_there)
        })
    }

    fn _put(&self, key: &Object<'_>, value: &Object<'_>) -> PyResult<()> {
        let value = self.checked_value(value)?;
        dispatch!(self.shared.writable()?, maps(map) => {
            let (py, key) = (key.py(), K::from_python(key)?);
            self.write_key(py, || map.insert(key, value).map(drop))?.map_err(write_error)
        })
    }

    fn _pop<'py>(&self, key: &Object<'py>, default: &Object<'py>) -> PyResult<Object<'py>> {
        dispatch!(self.shared.writable()?, maps(map) => {
            let (py, key) = (key.py(), K::from_python(key).ok());
            let value = self.write_key(py, || key.and_then(|key| map.remove(key)))?;
            self.check_removal(value.is_some())?;
            value_or(value, default)
        })
    }

    fn _setdefault<'py>(&self, key: &Object<'py>, value: &Object<'py>) -> PyResult<Object<'py>> {
        let value = self.checked_value(value)?;
        dispatch!(self.shared.writable()?, maps(map) => {
            let (py, key) = (key.py(), K::from_python(key)?);
            let value = self.write_key(py, || map.get_or_insert_with(key, || value))?;
            value.map_err(write_error)?.into_pyobject(py)
        })
    }

    fn _increment<'py>(&self, key: &Object<'py>, amount: &Object<'py>) -> PyResult<Object<'py>> {
        self.add_to(key, &Value::from_python(amount)?)?
            .into_pyobject(key.py())
    }

    /// `decide` gives a new value, or else one of the objects `keep` and `remove`.
    fn _compute<'py>(
        &self,
        key: &Object<'py>,
        decide: &Object<'py>,
        keep: &Object<'py>,
        remove: &Object<'py>,
    ) -> PyResult<Object<'py>> {
        let decide = |old: Option<&Value>| {
            Ok(match decide.call1((old,))? {
                decision if decision.is(keep) => Update::Keep,
                decision if decision.is(remove) => Update::Remove,
                new => Update::Put(self.checked_value(&new)?),
            })
        };
        self.compute(key, decide)?.as_ref().into_pyobject(key.py())
    }

    fn _rename(&self, old: &Object<'_>, new: &Object<'_>) -> PyResult<bool> {
        dispatch!(self.shared.writable()?, maps(map) => {
            let (py, old, new) = (old.py(), K::from_python(old)?, K::from_python(new)?);
            self.write_key(py, || map.rename(old, new))?.map_err(write_error)
        })
    }

    fn _rename_prefix(&self, old: &Object<'_>, new: &Object<'_>) -> PyResult<usize> {
        let mut prefixes = KeyList::default();
        prefixes.push(self.key_type.bytes_of(old)?);
        prefixes.push(self.key_type.bytes_of(new)?);
        self.write_long(old.py(), Access::Concurrent, move |now| {
            dispatch!(now, writable(index) => {
                let prefixes = prefixes.typed::<K>()?;
                index.rename_prefix(prefixes[0], prefixes[1]).map_err(write_error)
            })
        })
    }

    fn _insert_all(&self, py: Python<'_>, items: &Items) -> PyResult<()> {
        let (size, items) = (write::Size::of(&items.keys), self.checked_items(items)?);
        self.write_keys(
            py,
            Access::Concurrent,
            size,
            move |now| dispatch!(now, writable(index) => index.write_all(&items, Existing::Keep)),
        )
    }

    fn _replace_all(&self, py: Python<'_>, items: &Items) -> PyResult<()> {
        let items = self.checked_items(items)?;
        self.write_long(py, Access::Concurrent, move |now| {
            dispatch!(now, writable(index) => index.write_all(&items, Existing::Replace))
        })
    }

    /// Removes the keys of `items`.
    fn _discard_all(&self, py: Python<'_>, items: &Items) -> PyResult<()> {
        let (size, items) = (write::Size::of(&items.keys), self.checked_items(items)?);
        self.write_keys(py, Access::Concurrent, size, move |now| {
            let mut changes = Changes::default();
            items.keys.iter().for_each(|key| changes.push(key, None));
            dispatch!(now, writable(index) => index.apply(&changes))
        })
    }

    /// Removes the keys that are not among those of `items`.
    fn _retain_all(&self, py: Python<'_>, items: &Items) -> PyResult<()> {
        let items = self.checked_items(items)?;
        self.write_long(py, Access::Exclusive, move |now| {
            dispatch!(now, sets(set) => set.apply(&write::all_but::<K>(set, &items.keys)))
        })
    }

    /// Removes those keys of `items` that are there, and adds the others.
    fn _toggle_all(&self, py: Python<'_>, items: &Items) -> PyResult<()> {
        let (size, items) = (write::Size::of(&items.keys), self.checked_items(items)?);
        self.write_keys(py, Access::Exclusive, size, move |now| {
            dispatch!(now, sets(set) => set.apply(&write::toggles::<K>(set, &items.keys)?))
        })
    }

    /// Raises what writing `keys` would raise, and writes nothing.
    fn _check_keys(&self, py: Python<'_>, keys: &Items) -> PyResult<()> {
        let mut longest = ItemList::of_type(Some(self.key_type));
        if let Some(key) = keys.keys.iter().max_by_key(|key| key.len()) {
            longest.keys.push(key);
        }
        let bare = self.options.suffix(false).substring(false);
        Self::build(py, &longest.into(), Kind::default(), bare).map(drop)
    }

    fn _insertion(&self, key: &Object<'_>, value: &Object<'_>) -> PyResult<Change> {
        let key = self.key_type.bytes_of(key)?.into();
        let value = Some(self.checked_value(value)?);
        Ok(Change { key, value })
    }

    /// `None` for what cannot be a key, and so needs no removing.
    fn _removal(&self, key: &Object<'_>) -> Option<Change> {
        let key = self.key_type.bytes_of(key).ok()?.into();
        Some(Change { key, value: None })
    }

    fn _commit(&self, batch: &Object<'_>) -> PyResult<()> {
        let mut changes = Changes::default();
        for change in interrupt::iterate(batch)? {
            let change = change?;
            let change = change.cast::<Change>()?.get();
            changes.push(&change.key, change.value.clone());
        }
        let size = write::Size::of(&changes.keys);
        self.write_keys(
            batch.py(),
            Access::Concurrent,
            size,
            move |now| dispatch!(now, writable(index) => index.apply(&changes)),
        )
    }

    fn _remove_matching(&self, py: Python<'_>, query: &Query) -> PyResult<usize> {
        let query = query.compiled(py)?.clone();
        let removed = self.write_long(py, Access::Concurrent, move |now| {
            Ok(dispatch!(now, writable(index) => index.remove_matching(&*K::query(&query)?)))
        })?;
        self.check_removal(removed > 0).map(|()| removed)
    }

    /// It changes no key, so it takes no lock, and one that is abandoned may run to its end.
    fn _compact(&self, py: Python<'_>) -> PyResult<()> {
        let shared = Arc::clone(&self.shared);
        interrupt::run(py, move |_| {
            dispatch!(shared.writable()?, writable(index) => index.compact());
            Ok(())
        })?;
        self.unless_damaged(())?;
        self.check_removal(false)
    }

    fn _wait_for_merges(&self, py: Python<'_>) -> PyResult<()> {
        let shared = Arc::clone(&self.shared);
        interrupt::run(py, move |_| {
            dispatch!(shared.writable()?, writable(index) => index.wait_for_merges());
            Ok(())
        })
    }
}
