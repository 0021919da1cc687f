//! The library's eight types behind one, and how each is made.

use std::path::Path;

use instruct_index::{FileError, Key, Map, MapSnapshot, Options, Set, SetSnapshot};

use crate::value::Value;

pub enum Store {
    TextSet(Set<str>),
    ByteSet(Set<[u8]>),
    TextMap(Map<str, Value>),
    ByteMap(Map<[u8], Value>),
    TextSetSnapshot(SetSnapshot<str>),
    ByteSetSnapshot(SetSnapshot<[u8]>),
    TextMapSnapshot(MapSnapshot<str, Value>),
    ByteMapSnapshot(MapSnapshot<[u8], Value>),
}

/// Evaluates a body for whichever type `store` has, with `K` as its key type.
///
/// The library's types share names and no trait. Each arm takes a group of them: `sets` and `maps`
/// are writable, and `set_reads` and `map_reads` include snapshots. Any other is a `TypeError`.
macro_rules! with {
    ($store:expr, any($index:ident) => $body:expr) => {
        with!($store, set_reads($index) => $body, map_reads($index) => $body)
    };
    ($store:expr, writable($index:ident) => $body:expr) => {
        with!($store, sets($index) => $body, maps($index) => $body)
    };
    ($store:expr, $($group:ident($index:ident) => $body:expr),+ $(,)?) => {'found: {
        let store: &$crate::store::Store = &$store;
        $(with!(@$group 'found store $index $body);)+
        return Err(pyo3::exceptions::PyTypeError::new_err("this kind of index cannot do that"));
    }};
    (@sets $($rest:tt)+) => { with!(@pair TextSet ByteSet $($rest)+) };
    (@maps $($rest:tt)+) => { with!(@pair TextMap ByteMap $($rest)+) };
    (@set_reads $($rest:tt)+) => {
        with!(@sets $($rest)+);
        with!(@pair TextSetSnapshot ByteSetSnapshot $($rest)+)
    };
    (@map_reads $($rest:tt)+) => {
        with!(@maps $($rest)+);
        with!(@pair TextMapSnapshot ByteMapSnapshot $($rest)+)
    };
    (@pair $text:ident $bytes:ident $($rest:tt)+) => {
        with!(@one $text str, $($rest)+);
        with!(@one $bytes [u8], $($rest)+)
    };
    (@one $variant:ident $key:ty, $found:lifetime $store:ident $index:ident $body:expr) => {
        if let $crate::store::Store::$variant($index) = $store {
            #[allow(dead_code)]
            type K = $key;
            let result = $body;
            break $found result;
        }
    };
}
pub(crate) use with;

/// What Python asks for, apart from the key type.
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

impl Store {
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
