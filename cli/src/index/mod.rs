//! The second stage: an index of what was read, in memory, in a file or in a store.
//!
//! [`inputs`] goes through the files that the user names, each of which is text to be read or an index
//! that [`saved`] opens. [`build`] makes an [`Index`] of what is in memory. A [`writer`] takes inputs of
//! any size, for a file ([`unsaved`]) or for a [`store`].

mod build;
mod description;
mod groups;
pub mod inputs;
mod items;
mod keys_only;
pub mod pieces;
mod saved;
mod storage;
pub mod store;
mod unsaved;
mod writer;

use anyhow::Result;
use instruct_index::{Options, Stats};

pub(crate) use self::storage::with_storage;
pub use self::storage::{
    BARE, DESCRIPTION_KEY, DetailMap, Details, FULL, INDEXED, KeyType, Storage,
};
pub use self::unsaved::Unsaved;
use crate::data::Metadata;

/// Keys in the form that they are searched in, with what is known of them.
pub struct Index {
    pub metadata: Metadata,
    pub storage: Storage,
    /// How many of its keys stand for ones that are not composed. See [`Index::uncomposed`].
    pub marked: usize,
}

impl Index {
    fn of(metadata: Metadata, storage: Storage) -> Self {
        Self {
            metadata,
            storage,
            marked: 0,
        }
    }

    pub fn options(&self) -> Options {
        with_storage!(&self.storage, any => any.options())
    }

    pub fn stats(&self) -> Stats {
        with_storage!(&self.storage, any => any.stats())
    }

    /// Fails if a search has met damage in the file, so that its answer may be wrong.
    pub fn check(&self) -> Result<()> {
        let damage = with_storage!(&self.storage, any => any.damage());
        damage.map_or(Ok(()), |damage| Err(damage.into()))
    }
}
