//! The map and its snapshot, and how a map is written.

use std::marker::PhantomData;
use std::sync::{Arc, RwLock};

use rayon::iter::{FromParallelIterator, IntoParallelIterator, ParallelExtend, ParallelIterator};

use super::{MapBatch, Matches, must_fit};
use crate::index::{Batch, Change, Expect, Index, Ranker, Read, Snapshot};
use crate::part::Schema;
use crate::search;
use crate::values::{NewValue, ValueRef, ValueType};
use crate::{Error, Key, Options, Query};

/// A map from strings to values that many threads share, change and search.
///
/// Every method takes `&self`. A reader may still be using a value that a write replaces, so
/// methods that return a value clone it; wrap one that is costly to clone in an `Arc`, or read it
/// in place with [`Map::get_with`] and [`Map::for_each`]. The [crate's front page](crate) gives
/// the costs and the consistency contract.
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
    pub(super) source: Index,
    key: PhantomData<fn(&K)>,
    /// The map owns values, lends them to many threads and replaces them through `&self`. That is
    /// what a `RwLock` does, so it has the same variance and the same `Send` and `Sync` bounds.
    value: PhantomData<RwLock<V>>,
}

/// What [`Map::compute`] is to do with an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Update<V> {
    /// Leave it as it is, present or absent.
    Keep,
    /// Give the key this value, and insert it if it is absent.
    Put(V),
    /// Remove it, if it is present.
    Remove,
}

/// A map as it was at one instant, from [`Map::snapshot`]. It has every method that reads.
///
/// It is cheap to clone, and may outlive its map. It keeps alive the parts and the values that the
/// map had at that instant, and none that come later.
pub struct MapSnapshot<K: Key + ?Sized, V> {
    pub(super) source: Snapshot,
    key: PhantomData<fn(&K)>,
    /// It shares its values with the map and its other snapshots, and may be the one to drop them.
    value: PhantomData<Arc<RwLock<V>>>,
}

impl<K: Key + ?Sized, V> Map<K, V> {
    /// An empty map with every structure on.
    pub fn new() -> Self {
        Self::with_options(Options::new())
    }

    /// An empty map that builds what `options` ask for.
    pub fn with_options(options: Options) -> Self {
        let schema = Schema {
            options,
            is_text: K::IS_TEXT,
            has_values: true,
        };
        Self::of(Index::new(schema, Some(ValueType::of::<V>())))
    }

    pub(super) fn of(source: Index) -> Self {
        Self {
            source,
            key: PhantomData,
            value: PhantomData,
        }
    }

    /// Ranks each value by `rank`, now and whenever it is replaced, for [`Map::top`]. A value must
    /// always get the same rank.
    ///
    /// Rank a map again after loading or opening it. That reads each value once, and builds nothing anew.
    /// [`Map::ranked_as`] spares the reading.
    ///
    /// ```
    /// use instruct_index::{Map, Query};
    ///
    /// let visits = Map::<str, u64>::new().ranked_by(|&visits| visits);
    /// visits.insert_all([("newark", 3), ("new york", 9), ("york", 5)])?;
    /// assert_eq!(visits.top(&Query::prefix("new"), 1).get(0), Some(("new york", &9)));
    /// # Ok::<(), instruct_index::Error>(())
    /// ```
    #[must_use]
    pub fn ranked_by(self, rank: impl Fn(&V) -> u64 + Send + Sync + 'static) -> Self {
        self.ranked_as("", rank)
    }

    /// [`Map::ranked_by`] with a `name` for the function, under which a store and
    /// [`save_indexed`](Map::save_indexed) save the ranks. A map that is opened and ranked under the
    /// same name uses those, and does not read its values.
    ///
    /// Change the name whenever the function changes, as from `"visits-1"` to `"visits-2"`. Ranks of another
    /// name, or of the empty one, are never used. Nor are any that prove wrong for a sample of the keys.
    #[must_use]
    pub fn ranked_as(
        mut self,
        name: &str,
        rank: impl Fn(&V) -> u64 + Send + Sync + 'static,
    ) -> Self {
        self.source.rank_by(Ranker::new(name, rank));
        self
    }

    /// The map as it is now, in constant time.
    ///
    /// The values must be `Sync`, because the map may move to another thread while the snapshot
    /// stays.
    pub fn snapshot(&self) -> MapSnapshot<K, V>
    where
        V: Sync,
    {
        MapSnapshot::of(self.source.snapshot())
    }

    /// It runs the user's code, so it comes before any lock.
    #[inline]
    pub(super) fn new_value(&self, value: V) -> Result<NewValue, Error> {
        // SAFETY: the engine holds values of type `V` only.
        unsafe { self.source.new_value(value) }
    }

    #[inline]
    fn put<'k>(&self, key: &'k K, value: V) -> Result<Change<'k>, Error> {
        Ok(self.source.put(key.key_bytes(), self.new_value(value)?))
    }

    /// Adds all `entries` at one instant, and says how many keys were new. Of entries with one key
    /// the last wins, and it replaces a value already in the map.
    ///
    /// It works as [`Set::insert_all`](crate::Set::insert_all) does. The values lie together in the order
    /// of their keys, with under three bytes more for each. Sixteen share an allocation, which is freed with
    /// the last of them.
    ///
    /// # Errors
    ///
    /// If a key is too long. Nothing is added then.
    pub fn insert_all<Q: AsRef<K>>(
        &self,
        entries: impl IntoIterator<Item = (Q, V)>,
    ) -> Result<usize, Error> {
        self.put_all(entries, false)
    }

    /// Makes `entries` the only ones, at one instant. Of entries with one key the last wins.
    ///
    /// # Errors
    ///
    /// If a key is too long. Nothing changes then.
    pub fn replace_all<Q: AsRef<K>>(
        &self,
        entries: impl IntoIterator<Item = (Q, V)>,
    ) -> Result<(), Error> {
        self.put_all(entries, true).map(drop)
    }

    fn put_all<Q: AsRef<K>>(
        &self,
        entries: impl IntoIterator<Item = (Q, V)>,
        clears: bool,
    ) -> Result<usize, Error> {
        let (index, entries) = (&self.source, entries.into_iter());
        if !index.is_store() {
            // SAFETY: the engine holds values of type `V` only.
            return unsafe { index.put_entries(entries, clears) };
        }
        let batch = if clears {
            Batch::replacing(index)
        } else {
            Batch::new(index)
        };
        let entries = entries.map(|(key, value)| (key, Some(self.new_value(value))));
        Ok(batch.commit_all(index, entries)?.added)
    }

    /// Starts a batch of inserts and removals that take effect at one instant, as
    /// [`Set::batch`](crate::Set::batch) does.
    pub fn batch(&self) -> MapBatch<'_, K, V> {
        MapBatch {
            owner: self,
            batch: Batch::new(&self.source),
            value: PhantomData,
        }
    }

    /// Starts a batch whose commit also removes every key that it has not inserted. A
    /// [store](crate::Set::open_store) writes only the difference.
    pub fn replacing_batch(&self) -> MapBatch<'_, K, V> {
        MapBatch {
            owner: self,
            batch: Batch::replacing(&self.source),
            value: PhantomData,
        }
    }

    /// Moves the value of `from` to `to` at one instant, and says whether there was one. It takes
    /// the place of any value that `to` had, and is not cloned.
    ///
    /// # Errors
    ///
    /// If `to` is too long. Nothing changes then.
    pub fn rename(&self, from: &K, to: &K) -> Result<bool, Error> {
        self.source.rename(from.key_bytes(), to.key_bytes())
    }

    /// Puts `to` in the place of `from` in every key that starts with `from`, at one instant, as
    /// [`Set::rename_prefix`](crate::Set::rename_prefix) does. Values move with their keys, take the
    /// place of any that are in the way, and are not cloned.
    ///
    /// # Errors
    ///
    /// If a new key would be too long. Nothing changes then.
    pub fn rename_prefix(&self, from: &K, to: &K) -> Result<usize, Error> {
        self.source.rename_prefix(from.key_bytes(), to.key_bytes())
    }

    /// Removes the entries that [`Map::search`] would give for `query`, at one instant, and says how
    /// many they were. Other writers wait for the search.
    pub fn remove_matching(&self, query: &Query<K>) -> usize {
        self.source.remove_matching(&query.request)
    }

    /// Removes the entries for which `keep` is false, one by one. If a value is replaced while
    /// `keep` judges it, `keep` is asked again. Keys inserted meanwhile are not asked about.
    pub fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool) {
        // From a copy, since a search that is running holds back the values that are removed.
        let all = Query::<K>::all();
        let keys = self
            .source
            .read(|view| search::collect(view, &all.request).keys);
        // SAFETY: the engine holds keys of type `K` only.
        for key in &unsafe { Matches::<K>::new(keys) } {
            let mut removal = Change::remove(key.key_bytes());
            while let (expect, true) =
                self.inspect(key, |value| value.is_some_and(|value| !keep(key, value)))
            {
                match self.write_if(&mut removal, &expect) {
                    Ok(true) => break,
                    Ok(false) => {}
                    Err(_) => return,
                }
            }
        }
    }

    /// Makes `change` if its key is as expected, and says whether it was.
    #[inline]
    fn write_if(&self, change: &mut Change<'_>, expect: &Expect) -> Result<bool, Error> {
        Ok(self.source.write_blindly(change, expect)?.is_applied)
    }

    /// Calls `read` with the present value of `key`, and says what a write after that has to expect.
    #[inline]
    fn inspect<R>(&self, key: &K, read: impl FnOnce(Option<&V>) -> R) -> (Expect, R) {
        self.source.read_values(|reader| {
            let found = reader.view.get_confirmed(key.key_bytes());
            match found.and_then(|found| found.handle()) {
                // SAFETY: the key is present in the view, and the engine holds values of type `V` only.
                Some(handle) => unsafe {
                    (reader.expect(handle), read(reader.value(handle).as_deref()))
                },
                None => (Expect::Absent, read(None)),
            }
        })
    }

    /// Removes every entry, at one instant.
    pub fn clear(&self) {
        self.source.clear();
    }

    /// Merges all keys into the fewest segments, as [`Set::compact`](crate::Set::compact) does. No
    /// value is cloned: those in memory stay where they are, and a store copies their bytes.
    pub fn compact(&self) {
        self.source.compact();
    }

    /// Returns once no merge is running, as [`Set::wait_for_merges`](crate::Set::wait_for_merges) does.
    pub fn wait_for_merges(&self) {
        self.source.wait_for_merges();
    }
}

impl<K: Key + ?Sized, V: Clone> Map<K, V> {
    /// Sets the value of `key`, and returns a clone of the one that it replaced.
    ///
    /// # Errors
    ///
    /// If the key is too long.
    pub fn insert(&self, key: &K, value: V) -> Result<Option<V>, Error> {
        self.source.schema().check_key_len(key.key_bytes().len())?;
        self.swap(self.put(key, value)?)
    }

    /// Removes `key`, and returns a clone of its value.
    pub fn remove(&self, key: &K) -> Option<V> {
        self.swap(Change::remove(key.key_bytes())).ok().flatten()
    }

    #[inline]
    fn swap(&self, mut change: Change<'_>) -> Result<Option<V>, Error> {
        let clone = Some(|old: ValueRef<'_, V>| old.into_owned());
        // SAFETY: the engine holds values of type `V` only.
        Ok(unsafe { self.source.write(&mut change, &Expect::Any, clone) }?.old)
    }

    /// Keeps, replaces or removes the entry of `key` as `decide` says, as one atomic step. It returns
    /// the value that the key is left with.
    ///
    /// `decide` is given the present value, and runs under no lock. If the value changes meanwhile it
    /// runs again, so a `decide` that itself changes `key` every time never ends.
    ///
    /// ```
    /// use instruct_index::{Map, Update};
    ///
    /// // Counts a click, unless the page has been removed.
    /// let click = |old: Option<&u64>| old.map_or(Update::Keep, |count| Update::Put(count + 1));
    /// let clicks: Map<str, u64> = [("home", 1)].into_iter().collect();
    /// assert_eq!(clicks.compute("home", click)?, Some(2));
    /// assert_eq!(clicks.compute("gone", click)?, None);
    /// # Ok::<(), instruct_index::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the key is too long.
    pub fn compute(
        &self,
        key: &K,
        mut decide: impl FnMut(Option<&V>) -> Update<V>,
    ) -> Result<Option<V>, Error> {
        let bytes = key.key_bytes();
        self.source.schema().check_key_len(bytes.len())?;
        self.source.check_writable()?;
        loop {
            let (expect, (change, left)) = self.inspect(key, |old| match decide(old) {
                Update::Keep => (None, old.cloned()),
                Update::Put(new) => (Some(self.put(key, new.clone())), Some(new)),
                Update::Remove => (Some(Ok(Change::remove(bytes))), None),
            });
            if change.map_or(Ok(true), |change| self.write_if(&mut change?, &expect))? {
                return Ok(left);
            }
        }
    }

    /// Sets the value of `key` to what `update` makes of the present one, and returns the new value.
    /// It is a [`Map::compute`] that always puts.
    ///
    /// # Errors
    ///
    /// If the key is too long.
    pub fn upsert(&self, key: &K, mut update: impl FnMut(Option<&V>) -> V) -> Result<V, Error> {
        let new = self.compute(key, |old| Update::Put(update(old)))?;
        Ok(new.expect("a value was put"))
    }

    /// The value of `key`, which `make` supplies if there is none.
    ///
    /// `make` runs under no lock. If another write gets there first, its value is kept and
    /// returned, and what `make` made is dropped.
    ///
    /// # Errors
    ///
    /// If the key is too long.
    pub fn get_or_insert_with(&self, key: &K, make: impl FnOnce() -> V) -> Result<V, Error> {
        if let Some(value) = self.get(key) {
            return Ok(value);
        }
        self.source.schema().check_key_len(key.key_bytes().len())?;
        let new = make();
        let mut change = self.put(key, new.clone())?;
        let mut expect = Expect::Absent;
        while !self.write_if(&mut change, &expect)? {
            // A key whose value is damaged has none, and takes the new one.
            let earlier;
            (expect, earlier) = self.inspect(key, |value| value.cloned());
            if let Some(earlier) = earlier {
                // First, because a result leaks if a drop panics after it is returned.
                drop((new, change));
                return Ok(earlier);
            }
        }
        Ok(new)
    }
}

impl<K: Key + ?Sized, V> MapSnapshot<K, V> {
    pub(super) fn of(source: Snapshot) -> Self {
        Self {
            source,
            key: PhantomData,
            value: PhantomData,
        }
    }

    /// The same instant, ranked as [`Map::ranked_by`] does. Its map keeps its own ranks.
    #[must_use]
    pub fn ranked_by(self, rank: impl Fn(&V) -> u64 + Send + Sync + 'static) -> Self {
        self.ranked_as("", rank)
    }

    /// The same instant, ranked as [`Map::ranked_as`] does. It uses saved ranks, and saves none in a store.
    #[must_use]
    pub fn ranked_as(self, name: &str, rank: impl Fn(&V) -> u64 + Send + Sync + 'static) -> Self {
        Self::of(self.source.ranked_by(Ranker::new(name, rank)))
    }
}

impl<K: Key + ?Sized, V> Clone for MapSnapshot<K, V> {
    fn clone(&self) -> Self {
        Self::of(self.source.clone())
    }
}

impl<K: Key + ?Sized, V> Default for Map<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

/// A separate map with the same options and ranking, and the entries of one instant. An opened map
/// is verified first, and the clone has its [damage](Map::damage).
impl<K: Key + ?Sized, V: Clone + Send + Sync> Clone for Map<K, V> {
    fn clone(&self) -> Self {
        _ = self
            .source
            .read(|view| self.source.origin().verify_bytes(view));
        let (keys, values) = self.search(&Query::all()).into_parts();
        let copy = Self::of(self.source.empty_copy());
        must_fit(copy.insert_all(keys.iter().zip(values)));
        copy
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
/// A snapshot that would share a `Cell` with a map that has moved to another thread:
///
/// ```compile_fail,E0277
/// instruct_index::Map::<str, std::cell::Cell<u8>>::new().snapshot();
/// ```
///
/// A snapshot that would drop a value on a thread that is not its own:
///
/// ```compile_fail,E0277
/// fn send(_: impl Send) {}
/// send(instruct_index::Map::<str, std::sync::MutexGuard<'_, u8>>::new().snapshot());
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
