//! The set: a typed surface over the engine.

use std::fmt;
use std::marker::PhantomData;
use std::ops::ControlFlow;

use rayon::iter::{FromParallelIterator, IntoParallelIterator, ParallelExtend, ParallelIterator};

use crate::engine::{Engine, Expect};
use crate::search::{Found, Side};
use crate::{Error, Explanation, Key, Matches, Options, Query, Stats};

/// A set of strings that many threads share, change and search.
///
/// Every method takes `&self`. The [crate's front page](crate) gives the costs and says what a
/// search sees of concurrent writes.
///
/// ```
/// use instruct_index::{Query, Set};
///
/// let set: Set = Set::new();
/// set.insert_all(["erupt", "rupture", "ripple"])?;
/// assert!(set.contains("erupt"));
/// assert_eq!(set.count(&Query::substring("rupt")), 2);
/// # Ok::<(), instruct_index::Error>(())
/// ```
pub struct Set<K: Key + ?Sized = str> {
    /// Holds keys of type `K` only.
    engine: Engine,
    key: PhantomData<fn(&K)>,
}

impl<K: Key + ?Sized> Set<K> {
    /// An empty set with every structure on.
    pub fn new() -> Self {
        Self::with_options(Options::new())
    }

    /// An empty set that builds what `options` ask for.
    pub fn with_options(options: Options) -> Self {
        Self {
            engine: Engine::new(options, K::IS_TEXT, None),
            key: PhantomData,
        }
    }

    /// The options that the set was made with.
    pub fn options(&self) -> Options {
        self.engine.options()
    }

    /// How many keys there are. A write that is still running may or may not be counted.
    pub fn len(&self) -> usize {
        self.engine.len()
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Adds `key`, and says whether it was new.
    ///
    /// # Errors
    ///
    /// If the key is too long or the set is full.
    pub fn insert(&self, key: &K) -> Result<bool, Error> {
        self.engine.write(|writer| {
            let put = writer.put(key.key_bytes(), None, Expect::Absent)?;
            Ok(put.applied)
        })
    }

    /// Adds all `keys`, in parallel when they are many, and says how many were new.
    ///
    /// Into an empty set it sorts the keys and builds the structures whole, which is several times
    /// faster than inserting them. Readers and writers may run beside it, and may see its keys
    /// appear one by one.
    ///
    /// # Errors
    ///
    /// If a key is too long or the keys would not fit. Nothing is added then.
    pub fn insert_all(&self, keys: impl IntoIterator<Item: AsRef<K>>) -> Result<usize, Error> {
        let keys: Vec<_> = keys.into_iter().collect();
        self.engine.insert_all(&bytes_of(&keys), Vec::new())
    }

    /// Removes `key`, and says whether it was there.
    pub fn remove(&self, key: &K) -> bool {
        self.engine
            .write(|writer| writer.remove(key.key_bytes(), Expect::Any).applied)
    }

    /// Removes the keys for which `keep` is false. Keys inserted meanwhile may not be asked about.
    pub fn retain(&self, mut keep: impl FnMut(&K) -> bool) {
        // From a copy, since a search that is running holds back all that removals replace.
        for key in &self.search(&Query::all()) {
            if !keep(key) {
                self.remove(key);
            }
        }
    }

    /// Removes every key, at one instant.
    pub fn clear(&self) {
        self.engine.clear();
    }

    /// Rebuilds the set: every bit is exact again and the heap is that of a bulk load.
    ///
    /// Readers run beside it; writers wait for it. It needs room for a second copy meanwhile.
    /// It waits up to about 13 ms for searches to leave a large old copy, as [`Set::clear`] does.
    /// If one takes longer, later writes free that copy.
    pub fn compact(&self) {
        self.engine.compact();
    }

    /// Whether `key` is in the set.
    #[inline]
    pub fn contains(&self, key: &K) -> bool {
        self.engine.get(key.key_bytes(), |hit| hit.is_some())
    }

    /// [`Set::contains`] for each of `keys`, in their order. The lookups overlap their cache
    /// misses, and a large batch is shared out with rayon.
    pub fn contains_batch(&self, keys: &[impl AsRef<K> + Sync]) -> Vec<bool> {
        self.engine
            .get_batch(keys, |key| key.as_ref().key_bytes(), |hit| hit.is_some())
    }

    /// The keys that match `query`.
    pub fn search(&self, query: &Query<K>) -> Matches<K> {
        self.engine
            .read(|view| Self::matches(view.collect(&query.request)))
    }

    /// [`Set::search`] on rayon's threads when there are enough matches to gain from it.
    pub fn par_search(&self, query: &Query<K>) -> Matches<K> {
        self.engine
            .read(|view| Self::matches(view.par_collect(&query.request)))
    }

    /// [`Set::search`] for each of `queries`, in their order. The searches overlap their cache
    /// misses, and a large batch is shared out with rayon.
    pub fn search_batch(&self, queries: &[Query<K>]) -> Vec<Matches<K>> {
        self.engine
            .search_batch(queries, |query| &query.request, Self::matches)
    }

    /// How many keys match `query`, up to its limit.
    pub fn count(&self, query: &Query<K>) -> usize {
        self.engine.read(|view| view.count(&query.request))
    }

    /// Whether any key matches `query`. It stops at the first.
    pub fn any(&self, query: &Query<K>) -> bool {
        self.engine.read(|view| view.any(&query.request))
    }

    /// Calls `visit` with each key that matches `query`, copying nothing.
    ///
    /// `visit` may call any method of the set. Until the search ends, the memory that writes
    /// replace is not freed.
    pub fn for_each(&self, query: &Query<K>, mut visit: impl FnMut(&K)) {
        self.engine.read(|view| {
            view.run(&query.request, &mut |hit| {
                // SAFETY: the engine holds keys of type `K` only.
                visit(unsafe { K::from_key_bytes(hit.key) });
                ControlFlow::Continue(())
            });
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

    /// Runs `query` and tells how the bits and the containers answered it.
    pub fn explain(&self, query: &Query<K>) -> Explanation {
        self.engine.read(|view| view.explain(&query.request))
    }

    /// What the set holds and what it costs. It reads every container.
    pub fn stats(&self) -> Stats {
        self.engine.stats()
    }

    fn longest<'t>(&self, side: Side, text: &'t K) -> Option<&'t K> {
        let key = self
            .engine
            .read(|view| view.longest(side, text.key_bytes()).map(|hit| hit.key))?;
        // SAFETY: these bytes equal a key of the engine, which holds keys of type `K` only.
        Some(unsafe { K::from_key_bytes(key) })
    }

    fn matches(found: Found<'_>) -> Matches<K> {
        // SAFETY: the engine holds keys of type `K` only.
        unsafe { Matches::new(found.keys) }
    }
}

/// The bytes of each key. `as_ref` is the user's code, so it runs once, before any lock is taken.
pub(crate) fn bytes_of<K: Key + ?Sized>(keys: &[impl AsRef<K>]) -> Vec<&[u8]> {
    keys.iter().map(|key| key.as_ref().key_bytes()).collect()
}

/// Unwraps a write for the traits that cannot return its error.
#[track_caller]
pub(crate) fn must_fit(result: Result<usize, Error>) {
    if let Err(error) = result {
        panic!("{error}; `insert_all` returns this as an error");
    }
}

impl<K: Key + ?Sized> Default for Set<K> {
    fn default() -> Self {
        Self::new()
    }
}

/// A separate set with the same options and the keys that a search of all keys would find.
impl<K: Key + ?Sized> Clone for Set<K> {
    fn clone(&self) -> Self {
        let copy = Self::with_options(self.options());
        must_fit(copy.insert_all(&self.search(&Query::all())));
        copy
    }
}

impl<K: Key + ?Sized> fmt::Debug for Set<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(&self.search(&Query::all())).finish()
    }
}

/// Panics where [`Set::insert_all`] returns an error.
impl<K: Key + ?Sized, Q: AsRef<K>> Extend<Q> for Set<K> {
    fn extend<I: IntoIterator<Item = Q>>(&mut self, keys: I) {
        must_fit(self.insert_all(keys));
    }
}

/// Panics where [`Set::insert_all`] returns an error.
impl<K: Key + ?Sized, Q: AsRef<K>> FromIterator<Q> for Set<K> {
    fn from_iter<I: IntoIterator<Item = Q>>(keys: I) -> Self {
        let mut set = Self::new();
        set.extend(keys);
        set
    }
}

/// Panics where [`Set::insert_all`] returns an error.
impl<K: Key + ?Sized, Q: AsRef<K> + Send> ParallelExtend<Q> for Set<K> {
    fn par_extend<I: IntoParallelIterator<Item = Q>>(&mut self, keys: I) {
        self.extend(keys.into_par_iter().collect::<Vec<Q>>());
    }
}

/// Panics where [`Set::insert_all`] returns an error.
impl<K: Key + ?Sized, Q: AsRef<K> + Send> FromParallelIterator<Q> for Set<K> {
    fn from_par_iter<I: IntoParallelIterator<Item = Q>>(keys: I) -> Self {
        let mut set = Self::new();
        set.par_extend(keys);
        set
    }
}
