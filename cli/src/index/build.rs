//! Indexes of what has been read into memory.

use std::borrow::Cow;

use anyhow::Result;
use instruct_index::{Map, Options};

use super::groups::Groups;
use super::items::{Item, value_of};
use super::storage::{Details, Storage, set_of};
use super::{Index, pieces};
use crate::data::{Collection, Kind};
use crate::messages::Progress;

impl Index {
    pub fn new(collection: &Collection, options: Options) -> Result<Self> {
        let progress = Progress::start();
        progress.working("indexing");
        let keys = collection.keys.iter();
        let storage = match collection.metadata.kind {
            Kind::Bytes => Storage::Bytes(set_of(keys, options)?),
            Kind::Text if is_composed(collection) => Storage::Text(set_of(keys, options)?),
            _ => Storage::Details(map_of(collection, options)?),
        };
        Ok(Self::of(collection.metadata.clone(), storage.snapshot()))
    }

    /// An index of the keys alone, for `stats` and `--explain`. It cannot give rows or records.
    pub fn of_keys(collection: &Collection, options: Options) -> Result<Self> {
        let progress = Progress::start();
        progress.working("indexing");
        let kind = collection.metadata.kind;
        let keys: Vec<_> = collection
            .keys
            .iter()
            .map(|key| kind.searched(key))
            .collect();
        // Only a sequence can be longer than a key.
        let keys = keys.iter().flat_map(|key| {
            let empty = key.is_empty().then_some(&**key);
            key.chunks(Options::MAX_KEY_LEN).chain(empty)
        });
        let storage = match kind {
            Kind::Bytes => Storage::Bytes(set_of(keys, options)?),
            _ => Storage::Text(set_of(keys, options)?),
        };
        Ok(Self::of(collection.metadata.clone(), storage.snapshot()))
    }
}

fn is_composed(collection: &Collection) -> bool {
    let mut keys = collection.keys.iter();
    keys.all(|key| matches!(Kind::Text.searched(key), Cow::Borrowed(_)))
}

fn map_of(collection: &Collection, mut options: Options) -> Result<Map<str, Details>> {
    let (kind, mut groups) = (collection.metadata.kind, Groups::default());
    if kind == Kind::Sequences && collection.keys.iter().any(pieces::is_long) {
        // Pieces find each other by their tags.
        options = options.prefix(true);
    }
    Item::all_of(collection).try_for_each(|item| item.add_to(&mut groups))?;
    let map = Map::with_options(options);
    let mut batch = map.batch();
    groups.for_each(|key, details| batch.insert(key, value_of(key, details, kind)))?;
    batch.commit()?;
    Ok(map)
}
