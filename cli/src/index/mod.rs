//! The second stage: an index of what was read, in memory or in a file.
//!
//! [`build`] makes an [`Index`] of a collection, and [`saved`] writes and opens one. [`inputs`] goes
//! through the files that the user names, each of which is such an index or text to be read.

mod build;
mod description;
pub mod inputs;
mod keys_only;
pub mod pieces;
mod saved;
mod storage;

use anyhow::Result;
use instruct_index::{Options, Stats};

pub use self::saved::Unsaved;
pub(crate) use self::storage::with_storage;
pub use self::storage::{BARE, DESCRIPTION_KEY, Details, FULL, INDEXED, KeyType, Storage};
use crate::data::Metadata;

/// Keys in the form that they are searched in, with what is known of them.
pub struct Index {
    pub metadata: Metadata,
    pub storage: Storage,
}

impl Index {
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
