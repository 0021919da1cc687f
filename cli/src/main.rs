//! `instruct`: searches lists of keys and files of sequences with `instruct-index`.
//!
//! A run reads its files ([`input`], [`saved`]) into a [`collection`], builds an [`index`] over
//! that, turns each [`pattern`] into a query, and writes what matched ([`output`]).

mod accents;
mod args;
mod collection;
mod commands;
mod index;
mod input;
mod output;
mod pattern;
mod progress;
mod saved;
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
