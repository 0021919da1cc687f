//! What a query is, whether a key matches it, and what every match needs. It knows no index.
//!
//! A [`Query`] is a typed shell around a [`Request`], whose [`Kind`] says which keys match. Each kind
//! has a module: [`literal`], [`range`], [`fuzzy`], [`inside`], `pattern` and [`combination`]. A search
//! asks the kind what to look for ([`need`]), and tests the keys that it finds with a [`Verifier`].
//! Where it wants the best of them, a [`Grader`] tells how well each matches.
//!
//! A new kind of query is usually a `pattern`, which takes one new file and changes no search.

pub(crate) mod accents;
mod combination;
mod folded_text;
mod folding;
pub(crate) mod fuzzy;
mod grade;
mod inside;
mod literal;
mod masks;
pub(crate) mod need;
#[cfg(feature = "patterns")]
pub(crate) mod pattern;
mod places;
mod range;
mod request;
mod sketch;
pub(crate) mod symbol;
#[cfg(test)]
pub(crate) mod tests;
mod text;
mod tiers;
mod verifier;
mod words;

use std::fmt;
use std::ops::{Bound, Range, RangeBounds};
use std::sync::Arc;

pub(crate) use self::combination::{Combination, Join};
pub(crate) use self::folded_text::FoldedText;
pub(crate) use self::folding::Folding;
pub use self::fuzzy::Distance;
use self::fuzzy::{Extent, Fuzzy};
pub(crate) use self::grade::{Grade, Grader};
pub(crate) use self::inside::Inside;
pub(crate) use self::literal::{Needle, NeedleMatcher};
pub(crate) use self::range::Bounds;
pub(crate) use self::request::{Kind, Order, Quoted, Request};
pub(crate) use self::sketch::{Folders, Sketch, Sketches};
pub(crate) use self::text::QueryText;
pub(crate) use self::tiers::Tier;
pub(crate) use self::verifier::Verifier;
use crate::key::Key;
pub(crate) use crate::triplet::for_each_occurrence;
pub(crate) use crate::triplet::{Anchor, Bytes};

/// What to search for. One query serves any number of searches, on sets and maps alike.
///
/// [`Query::prefix`], [`Query::range`] and [`Query::all`] give their results in ascending byte
/// order. Fuzzy queries, and combinations with a fuzzy operand, give the nearest first and then
/// ascend. The order of the others is unspecified. [`Query::ascending`], [`Query::descending`] and
/// [`Query::by_relevance`] order any query.
///
/// ```
/// use instruct_index::{Query, Set};
///
/// let set: Set = ["carbon", "carton", "scarf"].into_iter().collect();
/// assert_eq!(set.count(&Query::substring("car")), 3);
/// let first = set.search(&Query::prefix("car").limit(1));
/// assert_eq!(first.get(0), Some("carbon"));
/// ```
///
/// # From a `String`
///
/// A query can be made from a `&String`, a `&Cow<str>` or anything else that is `AsRef<str>`. Where
/// the context does not say that it is a `Query<str>`, it is then a `Query<String>`, which derefs to
/// one as `String` does to `str`. Every search takes it, and every modifier turns it into a
/// `Query<str>`. Only to store it unmodified must you name the type, or write `as_str()`.
///
/// ```
/// use instruct_index::{Query, Set};
///
/// let set: Set = ["carbon", "carton", "scarf"].into_iter().collect();
/// let typed = String::from("car");
/// let query = Query::prefix(&typed);
/// assert_eq!(set.count(&query), 2);
/// let queries: Vec<Query> = vec![Query::suffix(&typed), query.limit(1)];
/// assert_eq!(set.search_batch(&queries)[1].get(0), Some("carbon"));
/// ```
///
/// For byte keys, write `Query::prefix(&bytes[..])`. The compiler says so where it is needed:
///
/// ```compile_fail,E0277
/// let query = instruct_index::Query::prefix(&vec![1_u8, 2]);
/// ```
#[must_use]
pub struct Query<K: QueryText + ?Sized = str> {
    /// A [`Request`] for both key types.
    pub(crate) request: K::QueryRequest,
}

/// Making a query. `K` is `str`, `[u8]`, or [a type that holds a `str`](Query#from-a-string).
impl<K: QueryText + ?Sized> Query<K> {
    #[inline]
    fn of(kind: Kind) -> Self {
        let request = Request::new(kind).into();
        Self { request }
    }

    #[inline]
    fn literal(anchor: Anchor, text: &K) -> Self {
        Self::of(Kind::Literal(Needle::new(anchor, K::query_bytes(text))))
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
    pub fn range<'a>(range: impl RangeBounds<&'a K>) -> Self
    where
        K: 'a,
    {
        let owned = |bound: Bound<&&K>| bound.map(|key| Bytes::from_slice(K::query_bytes(key)));
        Self::of(Kind::Range(Box::new(Bounds {
            start: owned(range.start_bound()),
            end: owned(range.end_bound()),
        })))
    }

    /// The keys that occur in `text`, as a block list or a tagger needs. The empty key does.
    ///
    /// [`Set::for_each_place`](crate::Set::for_each_place) tells where each lies.
    ///
    /// ```
    /// use instruct_index::{Query, Set};
    ///
    /// let set: Set = ["ads", "track", "zzz"].into_iter().collect();
    /// assert_eq!(set.count(&Query::inside("example.org/track?ads=1")), 2);
    /// ```
    pub fn inside(text: &K) -> Self {
        let inside = Inside::new(K::query_bytes(text));
        Self::of(Kind::Inside(Arc::new(inside)))
    }

    /// The keys within `edits` of `word`, nearest first. An edit inserts, deletes or replaces a
    /// character, unless [`Query::distance`] says otherwise. A byte that is not UTF-8 counts as a
    /// character.
    ///
    /// A few edits walk the prefix and suffix structures and skip what cannot match. Many scan.
    ///
    /// ```
    /// use instruct_index::{Query, Set};
    ///
    /// let set: Set = ["naïve", "native", "waive", "knave"].into_iter().collect();
    /// assert_eq!(set.count(&Query::fuzzy("naive", 1)), 3);
    /// ```
    pub fn fuzzy(word: &K, edits: usize) -> Self {
        Self::fuzzy_in(word, edits, Extent::Whole)
    }

    /// The keys that start with something within `edits` of `prefix`, nearest first. A key's edits
    /// are those of its nearest prefix.
    ///
    /// ```
    /// use instruct_index::Query;
    ///
    /// assert_eq!(Query::fuzzy_prefix("gerd", 1).edits("gardening"), Some(1));
    /// ```
    pub fn fuzzy_prefix(prefix: &K, edits: usize) -> Self {
        Self::fuzzy_in(prefix, edits, Extent::Prefix)
    }

    /// The keys that contain something within `edits` of `substring`, nearest first. A key's edits
    /// are those of its nearest substring.
    ///
    /// ```
    /// use instruct_index::Query;
    ///
    /// assert_eq!(Query::fuzzy_substring("GATTGCA", 2).edits("CCGATTACACC"), Some(1));
    /// ```
    pub fn fuzzy_substring(substring: &K, edits: usize) -> Self {
        Self::fuzzy_in(substring, edits, Extent::Substring)
    }

    fn fuzzy_in(word: &K, edits: usize, extent: Extent) -> Self {
        let (distance, folding) = Default::default();
        let fuzzy = Fuzzy::new(K::query_bytes(word), edits, extent, distance, folding);
        Self::of(Kind::Fuzzy(Arc::new(fuzzy)))
    }
}

impl<K: Key + ?Sized> Query<K> {
    /// Every key, ascending.
    pub fn all() -> Self {
        Self::of(Kind::Literal(Needle::new(Anchor::Start, &[])))
    }

    /// Sets what counts as one edit, in this query if it is fuzzy and in every fuzzy query that it
    /// has been combined from. Other queries are unchanged.
    ///
    /// ```
    /// use instruct_index::{Distance, Query};
    ///
    /// let query = Query::fuzzy("teh", 2);
    /// assert_eq!(query.edits("the"), Some(2));
    /// assert_eq!(query.distance(Distance::Damerau).edits("the"), Some(1));
    /// ```
    pub fn distance(mut self, distance: Distance) -> Self {
        self.request.kind.replace_leaves(&|kind| match kind {
            Kind::Fuzzy(fuzzy) if fuzzy.distance != distance => {
                Some(Kind::Fuzzy(Arc::new(fuzzy.with(distance, fuzzy.folding))))
            }
            _ => None,
        });
        self
    }

    /// Gives the keys in ascending byte order, whatever the query. With a range, that pages it:
    ///
    /// ```
    /// use std::ops::Bound::{Excluded, Unbounded};
    /// use instruct_index::{Query, Set};
    ///
    /// let set: Set = ["abrupt", "corrupt", "erupt", "oak", "rupture"].into_iter().collect();
    /// let rest = Query::substring("rupt").and(Query::range((Excluded("abrupt"), Unbounded)));
    /// let page = set.search(&rest.ascending().limit(2));
    /// assert_eq!(page.iter().collect::<Vec<_>>(), ["corrupt", "erupt"]);
    /// ```
    pub fn ascending(mut self) -> Self {
        self.request.asked_order = Some(Order::Ascending);
        self
    }

    /// Gives the keys in descending byte order, whatever the query.
    pub fn descending(mut self) -> Self {
        self.request.asked_order = Some(Order::Descending);
        self
    }

    /// Gives the keys that a person most likely meant first, in `top` and in every other search.
    /// Each of these decides where those before it tie:
    ///
    /// 1. the fewest edits;
    /// 2. where the query matches: the whole key, its start, the start of a word, or elsewhere. Terms
    ///    that are joined by `and` add these up. A subsequence has a score of its own here;
    /// 3. what matches as typed, before what needs case or accents ignored;
    /// 4. the higher [rank](crate::Map::ranked_by);
    /// 5. the shorter key in bytes, and then the lower.
    ///
    /// An accent that was typed is taken as meant, so a key without any is not the whole of it.
    ///
    /// ```
    /// use instruct_index::{Query, Set};
    ///
    /// let set: Set = ["digit", "git", "gitk", "python3-git"].into_iter().collect();
    /// let found = set.search(&Query::substring("git").by_relevance());
    /// assert_eq!(found.iter().collect::<Vec<_>>(), ["git", "gitk", "python3-git", "digit"]);
    /// ```
    pub fn by_relevance(mut self) -> Self {
        self.request.asked_order = Some(Order::Relevance);
        self
    }

    /// Stops the search after `limit` keys. A query that has an order keeps its first.
    pub fn limit(mut self, limit: usize) -> Self {
        self.request.limit = limit;
        self
    }
}

/// Combinations, of any queries.
///
/// A limit and an order belong to a search, so they apply last. Those that were set on `self` pass
/// to the combination, and those of `other` are dropped.
///
/// ```
/// use instruct_index::{Query, Set};
///
/// let set: Set = ["lib/zlib.h", "man/zlib.3", "src/lib.rs"].into_iter().collect();
/// assert_eq!(set.count(&Query::substring("zlib").and_not(Query::prefix("man/"))), 1);
/// assert_eq!(set.count(&Query::suffix(".h").or(Query::suffix(".rs"))), 2);
/// ```
impl<K: Key + ?Sized> Query<K> {
    /// The greatest [`Query::nesting`].
    pub const MAX_NESTING: usize = combination::MAX_NESTING;

    /// The keys that match both queries. Their edits add up.
    ///
    /// # Panics
    ///
    /// If the result would nest deeper than [`Query::MAX_NESTING`].
    pub fn and(mut self, other: Self) -> Self {
        self.request.kind = Combination::join(Join::And, self.request.kind, other.request.kind);
        self
    }

    /// The keys that match either query, each once and with the fewer edits.
    ///
    /// # Panics
    ///
    /// If the result would nest deeper than [`Query::MAX_NESTING`].
    pub fn or(mut self, other: Self) -> Self {
        self.request.kind = Combination::join(Join::Or, self.request.kind, other.request.kind);
        self
    }

    /// The keys that match this query and not `other`. `Query::all().and_not(other)` negates it.
    ///
    /// # Panics
    ///
    /// If the result would nest deeper than [`Query::MAX_NESTING`].
    pub fn and_not(mut self, other: Self) -> Self {
        self.request.kind = Combination::exclude(self.request.kind, other.request.kind);
        self
    }

    /// How deep combinations nest in this query, from 0. A chain of `or`, or of `and` and
    /// `and_not`, is one level however long it is.
    ///
    /// Combining two queries gives at most one more than the deeper has, so a program that builds
    /// queries from its input can refuse one before it would panic.
    pub fn nesting(&self) -> usize {
        self.request.kind.nesting()
    }
}

/// One key, without an index. The limit and the order play no part.
impl<K: Key + ?Sized> Query<K> {
    /// Whether `key` matches.
    pub fn matches(&self, key: &K) -> bool {
        Verifier::new(&self.request.kind).is_match(key.key_bytes())
    }

    /// The fewest edits with which `key` matches, or `None` if it does not. A query that is not
    /// fuzzy takes none.
    pub fn edits(&self, key: &K) -> Option<usize> {
        Verifier::new(&self.request.kind).edits(key.key_bytes())
    }

    /// Where `key` matches, in bytes, by start and then by end. No span is empty or comes twice,
    /// and a key that does not match has none.
    ///
    /// | query | spans |
    /// | --- | --- |
    /// | substring | every occurrence, overlapping ones too |
    /// | prefix, suffix | that part of the key |
    /// | exact, inside, fuzzy, globs, LIKE | the whole key |
    /// | regex | its successive matches |
    /// | subsequence | the runs of its best alignment |
    /// | fuzzy prefix | the longest of the nearest prefixes |
    /// | fuzzy substring | the nearest substrings, from the left and without overlap |
    /// | all, range | none |
    /// | combination | those of the operands that match |
    ///
    /// Where accents are ignored, a span includes those of its last letter.
    ///
    /// ```
    /// use instruct_index::Query;
    ///
    /// let spans: Vec<_> = Query::substring("ana").spans("bananas").collect();
    /// assert_eq!(spans, [1..4, 3..6]);
    /// ```
    pub fn spans(&self, key: &K) -> impl Iterator<Item = Range<usize>> + use<K> {
        let verifier = Verifier::new(&self.request.kind);
        verifier.spans(key.key_bytes()).into_iter()
    }
}

/// The same query for an index of byte keys, whose text it reads as UTF-8.
impl From<Query<str>> for Query<[u8]> {
    fn from(query: Query<str>) -> Self {
        Self {
            request: query.request,
        }
    }
}

impl<K: Key + ?Sized> Clone for Query<K> {
    fn clone(&self) -> Self {
        Self {
            request: self.request.clone(),
        }
    }
}

impl<K: QueryText + ?Sized> fmt::Debug for Query<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.request.fmt(f)
    }
}
