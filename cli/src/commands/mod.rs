//! The subcommands.

mod build;
mod search;
mod stats;
mod store;

use anyhow::{Context, Result};
use clap::CommandFactory;
use clap_complete::Shell;

use crate::args::{Cli, Command};
use crate::index::inputs;
use crate::print;
use crate::read::file::name_of;

/// How a run ended, with grep's exit codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Success = 0,
    NoMatch = 1,
    Trouble = 2,
}

impl Outcome {
    /// The outcome of two searches together.
    fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::NoMatch, outcome) | (_, outcome @ Self::Trouble) | (outcome, _) => outcome,
        }
    }
}

pub fn run(command: Command) -> Result<Outcome> {
    match command {
        Command::Search(args) => return search::run(args),
        Command::Build(args) => build::run(&args)?,
        Command::Add(args) => store::add(&args)?,
        Command::Remove(args) => store::remove(&args)?,
        Command::Verify { index } => inputs::verify(&index).with_context(|| name_of(&index))?,
        Command::Stats(args) => stats::run(&args)?,
        Command::Completions { shell } => completions(shell)?,
    }
    Ok(Outcome::Success)
}

fn completions(shell: Shell) -> Result<()> {
    // The script goes into a buffer first, since the generator panics at a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "instruct", &mut script);
    print::write(&script)
}
