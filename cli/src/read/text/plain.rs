//! Tells of a whole block of lines that none needs decoding, composing or a notice.
//!
//! The loops have no early exit, so that the compiler turns them into vector instructions.

use memchr::{memchr, memmem};
use unicode_normalization::is_nfc;

use super::byte_summary::ByteSummary;
use super::lines::BYTE_ORDER_MARK;
use crate::data::accents::FIRST_ACCENT;

/// What a plain block may hold. ASCII is always allowed, except for NUL and the escape character.
#[derive(Clone, Copy)]
pub struct Allowed {
    pub utf8: bool,
    /// Spaces and tabs at either end of a line.
    pub padding: bool,
}

/// Whether each of these whole lines is its own decoded and composed form, and earns no notice.
pub fn is_plain(lines: &[u8], summary: &ByteSummary, allowed: Allowed) -> bool {
    summary.lowest > 0
        && (summary.lowest > 0x1b || memchr(0x1b, lines).is_none())
        && (summary.lowest > b' ' || allowed.padding || !has_padding(lines))
        && (summary.highest.is_ascii() || allowed.utf8 && is_composed_utf8(lines, summary))
}

fn has_padding(lines: &[u8]) -> bool {
    let is_space = |byte| (byte == b' ') | (byte == b'\t');
    let is_end = |byte| (byte == b'\n') | (byte == b'\r');
    let pairs = lines.iter().zip(&lines[1..]);
    pairs.fold(is_space(lines[0]), |found, (&first, &second)| {
        found | is_space(first) & is_end(second) | is_end(first) & is_space(second)
    })
}

fn is_composed_utf8(lines: &[u8], summary: &ByteSummary) -> bool {
    if summary.highest < FIRST_ACCENT {
        return summary.is_short_utf8;
    }
    simdutf8::basic::from_utf8(lines).is_ok_and(|text| {
        !lines
            .iter()
            .fold(false, |any, &byte| any | may_compose(byte))
            || is_nfc(text) && memmem::find(lines, BYTE_ORDER_MARK).is_none()
    })
}

/// Whether `byte` starts a character that composing may change. It changes no common Cyrillic
/// letter or Chinese character.
fn may_compose(byte: u8) -> bool {
    (byte >= FIRST_ACCENT) & !matches!(byte, 0xd0 | 0xd1 | 0xe4..=0xe9)
}

#[cfg(test)]
mod tests {
    use unicode_normalization::char::canonical_combining_class;
    use unicode_normalization::{IsNormalized, is_nfc_quick};

    use super::*;

    #[test]
    fn the_shortcuts_pass_no_character_that_may_compose() {
        for c in '\0'..=char::MAX {
            let is_inert = is_nfc_quick([c].into_iter()) == IsNormalized::Yes
                && canonical_combining_class(c) == 0;
            let first_byte = c.encode_utf8(&mut [0; 4]).as_bytes()[0];
            assert!(is_inert || may_compose(first_byte), "{c:?}");
        }
    }
}
