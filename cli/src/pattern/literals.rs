//! Composes the literals of a glob or a regex, and leaves its syntax alone.
//!
//! Composing the whole pattern would move the ends of a range, since some single characters are
//! replaced by others, and would join an accent to the last letter of an escape.

use std::borrow::Cow;

use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::accents;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Glob,
    Regex,
}

/// `pattern` with composed literals: borrowed if it is composed already, or is not UTF-8.
pub fn composed(pattern: &[u8], dialect: Dialect) -> Cow<'_, [u8]> {
    let Some(mut rest) = str::from_utf8(pattern).ok().filter(|text| !is_nfc(text)) else {
        return Cow::Borrowed(pattern);
    };
    let mut out = String::new();
    let mut open_classes = 0;
    while let Some(first) = rest.chars().next() {
        let syntax_len = match first {
            '\\' => escape_len(rest, dialect),
            '[' if open_classes == 0 || dialect == Dialect::Regex => {
                open_classes += 1;
                class_start_len(rest, dialect)
            }
            ']' if open_classes > 0 => {
                open_classes -= 1;
                1
            }
            '[' | ']' | '-' => 1,
            _ => 0,
        };
        let (syntax, after) = rest.split_at(syntax_len);
        let literals_len = after.find(['\\', '[', ']', '-']).unwrap_or(after.len());
        let (literals, after) = after.split_at(literals_len);
        out.push_str(syntax);
        if open_classes > 0 {
            push_members(&mut out, literals, after);
        } else {
            push_literals(&mut out, literals, dialect);
        }
        rest = after;
    }
    Cow::Owned(out.into_bytes())
}

/// How much of `text`, which starts with a backslash, is syntax.
fn escape_len(text: &str, dialect: Dialect) -> usize {
    let len = match (dialect, &text.as_bytes()[1..]) {
        (Dialect::Regex, [b'x' | b'u' | b'U' | b'p' | b'P', b'{', ..]) => 3,
        (Dialect::Regex, [b'p' | b'P', ..]) => 3,
        (Dialect::Regex, [b'x', ..]) => 4,
        (Dialect::Regex, [b'u', ..]) => 6,
        (Dialect::Regex, [b'U', ..]) => 10,
        (Dialect::Regex, _) | (Dialect::Glob, [b'\\' | b'[' | b']' | b'-', ..]) => 2,
        (Dialect::Glob, _) => 1,
    };
    text.bytes().take(len).take_while(u8::is_ascii).count()
}

/// The same for a class, which a `]` does not close if it comes first.
fn class_start_len(text: &str, dialect: Dialect) -> usize {
    let negated = text.starts_with("[^") || dialect == Dialect::Glob && text.starts_with("[!");
    let len = 1 + usize::from(negated);
    len + usize::from(text[len..].starts_with(']'))
}

fn push_literals(out: &mut String, literals: &str, dialect: Dialect) {
    for letter in accents::letters(literals) {
        let composed: String = letter.nfc().collect();
        // A repetition that follows must take all that one character has become.
        if dialect == Dialect::Regex && is_one_char(letter) && !is_one_char(&composed) {
            out.extend(["(?:", &composed, ")"]);
        } else {
            out.push_str(&composed);
        }
    }
}

/// Adds `members` of a class, which stand between `out` and `after`.
fn push_members(out: &mut String, members: &str, after: &str) {
    let letters = accents::letters(members);
    let (after_dash, before_dash) = (out.ends_with('-'), after.starts_with('-'));
    for (index, letter) in letters.iter().enumerate() {
        let ends_range = after_dash && index == 0;
        let starts_range = before_dash && index + 1 == letters.len();
        // Between two dashes, the parts of a letter are the ends of two ranges.
        let is_bound =
            ends_range && starts_range || (ends_range || starts_range) && is_one_char(letter);
        let composed: String = letter.nfc().collect();
        out.push_str(if is_bound || !is_one_char(&composed) {
            letter
        } else {
            &composed
        });
    }
}

fn is_one_char(text: &str) -> bool {
    text.chars().count() == 1
}
