//! Runs the built binary as a user would.

mod compression;
mod harness;
mod lists;
mod output;
mod queries;
mod saved;
mod search;
mod sequences;
#[cfg(unix)]
mod terminal;
