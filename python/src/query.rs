//! The class `Query`.

use std::borrow::Cow;
use std::sync::Arc;

use once_cell::race::OnceBox;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};

use crate::errors::{type_error, value_error};
use crate::expression::{
    Compiled, Expression, Join, KeyLeaf, Leaf, Modifier, Order, Step, TextMatch, bound,
};
use crate::interrupt;
use crate::key::{PyKey, PythonOffsets};

/// What to search for. A query is immutable, and serves any number of searches on sets and maps.
///
/// Combine queries with `&`, `|` and `~`. A combination keeps the limit and the order of its left
/// side. `prefix`, `range` and `all` ascend by bytes, fuzzy queries give the nearest first, and the
/// order of the others is unspecified. A query of `str` also searches `bytes` keys, as UTF-8.
#[pyclass(frozen, module = "instruct_index")]
pub struct Query {
    pub expression: Arc<Expression>,
    /// Filled at the first use. If every node of the expression kept its own, a chain of n queries
    /// would take memory in proportion to n².
    compiled: OnceBox<Compiled>,
}

/// A number of keys or of edits.
pub struct Count(pub usize);

impl FromPyObject<'_, '_> for Count {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let count = usize::try_from(object.extract::<i64>()?);
        count
            .map(Self)
            .map_err(|_| value_error("a count cannot be negative"))
    }
}

impl From<Arc<Expression>> for Query {
    fn from(expression: Arc<Expression>) -> Self {
        let compiled = OnceBox::new();
        Self {
            expression,
            compiled,
        }
    }
}

impl Query {
    fn leaf(leaf: Leaf) -> PyResult<Self> {
        Expression::leaf(leaf).map(Self::from)
    }

    fn of_text(text_match: TextMatch, text: &Bound<'_, PyAny>) -> PyResult<Self> {
        Self::leaf(match is_text(text)? {
            true => Leaf::Text(KeyLeaf::Of(text_match, str::from_python(text)?.into())),
            false => Leaf::Bytes(KeyLeaf::Of(text_match, <[u8]>::from_python(text)?.into())),
        })
    }

    fn modified(&self, modifier: Modifier) -> Self {
        self.expression.modified(modifier).into()
    }

    pub fn compiled(&self, py: Python<'_>) -> PyResult<&Compiled> {
        if let Some(leaf) = &self.expression.leaf {
            return Ok(leaf);
        }
        self.compiled.get_or_try_init(|| {
            let expression = Arc::clone(&self.expression);
            let compiled = match expression.summary.is_slow_to_compile() {
                true => interrupt::run(py, move |_| expression.compile()),
                false => expression.compile(),
            };
            compiled.map(Box::new)
        })
    }

    /// The library's query for keys of type `K`.
    pub fn typed<K: PyKey + ?Sized>(
        &self,
        py: Python<'_>,
    ) -> PyResult<Cow<'_, instruct_index::Query<K>>> {
        K::query(self.compiled(py)?)
    }

    /// Applies the query to one key. On a long key that can take seconds, so Ctrl-C can abandon it.
    fn on_key<K: PyKey + ?Sized, R: Send + 'static>(
        &self,
        key: &Bound<'_, PyAny>,
        apply: fn(&instruct_index::Query<K>, &K) -> R,
    ) -> PyResult<R> {
        const SHORT_KEY: usize = 4096;
        let (py, key) = (key.py(), K::from_python(key)?);
        let query = self.typed::<K>(py)?;
        if key.bytes().len() <= SHORT_KEY {
            return Ok(apply(&query, key));
        }
        let (query, key) = (query.into_owned(), key.boxed());
        interrupt::run(py, move |_| Ok(apply(&query, &key)))
    }
}

fn is_text(object: &Bound<'_, PyAny>) -> PyResult<bool> {
    let is_text = object.is_instance_of::<PyString>();
    if is_text || object.is_instance_of::<PyBytes>() {
        return Ok(is_text);
    }
    Err(type_error("a query takes str or bytes", object))
}

#[pymethods]
impl Query {
    /// The key that equals `key`.
    #[staticmethod]
    fn exact(key: &Bound<'_, PyAny>) -> PyResult<Self> {
        Self::of_text(TextMatch::Exact, key)
    }

    /// The keys that start with `text`, ascending.
    #[staticmethod]
    pub fn prefix(text: &Bound<'_, PyAny>) -> PyResult<Self> {
        Self::of_text(TextMatch::Prefix, text)
    }

    /// The keys that end with `text`.
    #[staticmethod]
    fn suffix(text: &Bound<'_, PyAny>) -> PyResult<Self> {
        Self::of_text(TextMatch::Suffix, text)
    }

    /// The keys that contain `text`.
    #[staticmethod]
    fn substring(text: &Bound<'_, PyAny>) -> PyResult<Self> {
        Self::of_text(TextMatch::Substring, text)
    }

    /// The keys that have the characters of `letters` in order, with anything between them. By
    /// relevance they are scored as in an editor's file finder.
    #[staticmethod]
    fn subsequence(letters: &Bound<'_, PyAny>) -> PyResult<Self> {
        Self::of_text(TextMatch::Subsequence, letters)
    }

    /// The keys that occur in `text`, as a block list or a tagger needs.
    #[staticmethod]
    fn inside(text: &Bound<'_, PyAny>) -> PyResult<Self> {
        Self::of_text(TextMatch::Inside, text)
    }

    /// The keys within `edits` of `text`, nearest first.
    #[staticmethod]
    fn fuzzy(text: &Bound<'_, PyAny>, edits: Count) -> PyResult<Self> {
        Self::of_text(TextMatch::Fuzzy(edits.0), text)
    }

    /// The keys that start with something within `edits` of `text`, nearest first.
    #[staticmethod]
    fn fuzzy_prefix(text: &Bound<'_, PyAny>, edits: Count) -> PyResult<Self> {
        Self::of_text(TextMatch::FuzzyPrefix(edits.0), text)
    }

    /// The keys that contain something within `edits` of `text`, nearest first.
    #[staticmethod]
    fn fuzzy_substring(text: &Bound<'_, PyAny>, edits: Count) -> PyResult<Self> {
        Self::of_text(TextMatch::FuzzySubstring(edits.0), text)
    }

    /// Every key, ascending.
    #[staticmethod]
    pub fn all() -> PyResult<Self> {
        Self::leaf(Leaf::Text(KeyLeaf::All))
    }

    /// The keys from `start` up to `stop`, ascending. `None` leaves that end open.
    #[staticmethod]
    #[pyo3(signature = (start=None, stop=None, *, include_start=true, include_stop=false))]
    fn range(
        start: Option<&Bound<'_, PyAny>>,
        stop: Option<&Bound<'_, PyAny>>,
        include_start: bool,
        include_stop: bool,
    ) -> PyResult<Self> {
        let kinds = start.into_iter().chain(stop).map(is_text);
        let kinds = kinds.collect::<PyResult<Vec<_>>>()?;
        if let (Some(stop), [true, false] | [false, true]) = (stop, &kinds[..]) {
            return Err(type_error("stop must have the type of start", stop));
        }
        macro_rules! range {
            ($key:ty) => {{
                let owned = |end: Option<_>| end.map(<$key>::from_python).transpose();
                KeyLeaf::Range(
                    bound(owned(start)?.map(Box::from), include_start),
                    bound(owned(stop)?.map(Box::from), include_stop),
                )
            }};
        }
        Self::leaf(match kinds.contains(&false) {
            true => Leaf::Bytes(range!([u8])),
            false => Leaf::Text(range!(str)),
        })
    }

    /// The keys that the glob matches whole, with `*`, `?` and `[a-z]`.
    #[staticmethod]
    fn glob(pattern: &str) -> PyResult<Self> {
        Self::leaf(Leaf::Glob(pattern.into()))
    }

    /// The paths that the glob matches whole, as git reads one: only `**` crosses a slash.
    #[staticmethod]
    fn path_glob(pattern: &str) -> PyResult<Self> {
        Self::leaf(Leaf::PathGlob(pattern.into()))
    }

    /// The keys that SQL's LIKE matches, with `%` and `_`. Case matters.
    #[staticmethod]
    fn like(pattern: &str) -> PyResult<Self> {
        Self::leaf(Leaf::Like(pattern.into()))
    }

    /// The keys in which the regex matches anywhere. It has the syntax of Rust's `regex` crate,
    /// which has no backreferences and no lookaround.
    #[staticmethod]
    fn regex(py: Python<'_>, pattern: &str) -> PyResult<Self> {
        match Leaf::Regex(pattern.into()) {
            leaf if leaf.is_slow_to_compile() => interrupt::run(py, move |_| Self::leaf(leaf)),
            leaf => Self::leaf(leaf),
        }
    }

    /// The same query, stopped after its first `count` keys.
    pub fn limit(&self, count: Count) -> Self {
        self.modified(Modifier::Limit(count.0))
    }

    /// The same query, in ascending byte order.
    fn ascending(&self) -> Self {
        self.modified(Modifier::Ascending)
    }

    /// The same query, in descending byte order.
    fn descending(&self) -> Self {
        self.modified(Modifier::Descending)
    }

    /// The same query, with the keys that a person most likely meant first, in `top` and in `search`.
    ///
    /// The fewest edits decide. Then a whole key comes before the start of a key, the start of a word
    /// and the rest. Then come what matches as typed, the higher rank, and the shorter key.
    fn by_relevance(&self) -> Self {
        self.modified(Modifier::ByRelevance)
    }

    /// The same query, in which `substring` and `inside` match only whole words, as `grep -w` does.
    fn whole_words(&self) -> Self {
        self.modified(Modifier::WholeWords)
    }

    /// The same query in any case, by Unicode's simple case folding.
    fn ignore_case(&self) -> Self {
        self.modified(Modifier::IgnoreCase)
    }

    /// The same query with any accents on Latin, Greek and Cyrillic letters, and any vowel marks of
    /// Arabic and Hebrew.
    fn ignore_accents(&self) -> Self {
        self.modified(Modifier::IgnoreAccents)
    }

    /// The same query, with edits counted as "levenshtein", "damerau" or "hamming" does.
    fn distance(&self, name: &str) -> PyResult<Self> {
        Ok(self.modified(Modifier::distance(name)?))
    }

    /// Whether `key` matches, without an index.
    fn matches(&self, key: &Bound<'_, PyAny>) -> PyResult<bool> {
        match is_text(key)? {
            true => self.on_key::<str, _>(key, |query, key| query.matches(key)),
            false => self.on_key::<[u8], _>(key, |query, key| query.matches(key)),
        }
    }

    /// The fewest edits with which `key` matches, or `None` if it does not.
    fn edits(&self, key: &Bound<'_, PyAny>) -> PyResult<Option<usize>> {
        match is_text(key)? {
            true => self.on_key::<str, _>(key, |query, key| query.edits(key)),
            false => self.on_key::<[u8], _>(key, |query, key| query.edits(key)),
        }
    }

    /// Where `key` matches, as `(start, stop)` pairs that slice it.
    fn spans(&self, key: &Bound<'_, PyAny>) -> PyResult<Vec<(usize, usize)>> {
        fn spans<K: PyKey + ?Sized>(
            query: &instruct_index::Query<K>,
            key: &K,
        ) -> Vec<(usize, usize)> {
            let mut offsets = PythonOffsets::of(key);
            query
                .spans(key)
                .map(|span| offsets.of_range(span))
                .collect()
        }
        match is_text(key)? {
            true => self.on_key(key, spans::<str>),
            false => self.on_key(key, spans::<[u8]>),
        }
    }

    fn __and__(&self, other: &Self) -> PyResult<Self> {
        let joined = match other.expression.negated() {
            Some(excluded) => self.expression.joined(Join::AndNot, excluded),
            None => self.expression.joined(Join::And, &other.expression),
        };
        joined.map(Self::from)
    }

    fn __or__(&self, other: &Self) -> PyResult<Self> {
        self.expression
            .joined(Join::Or, &other.expression)
            .map(Self::from)
    }

    fn __invert__(&self) -> PyResult<Self> {
        let joined = Self::all()?
            .expression
            .joined(Join::AndNot, &self.expression);
        joined.map(Self::from)
    }

    /// Always raises, because `a and b` would otherwise silently mean `b`.
    fn __bool__(&self) -> PyResult<bool> {
        Err(pyo3::exceptions::PyTypeError::new_err(
            "a query has no truth value: combine queries with &, | and ~",
        ))
    }

    fn __repr__(&self, py: Python<'_>) -> String {
        match self.compiled(py) {
            Ok(Compiled::Text(query)) => format!("<{query:?}>"),
            Ok(Compiled::Bytes(query)) => format!("<{query:?} of bytes>"),
            Err(error) => format!("<Query: {error}>"),
        }
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, (Vec<u8>,))> {
        let unpack = py.get_type::<Self>().getattr("_unpack")?;
        let steps: Vec<&Step> = self.expression.postfix().map(|part| &part.step).collect();
        Ok((unpack, (rmp_serde::to_vec(&steps).map_err(value_error)?,)))
    }

    #[staticmethod]
    fn _unpack(packed: &[u8]) -> PyResult<Self> {
        let steps = rmp_serde::from_slice(packed).map_err(value_error)?;
        Expression::from_postfix(steps).map(Self::from)
    }

    /// The bytes of the only key that can match, if the query is an exact one.
    fn _only_key(&self) -> Option<&[u8]> {
        match self.expression.sole_leaf()? {
            _ if self.expression.summary.folds => None,
            Leaf::Text(KeyLeaf::Of(TextMatch::Exact, key)) => Some(key.as_bytes()),
            Leaf::Bytes(KeyLeaf::Of(TextMatch::Exact, key)) => Some(key),
            _ => None,
        }
    }

    fn _limit(&self) -> Option<usize> {
        self.expression.summary.limit
    }

    /// The order in which to merge the answers of shards. A query that promises none ascends.
    fn _order(&self) -> &'static str {
        let summary = self.expression.summary;
        match summary.order {
            Some(Order::Relevance) => "relevance",
            Some(Order::Descending) => "descending",
            None if summary.is_fuzzy => "edits",
            Some(Order::Ascending) | None => "ascending",
        }
    }
}
