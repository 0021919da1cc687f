//! `instruct`: searches lists of keys and files of sequences with `instruct-index`.
//!
//! A run turns each [`pattern`] into a query, and writes what it [`found`] ([`output`]). A
//! [`saved`] index answers where it lies. Other [`input`] is read into a [`collection`]: through a
//! [`sieve`] if the patterns are few, and otherwise whole, for a [`scan`] or an [`index`].

mod accents;
mod args;
mod collection;
mod commands;
mod found;
mod index;
mod input;
mod memory;
mod output;
mod pattern;
mod progress;
mod rank;
mod saved;
mod scan;
mod sieve;
mod table;
mod texts;

use std::io;
use std::process::ExitCode;

use clap::Parser;

use crate::args::Cli;
use crate::commands::Outcome;

fn main() -> ExitCode {
    let outcome = commands::run(Cli::parse().command).unwrap_or_else(|error| {
        if is_closed_pipe(&error) {
            return Outcome::Success;
        }
        output::warn(format_args!("{error:#}"));
        Outcome::Trouble
    });
    ExitCode::from(outcome as u8)
}

/// Whether the reader of our output has left, as `head` does once it has enough.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
