//! The searches of a map, written once for it and its snapshots.

use std::fmt;
use std::ops::{ControlFlow, Range};

use super::reads::{requests, try_visit};
use super::searcher::Searcher;
use super::set_reads::{end_of, key_of, typed_key};
use super::{Entries, Map, MapSnapshot, Matches};
use crate::index::{Read, Reader};
use crate::part::Hit;
use crate::search::{self, Found, Ranking};
use crate::triplet::Side;
use crate::values::{Handle, ValueRef};
use crate::{Key, Query};

/// Only for a handle that `reader` has found, in a map of `V`. `None` if the value is damaged.
#[inline]
pub(super) fn value_of<V>(reader: Reader<'_>, handle: Handle) -> Option<ValueRef<'_, V>> {
    // SAFETY: the key is present in the view, and the engine holds values of type `V` only.
    unsafe { reader.value(handle) }
}

/// Turns a visitor of entries into one of hits, which passes over a damaged value.
#[inline]
fn with_value<K: Key + ?Sized, V, B>(
    reader: Reader<'_>,
    mut visit: impl FnMut(&K, &V) -> ControlFlow<B>,
) -> impl FnMut(&Hit<'_>) -> ControlFlow<B> {
    move |hit| match hit.handle.and_then(|own| value_of(reader, own)) {
        Some(value) => visit(key_of(hit), &value),
        None => ControlFlow::Continue(()),
    }
}

fn entries<K: Key + ?Sized, V: Clone>(reader: Reader<'_>, found: Found) -> Entries<K, V> {
    let Found { mut keys, handles } = found;
    let (mut values, mut damaged) = (Vec::with_capacity(handles.len()), Vec::new());
    for (at, handle) in handles.into_iter().enumerate() {
        match value_of::<V>(reader, handle) {
            Some(value) => values.push(value.into_owned()),
            None => damaged.push(at),
        }
    }
    if !damaged.is_empty() {
        let kept = (0..keys.len()).filter(|at| damaged.binary_search(at).is_err());
        keys.reorder(&Vec::from_iter(kept));
    }
    // SAFETY: the engine holds keys of type `K` only.
    Entries::new(unsafe { Matches::new(keys) }, values)
}

macro_rules! map_reads {
    ($($name:ident),*) => {$(
        /// Searching in place. Each call sees one instant.
        impl<K: Key + ?Sized, V> $name<K, V> {
            #[inline(always)]
            fn searching<R>(&self, search: impl FnOnce(Searcher<'_>, Reader<'_>) -> R) -> R {
                self.source.read_values(|reader| {
                    let rank_of = self.source.ranker().map(|ranker| {
                        // SAFETY: the ranker of a map is made for its values.
                        let rank = move |value: ValueRef<'_, V>| unsafe { ranker.rank_of::<V>(&value) };
                        move |handle| value_of(reader, handle).map(rank).unwrap_or_default()
                    });
                    let ranking = rank_of.as_ref().map_or(Ranking::None, |own| Ranking::OfValues(own));
                    search(Searcher { view: reader.view, ranking }, reader)
                })
            }

            /// Whether `key` is in the map.
            #[inline]
            pub fn contains_key(&self, key: &K) -> bool {
                self.source.read(|view| view.contains(key.key_bytes()))
            }

            /// Calls `read` with the value of `key`, without cloning it, and returns what `read`
            /// returns.
            #[inline]
            pub fn get_with<R>(&self, key: &K, read: impl FnOnce(&V) -> R) -> Option<R> {
                self.lend(key, |value| read(&value))
            }

            #[inline(always)]
            fn lend<R>(&self, key: &K, read: impl FnOnce(ValueRef<'_, V>) -> R) -> Option<R> {
                crate::cpu::prefetch(key.key_bytes().as_ptr());
                self.source.read_values(|reader| {
                    let found = reader.view.get(key.key_bytes())?;
                    value_of(reader, found.handle()?).map(read)
                })
            }

            /// Calls `visit` with each entry whose key matches `query`, cloning no value.
            ///
            /// `visit` may call any method of the map, and the search sees none of its writes.
            pub fn for_each(&self, query: &Query<K>, mut visit: impl FnMut(&K, &V)) {
                self.searching(|index, reader| {
                    index.run(&query.request, with_value(reader, |key, value| {
                        visit(key, value);
                        ControlFlow::Continue(())
                    }));
                });
            }

            /// [`Self::for_each`] until `visit` breaks off, with what it then gives.
            pub fn try_for_each<B>(
                &self,
                query: &Query<K>,
                visit: impl FnMut(&K, &V) -> ControlFlow<B>,
            ) -> ControlFlow<B> {
                self.searching(|index, reader| {
                    try_visit(with_value(reader, visit), |visit| index.run_lazily(&query.request, visit))
                })
            }

            /// Calls `visit` with the matches of `query` in the order of [`Self::top`], until it
            /// breaks off. They are found as they are needed, so `visit` can filter or page them.
            ///
            /// ```
            /// use std::ops::ControlFlow::{Break, Continue};
            /// use instruct_index::{Map, Query};
            ///
            /// let sizes: Map<str, u64> = Map::new().ranked_by(|&size| size);
            /// sizes.insert_all([("liba", 70), ("libb", 900), ("libc", 20)])?;
            /// let largest_that_fits = sizes.try_for_each_best(&Query::prefix("lib"), |_, &size| {
            ///     if size <= 100 { Break(size) } else { Continue(()) }
            /// });
            /// assert_eq!(largest_that_fits, Break(70));
            /// # Ok::<(), instruct_index::Error>(())
            /// ```
            pub fn try_for_each_best<B>(
                &self,
                query: &Query<K>,
                visit: impl FnMut(&K, &V) -> ControlFlow<B>,
            ) -> ControlFlow<B> {
                self.searching(|index, reader| {
                    try_visit(with_value(reader, visit), |visit| index.run_best_lazily(&query.request, visit))
                })
            }

            /// Calls `visit` with the key, the value and the range of each place, as
            /// [`Set::for_each_place`](super::Set::for_each_place) does.
            pub fn for_each_place(&self, query: &Query<K>, mut visit: impl FnMut(&K, &V, Range<usize>)) {
                self.searching(|index, reader| {
                    index.for_each_place(&query.request, |key, handle, place| {
                        if let Some(value) = handle.and_then(|own| value_of(reader, own)) {
                            visit(typed_key(key), &value, place);
                        }
                    });
                });
            }

            /// Calls `visit` with the key, the value and the byte offset of every occurrence of
            /// `text`, as [`Set::for_each_occurrence`](super::Set::for_each_occurrence) does.
            pub fn for_each_occurrence(&self, text: &K, mut visit: impl FnMut(&K, &V, usize)) {
                self.source.read_values(|reader| {
                    search::for_each_occurrence(reader.view, text.key_bytes(), &mut |hit, at| {
                        if let Some(value) = hit.handle.and_then(|own| value_of(reader, own)) {
                            visit(key_of(hit), &value, at);
                        }
                    });
                });
            }
        }

        /// Searching for clones of the values. Each call sees one instant.
        impl<K: Key + ?Sized, V: Clone> $name<K, V> {
            /// A clone of the value of `key`.
            #[inline]
            pub fn get(&self, key: &K) -> Option<V> {
                self.lend(key, |value| value.into_owned())
            }

            /// [`Self::get`] for each of `keys`, in their order. The lookups overlap their cache
            /// misses, and a large batch is shared out with rayon.
            pub fn get_batch(&self, keys: &[impl AsRef<K> + Sync]) -> Vec<Option<V>>
            where
                V: Send + Sync,
            {
                self.source.read_values(|reader| {
                    search::get_batch(reader.view,
                        keys,
                        |key| key.as_ref().key_bytes(),
                        |found| value_of::<V>(reader, found?.handle()?).map(ValueRef::into_owned),
                    )
                })
            }

            /// The entries whose keys match `query`.
            pub fn search(&self, query: &Query<K>) -> Entries<K, V> {
                self.searching(|index, reader| entries(reader, index.collect(&query.request)))
            }

            /// [`Self::search`] on rayon's threads when there are enough matches to gain from it.
            pub fn par_search(&self, query: &Query<K>) -> Entries<K, V>
            where
                V: Send + Sync,
            {
                self.searching(|index, reader| entries(reader, index.par_collect(&query.request)))
            }

            /// [`Self::search`] for each of `queries`, in their order. The searches overlap their
            /// cache misses, and a large batch is shared out with rayon. The keys of up to sixteen
            /// answers of modest size share a buffer, which goes with the last of them.
            pub fn search_batch(&self, queries: &[Query<K>]) -> Vec<Entries<K, V>>
            where
                V: Send + Sync,
            {
                self.searching(|index, reader| {
                    index.search_batch(requests(queries), |found| entries(reader, found))
                })
            }

            /// The best `count` matches of `query`, exactly: those with the fewest edits first,
            /// then those with the higher [rank](Map::ranked_by), then the lower keys, unless the
            /// query is [by relevance](Query::by_relevance). That takes the place of any other
            /// order, and a limit on the query only lowers `count`.
            ///
            /// For a prefix, a range or a fuzzy prefix, the time does not follow the matches. A
            /// fuzzy query looks only as far as it must, so its bound may be `usize::MAX`.
            pub fn top(&self, query: &Query<K>, count: usize) -> Entries<K, V> {
                self.searching(|index, reader| entries(reader, index.top(&query.request, count)))
            }

            /// [`Self::top`] for each of `queries`, in their order. A large batch is shared out
            /// with rayon.
            pub fn top_batch(&self, queries: &[Query<K>], count: usize) -> Vec<Entries<K, V>>
            where
                V: Send + Sync,
            {
                self.searching(|index, reader| {
                    index.top_batch(requests(queries), count, |found| entries(reader, found))
                })
            }

            /// The longest key that `text` starts with, as a slice of `text`, and its value.
            pub fn longest_prefix_of<'t>(&self, text: &'t K) -> Option<(&'t K, V)> {
                self.longest(Side::Start, text)
            }

            /// The longest key that `text` ends with, as a slice of `text`, and its value.
            pub fn longest_suffix_of<'t>(&self, text: &'t K) -> Option<(&'t K, V)> {
                self.longest(Side::End, text)
            }

            fn longest<'t>(&self, side: Side, text: &'t K) -> Option<(&'t K, V)> {
                self.source.read_values(|reader| {
                    let longest = search::longest(reader.view, side, text.key_bytes())?;
                    let value = value_of::<V>(reader, longest.handle?)?.into_owned();
                    Some((end_of(text, side, longest.len), value))
                })
            }
        }

        impl<K: Key + ?Sized, V: fmt::Debug> fmt::Debug for $name<K, V> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let mut map = f.debug_map();
                self.for_each(&Query::all(), |key, value| {
                    map.entry(&key, value);
                });
                map.finish()
            }
        }
    )*};
}

map_reads!(Map, MapSnapshot);
