//! Runs the built binary as a user would.

mod compression;
mod harness;
mod hosts;
mod lists;
mod output;
mod queries;
mod saved;
mod search;
mod sequences;
mod tables;
#[cfg(unix)]
mod terminal;
