//! From a collection to its index, and back.

use std::borrow::Cow;

use anyhow::Result;
use instruct_index::{Options, Query};

use super::storage::{Details, Entries, Storage, all_but_description, map_of, set_of};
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
            Kind::Text => Storage::Details(map_of(spellings(collection)?, options)?),
            Kind::Rows => Storage::Details(map_of(rows(collection)?, options)?),
            Kind::Sequences => Storage::Details(pieces::map_of_records(collection, options)?),
        };
        let metadata = collection.metadata.clone();
        Ok(Self { metadata, storage })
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
        let metadata = collection.metadata.clone();
        Ok(Self { metadata, storage })
    }

    /// Everything that the index was built from.
    pub fn to_collection(&self) -> Result<Collection> {
        let mut all = Collection::new(self.metadata.clone());
        match (&self.storage, self.metadata.kind) {
            (Storage::Text(set), _) => {
                set.for_each(&Query::all(), |key| all.push(key.as_bytes(), None))
            }
            (Storage::Bytes(set), _) => set.for_each(&Query::all(), |key| all.push(key, None)),
            (Storage::Details(map), Kind::Sequences) => pieces::add_records(map, &mut all),
            (Storage::Details(map), Kind::Rows) => {
                let mut rows = Details::new();
                map.for_each(&all_but_description(), |_, details| {
                    rows.extend_from_slice(details)
                });
                rows.sort_unstable();
                for (ordinal, (_, row)) in rows.iter().enumerate() {
                    let key = self
                        .metadata
                        .table_of(ordinal)
                        .map(|table| table.key_cell(row));
                    all.push(
                        key.unwrap_or_default().text.as_bytes(),
                        Some(row.as_bytes()),
                    );
                }
            }
            (Storage::Details(map), _) => map.for_each(&all_but_description(), |key, spellings| {
                let others = spellings.iter().map(|(_, spelling)| &**spelling);
                for saved in others.chain(spellings.is_empty().then_some(key)) {
                    all.push(saved.as_bytes(), None);
                }
            }),
        }
        self.check().map(|()| all)
    }
}

/// Whether every key of a list is saved in the searched form.
pub fn is_composed(collection: &Collection) -> bool {
    let mut keys = collection.keys.iter();
    keys.all(|key| matches!(Kind::Text.searched(key), Cow::Borrowed(_)))
}

fn composed(saved: &[u8]) -> Result<Cow<'_, str>> {
    Ok(match Kind::Text.searched(saved) {
        Cow::Borrowed(key) => str::from_utf8(key)?.into(),
        Cow::Owned(key) => String::from_utf8(key)?.into(),
    })
}

fn spellings(collection: &Collection) -> Result<Entries<'_>> {
    let mut entries = Entries::with_capacity(collection.keys.len());
    let mut plain = Vec::new();
    for saved in collection.keys.iter() {
        match composed(saved)? {
            Cow::Borrowed(key) => plain.push(key),
            key => (entries.entry(key).or_default()).push((0, str::from_utf8(saved)?.to_owned())),
        }
    }
    for key in plain {
        let spellings = entries.entry(key.into()).or_default();
        if !spellings.is_empty() {
            spellings.push((0, key.to_owned()));
        }
    }
    for spellings in entries.values_mut() {
        spellings.sort_unstable();
        spellings.dedup();
    }
    Ok(entries)
}

fn rows(collection: &Collection) -> Result<Entries<'_>> {
    let mut entries = Entries::with_capacity(collection.keys.len());
    for (ordinal, (key, row)) in (0..).zip(collection.keys.iter().zip(collection.details.iter())) {
        let rows = entries.entry(composed(key)?).or_default();
        rows.push((ordinal, str::from_utf8(row)?.to_owned()));
    }
    Ok(entries)
}
