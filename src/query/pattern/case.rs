//! The cases of a character, and of the members of a class.

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use crate::query::symbol::{Letter, Symbol};

/// The symbols that `(?i)` equates with `symbol`, by Unicode's simple case folding.
pub(crate) fn cases(symbol: Symbol) -> Letter {
    match symbol.to_char() {
        None => symbol.into(),
        // Only K and S have a case outside ASCII: the Kelvin sign and the long s.
        Some('K' | 'k') => Letter::from_iter(['K', 'k', '\u{212A}']),
        Some('S' | 's') => Letter::from_iter(['S', 's', '\u{17F}']),
        Some(character) if character.is_ascii() => ascii_cases(character as u8),
        Some(character) => cases_by_table(character),
    }
}

/// The cases of `byte` within ASCII. Any other byte has only itself.
pub(super) fn ascii_cases(byte: u8) -> Letter {
    if byte.is_ascii_alphabetic() {
        Letter::from_iter([byte.to_ascii_uppercase(), byte.to_ascii_lowercase()].map(char::from))
    } else {
        Symbol::of_byte(byte).into()
    }
}

fn cases_by_table(character: char) -> Letter {
    let mut class = class_of([character]);
    class.case_fold_simple();
    members(&class).collect()
}

/// The characters of `class`, ascending.
pub(super) fn members(class: &ClassUnicode) -> impl Iterator<Item = char> {
    class.iter().flat_map(|range| range.start()..=range.end())
}

/// The class of these `members`.
pub(super) fn class_of(members: impl IntoIterator<Item = char>) -> ClassUnicode {
    ClassUnicode::new(members.into_iter().map(|c| ClassUnicodeRange::new(c, c)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shortcut_for_ascii_agrees_with_the_table() {
        for character in '\0'..='\x7F' {
            assert_eq!(cases(character.into()), cases_by_table(character));
        }
    }
}
