//! The public types over one untyped engine: sets and maps, their snapshots, batches and results.
//!
//! An engine holds keys and values of the types of its collection only. Every `unsafe` block here
//! rests on that.

mod batch;
mod entries;
mod files;
mod map;
mod map_reads;
mod matches;
mod reads;
mod searcher;
#[cfg(feature = "serde")]
mod serde;
mod set;
mod set_reads;

pub use batch::{MapBatch, SetBatch};
pub use entries::{Entries, EntriesIntoIter, EntriesIter};
pub use map::{Map, MapSnapshot, Update};
pub use matches::{Matches, MatchesIntoIter, MatchesIter};
pub use set::{Set, SetSnapshot};

/// Unwraps a write for the traits that cannot return its error.
#[track_caller]
fn must_fit(result: Result<usize, crate::Error>) {
    if let Err(error) = result {
        panic!("{error}; `insert_all` returns this as an error");
    }
}
