//! Merges: each builds segments from some parts, and puts them in their place. To *seal* a full live
//! part is to merge it alone.
//!
//! [`policy`] says which merges are due, [`schedule`] claims their parts and finds them a thread,
//! and [`run`] builds and publishes. [`requests`] has those that the user asks for, [`settle`] the one
//! that ends a burst of writes, and [`stored`] what a store does otherwise.

mod policy;
mod requests;
mod run;
mod schedule;
mod settle;
mod stored;

pub(super) use requests::{compact, file_the_rest, rerank};
pub(super) use schedule::{renew_live, upkeep};
pub(super) use stored::cut_segments;
