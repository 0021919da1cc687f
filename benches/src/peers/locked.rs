//! The live index that one would write in an afternoon: ordinary collections behind an `RwLock`.

use std::collections::BTreeSet;
use std::sync::{Arc, RwLock, RwLockReadGuard, RwLockWriteGuard};

use foldhash::{HashMap, HashSet};
use memchr::memmem::Finder;

use super::first_in_btree;

/// A hash map for exact keys, a B-tree for prefixes and a trigram index for substrings.
#[derive(Debug, Default)]
pub struct Locked(RwLock<Collections>);

/// A place in [`Collections::keys`].
type Slot = u32;

#[derive(Debug, Default)]
struct Collections {
    keys: Vec<Option<Arc<[u8]>>>,
    free: Vec<Slot>,
    slots: HashMap<Arc<[u8]>, Slot>,
    ordered: BTreeSet<Arc<[u8]>>,
    by_triplet: HashMap<[u8; 3], HashSet<Slot>>,
}

fn triplets(bytes: &[u8]) -> impl Iterator<Item = [u8; 3]> {
    bytes.windows(3).map(|bytes| [bytes[0], bytes[1], bytes[2]])
}

impl Locked {
    /// An index of `keys`.
    pub fn new(keys: &[String]) -> Self {
        let index = Self::default();
        for key in keys {
            index.insert(key);
        }
        index
    }

    /// Adds `key`, and says whether it was new.
    pub fn insert(&self, key: &str) -> bool {
        let key = Arc::<[u8]>::from(key.as_bytes());
        let all = &mut *self.write();
        if !all.ordered.insert(Arc::clone(&key)) {
            return false;
        }
        let slot = all.free.pop().unwrap_or_else(|| {
            all.keys.push(None);
            (all.keys.len() - 1) as Slot
        });
        for triplet in triplets(&key) {
            all.by_triplet.entry(triplet).or_default().insert(slot);
        }
        all.slots.insert(Arc::clone(&key), slot);
        all.keys[slot as usize] = Some(key);
        true
    }

    /// Removes `key`, and says whether it was there.
    pub fn remove(&self, key: &str) -> bool {
        let all = &mut *self.write();
        let Some(slot) = all.slots.remove(key.as_bytes()) else {
            return false;
        };
        for triplet in triplets(key.as_bytes()) {
            all.by_triplet.entry(triplet).or_default().remove(&slot);
        }
        all.ordered.remove(key.as_bytes());
        all.keys[slot as usize] = None;
        all.free.push(slot);
        true
    }

    /// Whether `key` is there.
    pub fn contains(&self, key: &str) -> bool {
        self.read().slots.contains_key(key.as_bytes())
    }

    /// Visits the first `limit` keys that start with `prefix`.
    pub fn first(&self, prefix: &str, limit: usize, visit: impl FnMut(&[u8])) {
        first_in_btree(&self.read().ordered, prefix.as_bytes(), limit, visit);
    }

    /// Visits the keys that contain `piece`, of three bytes or more, by verifying the keys of its
    /// rarest triplet.
    pub fn substring(&self, piece: &str, visit: impl FnMut(&[u8])) {
        let (all, finder) = (self.read(), Finder::new(piece));
        let rarest = triplets(piece.as_bytes())
            .map(|triplet| all.by_triplet.get(&triplet))
            .min_by_key(|slots| slots.map_or(0, HashSet::len));
        (rarest.flatten().into_iter().flatten())
            .filter_map(|&slot| all.keys[slot as usize].as_deref())
            .filter(|key| finder.find(key).is_some())
            .for_each(visit);
    }

    fn read(&self) -> RwLockReadGuard<'_, Collections> {
        self.0.read().expect("no writer panicked")
    }

    fn write(&self) -> RwLockWriteGuard<'_, Collections> {
        self.0.write().expect("no writer panicked")
    }
}
