//! What a query is, whether a key matches it, and what every match needs. It knows no index.

pub(crate) mod fuzzy;
#[cfg(feature = "patterns")]
pub(crate) mod pattern;
mod request;
pub(crate) mod symbol;

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

pub(crate) use self::request::{
    Anchor, Bounds, Bytes, Kind, Matcher, Needle, Quoted, Request, Side,
};
use crate::key::Key;
use crate::query::fuzzy::Fuzzy;
#[cfg(feature = "patterns")]
use crate::query::pattern::{Pattern, PatternError, Syntax};

/// What to search for. One query serves any number of searches, on sets and maps alike.
///
/// [`Query::prefix`], [`Query::range`] and [`Query::all`] give their results in ascending byte
/// order. The order of the others is unspecified; [`Matches::sort`](crate::Matches::sort) sorts
/// them.
///
/// ```
/// use instruct_index::{Query, Set};
///
/// let set: Set = ["carbon", "carton", "scarf"].into_iter().collect();
/// assert_eq!(set.count(&Query::substring("car")), 3);
/// let first = set.search(&Query::prefix("car").limit(1));
/// assert_eq!(first.get(0), Some("carbon"));
/// ```
#[must_use]
pub struct Query<K: Key + ?Sized = str> {
    pub(crate) request: Request,
    key: PhantomData<fn(&K)>,
}

impl<K: Key + ?Sized> Query<K> {
    #[inline]
    pub(crate) fn of(kind: Kind) -> Self {
        Self {
            request: Request {
                kind,
                limit: usize::MAX,
            },
            key: PhantomData,
        }
    }

    #[inline]
    fn literal(anchor: Anchor, text: &K) -> Self {
        Self::of(Kind::Literal(Needle::new(anchor, text.key_bytes())))
    }

    /// The key that equals `key`.
    pub fn exact(key: &K) -> Self {
        Self::literal(Anchor::Whole, key)
    }

    /// The keys that start with `prefix`, ascending.
    pub fn prefix(prefix: &K) -> Self {
        Self::literal(Anchor::Start, prefix)
    }

    /// The keys that end with `suffix`.
    pub fn suffix(suffix: &K) -> Self {
        Self::literal(Anchor::End, suffix)
    }

    /// The keys that contain `substring`, each once however often it does.
    pub fn substring(substring: &K) -> Self {
        Self::literal(Anchor::Anywhere, substring)
    }

    /// Every key, ascending.
    pub fn all() -> Self {
        Self::of(Kind::Literal(Needle::new(Anchor::Start, &[])))
    }

    /// The keys within `range`, ascending. A range that ends before it starts is empty.
    ///
    /// To page through results, start each page after the last key of the one before:
    ///
    /// ```
    /// use std::ops::Bound::{Excluded, Unbounded};
    /// use instruct_index::{Query, Set};
    ///
    /// let set: Set = ["ash", "elm", "fir", "oak"].into_iter().collect();
    /// let page = set.search(&Query::range((Excluded("ash"), Unbounded)).limit(2));
    /// assert_eq!(page.iter().collect::<Vec<_>>(), ["elm", "fir"]);
    /// ```
    pub fn range<'a>(range: impl RangeBounds<&'a K>) -> Self {
        let owned = |bound: Bound<&&K>| bound.map(|key| Bytes::from_slice(key.key_bytes()));
        Self::of(Kind::Range(Box::new(Bounds {
            start: owned(range.start_bound()),
            end: owned(range.end_bound()),
        })))
    }

    /// The keys within `edits` of `word`, by Levenshtein distance in characters: an edit inserts,
    /// deletes or replaces one. A byte that is not UTF-8 counts as a character.
    ///
    /// Up to 7 edits walk the prefix and suffix structures and skip what cannot match. More scan.
    ///
    /// ```
    /// use instruct_index::{Query, Set};
    ///
    /// let set: Set = ["naïve", "native", "waive", "knave"].into_iter().collect();
    /// assert_eq!(set.count(&Query::fuzzy("naive", 1)), 3);
    /// ```
    pub fn fuzzy(word: &K, edits: usize) -> Self {
        Self::of(Kind::Fuzzy(Arc::new(Fuzzy::new(word.key_bytes(), edits))))
    }

    /// Ignores case, as `(?i)` does in the `regex` crate: by Unicode's simple case folding, one
    /// character for one. It does not equate `ß` with `ss`, and does not normalise, so `é` differs
    /// from `e` with a combining accent.
    ///
    /// It uses the ordinary index, and a prefix query still ascends. In a fuzzy query a change of
    /// case is no edit. A range is unchanged, since its bounds are places in byte order. An exact,
    /// prefix, suffix or substring query that is not UTF-8 ignores the case of ASCII only.
    ///
    /// ```
    /// use instruct_index::{Query, Set};
    ///
    /// let set: Set = ["README.md", "Readme.txt", "Maße"].into_iter().collect();
    /// assert_eq!(set.count(&Query::prefix("readme").ignore_case()), 2);
    /// assert_eq!(set.count(&Query::exact("MASSE").ignore_case()), 0);
    /// ```
    #[cfg(feature = "patterns")]
    pub fn ignore_case(mut self) -> Self {
        let shared = |pattern| Kind::Pattern(Arc::new(pattern));
        let blind = match &self.request.kind {
            Kind::Literal(needle) => Pattern::blind_literal(needle).map(shared),
            Kind::Pattern(pattern) => pattern.blind().map(shared),
            Kind::Fuzzy(fuzzy) => Some(Kind::Fuzzy(Arc::new(fuzzy.blind()))),
            Kind::Range(_) => None,
        };
        if let Some(kind) = blind {
            self.request.kind = kind;
        }
        self
    }

    /// Stops the search after `limit` keys. An ascending query keeps its first.
    pub fn limit(mut self, limit: usize) -> Self {
        self.request.limit = limit;
        self
    }
}

/// Patterns. A search looks for the rarest literals that every match holds and verifies the keys
/// that it finds; a pattern without such literals scans. For byte keys, convert with `into`.
#[cfg(feature = "patterns")]
impl Query<str> {
    /// The keys that `pattern` matches whole, by character.
    ///
    /// | syntax | matches |
    /// | --- | --- |
    /// | `*` | any run of characters, slashes too |
    /// | `?` | any one character |
    /// | `[a-z_]` | one character of the class; `]` is a member if first, and `-` if first or last |
    /// | `[!a-z]`, `[^a-z]` | one character outside the class |
    /// | `\*` | the character after the backslash, also within a class |
    ///
    /// ```
    /// use instruct_index::{Query, Set};
    ///
    /// let set: Set = ["src/lib.rs", "src/lib.c", "README.md"].into_iter().collect();
    /// assert_eq!(set.count(&Query::glob("*/lib.[a-z]?")?), 1);
    /// # Ok::<(), instruct_index::PatternError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a class is unclosed, a range runs backwards, a backslash ends the pattern, or it passes
    /// a [limit](PatternError).
    pub fn glob(pattern: &str) -> Result<Self, PatternError> {
        Pattern::wildcard(pattern, Syntax::Glob).map(Self::pattern)
    }

    /// The keys that `pattern` matches whole, as SQL's `LIKE`: `%` is any run of characters, `_`
    /// is any one, and a backslash makes the next character literal. Case matters.
    ///
    /// ```
    /// use instruct_index::{Query, Set};
    ///
    /// let set: Set = ["5% off", "50 off"].into_iter().collect();
    /// assert_eq!(set.count(&Query::like("5_ %")?), 2);
    /// assert_eq!(set.count(&Query::like(r"5\%%")?), 1);
    /// # Ok::<(), instruct_index::PatternError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a backslash ends the pattern, or it passes a [limit](PatternError).
    pub fn like(pattern: &str) -> Result<Self, PatternError> {
        Pattern::wildcard(pattern, Syntax::Like).map(Self::pattern)
    }

    /// The keys in which `pattern` matches anywhere, with the syntax and meaning of the
    /// [`regex`](https://docs.rs/regex) crate.
    ///
    /// ```
    /// use instruct_index::{Query, Set};
    ///
    /// let set: Set = ["colour", "discolored", "collar"].into_iter().collect();
    /// assert_eq!(set.count(&Query::regex("colou?r")?), 2);
    /// assert_eq!(set.count(&Query::regex("^col.*r$")?), 2);
    /// # Ok::<(), instruct_index::PatternError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the pattern is malformed or passes a [limit](PatternError).
    pub fn regex(pattern: &str) -> Result<Self, PatternError> {
        Pattern::regex(pattern).map(Self::pattern)
    }

    fn pattern(pattern: Pattern) -> Self {
        Self::of(Kind::Pattern(Arc::new(pattern)))
    }
}

/// The same query for an index of byte keys, whose text it reads as UTF-8.
impl From<Query<str>> for Query<[u8]> {
    fn from(query: Query<str>) -> Self {
        Self {
            request: query.request,
            key: PhantomData,
        }
    }
}

impl<K: Key + ?Sized> Clone for Query<K> {
    fn clone(&self) -> Self {
        Self {
            request: self.request.clone(),
            key: PhantomData,
        }
    }
}

impl<K: Key + ?Sized> fmt::Debug for Query<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut tuple = f.debug_tuple("Query");
        tuple.field(&self.request.kind);
        if self.request.limit != usize::MAX {
            tuple.field(&format_args!("limit {}", self.request.limit));
        }
        tuple.finish()
    }
}
