//! `instruct build`.

use std::fs::{self, OpenOptions};
use std::io::{self, IsTerminal};
use std::path::Path;
use std::{env, iter};

use anyhow::{Context, Result, ensure};
use instruct_index::FileError;
use same_file::Handle;

use crate::args::BuildArgs;
use crate::index::Unsaved;
use crate::messages::Progress;
use crate::read::InputArgs;
use crate::read::file::{self, PREAMBLE_LEN, is_dash};

/// How many symbolic links in a row are followed, as in Linux.
const MAX_LINKS: usize = 40;

pub fn run(args: &BuildArgs) -> Result<()> {
    let path = args.output.as_path();
    let name = || path.display().to_string();
    let Some(mut stream) = open_stream(path).with_context(name)? else {
        check_replaces_no_input(path, &args.input).with_context(name)?;
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path));
        let target = target.with_context(name)?;
        let (saved, _progress) = index_of(args, target.parent().unwrap_or(&target))?;
        return saved.save(path).with_context(name);
    };
    ensure!(
        !stream.as_file().is_terminal(),
        "an index is not text, so it is not written to a terminal; name a file after -o"
    );
    ensure!(
        !args
            .input
            .paths()
            .any(|input| regular_file(input).as_ref() == Some(&stream)),
        "the output goes to a file that is also an input; name another file after -o"
    );
    let (saved, _progress) = index_of(args, &env::temp_dir())?;
    match saved.write_to(stream.as_file_mut()) {
        // The error is unwrapped so that `main` can recognise a closed pipe.
        Err(FileError::Io(error)) if is_dash(path) => Err(error).context("standard output"),
        written => written.with_context(name),
    }
}

/// The index to save, and the progress to show until it is saved. `scratch` is a folder for temporary files.
fn index_of(args: &BuildArgs, scratch: &Path) -> Result<(Unsaved, Progress)> {
    let index = match args.keys_only {
        true => Unsaved::keys_only(&args.input)?,
        false => Unsaved::of(&args.input, args.layout.map(Into::into), scratch)?,
    };
    let progress = Progress::start();
    progress.working("saving");
    Ok((index, progress))
}

/// What `path` names if the shell has opened it for us, as with `-`, `/dev/stdout` or `/dev/fd/3`.
/// That is written to and not replaced, since it may be a pipe or a log.
fn open_stream(path: &Path) -> io::Result<Option<Handle>> {
    if is_dash(path) {
        return Handle::stdout().map(Some);
    }
    match descriptor(path) {
        None => Ok(None),
        Some(1) => Handle::stdout().map(Some),
        Some(_) => Handle::from_file(OpenOptions::new().append(true).open(path)?).map(Some),
    }
}

/// The number of the file descriptor that `path` leads to.
fn descriptor(path: &Path) -> Option<u32> {
    let descriptors = fs::canonicalize("/dev/fd").ok()?;
    let steps = iter::successors(std::path::absolute(path).ok(), |link| {
        Some(link.parent()?.join(fs::read_link(link).ok()?))
    });
    steps.take(MAX_LINKS).find_map(|step| {
        let number = step.file_name()?.to_str()?.parse().ok()?;
        (fs::canonicalize(step.parent()?).ok()? == descriptors).then_some(number)
    })
}

/// An index may be rebuilt from itself, but any other input holds more than the index will: its
/// order, or its qualities.
fn check_replaces_no_input(path: &Path, args: &InputArgs) -> Result<()> {
    let (Ok(name), Some(file)) = (fs::canonicalize(path), regular_file(path)) else {
        return Ok(());
    };
    let is_target = |input: &Path| {
        if is_dash(input) {
            regular_file(input).as_ref() == Some(&file)
        } else {
            // By name, since another hard link keeps what it has.
            fs::canonicalize(input).is_ok_and(|input| input == name)
        }
    };
    ensure!(
        !args.paths().any(is_target) || holds_index(path)?,
        "is also an input, which the index would replace; name another file after -o"
    );
    Ok(())
}

/// Whether the file at `path` is a saved index, whole or not.
fn holds_index(path: &Path) -> Result<bool> {
    let stream = file::open(path, PREAMBLE_LEN, &Progress::hidden())?;
    Ok(file::is_index(stream.head()))
}

/// The identity of an input, unless it is a pipe or a device, which opening might disturb.
fn regular_file(input: &Path) -> Option<Handle> {
    if is_dash(input) {
        let stdin = Handle::stdin().ok()?;
        return stdin.as_file().metadata().ok()?.is_file().then_some(stdin);
    }
    input.is_file().then(|| Handle::from_path(input).ok())?
}
