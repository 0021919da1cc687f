//! Writes answers and messages.

mod answer;
mod escape;

use std::fmt::Display;
use std::io::{self, Write};

use anyhow::{Context, Result};

pub use self::answer::{Answer, Label, Style, strategy_name};
pub use self::escape::{JsonLine, escaped};

/// Writes a message to standard error. It may quote a file, so it is escaped.
pub fn warn(message: impl Display) {
    let message = escaped(message.to_string().as_bytes());
    // There is nowhere left to report a failure.
    let _ = writeln!(io::stderr(), "instruct: {message}");
}

/// Writes `bytes` to standard output at once.
pub fn print(bytes: &[u8]) -> Result<()> {
    let mut stdout = io::stdout().lock();
    stdout
        .write_all(bytes)
        .and_then(|()| stdout.flush())
        .context("standard output")
}
