//! Opens a store, or reads one.

use std::path::Path;

use instruct_index::{FileError, Map, Options, Set};

use crate::collection::{Collection, Kind};
use crate::files::with_either_key_type;
use crate::key::KeyType;
use crate::options::NamedOptions;

/// Whatever is not named is taken from the store, if there is one yet.
pub fn open(
    kind: &Kind,
    folder: &Path,
    key_type: Option<KeyType>,
    named: NamedOptions,
) -> Result<Collection, FileError> {
    let with_options = |is_text, options| {
        Ok(match (kind.is_map, is_text) {
            (false, true) => Collection::TextSet(Set::open_store(folder, options)?),
            (false, false) => Collection::ByteSet(Set::open_store(folder, options)?),
            (true, true) => Collection::TextMap(kind.ranked(Map::open_store(folder, options)?)),
            (true, false) => Collection::ByteMap(kind.ranked(Map::open_store(folder, options)?)),
        })
    };
    let with_key_type = |is_text| match with_options(is_text, named.over(Options::new())) {
        Err(FileError::OptionsDiffer { stored, .. }) => with_options(is_text, named.over(stored)),
        opened => opened,
    };
    match key_type {
        Some(key_type) => with_key_type(key_type == KeyType::Text),
        None => with_either_key_type(with_key_type),
    }
}

pub fn read(kind: &Kind, folder: &Path) -> Result<Collection, FileError> {
    with_either_key_type(|is_text| {
        Ok(match (kind.is_map, is_text) {
            (false, true) => Collection::TextSetSnapshot(Set::read_store(folder)?),
            (false, false) => Collection::ByteSetSnapshot(Set::read_store(folder)?),
            (true, true) => {
                Collection::TextMapSnapshot(kind.ranked_snapshot(Map::read_store(folder)?))
            }
            (true, false) => {
                Collection::ByteMapSnapshot(kind.ranked_snapshot(Map::read_store(folder)?))
            }
        })
    })
}
