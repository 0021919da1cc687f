//! The map: a typed surface over the engine.

use std::fmt;
use std::marker::PhantomData;
use std::ops::ControlFlow;
use std::sync::RwLock;

use rayon::iter::{FromParallelIterator, IntoParallelIterator, ParallelExtend, ParallelIterator};

use crate::engine::{Engine, Expect};
use crate::search::{Found, Hit, Side};
use crate::set::{bytes_of, must_fit};
use crate::store::{OwnedValue, Value, ValueType};
use crate::{Entries, Error, Explanation, Key, Matches, Options, Query, Stats};

/// A map from strings to values that many threads share, change and search.
///
/// Every method takes `&self`. A reader may still be using a value that a write replaces, so
/// methods that return a value clone it; wrap one that is costly to clone in an `Arc`, or read it
/// in place with [`Map::get_with`] and [`Map::for_each`]. The [crate's front page](crate) gives
/// the costs and says what a search sees of concurrent writes.
///
/// ```
/// use instruct_index::{Map, Query};
///
/// let map: Map<str, u32> = Map::new();
/// map.insert("fern", 1)?;
/// map.upsert("fern", |old| old.map_or(1, |n| n + 1))?;
/// let found = map.search(&Query::suffix("ern"));
/// assert_eq!(found.get(0), Some(("fern", &2)));
/// # Ok::<(), instruct_index::Error>(())
/// ```
///
/// Any thread that shares the map may drop a value, so sharing needs `V: Send + Sync`:
///
/// ```compile_fail,E0277
/// fn share(_: &impl Sync) {}
/// share(&instruct_index::Map::<str, std::cell::Cell<u8>>::new());
/// ```
pub struct Map<K: Key + ?Sized, V> {
    /// Holds keys of type `K` and values of type `V` only.
    engine: Engine,
    key: PhantomData<fn(&K)>,
    /// The map owns values, lends them to many threads and replaces them through `&self`. That is
    /// what a `RwLock` does, so it has the same variance and the same `Send` and `Sync` bounds.
    value: PhantomData<RwLock<V>>,
}

impl<K: Key + ?Sized, V> Map<K, V> {
    /// An empty map with every structure on.
    pub fn new() -> Self {
        Self::with_options(Options::new())
    }

    /// An empty map that builds what `options` ask for.
    pub fn with_options(options: Options) -> Self {
        Self {
            engine: Engine::new(options, K::IS_TEXT, Some(ValueType::of::<V>())),
            key: PhantomData,
            value: PhantomData,
        }
    }

    /// The options that the map was made with.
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

    /// Adds all `entries`, in parallel when they are many, and says how many keys were new. Of
    /// entries with one key the last wins, and it replaces a value already in the map.
    ///
    /// It works as [`Set::insert_all`](crate::Set::insert_all) does.
    ///
    /// # Errors
    ///
    /// If a key is too long or the keys would not fit. Nothing is added then.
    pub fn insert_all<Q: AsRef<K>>(
        &self,
        entries: impl IntoIterator<Item = (Q, V)>,
    ) -> Result<usize, Error>
    where
        V: Send + Sync,
    {
        let (keys, values): (Vec<Q>, Vec<OwnedValue>) = entries
            .into_iter()
            .map(|(key, value)| (key, OwnedValue::new(value)))
            .unzip();
        self.engine.insert_all(&bytes_of(&keys), values)
    }

    /// Removes the entries for which `keep` is false. If a value is replaced while `keep` judges
    /// it, `keep` is asked again. Keys inserted meanwhile may not be asked about.
    pub fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool) {
        // From a copy, since a search that is running holds back all that removals replace.
        let all = Query::<K>::all();
        let keys = self.engine.read(|view| view.collect(&all.request).keys);
        // SAFETY: the engine holds keys of type `K` only.
        for key in &unsafe { Matches::<K>::new(keys) } {
            self.engine.write(|writer| {
                let mut current = writer.value(key.key_bytes());
                while let Some(value) = current.filter(|&value| !keep(key, Self::typed(value))) {
                    let removal = writer.remove(key.key_bytes(), Expect::Is(value));
                    current = removal.found.filter(|_| !removal.applied);
                }
            });
        }
    }

    /// Removes every entry, at one instant.
    pub fn clear(&self) {
        self.engine.clear();
    }

    /// Rebuilds the map, as [`Set::compact`](crate::Set::compact) does. Values are not cloned.
    pub fn compact(&self) {
        self.engine.compact();
    }

    /// Whether `key` is in the map.
    #[inline]
    pub fn contains_key(&self, key: &K) -> bool {
        self.get_with(key, |_| ()).is_some()
    }

    /// Calls `read` with the value of `key`, without cloning it, and returns what `read` returns.
    #[inline]
    pub fn get_with<R>(&self, key: &K, read: impl FnOnce(&V) -> R) -> Option<R> {
        self.engine
            .get(key.key_bytes(), |hit| Self::value_of(hit?).map(read))
    }

    /// [`Map::contains_key`] for each of `keys`, in their order. The lookups overlap their cache
    /// misses, and a large batch is shared out with rayon.
    pub fn contains_batch(&self, keys: &[impl AsRef<K> + Sync]) -> Vec<bool> {
        self.engine
            .get_batch(keys, |key| key.as_ref().key_bytes(), |hit| hit.is_some())
    }

    /// How many keys match `query`, up to its limit.
    pub fn count(&self, query: &Query<K>) -> usize {
        self.engine.read(|view| view.count(&query.request))
    }

    /// Whether any key matches `query`. It stops at the first.
    pub fn any(&self, query: &Query<K>) -> bool {
        self.engine.read(|view| view.any(&query.request))
    }

    /// Calls `visit` with each entry whose key matches `query`, copying nothing.
    ///
    /// `visit` may call any method of the map. Until the search ends, the memory and the values
    /// that writes replace are not freed.
    pub fn for_each(&self, query: &Query<K>, mut visit: impl FnMut(&K, &V)) {
        self.engine.read(|view| {
            view.run(&query.request, &mut |hit| {
                if let Some(value) = Self::value_of(hit) {
                    // SAFETY: the engine holds keys of type `K` only.
                    visit(unsafe { K::from_key_bytes(hit.key) }, value);
                }
                ControlFlow::Continue(())
            });
        });
    }

    /// Runs `query` and tells how the bits and the containers answered it.
    pub fn explain(&self, query: &Query<K>) -> Explanation {
        self.engine.read(|view| view.explain(&query.request))
    }

    /// What the map holds and what it costs. It reads every container.
    pub fn stats(&self) -> Stats {
        self.engine.stats()
    }

    /// Only for values that came from this map's engine.
    #[inline]
    fn typed(value: Value<'_>) -> &V {
        // SAFETY: the engine holds values of type `V` only.
        unsafe { value.get::<V>() }
    }

    #[inline]
    fn value_of<'p>(hit: Hit<'_, 'p>) -> Option<&'p V> {
        hit.value.map(Self::typed)
    }
}

impl<K: Key + ?Sized, V: Clone> Map<K, V> {
    /// Sets the value of `key`, and returns a clone of the one that it replaced.
    ///
    /// # Errors
    ///
    /// If the key is too long or the map is full.
    pub fn insert(&self, key: &K, value: V) -> Result<Option<V>, Error> {
        self.engine.write(|writer| {
            let put = writer.put(key.key_bytes(), Some(OwnedValue::new(value)), Expect::Any)?;
            Ok(put.found.map(Self::typed).cloned())
        })
    }

    /// Sets the value of `key` to what `update` makes of the present one, as one atomic step, and
    /// returns the new value.
    ///
    /// `update` runs under no lock. If the value changes meanwhile it runs again, so an `update`
    /// that itself changes `key` every time never ends.
    ///
    /// # Errors
    ///
    /// If the key is too long or the map is full.
    pub fn upsert(&self, key: &K, mut update: impl FnMut(Option<&V>) -> V) -> Result<V, Error> {
        let key = key.key_bytes();
        self.engine.check_len(key)?;
        self.engine.write(|writer| {
            let mut old = writer.value(key);
            loop {
                let new = update(old.map(Self::typed));
                let expect = old.map_or(Expect::Absent, Expect::Is);
                let put = writer.put(key, Some(OwnedValue::new(new.clone())), expect)?;
                if put.applied {
                    return Ok(new);
                }
                old = put.found;
            }
        })
    }

    /// The value of `key`, which `make` supplies if there is none.
    ///
    /// `make` runs under no lock. If another write gets there first, its value is kept and
    /// returned, and what `make` made is dropped.
    ///
    /// # Errors
    ///
    /// If the key is too long or the map is full.
    pub fn get_or_insert_with(&self, key: &K, make: impl FnOnce() -> V) -> Result<V, Error> {
        if let Some(value) = self.get(key) {
            return Ok(value);
        }
        self.engine.check_len(key.key_bytes())?;
        let new = make();
        let stored = OwnedValue::new(new.clone());
        self.engine.write(|writer| {
            let put = writer.put(key.key_bytes(), Some(stored), Expect::Absent)?;
            let Some(earlier) = put.found else {
                return Ok(new);
            };
            // First, because a result leaks if a drop panics after it is made.
            drop(new);
            Ok(Self::typed(earlier).clone())
        })
    }

    /// Removes `key`, and returns a clone of its value.
    pub fn remove(&self, key: &K) -> Option<V> {
        self.engine.write(|writer| {
            let removal = writer.remove(key.key_bytes(), Expect::Any);
            removal.found.map(Self::typed).cloned()
        })
    }

    /// A clone of the value of `key`.
    #[inline]
    pub fn get(&self, key: &K) -> Option<V> {
        self.get_with(key, V::clone)
    }

    /// [`Map::get`] for each of `keys`, in their order. The lookups overlap their cache misses,
    /// and a large batch is shared out with rayon.
    pub fn get_batch(&self, keys: &[impl AsRef<K> + Sync]) -> Vec<Option<V>>
    where
        V: Send + Sync,
    {
        self.engine.get_batch(
            keys,
            |key| key.as_ref().key_bytes(),
            |hit| Self::value_of(hit?).cloned(),
        )
    }

    /// The entries whose keys match `query`.
    pub fn search(&self, query: &Query<K>) -> Entries<K, V> {
        self.engine
            .read(|view| Self::entries(view.collect(&query.request)))
    }

    /// [`Map::search`] on rayon's threads when there are enough matches to gain from it.
    pub fn par_search(&self, query: &Query<K>) -> Entries<K, V>
    where
        V: Send + Sync,
    {
        self.engine
            .read(|view| Self::entries(view.par_collect(&query.request)))
    }

    /// [`Map::search`] for each of `queries`, in their order. The searches overlap their cache
    /// misses, and a large batch is shared out with rayon.
    pub fn search_batch(&self, queries: &[Query<K>]) -> Vec<Entries<K, V>>
    where
        V: Send + Sync,
    {
        self.engine
            .search_batch(queries, |query| &query.request, Self::entries)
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
        self.engine.read(|view| {
            let hit = view.longest(side, text.key_bytes())?;
            // SAFETY: these bytes equal a key of the engine, which holds keys of type `K` only.
            let key = unsafe { K::from_key_bytes(hit.key) };
            Some((key, Self::value_of(hit)?.clone()))
        })
    }

    fn entries(found: Found<'_>) -> Entries<K, V> {
        let values = found.values.into_iter().map(Self::typed).cloned().collect();
        // SAFETY: the engine holds keys of type `K` only.
        Entries::new(unsafe { Matches::new(found.keys) }, values)
    }
}

impl<K: Key + ?Sized, V> Default for Map<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

/// A separate map with the same options and the entries that a search of all keys would find.
impl<K: Key + ?Sized, V: Clone + Send + Sync> Clone for Map<K, V> {
    fn clone(&self) -> Self {
        let copy = Self::with_options(self.options());
        let (keys, values) = self.search(&Query::all()).into_parts();
        must_fit(copy.insert_all(keys.iter().zip(values)));
        copy
    }
}

impl<K: Key + ?Sized, V: fmt::Debug> fmt::Debug for Map<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut map = f.debug_map();
        self.for_each(&Query::all(), |key, value| {
            map.entry(&key, value);
        });
        map.finish()
    }
}

/// Panics where [`Map::insert_all`] returns an error.
impl<K: Key + ?Sized, Q: AsRef<K>, V: Send + Sync> Extend<(Q, V)> for Map<K, V> {
    fn extend<I: IntoIterator<Item = (Q, V)>>(&mut self, entries: I) {
        must_fit(self.insert_all(entries));
    }
}

/// Panics where [`Map::insert_all`] returns an error.
impl<K: Key + ?Sized, Q: AsRef<K>, V: Send + Sync> FromIterator<(Q, V)> for Map<K, V> {
    fn from_iter<I: IntoIterator<Item = (Q, V)>>(entries: I) -> Self {
        let mut map = Self::new();
        map.extend(entries);
        map
    }
}

/// Panics where [`Map::insert_all`] returns an error.
impl<K: Key + ?Sized, Q: AsRef<K> + Send, V: Send + Sync> ParallelExtend<(Q, V)> for Map<K, V> {
    fn par_extend<I: IntoParallelIterator<Item = (Q, V)>>(&mut self, entries: I) {
        self.extend(entries.into_par_iter().collect::<Vec<(Q, V)>>());
    }
}

/// Panics where [`Map::insert_all`] returns an error.
impl<K: Key + ?Sized, Q: AsRef<K> + Send, V: Send + Sync> FromParallelIterator<(Q, V)>
    for Map<K, V>
{
    fn from_par_iter<I: IntoParallelIterator<Item = (Q, V)>>(entries: I) -> Self {
        let mut map = Self::new();
        map.par_extend(entries);
        map
    }
}

/// Misuses that must not compile. The engine erases `V`, so only the map's marker rules them out.
///
/// A value that must stay on its thread:
///
/// ```compile_fail,E0277
/// fn send(_: impl Send) {}
/// send(instruct_index::Map::<str, std::rc::Rc<u8>>::new());
/// ```
///
/// One that others may read, but only its own thread may drop:
///
/// ```compile_fail,E0277
/// fn share(_: &impl Sync) {}
/// share(&instruct_index::Map::<str, std::sync::MutexGuard<'_, u8>>::new());
/// ```
///
/// A short borrow among long ones:
///
/// ```compile_fail,E0521
/// fn smuggle(map: &instruct_index::Map<str, &'static u8>, short: &u8) {
///     map.insert("key", short).unwrap();
/// }
/// ```
///
/// A value whose `Drop` would run after its borrow has ended:
///
/// ```compile_fail,E0597
/// #[derive(Clone)]
/// struct Reader<'a>(&'a u8);
/// impl Drop for Reader<'_> {
///     fn drop(&mut self) {}
/// }
/// let map = instruct_index::Map::<str, Reader<'_>>::new();
/// let short = 0;
/// map.insert("key", Reader(&short)).unwrap();
/// ```
#[cfg(doctest)]
struct Misuses;
