//! One type for the library's eight: a set or a map, of `str` or of bytes, or a snapshot of one.

use std::path::Path;

use instruct_index::{FileError, Key, Map, MapSnapshot, Options, Set, SetSnapshot};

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
/// | `set_reads`, `map_reads`, `any` | the same, and their snapshots |
///
/// If no arm has the type, the enclosing function returns a `TypeError`.
macro_rules! dispatch {
    ($collection:expr, any($index:ident) => $body:expr) => {
        dispatch!($collection, set_reads($index) => $body, map_reads($index) => $body)
    };
    ($collection:expr, writable($index:ident) => $body:expr) => {
        dispatch!($collection, sets($index) => $body, maps($index) => $body)
    };
    ($collection:expr, $($group:ident($index:ident) => $body:expr),+ $(,)?) => {'found: {
        let collection: &$crate::collection::Collection = &$collection;
        $(dispatch!(@$group 'found collection $index $body);)+
        return Err(pyo3::exceptions::PyTypeError::new_err("this kind of index cannot do that"));
    }};
    (@sets $($rest:tt)+) => { dispatch!(@pair TextSet ByteSet $($rest)+) };
    (@maps $($rest:tt)+) => { dispatch!(@pair TextMap ByteMap $($rest)+) };
    (@set_reads $($rest:tt)+) => {
        dispatch!(@sets $($rest)+);
        dispatch!(@pair TextSetSnapshot ByteSetSnapshot $($rest)+)
    };
    (@map_reads $($rest:tt)+) => {
        dispatch!(@maps $($rest)+);
        dispatch!(@pair TextMapSnapshot ByteMapSnapshot $($rest)+)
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

/// Whether an index is a set, a map or a ranked map.
#[derive(Clone, Copy)]
pub struct Kind {
    pub is_map: bool,
    pub is_ranked: bool,
}

/// Where a stored index comes from.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    Load(&'a Path),
    Open(&'a Path),
    Bytes(&'a [u8]),
}

impl Kind {
    fn ranked<K: Key + ?Sized>(self, map: Map<K, Value>) -> Map<K, Value> {
        match self.is_ranked {
            true => map.ranked_by(Value::rank),
            false => map,
        }
    }
}

impl Source<'_> {
    fn set<K: Key + ?Sized>(self) -> Result<Set<K>, FileError> {
        match self {
            Self::Load(path) => Set::load(path),
            // SAFETY: Python has no `unsafe`, so the promise not to change the file passes to the
            // user in the docstring of `open`, as it does for Python's own `mmap`.
            Self::Open(path) => unsafe { Set::open(path) },
            Self::Bytes(bytes) => Set::read_from(bytes),
        }
    }

    fn map<K: Key + ?Sized>(self) -> Result<Map<K, Value>, FileError> {
        match self {
            Self::Load(path) => Map::load(path),
            // SAFETY: as for a set.
            Self::Open(path) => unsafe { Map::open(path) },
            Self::Bytes(bytes) => Map::read_from(bytes),
        }
    }
}

impl Collection {
    pub fn empty(kind: Kind, is_text: bool, options: Options) -> Self {
        match (kind.is_map, is_text) {
            (false, true) => Self::TextSet(Set::with_options(options)),
            (false, false) => Self::ByteSet(Set::with_options(options)),
            (true, true) => Self::TextMap(kind.ranked(Map::with_options(options))),
            (true, false) => Self::ByteMap(kind.ranked(Map::with_options(options))),
        }
    }

    /// Reads an index with whichever type of key it has.
    pub fn read(kind: Kind, source: Source<'_>) -> Result<Self, FileError> {
        let text = match kind.is_map {
            true => source.map().map(|map| Self::TextMap(kind.ranked(map))),
            false => source.set().map(Self::TextSet),
        };
        match text {
            Err(FileError::WrongKeyType { .. }) if kind.is_map => {
                source.map().map(|map| Self::ByteMap(kind.ranked(map)))
            }
            Err(FileError::WrongKeyType { .. }) => source.set().map(Self::ByteSet),
            text => text,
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
