//! A set and a map of strings that many threads share and change while they search it by exact
//! key, prefix, suffix or substring. Readers never wait.

mod cells;
mod container;
mod engine;
mod entries;
mod error;
mod explanation;
mod fuzzy;
mod generation;
mod key;
mod map;
mod matches;
mod options;
#[cfg(feature = "patterns")]
mod pattern;
mod query;
mod search;
mod set;
mod stats;
mod store;
mod structure;
mod symbol;
mod sync;

pub use entries::Entries;
pub use error::Error;
pub use explanation::{Explanation, Lookup, Structure, Triplet, Verdict};
pub use key::Key;
pub use map::Map;
pub use matches::{IntoIter, Iter, Matches};
pub use options::{ContainerKind, Options, Strategy};
#[cfg(feature = "patterns")]
pub use pattern::PatternError;
pub use query::Query;
pub use set::Set;
pub use stats::{ContainerStats, HeapStats, Stats};

// The model tests run twice: against the shipped sizes, and here against the tiny ones.
#[cfg(test)]
extern crate self as instruct_index;
#[cfg(test)]
#[path = "../tests/model.rs"]
mod model;
