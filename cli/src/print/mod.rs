//! The last stage: writes answers to standard output, as text, BED or JSON.

mod answer;
mod json;

use std::io::{self, Write};

use anyhow::{Context, Result};

pub use self::answer::{Answer, Label, Style, strategy_name};
pub use self::json::JsonLine;

/// Writes `bytes` to standard output at once.
pub fn write(bytes: &[u8]) -> Result<()> {
    let mut stdout = io::stdout().lock();
    stdout
        .write_all(bytes)
        .and_then(|()| stdout.flush())
        .context("standard output")
}
