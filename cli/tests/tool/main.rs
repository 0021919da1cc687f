//! Runs the built binary as a user would.

mod block_lists;
mod combined;
mod compression;
mod dialects;
mod genomes;
mod harness;
mod hosts;
mod lists;
mod opened;
mod output;
mod primers;
mod queries;
mod relevance;
mod saved;
mod search;
mod sequences;
mod stores;
mod streaming;
mod tables;
#[cfg(unix)]
mod terminal;
