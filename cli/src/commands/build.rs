//! `instruct build`.

use std::fs;
use std::io::{self, IsTerminal};

use anyhow::{Context, Result, ensure};

use crate::args::BuildArgs;
use crate::progress::Progress;
use crate::saved::Saved;
use crate::{input, output};

pub fn run(args: &BuildArgs) -> Result<()> {
    let name = || args.output.display().to_string();
    let to_stdout = input::is_dash(&args.output);
    if to_stdout {
        ensure!(
            !io::stdout().is_terminal(),
            "an index is not text, so it is not written to a terminal; name a file after -o"
        );
    } else {
        check_keeps_inputs(args).with_context(name)?;
    }
    let collection = input::load(&args.input)?;
    let progress = Progress::start();
    progress.working("saving");
    let saved = Saved::of(&collection)?;
    if to_stdout {
        output::print(&saved.to_bytes()?)
    } else {
        saved.save(&args.output).with_context(name)
    }
}

/// An index may be rebuilt from itself, but any other input holds more than the index will: its
/// order, or its qualities.
fn check_keeps_inputs(args: &BuildArgs) -> Result<()> {
    let Ok(target) = fs::canonicalize(&args.output) else {
        return Ok(());
    };
    let is_target = |file| fs::canonicalize(file).is_ok_and(|file| file == target);
    ensure!(
        !args.input.files.iter().any(is_target) || input::holds_index(&target)?,
        "is also an input, which the index would replace; name another file after -o"
    );
    Ok(())
}
