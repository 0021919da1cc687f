//! The set and its snapshot, and how a set is written.

use std::marker::PhantomData;

use rayon::iter::{FromParallelIterator, IntoParallelIterator, ParallelExtend, ParallelIterator};

use super::{SetBatch, must_fit};
use crate::index::{Batch, Change, Expect, Index, Read, Snapshot};
use crate::part::{Schema, SortedKeys, UnsortedKeys};
use crate::{Error, Key, Options, Query};

/// A set of strings that many threads share, change and search.
///
/// Every method takes `&self`. The [crate's front page](crate) gives the costs and the
/// consistency contract.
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
    pub(super) source: Index,
    key: PhantomData<fn(&K)>,
}

/// A set as it was at one instant, from [`Set::snapshot`]. It has every method that reads.
///
/// It is cheap to clone, and may outlive its set. It keeps alive the parts that the set had at that
/// instant, and none that are built later.
pub struct SetSnapshot<K: Key + ?Sized = str> {
    pub(super) source: Snapshot,
    key: PhantomData<fn(&K)>,
}

impl<K: Key + ?Sized> Set<K> {
    /// An empty set with every structure on.
    pub fn new() -> Self {
        Self::with_options(Options::new())
    }

    /// An empty set that builds what `options` ask for.
    pub fn with_options(options: Options) -> Self {
        let schema = Schema {
            options,
            is_text: K::IS_TEXT,
            has_values: false,
        };
        Self::of(Index::new(schema, None))
    }

    pub(super) fn of(source: Index) -> Self {
        Self {
            source,
            key: PhantomData,
        }
    }

    /// The set as it is now, in constant time.
    ///
    /// ```
    /// use instruct_index::Set;
    ///
    /// let set: Set = ["elm", "oak"].into_iter().collect();
    /// let before = set.snapshot();
    /// set.remove("oak");
    /// assert!(before.contains("oak") && !set.contains("oak"));
    /// ```
    pub fn snapshot(&self) -> SetSnapshot<K> {
        SetSnapshot::of(self.source.snapshot())
    }

    /// Adds `key`, and says whether it was new.
    ///
    /// # Errors
    ///
    /// If the key is too long.
    pub fn insert(&self, key: &K) -> Result<bool, Error> {
        self.source.schema().check_key_len(key.key_bytes().len())?;
        self.change(Change::put(key.key_bytes(), None))
    }

    /// Removes `key`, and says whether it was there.
    pub fn remove(&self, key: &K) -> bool {
        self.change(Change::remove(key.key_bytes()))
            .unwrap_or(false)
    }

    fn change(&self, mut change: Change<'_>) -> Result<bool, Error> {
        Ok(self
            .source
            .write_blindly(&mut change, &Expect::Any)?
            .is_changed)
    }

    /// Adds all `keys` at one instant, and says how many were new.
    ///
    /// Many keys are sorted and built into segments of their own, in parallel, which is several
    /// times faster than inserting them. Other writers wait only while they are looked up.
    ///
    /// # Errors
    ///
    /// If a key is too long. Nothing is added then.
    pub fn insert_all(&self, keys: impl IntoIterator<Item: AsRef<K>>) -> Result<usize, Error> {
        if self.source.is_store() {
            let keys = keys.into_iter().map(|key| (key, None));
            return Ok(Batch::new(&self.source)
                .commit_all(&self.source, keys)?
                .added);
        }
        Ok(self.source.insert_keys(self.sorted(keys)?))
    }

    /// Makes `keys` the only ones, at one instant.
    ///
    /// # Errors
    ///
    /// If a key is too long. Nothing changes then.
    pub fn replace_all(&self, keys: impl IntoIterator<Item: AsRef<K>>) -> Result<(), Error> {
        if self.source.is_store() {
            let keys = keys.into_iter().map(|key| (key, None));
            return Batch::replacing(&self.source)
                .commit_all(&self.source, keys)
                .map(drop);
        }
        self.source.replace_keys(self.sorted(keys)?);
        Ok(())
    }

    /// `as_ref` is the user's code, so it runs once for each key, before any lock is taken.
    /// Copies the keys as they come, so that the caller's own need not all be held.
    fn sorted(&self, keys: impl IntoIterator<Item: AsRef<K>>) -> Result<SortedKeys, Error> {
        let (schema, mut copies) = (self.source.schema(), UnsortedKeys::default());
        for key in keys {
            let key = key.as_ref().key_bytes();
            schema.check_key_len(key.len())?;
            copies.push(key);
        }
        Ok(copies.sort(schema.stored_side()))
    }

    /// Starts a batch of inserts and removals that take effect at one instant.
    ///
    /// ```
    /// use instruct_index::Set;
    ///
    /// let paths: Set = ["old/a.rs"].into_iter().collect();
    /// let mut batch = paths.batch();
    /// batch.remove("old/a.rs");
    /// batch.insert("new/a.rs");
    /// batch.commit()?;
    /// assert_eq!(format!("{paths:?}"), r#"{"new/a.rs"}"#);
    /// # Ok::<(), instruct_index::Error>(())
    /// ```
    pub fn batch(&self) -> SetBatch<'_, K> {
        SetBatch {
            owner: self,
            batch: Batch::new(&self.source),
        }
    }

    /// Starts a batch whose commit also removes every key that it has not inserted. A
    /// [store](Set::open_store) writes only the difference.
    pub fn replacing_batch(&self) -> SetBatch<'_, K> {
        SetBatch {
            owner: self,
            batch: Batch::replacing(&self.source),
        }
    }

    /// Puts `to` in the place of `from` in every key that starts with `from`, at one instant, and
    /// says how many keys those were. The new keys may overlap the old ones, and one that the set has
    /// already stays once.
    ///
    /// Many new keys are built into segments first. Other writers wait only while the keys are
    /// searched for again and looked up.
    ///
    /// ```
    /// use instruct_index::Set;
    ///
    /// let paths: Set = ["src/a.rs", "src/b.rs", "src2/c.rs"].into_iter().collect();
    /// assert_eq!(paths.rename_prefix("src/", "lib/")?, 2);
    /// assert_eq!(format!("{paths:?}"), r#"{"lib/a.rs", "lib/b.rs", "src2/c.rs"}"#);
    /// # Ok::<(), instruct_index::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a new key would be too long. Nothing changes then.
    pub fn rename_prefix(&self, from: &K, to: &K) -> Result<usize, Error> {
        self.source.rename_prefix(from.key_bytes(), to.key_bytes())
    }

    /// Removes the keys that [`Set::search`] would give for `query`, at one instant, and says how
    /// many they were. Other writers wait for the search.
    pub fn remove_matching(&self, query: &Query<K>) -> usize {
        self.source.remove_matching(&query.request)
    }

    /// Removes the keys for which `keep` is false, one by one. Keys inserted meanwhile are not asked
    /// about.
    pub fn retain(&self, mut keep: impl FnMut(&K) -> bool) {
        // A snapshot, since a search borrows its version in a way that is meant to be brief.
        self.snapshot().for_each(&Query::all(), |key| {
            if !keep(key) {
                self.remove(key);
            }
        });
    }

    /// Removes every key, at one instant.
    pub fn clear(&self) {
        self.source.clear();
    }

    /// Merges all keys into the fewest segments, as a bulk load leaves them: searches are at their
    /// fastest, every bit is exact and removed keys take no room.
    ///
    /// Readers and writers run beside it. It needs room for a second copy meanwhile.
    pub fn compact(&self) {
        self.source.compact();
    }

    /// Returns once the merges that earlier writes have caused are over, and the one that a pause after
    /// them would bring. The set then holds no thread, and only the memory that it needs.
    /// Beside a writer that never pauses, that may be never.
    ///
    /// No answer depends on it. It is for measuring, and for what should not share the processor.
    pub fn wait_for_merges(&self) {
        self.source.wait_for_merges();
    }
}

impl<K: Key + ?Sized> SetSnapshot<K> {
    pub(super) fn of(source: Snapshot) -> Self {
        Self {
            source,
            key: PhantomData,
        }
    }
}

impl<K: Key + ?Sized> Clone for SetSnapshot<K> {
    fn clone(&self) -> Self {
        Self::of(self.source.clone())
    }
}

impl<K: Key + ?Sized> Default for Set<K> {
    fn default() -> Self {
        Self::new()
    }
}

/// A separate set with the same options and the keys of one instant. An opened set is verified
/// first, and the clone has its [damage](Set::damage).
impl<K: Key + ?Sized> Clone for Set<K> {
    fn clone(&self) -> Self {
        _ = self.verify();
        let keys = self.search(&Query::all());
        let copy = Self::of(self.source.empty_copy());
        must_fit(copy.insert_all(&keys));
        copy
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
