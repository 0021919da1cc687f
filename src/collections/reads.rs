//! The methods that read no value, written once for sets, maps and their snapshots.

use std::ops::ControlFlow;

use super::{Map, MapSnapshot, Set, SetSnapshot};
use crate::index::Read;
use crate::part::Hit;
use crate::query::Request;
use crate::search;
use crate::{Explanation, Key, Options, Query, Stats};

/// Runs `search` with a visitor that may break off with a result.
#[inline]
pub(super) fn try_visit<B>(
    mut visit: impl FnMut(&Hit<'_>) -> ControlFlow<B>,
    search: impl FnOnce(&mut dyn FnMut(&Hit<'_>) -> ControlFlow<()>),
) -> ControlFlow<B> {
    let mut outcome = ControlFlow::Continue(());
    search(&mut |hit| visit(hit).map_break(|result| outcome = ControlFlow::Break(result)));
    outcome
}

/// What each of `queries` asks for.
pub(super) fn requests<K: Key + ?Sized>(queries: &[Query<K>]) -> Vec<&Request> {
    queries.iter().map(|query| &query.request).collect()
}

macro_rules! reads {
    ($($name:ident<K $(, $value:ident)?>),*) => {$(
        /// Reading keys. Each call sees one instant.
        impl<K: Key + ?Sized $(, $value)?> $name<K $(, $value)?> {
            /// The options that it was made with.
            pub fn options(&self) -> Options {
                self.source.schema().options
            }

            /// How many keys there are.
            pub fn len(&self) -> usize {
                self.source.read(|view| view.len)
            }

            /// Whether there are no keys.
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }

            /// Whether each of `keys` is there, in their order. The lookups overlap their cache
            /// misses, and a large batch is shared out with rayon.
            pub fn contains_batch(&self, keys: &[impl AsRef<K> + Sync]) -> Vec<bool> {
                self.source.read(|view| {
                    search::get_batch(view, keys, |key| key.as_ref().key_bytes(), |found| found.is_some())
                })
            }

            /// How many keys match `query`, up to its limit. For a prefix or a range, the time
            /// does not follow the matches.
            pub fn count(&self, query: &Query<K>) -> usize {
                self.source.read(|view| search::count(view, &query.request))
            }

            /// Whether any key matches `query`. It stops at the first.
            pub fn any(&self, query: &Query<K>) -> bool {
                self.source.read(|view| search::any(view, &query.request))
            }

            /// Runs `query` and tells how the bits and the containers answered it.
            pub fn explain(&self, query: &Query<K>) -> Explanation {
                self.source.read(|view| search::explain(view, &query.request))
            }

            /// What it holds and what that costs. This reads every key and every container, and
            /// may wait briefly for a writer.
            pub fn stats(&self) -> Stats {
                self.source.stats()
            }
        }
    )*};
}

reads!(Set<K>, SetSnapshot<K>, Map<K, V>, MapSnapshot<K, V>);
