//! What an index tells its users about itself.

mod explain;
mod explanation;
mod stats;
mod survey;

pub(crate) use explain::explain;
pub use explanation::{Explanation, Lookup, Structure, Verdict};
pub use stats::{ContainerStats, HeapStats, Stats};
pub(crate) use survey::stats;
