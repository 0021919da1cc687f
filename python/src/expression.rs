//! The expression that a query was written as: a tree whose subtrees are shared.
//!
//! Python's queries are immutable, and combining the library's would copy a chain each time it
//! grew. An expression grows in constant time, becomes the library's query when it is first used, and is
//! what a pickle holds. A chain is a tree as deep as it is long, so nothing here recurses.
//!
//! Pickles hold the names of the variants of [`Step`] and of the enums in it, so those cannot change.

use std::ops::Bound::{self, Excluded, Included};
use std::sync::Arc;

use instruct_index::{Distance, Key, Query};
use pyo3::PyResult;
use serde::{Deserialize, Serialize};

use crate::errors::value_error;

/// Combining a query with itself doubles it, so a few lines could ask for all memory.
const MAX_STEPS: usize = 1 << 24;

/// A query that is made of no other.
#[derive(Serialize, Deserialize)]
pub enum Leaf {
    Text(KeyLeaf<Box<str>>),
    Bytes(KeyLeaf<Box<[u8]>>),
    Glob(Box<str>),
    PathGlob(Box<str>),
    Like(Box<str>),
    Regex(Box<str>),
}

/// A leaf that exists both for `str` and for bytes. `T` is the owned key.
#[derive(Serialize, Deserialize)]
pub enum KeyLeaf<T> {
    All,
    Of(TextMatch, T),
    Range(Bound<T>, Bound<T>),
}

/// How a key must relate to the text of a query.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum TextMatch {
    Exact,
    Prefix,
    Suffix,
    Substring,
    Inside,
    Fuzzy(usize),
    FuzzyPrefix(usize),
    FuzzySubstring(usize),
    Subsequence,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Modifier {
    Limit(usize),
    Ascending,
    Descending,
    IgnoreCase,
    IgnoreAccents,
    Levenshtein,
    Damerau,
    Hamming,
    ByRelevance,
    WholeWords,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Join {
    And,
    Or,
    AndNot,
}

#[derive(Serialize, Deserialize)]
pub enum Step {
    Leaf(Leaf),
    Modify(Modifier),
    Join(Join),
}

/// The library's query. One of text can search bytes too.
#[derive(Clone)]
pub enum Compiled {
    Text(Query<str>),
    Bytes(Query<[u8]>),
}

/// An order that a query was told to have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Ascending,
    Descending,
    Relevance,
}

/// What is known of a query without compiling it.
#[derive(Clone, Copy)]
pub struct Summary {
    /// How many nodes the tree has, with a shared one counted each time it occurs.
    steps: usize,
    pub limit: Option<usize>,
    pub order: Option<Order>,
    pub is_fuzzy: bool,
    /// Whether it was told to ignore case or accents, after any combining.
    pub folds: bool,
    pub needs_whole_words: bool,
    has_slow_leaf: bool,
}

pub struct Expression {
    pub step: Step,
    operands: [Option<Arc<Expression>>; 2],
    /// A leaf is compiled at once, so that a bad pattern is refused where it is written.
    pub leaf: Option<Compiled>,
    pub summary: Summary,
}

impl<K: Key + ?Sized> KeyLeaf<Box<K>> {
    fn compile(&self) -> Query<K> {
        match self {
            Self::All => Query::all(),
            Self::Range(start, end) => {
                let [start, end] = [start, end].map(|bound| bound.as_ref().map(|key| &**key));
                Query::range((start, end))
            }
            Self::Of(text_match, text) => match *text_match {
                TextMatch::Exact => Query::exact(&**text),
                TextMatch::Prefix => Query::prefix(&**text),
                TextMatch::Suffix => Query::suffix(&**text),
                TextMatch::Substring => Query::substring(&**text),
                TextMatch::Inside => Query::inside(&**text),
                TextMatch::Subsequence => Query::subsequence(&**text),
                TextMatch::Fuzzy(edits) => Query::fuzzy(&**text, edits),
                TextMatch::FuzzyPrefix(edits) => Query::fuzzy_prefix(&**text, edits),
                TextMatch::FuzzySubstring(edits) => Query::fuzzy_substring(&**text, edits),
            },
        }
    }
}

pub fn bound<T>(key: Option<T>, is_included: bool) -> Bound<T> {
    key.map_or(
        Bound::Unbounded,
        if is_included { Included } else { Excluded },
    )
}

impl Leaf {
    fn compile(&self) -> PyResult<Compiled> {
        let pattern = match self {
            Self::Text(leaf) => return Ok(Compiled::Text(leaf.compile())),
            Self::Bytes(leaf) => return Ok(Compiled::Bytes(leaf.compile())),
            Self::Glob(pattern) => Query::glob(pattern),
            Self::PathGlob(pattern) => Query::path_glob(pattern),
            Self::Like(pattern) => Query::like(pattern),
            Self::Regex(pattern) => Query::regex(pattern),
        };
        pattern.map(Compiled::Text).map_err(value_error)
    }

    /// A regex of hundreds of Unicode classes takes seconds.
    pub fn is_slow_to_compile(&self) -> bool {
        matches!(self, Self::Regex(pattern) if pattern.len() >= 256)
    }

    fn text_match(&self) -> Option<TextMatch> {
        match self {
            Self::Text(KeyLeaf::Of(text_match, _)) | Self::Bytes(KeyLeaf::Of(text_match, _)) => {
                Some(*text_match)
            }
            _ => None,
        }
    }
}

impl Summary {
    pub fn is_slow_to_compile(&self) -> bool {
        const MANY_STEPS: usize = 1000;
        self.has_slow_leaf || self.steps > MANY_STEPS
    }
}

impl Modifier {
    /// The modifier that counts edits by the distance of this name.
    pub fn distance(name: &str) -> PyResult<Self> {
        match name {
            "levenshtein" => Ok(Self::Levenshtein),
            "damerau" => Ok(Self::Damerau),
            "hamming" => Ok(Self::Hamming),
            _ => {
                let known = r#""levenshtein", "damerau" or "hamming""#;
                Err(value_error(format!("a distance is {known}, not {name:?}")))
            }
        }
    }

    pub fn folding(ignore_case: bool, ignore_accents: bool) -> impl Iterator<Item = Self> {
        let case = ignore_case.then_some(Self::IgnoreCase).into_iter();
        case.chain(ignore_accents.then_some(Self::IgnoreAccents))
    }

    pub fn apply<K: Key + ?Sized>(self, query: Query<K>) -> Query<K> {
        match self {
            Self::Limit(limit) => query.limit(limit),
            Self::Ascending => query.ascending(),
            Self::Descending => query.descending(),
            Self::ByRelevance => query.by_relevance(),
            Self::WholeWords => query.whole_words(),
            Self::IgnoreCase => query.ignore_case(),
            Self::IgnoreAccents => query.ignore_accents(),
            Self::Levenshtein => query.distance(Distance::Levenshtein),
            Self::Damerau => query.distance(Distance::Damerau),
            Self::Hamming => query.distance(Distance::Hamming),
        }
    }
}

impl Join {
    fn apply<K: Key + ?Sized>(self, left: Query<K>, right: Query<K>) -> PyResult<Query<K>> {
        let most = Query::<K>::MAX_NESTING;
        if left.nesting().max(right.nesting()) >= most {
            return Err(value_error(format!("queries nest {most} levels deep")));
        }
        Ok(match self {
            Self::And => left.and(right),
            Self::Or => left.or(right),
            Self::AndNot => left.and_not(right),
        })
    }
}

impl Compiled {
    fn into_bytes(self) -> Query<[u8]> {
        match self {
            Self::Text(query) => query.into(),
            Self::Bytes(query) => query,
        }
    }
}

impl Expression {
    pub fn leaf(leaf: Leaf) -> PyResult<Arc<Self>> {
        use TextMatch::{Fuzzy, FuzzyPrefix, FuzzySubstring};
        let summary = Summary {
            steps: 1,
            limit: None,
            order: None,
            needs_whole_words: false,
            folds: false,
            has_slow_leaf: leaf.is_slow_to_compile(),
            is_fuzzy: matches!(
                leaf.text_match(),
                Some(Fuzzy(_) | FuzzyPrefix(_) | FuzzySubstring(_))
            ),
        };
        Ok(Arc::new(Self {
            leaf: Some(leaf.compile()?),
            step: Step::Leaf(leaf),
            operands: [None, None],
            summary,
        }))
    }

    pub fn modified(self: &Arc<Self>, modifier: Modifier) -> Arc<Self> {
        let mut summary = self.summary;
        summary.steps += 1;
        match modifier {
            Modifier::Limit(limit) => summary.limit = Some(limit),
            Modifier::Ascending => summary.order = Some(Order::Ascending),
            Modifier::Descending => summary.order = Some(Order::Descending),
            Modifier::ByRelevance => summary.order = Some(Order::Relevance),
            Modifier::WholeWords => summary.needs_whole_words = true,
            Modifier::IgnoreCase | Modifier::IgnoreAccents => summary.folds = true,
            _ => {}
        }
        Arc::new(Self {
            step: Step::Modify(modifier),
            operands: [Some(Arc::clone(self)), None],
            leaf: None,
            summary,
        })
    }

    pub fn joined(self: &Arc<Self>, join: Join, other: &Arc<Self>) -> PyResult<Arc<Self>> {
        let mut summary = self.summary;
        summary.steps += other.summary.steps + 1;
        summary.is_fuzzy |= other.summary.is_fuzzy;
        summary.has_slow_leaf |= other.summary.has_slow_leaf;
        if summary.steps > MAX_STEPS {
            return Err(value_error(format!("a query has over {MAX_STEPS} parts")));
        }
        Ok(Arc::new(Self {
            step: Step::Join(join),
            operands: [self, other].map(|operand| Some(Arc::clone(operand))),
            leaf: None,
            summary,
        }))
    }

    /// `a`, if this is `~a`.
    pub fn negated(&self) -> Option<&Arc<Self>> {
        let (Step::Join(Join::AndNot), [Some(kept), excluded]) = (&self.step, &self.operands)
        else {
            return None;
        };
        let is_all = matches!(kept.step, Step::Leaf(Leaf::Text(KeyLeaf::All)));
        excluded.as_ref().filter(|_| is_all)
    }

    /// The leaf of a query that is no combination.
    pub fn sole_leaf(&self) -> Option<&Leaf> {
        let mut expression = self;
        loop {
            match &expression.step {
                Step::Leaf(leaf) => return Some(leaf),
                Step::Modify(_) => expression = expression.operands[0].as_deref()?,
                Step::Join(_) => return None,
            }
        }
    }

    /// Every part, each after its operands.
    pub fn postfix(&self) -> impl Iterator<Item = &Self> {
        let (mut parts, mut pending) = (Vec::with_capacity(self.summary.steps), vec![self]);
        while let Some(part) = pending.pop() {
            parts.push(part);
            pending.extend(part.operands.iter().flatten().map(|operand| &**operand));
        }
        parts.into_iter().rev()
    }

    /// The expression whose [`Expression::postfix`] has these steps.
    pub fn from_postfix(steps: Vec<Step>) -> PyResult<Arc<Self>> {
        let mut stack: Vec<Arc<Self>> = Vec::new();
        let malformed = || value_error("a pickled query is malformed");
        for step in steps {
            let mut pop = || stack.pop().ok_or_else(malformed);
            let expression = match step {
                Step::Leaf(leaf) => Self::leaf(leaf)?,
                Step::Modify(modifier) => pop()?.modified(modifier),
                Step::Join(join) => {
                    let right = pop()?;
                    pop()?.joined(join, &right)?
                }
            };
            stack.push(expression);
        }
        stack
            .pop()
            .filter(|_| stack.is_empty())
            .ok_or_else(malformed)
    }

    pub fn compile(&self) -> PyResult<Compiled> {
        use Compiled::{Bytes, Text};
        let mut stack = Vec::new();
        for part in self.postfix() {
            let mut pop = || stack.pop().expect("operands come first");
            let compiled = match part.step {
                Step::Leaf(_) => part.leaf.clone().expect("a leaf is compiled"),
                Step::Modify(modifier) => match pop() {
                    Text(query) => Text(modifier.apply(query)),
                    Bytes(query) => Bytes(modifier.apply(query)),
                },
                Step::Join(join) => match (pop(), pop()) {
                    (Text(right), Text(left)) => Text(join.apply(left, right)?),
                    (right, left) => Bytes(join.apply(left.into_bytes(), right.into_bytes())?),
                },
            };
            stack.push(compiled);
        }
        Ok(stack.pop().expect("an expression has a step"))
    }
}

impl Drop for Expression {
    fn drop(&mut self) {
        let orphans = |expression: &mut Self| {
            let operands = std::mem::take(&mut expression.operands);
            operands.into_iter().flatten().filter_map(Arc::into_inner)
        };
        let mut pending: Vec<Self> = orphans(self).collect();
        while let Some(mut expression) = pending.pop() {
            pending.extend(orphans(&mut expression));
        }
    }
}
