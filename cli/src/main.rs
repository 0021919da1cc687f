//! `instruct`: searches lists of keys and files of sequences with `instruct-index`.
//!
//! A run flows one way, and each stage uses only those before it:
//!
//! 1. [`read`] turns files into keys, rows or records, which [`data`] defines.
//! 2. [`index`] builds, saves and opens indexes of them.
//! 3. [`search`] answers patterns, from an index or as the input streams by.
//! 4. [`print`] writes the answers.
//!
//! The [`commands`] drive these stages as the [`args`] ask. Any stage may send [`messages`].

mod args;
mod commands;
mod data;
mod index;
mod memory;
mod messages;
mod print;
mod read;
mod search;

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
        messages::warn(format_args!("{error:#}"));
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
