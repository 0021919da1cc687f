//! The loom models. Each races two threads on the shipped code and lists every outcome allowed.
//!
//! Under loom a live part takes two keys, so the third insert seals it. A write of three keys builds
//! a segment, two segments are merged, and both a seal and a merge run on the writer's thread.
#![cfg(instruct_loom)]

mod batches;
mod cells;
mod containers;
mod fixtures;
mod keys;
mod merges;
mod seals;
mod stores;
mod values;
