//! The loom models. Each races two threads on the shipped code and lists every outcome allowed.
//!
//! Under loom a leaf holds two entries, a branch four children and the first table of cells four
//! triplets, and every write tries to free what it has replaced.
#![cfg(instruct_loom)]

mod cells;
mod containers;
mod fixtures;
mod generations;
mod reclaim;
mod reinsertion;
mod same_key;
mod searches;
mod values;
