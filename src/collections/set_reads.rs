//! The searches of a set, written once for it and its snapshots.

use std::fmt;
use std::ops::ControlFlow;

use super::reads::try_visit;
use super::{Matches, Set, SetSnapshot};
use crate::index::Read;
use crate::search::{Found, Hit};
use crate::triplet::Side;
use crate::{Key, Query};

#[inline]
pub(super) fn key_of<'k, K: Key + ?Sized>(hit: &Hit<'k>) -> &'k K {
    // SAFETY: the engine holds keys of type `K` only.
    unsafe { K::from_key_bytes(hit.key) }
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
            /// Whether `key` is in the set.
            #[inline]
            pub fn contains(&self, key: &K) -> bool {
                crate::sync::prefetch(key.key_bytes().as_ptr());
                self.source.read(|view| view.contains(key.key_bytes()))
            }

            /// The keys that match `query`.
            pub fn search(&self, query: &Query<K>) -> Matches<K> {
                matches(self.source.read(|view| view.collect(&query.request)))
            }

            /// [`Self::search`] on rayon's threads when there are enough matches to gain from it.
            pub fn par_search(&self, query: &Query<K>) -> Matches<K> {
                matches(self.source.read(|view| view.par_collect(&query.request)))
            }

            /// [`Self::search`] for each of `queries`, in their order. The searches overlap their
            /// cache misses, and a large batch is shared out with rayon. Up to sixteen answers
            /// of modest size share a buffer, which goes with the last of them.
            pub fn search_batch(&self, queries: &[Query<K>]) -> Vec<Matches<K>> {
                let requests = queries.iter().map(|query| &query.request);
                self.source.read(|view| view.search_batch(requests, matches))
            }

            /// Calls `visit` with each key that matches `query`, copying nothing where the index
            /// has the keys in the order asked for.
            ///
            /// `visit` may call any method of the set, and the search sees none of its writes.
            pub fn for_each(&self, query: &Query<K>, mut visit: impl FnMut(&K)) {
                self.source.read(|view| {
                    view.run(&query.request, |hit| {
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
                self.source.read(|view| try_visit(view, &query.request, |hit| visit(key_of(hit))))
            }

            /// Calls `visit` with the key and the byte offset of every occurrence of `text`,
            /// overlapping ones too, in no particular order.
            ///
            /// The places come from the index, so a long key is not read through. An empty `text`
            /// occurs between all characters, and at both ends.
            pub fn for_each_occurrence(&self, text: &K, mut visit: impl FnMut(&K, usize)) {
                self.source.read(|view| {
                    view.for_each_occurrence(text.key_bytes(), &mut |hit, at| visit(key_of(hit), at));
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
                let longest = self.source.read(|view| view.longest(side, text.key_bytes()))?;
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
