//! The class `Query`.

use std::borrow::Cow;
use std::sync::Arc;

use once_cell::race::OnceBox;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};

use crate::errors::{type_error, value_error};
use crate::expression::{
    Compiled, Expression, Join, KeyLeaf, Leaf, Modifier, Step, TextMatch, bound,
};
use crate::key::PyKey;

/// What to search for. A query is immutable, and serves any number of searches on sets and maps.
///
/// Combine queries with `&`, `|` and `~`. A combination keeps the limit and the order of its left
/// side. `prefix`, `range` and `all` ascend by bytes, fuzzy queries give the nearest first, and the
/// order of the others is unspecified. A query of `str` also searches `bytes` keys, as UTF-8.
#[pyclass(frozen, module = "instruct_index")]
pub struct Query {
    expression: Arc<Expression>,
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

    fn compiled(&self) -> PyResult<&Compiled> {
        match &self.expression.leaf {
            Some(leaf) => Ok(leaf),
            None => (self.compiled).get_or_try_init(|| self.expression.compile().map(Box::new)),
        }
    }

    /// The library's query for keys of type `K`.
    pub fn typed<K: PyKey + ?Sized>(&self) -> PyResult<Cow<'_, instruct_index::Query<K>>> {
        K::query(self.compiled()?)
    }

    /// The most keys that a search reads, where that is known: 1 for an exact query, and the limit
    /// for a plain prefix.
    pub fn max_keys_read(&self) -> Option<usize> {
        match self.expression.plain_leaf()?.text_match()? {
            TextMatch::Exact => Some(1),
            TextMatch::Prefix => self.expression.summary.limit,
            _ => None,
        }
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
    fn prefix(text: &Bound<'_, PyAny>) -> PyResult<Self> {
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
    fn all() -> PyResult<Self> {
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
        let is_brief = pattern.len() < 256;
        crate::gil::release_unless(is_brief, py, || Self::leaf(Leaf::Regex(pattern.into())))
    }

    /// The same query, stopped after its first `count` keys.
    fn limit(&self, count: Count) -> Self {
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

    /// The same query in any case, by Unicode's simple case folding.
    fn ignore_case(&self) -> Self {
        self.modified(Modifier::IgnoreCase)
    }

    /// The same query with any accents on Latin, Greek and Cyrillic letters.
    fn ignore_accents(&self) -> Self {
        self.modified(Modifier::IgnoreAccents)
    }

    /// The same query, with edits counted as "levenshtein", "damerau" or "hamming" does.
    fn distance(&self, name: &str) -> PyResult<Self> {
        Ok(self.modified(match name {
            "levenshtein" => Modifier::Levenshtein,
            "damerau" => Modifier::Damerau,
            "hamming" => Modifier::Hamming,
            _ => {
                let known = r#""levenshtein", "damerau" or "hamming""#;
                return Err(value_error(format!("a distance is {known}, not {name:?}")));
            }
        }))
    }

    /// Whether `key` matches, without an index.
    fn matches(&self, key: &Bound<'_, PyAny>) -> PyResult<bool> {
        Ok(match is_text(key)? {
            true => self.typed()?.matches(str::from_python(key)?),
            false => self.typed()?.matches(<[u8]>::from_python(key)?),
        })
    }

    /// The fewest edits with which `key` matches, or `None` if it does not.
    fn edits(&self, key: &Bound<'_, PyAny>) -> PyResult<Option<usize>> {
        Ok(match is_text(key)? {
            true => self.typed()?.edits(str::from_python(key)?),
            false => self.typed()?.edits(<[u8]>::from_python(key)?),
        })
    }

    /// Where `key` matches, as `(start, stop)` pairs that slice it.
    fn spans(&self, key: &Bound<'_, PyAny>) -> PyResult<Vec<(usize, usize)>> {
        if !is_text(key)? {
            let spans = self.typed()?.spans(<[u8]>::from_python(key)?);
            return Ok(spans.map(|span| (span.start, span.end)).collect());
        }
        let key = str::from_python(key)?;
        let starts: Vec<usize> = key.char_indices().map(|(start, _)| start).collect();
        let place = |byte| starts.partition_point(|&start| start < byte);
        let spans = self.typed()?.spans(key);
        Ok(spans
            .map(|span| (place(span.start), place(span.end)))
            .collect())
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

    fn __repr__(&self) -> String {
        match self.compiled() {
            Ok(Compiled::Text(query)) => format!("<{query:?}>"),
            Ok(Compiled::Bytes(query)) => format!("<{query:?} of bytes>"),
            Err(error) => format!("<Query: {error}>"),
        }
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, (Vec<u8>,))> {
        let unpack = py.get_type::<Self>().getattr("_unpack")?;
        Ok((unpack, (self._pack()?,)))
    }

    fn _pack(&self) -> PyResult<Vec<u8>> {
        let steps: Vec<&Step> = self.expression.postfix().map(|part| &part.step).collect();
        rmp_serde::to_vec(&steps).map_err(value_error)
    }

    #[staticmethod]
    fn _unpack(packed: &[u8]) -> PyResult<Self> {
        let steps = rmp_serde::from_slice(packed).map_err(value_error)?;
        Expression::from_postfix(steps).map(Self::from)
    }

    /// The bytes of the only key that can match, if the query is an exact one.
    fn _only_key(&self) -> Option<&[u8]> {
        match self.expression.plain_leaf()? {
            Leaf::Text(KeyLeaf::Of(TextMatch::Exact, key)) => Some(key.as_bytes()),
            Leaf::Bytes(KeyLeaf::Of(TextMatch::Exact, key)) => Some(key),
            _ => None,
        }
    }

    /// What it takes to merge answers: the limit, whether they go by edits, and whether they descend.
    fn _result_order(&self) -> (Option<usize>, bool, bool) {
        let summary = self.expression.summary;
        let is_by_edits = summary.is_fuzzy && summary.descends.is_none();
        (summary.limit, is_by_edits, summary.descends == Some(true))
    }
}
