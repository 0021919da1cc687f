//! Benchmarks of `instruct-index` beside its peers. The pages in `benches/results/` have their
//! method and their figures.
//!
//! [`compare`] holds the workloads and [`peers`] the indexes that they run beside. [`paper`] reruns
//! the experiments of the INSTRUCT paper, and [`hunt`] looks for costly queries. The other modules are
//! the tools that they use.

pub mod compare;
pub mod corpus;
mod generated;
pub mod hardware;
pub mod heap;
pub mod hunt;
pub mod page;
pub mod paper;
pub mod peers;
pub mod plot;
pub mod publish;
pub mod race;
pub mod table;
pub mod timing;
