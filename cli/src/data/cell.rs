//! One cell of a row.

use std::borrow::Cow;
use std::ops::Range;

#[derive(Debug, Default)]
pub struct Cell<'r> {
    /// What the cell says, without its quotes, its escapes and the spaces around it.
    pub text: Cow<'r, str>,
    /// Where the cell is written in its row, quotes included.
    pub span: Range<usize>,
}

impl<'r> Cell<'r> {
    /// The unquoted cell that is written at `span` of `row`.
    pub fn plain(row: &'r str, span: Range<usize>) -> Self {
        Self {
            text: trimmed(&row[span.clone()]).into(),
            span,
        }
    }
}

/// `text` without the spaces around it. A program that has read a byte-order mark as text writes it
/// back at the start of the first cell, so that goes too.
pub fn trimmed(text: &str) -> &str {
    text.trim().trim_start_matches('\u{feff}')
}
