//! Folds letter case, so that an automaton which compares bytes can ignore it.

use std::borrow::Cow;
use std::iter;
use std::sync::LazyLock;

/// The characters below this take at most two bytes in UTF-8.
const TWO_BYTES_END: char = '\u{800}';

/// The folded form of each of those characters, if that has two bytes. Most alphabets with capitals
/// lie there, and folding a letter by Unicode's tables takes three searches.
static TWO_BYTE_FORMS: LazyLock<Vec<Option<[u8; 2]>>> = LazyLock::new(|| {
    let form = |letter| String::from_iter(fold(letter)).as_bytes().try_into().ok();
    ('\0'..TWO_BYTES_END).map(form).collect()
});

/// The round trip joins the letters that share a capital, such as σ and ς, and ß and ẞ.
fn fold(letter: char) -> impl Iterator<Item = char> {
    let capitals = letter.to_lowercase().flat_map(char::to_uppercase);
    capitals.flat_map(char::to_lowercase)
}

/// `text` in a form that is the same for all its letter cases. Bytes that are not UTF-8 stay.
pub fn folded(text: &[u8]) -> Cow<'_, [u8]> {
    let is_folded = |byte: &u8| byte.is_ascii() && !byte.is_ascii_uppercase();
    if text.iter().all(is_folded) {
        return text.into();
    }
    let (in_place, resized) = folded_in_place(text);
    if resized.is_empty() {
        return in_place.into();
    }
    let mut folded = Vec::new();
    for chunk in text.utf8_chunks() {
        folded.extend(String::from_iter(chunk.valid().chars().flat_map(fold)).bytes());
        folded.extend(chunk.invalid());
    }
    folded.into()
}

/// The same with every letter at its old offset. A few letters, such as the Kelvin sign, would change
/// their length. They stay as they are, and the second list has their offsets.
pub fn folded_in_place(text: &[u8]) -> (Vec<u8>, Vec<usize>) {
    let (mut folded, mut resized) = (text.to_ascii_lowercase(), Vec::new());
    let mut form = String::new();
    for (at, letter) in letters_beyond_ascii(text) {
        let place = &mut folded[at..at + letter.len_utf8()];
        if let Some(Some(form)) = TWO_BYTE_FORMS.get(letter as usize) {
            place.copy_from_slice(form);
        } else if letter.is_lowercase() || letter.to_lowercase().ne([letter]) {
            form.clear();
            form.extend(fold(letter));
            if form.len() == place.len() {
                place.copy_from_slice(form.as_bytes());
            } else {
                resized.push(at);
            }
        }
    }
    (folded, resized)
}

/// The characters of `text` that are not ASCII, with their offsets.
fn letters_beyond_ascii(text: &[u8]) -> impl Iterator<Item = (usize, char)> {
    let mut next = 0;
    iter::from_fn(move || {
        loop {
            let at = next + encoding_rs::Encoding::ascii_valid_up_to(&text[next..]);
            // In UTF-8, the first byte of a character starts with as many ones as it has bytes.
            let bytes = text.get(at..at + text.get(at)?.leading_ones() as usize);
            let letter = bytes.and_then(|bytes| str::from_utf8(bytes).ok()?.chars().next());
            next = at + letter.map_or(1, char::len_utf8);
            if let Some(letter) = letter {
                return Some((at, letter));
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

    use super::*;

    #[test]
    fn letters_that_a_regex_takes_for_one_fold_alike() {
        let folded = |letter: char| folded(letter.to_string().as_bytes()).into_owned();
        for letter in '\0'..'\u{1f000}' {
            assert_eq!(folded(letter), String::from_iter(fold(letter)).as_bytes());
            let mut cases = ClassUnicode::new([ClassUnicodeRange::new(letter, letter)]);
            cases.case_fold_simple();
            for other in cases.iter().flat_map(|range| range.start()..=range.end()) {
                assert_eq!(folded(letter), folded(other), "{letter:?} and {other:?}");
            }
        }
    }

    #[test]
    fn bytes_that_are_not_utf8_stay() {
        let text = [b"\xff\xc3A\x80", "Ż\u{212a}".as_bytes(), b"\xe2\x84"].concat();
        let with = |middle: &str| [b"\xff\xc3a\x80", middle.as_bytes(), b"\xe2\x84"].concat();
        assert_eq!(folded(&text), with("żk"));
        assert_eq!(folded_in_place(&text), (with("ż\u{212a}"), vec![6]));
    }
}
