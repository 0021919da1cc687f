//! What to search for.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Bound, RangeBounds};

use crate::key::Key;
use crate::search::{Anchor, Bounds, Bytes, Kind, Needle, Request};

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

    /// Stops the search after `limit` keys. An ascending query keeps its first.
    pub fn limit(mut self, limit: usize) -> Self {
        self.request.limit = limit;
        self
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
