//! The searches. None takes a lock or writes to the index, and none knows what kinds of part there are.
//!
//! A request goes through the folders in this order:
//!
//! | stage | job |
//! | --- | --- |
//! | `plan/` | chooses the cheapest source of candidates, and what they must be checked against |
//! | `candidates/` | asks the parts for the keys that may match |
//! | `check` | keeps those that do |
//! | `order/` | puts them in the order that the query promises, or the best first |
//! | `deliver/` | visits, copies or counts them, up to the limit |
//!
//! `report/` tells users about all this, for `explain` and `stats`.
//!
//! A new kind of query needs its matcher in `query/` and an arm in `plan/`. If no source suits it, it
//! also needs a [`Finder`](candidates::Finder).

mod candidates;
mod check;
mod deliver;
mod order;
mod plan;
mod report;
#[cfg(all(test, feature = "patterns"))]
mod tests;

pub(crate) use candidates::{for_each_occurrence, longest};
pub(crate) use deliver::{
    Found, any, collect, collect_locked, count, get_batch, par_collect, run, run_best,
    run_best_lazily, run_lazily, search_batch, top,
};
pub(crate) use order::Ranking;
pub use report::{ContainerStats, Explanation, HeapStats, Lookup, Stats, Structure, Verdict};
pub(crate) use report::{explain, stats};
