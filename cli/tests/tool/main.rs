//! Runs the built binary as a user would.

mod combined;
mod compression;
mod genomes;
mod harness;
mod hosts;
mod lists;
mod opened;
mod output;
mod queries;
mod saved;
mod search;
mod sequences;
mod streaming;
mod tables;
#[cfg(unix)]
mod terminal;
