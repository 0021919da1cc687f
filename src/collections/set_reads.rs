//! The searches of a set, written once for it and its snapshots.

use std::fmt;
use std::ops::{ControlFlow, Range};

use super::reads::{requests, try_visit};
use super::searcher::Searcher;
use super::{Matches, Set, SetSnapshot};
use crate::index::Read;
use crate::part::Hit;
use crate::search::{self, Found};
use crate::triplet::Side;
use crate::{Key, Query};

#[inline]
pub(super) fn key_of<'k, K: Key + ?Sized>(hit: &Hit<'k>) -> &'k K {
    typed_key(hit.key)
}

/// Only for a key that the engine has found.
#[inline]
pub(super) fn typed_key<K: Key + ?Sized>(key: &[u8]) -> &K {
    // SAFETY: the engine holds keys of type `K` only.
    unsafe { K::from_key_bytes(key) }
}

/// The end of `text` that equals a key of `len` bytes.
#[inline]
pub(super) fn end_of<K: Key + ?Sized>(text: &K, side: Side, len: usize) -> &K {
    // SAFETY: these bytes equal a key of the engine, which holds keys of type `K` only.
    unsafe { K::from_key_bytes(side.take(text.key_bytes(), len)) }
}

#[inline]
fn matches<K: Key + ?Sized>(found: Found) -> Matches<K> {
    // SAFETY: the engine holds keys of type `K` only.
    unsafe { Matches::new(found.keys) }
}

macro_rules! set_reads {
    ($($name:ident),*) => {$(
        /// Searching. Each call sees one instant.
        impl<K: Key + ?Sized> $name<K> {
            #[inline(always)]
            fn searching<R>(&self, search: impl FnOnce(Searcher<'_>) -> R) -> R {
                self.source.read(|view| search(Searcher::unranked(view)))
            }

            /// Whether `key` is in the set.
            #[inline]
            pub fn contains(&self, key: &K) -> bool {
                crate::cpu::prefetch(key.key_bytes().as_ptr());
                self.source.read(|view| view.contains(key.key_bytes()))
            }

            /// The keys that match `query`.
            pub fn search(&self, query: &Query<K>) -> Matches<K> {
                matches(self.searching(|index| index.collect(&query.request)))
            }

            /// [`Self::search`] on rayon's threads when there are enough matches to gain from it.
            pub fn par_search(&self, query: &Query<K>) -> Matches<K> {
                matches(self.searching(|index| index.par_collect(&query.request)))
            }

            /// [`Self::search`] for each of `queries`, in their order. The searches overlap their
            /// cache misses, and a large batch is shared out with rayon. Up to sixteen answers
            /// of modest size share a buffer, which goes with the last of them.
            pub fn search_batch(&self, queries: &[Query<K>]) -> Vec<Matches<K>> {
                self.searching(|index| index.search_batch(requests(queries), matches))
            }

            /// Calls `visit` with each key that matches `query`, copying nothing where the index
            /// has the keys in the order asked for.
            ///
            /// `visit` may call any method of the set, and the search sees none of its writes.
            pub fn for_each(&self, query: &Query<K>, mut visit: impl FnMut(&K)) {
                self.searching(|index| {
                    index.run(&query.request, |hit| {
                        visit(key_of(hit));
                        ControlFlow::Continue(())
                    });
                });
            }

            /// [`Self::for_each`] until `visit` breaks off, with what it then gives.
            pub fn try_for_each<B>(
                &self,
                query: &Query<K>,
                mut visit: impl FnMut(&K) -> ControlFlow<B>,
            ) -> ControlFlow<B> {
                self.searching(|index| {
                    try_visit(|hit| visit(key_of(hit)), |visit| index.run_lazily(&query.request, visit))
                })
            }

            /// The best `count` matches of `query`, exactly: those with the fewest edits first, and
            /// then the lower keys, unless the query is [by relevance](Query::by_relevance). That
            /// takes the place of any other order, and a limit on the query only lowers `count`.
            ///
            /// A fuzzy query looks only as far as it must, so its bound may be `usize::MAX`.
            ///
            /// ```
            /// use instruct_index::{Query, Set};
            ///
            /// let words: Set = ["receive", "relieve", "zebra"].into_iter().collect();
            /// assert_eq!(words.top(&Query::fuzzy("zebar", usize::MAX), 1).get(0), Some("zebra"));
            /// ```
            pub fn top(&self, query: &Query<K>, count: usize) -> Matches<K> {
                matches(self.searching(|index| index.top(&query.request, count)))
            }

            /// [`Self::top`] for each of `queries`, in their order. A large batch is shared out
            /// with rayon.
            pub fn top_batch(&self, queries: &[Query<K>], count: usize) -> Vec<Matches<K>> {
                self.searching(|index| index.top_batch(requests(queries), count, matches))
            }

            /// Calls `visit` with the matches of `query` in the order of [`Self::top`], until it
            /// breaks off. They are found as they are needed, so `visit` can filter or page them.
            pub fn try_for_each_best<B>(
                &self,
                query: &Query<K>,
                mut visit: impl FnMut(&K) -> ControlFlow<B>,
            ) -> ControlFlow<B> {
                self.searching(|index| {
                    try_visit(|hit| visit(key_of(hit)), |visit| index.run_best_lazily(&query.request, visit))
                })
            }

            /// Calls `visit` with each key that is [inside](Query::inside) the text of `query`,
            /// once for each range of bytes that it covers there: by start, and then the longest
            /// first. The ranges are those of the text as it was given, whatever is ignored.
            ///
            /// A limit counts places, and the empty key has none. A query that has no such text
            /// gives its [spans](Query::spans) in each key that it matches.
            ///
            /// ```
            /// use instruct_index::{Query, Set};
            ///
            /// let cities: Set = ["Rome", "York"].into_iter().collect();
            /// let query = Query::inside("Romeo left ROME").ignore_case().whole_words();
            /// let mut places = Vec::new();
            /// cities.for_each_place(&query, |_, place| places.push(place));
            /// assert_eq!(places, [11..15]);
            /// ```
            pub fn for_each_place(&self, query: &Query<K>, mut visit: impl FnMut(&K, Range<usize>)) {
                self.searching(|index| {
                    index.for_each_place(&query.request, |key, _, place| visit(typed_key(key), place));
                });
            }

            /// Calls `visit` with the key and the byte offset of every occurrence of `text`,
            /// overlapping ones too, in no particular order.
            ///
            /// The places come from the index, so a long key is not read through. An empty `text`
            /// occurs between all characters, and at both ends.
            pub fn for_each_occurrence(&self, text: &K, mut visit: impl FnMut(&K, usize)) {
                self.source.read(|view| {
                    search::for_each_occurrence(view, text.key_bytes(), &mut |hit, at| visit(key_of(hit), at));
                });
            }

            /// The longest key that `text` starts with, as a slice of `text`.
            pub fn longest_prefix_of<'t>(&self, text: &'t K) -> Option<&'t K> {
                self.longest(Side::Start, text)
            }

            /// The longest key that `text` ends with, as a slice of `text`.
            pub fn longest_suffix_of<'t>(&self, text: &'t K) -> Option<&'t K> {
                self.longest(Side::End, text)
            }

            fn longest<'t>(&self, side: Side, text: &'t K) -> Option<&'t K> {
                let longest = self.source.read(|view| search::longest(view, side, text.key_bytes()))?;
                Some(end_of(text, side, longest.len))
            }
        }

        impl<K: Key + ?Sized> fmt::Debug for $name<K> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_set().entries(&self.search(&Query::all())).finish()
            }
        }
    )*};
}

set_reads!(Set, SetSnapshot);
