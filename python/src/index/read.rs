//! How reads run: short ones on the calling thread, and long ones where Ctrl-C can abandon them.

use std::borrow::Cow;
use std::path::Path;

use pyo3::prelude::*;
use pyo3::types::PyList;

use super::Index;
use crate::batch;
use crate::collection::{Collection, dispatch};
use crate::effort::{Effort, MANY_KEYS, Wanted};
use crate::errors::file_error;
use crate::files::StagedSave;
use crate::gil::{is_main_thread, release, release_unless};
use crate::interrupt::{self, Call};
use crate::key::{Object, PyKey, SearchResult};
use crate::query::Query;

/// Which of the two kinds of file a save writes.
#[derive(Clone, Copy)]
pub enum Format {
    Contents,
    Indexed,
}

/// Evaluates a search of a snapshot with [`interrupt::run`]. In `$search`, `$query` is the library's
/// query. The closure, if there is one, converts the result while its type is still known.
macro_rules! in_helper {
    ($this:ident, $py:ident, $query:ident, $group:ident($index:ident) => $search:expr) => {
        $crate::index::read::in_helper!($this, $py, $query, $group($index) => $search, |found| found)
    };
    ($this:ident, $py:ident, $query:ident, $group:ident($index:ident) => $search:expr, |$found:ident| $convert:expr) => {
        dispatch!($this.shared.snapshot(), $group(snapshot) => {
            let ($index, $query) = (snapshot.clone(), $query.typed::<K>($py)?.into_owned());
            let $found = interrupt::run($py, move |_| Ok($search))?;
            $convert
        })
    };
}
pub(super) use in_helper;

/// `query` with a limit that keeps the search short, if it needs one for that.
pub fn shortened<K: PyKey + ?Sized>(
    query: Cow<'_, instruct_index::Query<K>>,
    effort: Effort,
) -> Cow<'_, instruct_index::Query<K>> {
    match effort {
        Effort::FollowsMatches => Cow::Owned(query.into_owned().limit(MANY_KEYS)),
        _ => query,
    }
}

pub fn each_query<'py>(queries: &Object<'py>) -> PyResult<Vec<Bound<'py, Query>>> {
    interrupt::iterate(queries)?
        .map(|query| Ok(query?.cast_into()?))
        .collect()
}

/// The library's queries, owned so that they can go to another thread.
pub fn typed<K: PyKey + ?Sized>(
    queries: &[Bound<'_, Query>],
) -> PyResult<Vec<instruct_index::Query<K>>> {
    let typed = |(steps, query): (usize, &Bound<'_, Query>)| {
        interrupt::poll(query.py(), steps)?;
        Ok(query.get().typed(query.py())?.into_owned())
    };
    queries.iter().enumerate().map(typed).collect()
}

impl Index {
    /// A short read. `read` may be called twice.
    #[inline]
    pub(super) fn read<R>(&self, read: impl FnMut(&Collection) -> PyResult<R>) -> PyResult<R> {
        self.unless_damaged(self.shared.read(read)?)
    }

    /// A long read of a snapshot.
    pub(super) fn read_long<R: Send + 'static>(
        &self,
        py: Python<'_>,
        read: impl FnOnce(&Collection, &Call) -> PyResult<R> + Send + 'static,
    ) -> PyResult<R> {
        let snapshot = self.shared.snapshot();
        self.unless_damaged(interrupt::run(py, move |call| read(&snapshot, call))?)
    }

    pub(super) fn effort(&self, query: &Query, wanted: Wanted) -> PyResult<Effort> {
        Ok(Effort::of(
            &query.expression,
            wanted,
            self.options,
            self.__len__()?,
        ))
    }

    /// The matches of `query`. A map gives pairs if `with_values`, and otherwise keys.
    pub(super) fn find<'py>(
        &self,
        py: Python<'py>,
        query: &Query,
        with_values: bool,
    ) -> PyResult<Bound<'py, PyList>> {
        let effort = self.effort(query, Wanted::AsQueried)?;
        if effort != Effort::Unknown {
            let list = self.read(|now| dispatch!(now, any(index) => {
                let query = shortened(query.typed(py)?, effort);
                let found = release_unless(effort == Effort::Brief, py, || index.search(&query));
                let is_whole = effort != Effort::FollowsMatches || found.len() < MANY_KEYS;
                is_whole.then(|| to_list(py, &found, with_values)).transpose()
            }))?;
            if let Some(list) = list {
                return Ok(list);
            }
        }
        self.unless_damaged(in_helper!(self, py, query,
            snapshots(index) => index.search(&query),
            |found| to_list(py, &found, with_values)?
        ))
    }

    pub(super) fn find_each<'py>(&self, queries: &Object<'py>) -> PyResult<Bound<'py, PyList>> {
        let (py, len) = (queries.py(), self.__len__()?);
        let queries = each_query(queries)?;
        let effort =
            |query: &Query| Effort::of(&query.expression, Wanted::AsQueried, self.options, len);
        let are_short = queries
            .iter()
            .all(|query| effort(query.get()) != Effort::Unknown);
        dispatch!(self.shared.snapshot(), snapshots(snapshot) => {
            let (index, queries) = (snapshot.clone(), typed::<K>(&queries)?);
            let found = interrupt::run(py, move |call| match are_short {
                true => batch::in_growing_steps(call, &queries, |step| index.search_batch(step)),
                false => batch::one_by_one(call, &queries, |query| Ok(index.search(query))),
            })?;
            self.lists(py, found)
        })
    }

    /// The answers of a batch, as a list of lists.
    pub(super) fn lists<'py>(
        &self,
        py: Python<'py>,
        answers: Vec<impl SearchResult>,
    ) -> PyResult<Bound<'py, PyList>> {
        let answers = self.unless_damaged(answers)?.into_iter();
        interrupt::list(py, answers.map(|found| Ok(found.to_list(py)?.into_any())))
    }

    pub(super) fn save_as(&self, py: Python<'_>, path: &Path, format: Format) -> PyResult<()> {
        let save = move |snapshot: &Collection, path: &Path| {
            Ok(dispatch!(snapshot, snapshots(index) => match format {
                Format::Contents => index.save(path),
                Format::Indexed => index.save_indexed(path),
            }))
        };
        let staged = is_main_thread(py)?.then(|| release(py, || StagedSave::new(path)));
        let saved = match staged.flatten() {
            Some(staged) => {
                let staged_path = staged.path();
                let saved = self.read_long(py, move |snapshot, _| save(snapshot, &staged_path))?;
                py.check_signals()?;
                saved.and_then(|()| Ok(release(py, || staged.publish())?))
            }
            None => {
                let snapshot = self.shared.snapshot();
                self.unless_damaged(release(py, || save(&snapshot, path))?)?
            }
        };
        saved.map_err(|error| file_error(error, Some(path)))
    }
}

fn to_list<'py>(
    py: Python<'py>,
    found: &impl SearchResult,
    with_values: bool,
) -> PyResult<Bound<'py, PyList>> {
    match with_values {
        true => found.to_list(py),
        false => found.keys().to_list(py),
    }
}
