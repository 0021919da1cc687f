//! One type for the library's eight: a set or a map, of `str` or of bytes, or a snapshot of one.

use instruct_index::{Key, Map, MapSnapshot, Options, Set, SetSnapshot};

use crate::key::KeyType;
use crate::ranking::Ranking;
use crate::value::Value;

pub enum Collection {
    TextSet(Set<str>),
    ByteSet(Set<[u8]>),
    TextMap(Map<str, Value>),
    ByteMap(Map<[u8], Value>),
    TextSetSnapshot(SetSnapshot<str>),
    ByteSetSnapshot(SetSnapshot<[u8]>),
    TextMapSnapshot(MapSnapshot<str, Value>),
    ByteMapSnapshot(MapSnapshot<[u8], Value>),
}

/// Evaluates a body for whichever type `collection` has, with `K` as its key type.
///
/// The library's types have methods of the same names but no common trait, so the body is compiled
/// once for each type. Each arm names a group of types:
///
/// | group | types |
/// | --- | --- |
/// | `sets`, `maps`, `writable` | sets, maps, or both |
/// | `set_snapshots`, `map_snapshots`, `snapshots` | their snapshots |
/// | `set_reads`, `map_reads`, `any` | both of the above |
///
/// If no arm has the type, the enclosing function returns a `TypeError`.
macro_rules! dispatch {
    ($collection:expr, snapshots($index:ident) => $body:expr) => {
        dispatch!($collection, set_snapshots($index) => $body, map_snapshots($index) => $body)
    };
    ($collection:expr, any($index:ident) => $body:expr) => {
        dispatch!($collection, set_reads($index) => $body, map_reads($index) => $body)
    };
    ($collection:expr, writable($index:ident) => $body:expr) => {
        dispatch!($collection, sets($index) => $body, maps($index) => $body)
    };
    ($collection:expr, $($group:ident($index:ident) => $body:expr),+ $(,)?) => {'found: {
        let held = &$collection;
        let collection: &$crate::collection::Collection = held;
        $(dispatch!(@$group 'found collection $index $body);)+
        return Err(pyo3::exceptions::PyTypeError::new_err("this kind of index cannot do that"));
    }};
    (@sets $($rest:tt)+) => { dispatch!(@pair TextSet ByteSet $($rest)+) };
    (@maps $($rest:tt)+) => { dispatch!(@pair TextMap ByteMap $($rest)+) };
    (@set_snapshots $($rest:tt)+) => { dispatch!(@pair TextSetSnapshot ByteSetSnapshot $($rest)+) };
    (@map_snapshots $($rest:tt)+) => { dispatch!(@pair TextMapSnapshot ByteMapSnapshot $($rest)+) };
    (@set_reads $($rest:tt)+) => {
        dispatch!(@sets $($rest)+);
        dispatch!(@set_snapshots $($rest)+)
    };
    (@map_reads $($rest:tt)+) => {
        dispatch!(@maps $($rest)+);
        dispatch!(@map_snapshots $($rest)+)
    };
    (@pair $text:ident $bytes:ident $($rest:tt)+) => {
        dispatch!(@one $text str, $($rest)+);
        dispatch!(@one $bytes [u8], $($rest)+)
    };
    (@one $variant:ident $key:ty, $found:lifetime $collection:ident $index:ident $body:expr) => {
        if let $crate::collection::Collection::$variant($index) = $collection {
            #[allow(dead_code)]
            type K = $key;
            let result = $body;
            break $found result;
        }
    };
}
pub(crate) use dispatch;

/// Whether an index is a set or a map, and how a map is ranked.
#[derive(Clone, Default)]
pub struct Kind {
    pub is_map: bool,
    pub ranking: Ranking,
}

impl Kind {
    pub fn ranked<K: Key + ?Sized>(&self, map: Map<K, Value>) -> Map<K, Value> {
        match self.ranking.clone() {
            Ranking::Unranked => map,
            ranking => map.ranked_as(&ranking.name(), move |value| ranking.rank(value)),
        }
    }

    pub fn ranked_snapshot<K: Key + ?Sized>(
        &self,
        map: MapSnapshot<K, Value>,
    ) -> MapSnapshot<K, Value> {
        match self.ranking.clone() {
            Ranking::Unranked => map,
            ranking => map.ranked_as(&ranking.name(), move |value| ranking.rank(value)),
        }
    }
}

impl Collection {
    pub fn empty(kind: &Kind, key_type: KeyType, options: Options) -> Self {
        match (kind.is_map, key_type) {
            (false, KeyType::Text) => Self::TextSet(Set::with_options(options)),
            (false, KeyType::Bytes) => Self::ByteSet(Set::with_options(options)),
            (true, KeyType::Text) => Self::TextMap(kind.ranked(Map::with_options(options))),
            (true, KeyType::Bytes) => Self::ByteMap(kind.ranked(Map::with_options(options))),
        }
    }

    pub fn snapshot(&self) -> Self {
        match self {
            Self::TextSet(set) => Self::TextSetSnapshot(set.snapshot()),
            Self::ByteSet(set) => Self::ByteSetSnapshot(set.snapshot()),
            Self::TextMap(map) => Self::TextMapSnapshot(map.snapshot()),
            Self::ByteMap(map) => Self::ByteMapSnapshot(map.snapshot()),
            Self::TextSetSnapshot(set) => Self::TextSetSnapshot(set.clone()),
            Self::ByteSetSnapshot(set) => Self::ByteSetSnapshot(set.clone()),
            Self::TextMapSnapshot(map) => Self::TextMapSnapshot(map.clone()),
            Self::ByteMapSnapshot(map) => Self::ByteMapSnapshot(map.clone()),
        }
    }
}
