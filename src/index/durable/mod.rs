//! What an index does only if it lives in a [`Store`](crate::store::Store).
//!
//! A small write is an ordinary commit with a record in the log. A large one is a [`rewrite`], which
//! makes new parts on the side and commits them with a manifest. Opening replays the log as a rewrite too.

mod open;
mod rewrite;
mod save;
mod write;

pub(crate) use open::StoreType;
pub(crate) use save::image_of_store;
