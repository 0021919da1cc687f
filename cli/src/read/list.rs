//! Lists with one key a line.

use anyhow::Result;

use super::entry::{Comments, Entry, Visit};
use super::text::{DecodedLines, Line, LineFinder};
use crate::messages::Notices;

/// Tells of the first line with spaces around it. They may be meant, so they stay, but they are
/// easy to miss.
pub struct PaddingNotice {
    pub is_due: bool,
}

impl PaddingNotice {
    pub fn check(&mut self, line: Line<'_>, notices: &Notices) {
        if self.is_due && matches!(line.text, [b' ' | b'\t', ..] | [.., b' ' | b'\t']) {
            self.is_due = false;
            notices.say(format_args!(
                "line {}: starts or ends with a space or tab, which is kept",
                line.number
            ));
        }
    }
}

/// Hands over the keys. After the first, it may leave out those that `finder` does not pick.
pub fn read(
    lines: &mut DecodedLines,
    comments: Comments<'_>,
    mut padding: PaddingNotice,
    finder: Option<LineFinder<'_>>,
    notices: &Notices,
    visit: &mut impl Visit,
) -> Result<()> {
    let keeps_blanks = lines.is_bytes();
    let is_key = |line: Line<'_>| (keeps_blanks || !line.is_blank()) && !comments.cover(line.text);
    let mut has_keys = false;
    while let Some(line) = lines.next()? {
        if is_key(line) {
            has_keys = true;
            padding.check(line, notices);
            visit(Entry::key(line.number, line.text))?;
        }
        while has_keys && let Some(block) = lines.block(!padding.is_due) {
            let number = block.number;
            for text in block.lines(finder) {
                if is_key(Line { number, text }) {
                    visit(Entry::key(number, text))?;
                }
            }
        }
    }
    Ok(())
}
