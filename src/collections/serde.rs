//! `Serialize` and `Deserialize`, in the shapes of `BTreeSet` and `BTreeMap`.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{Error as _, MapAccess, Visitor};
use serde::ser::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::files::if_sound;
use crate::{Key, Map, MapSnapshot, Query, Set, SetSnapshot};

// These serialize a copy, since many formats write the length first, and since damage must show
// before there is any output.
macro_rules! serialize {
    ($($set:ident and $map:ident),*) => {$(
        /// A sequence of the keys in ascending order, as a `BTreeSet` gives. Options are left out.
        impl<K: Key + Serialize + ?Sized> Serialize for $set<K> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let keys = if_sound(&self.source, || self.search(&Query::all()));
                serializer.collect_seq(&keys.map_err(S::Error::custom)?)
            }
        }

        /// A map in ascending order of keys, as a `BTreeMap` gives. Options are left out. The values
        /// are cloned first.
        impl<K: Key + Serialize + ?Sized, V: Clone + Serialize> Serialize for $map<K, V> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let entries = if_sound(&self.source, || self.search(&Query::all()));
                serializer.collect_map(&entries.map_err(S::Error::custom)?)
            }
        }
    )*};
}

serialize!(Set and Map, SetSnapshot and MapSnapshot);

/// A set with the default options, so a key above 1 MiB is an error.
impl<'de, K> Deserialize<'de> for Set<K>
where
    K: Key<Owned: Deserialize<'de> + AsRef<K>> + ?Sized,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let keys = Vec::<K::Owned>::deserialize(deserializer)?;
        let set = Self::new();
        set.insert_all(keys).map_err(D::Error::custom)?;
        Ok(set)
    }
}

/// A map with the default options, so a key above 1 MiB is an error. Of entries with one key the
/// last wins.
impl<'de, K, V> Deserialize<'de> for Map<K, V>
where
    K: Key<Owned: Deserialize<'de> + AsRef<K>> + ?Sized,
    V: Deserialize<'de> + Send + Sync,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let entries = deserializer.deserialize_map(Pairs::<K::Owned, V>(PhantomData))?;
        let map = Self::new();
        map.insert_all(entries).map_err(D::Error::custom)?;
        Ok(map)
    }
}

/// Collects the entries of a map in the order that they come.
struct Pairs<Q, V>(PhantomData<(Q, V)>);

impl<'de, Q: Deserialize<'de>, V: Deserialize<'de>> Visitor<'de> for Pairs<Q, V> {
    type Value = Vec<(Q, V)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}
