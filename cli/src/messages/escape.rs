//! Keeps users' text from acting on a terminal.

/// Whether `c` is a control character, breaks a line or reorders the text around it.
pub fn is_hazard(c: char) -> bool {
    c.is_control()
        || matches!(
            c,
            '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
        )
}

/// `text` with hazards, and bytes that are not UTF-8, written as in Rust source.
pub fn escaped(text: &[u8]) -> String {
    let mut safe = String::with_capacity(text.len());
    for chunk in text.utf8_chunks() {
        for c in chunk.valid().chars() {
            match u8::try_from(c) {
                _ if !is_hazard(c) => safe.push(c),
                Ok(byte) if byte.is_ascii() => safe.extend(byte.escape_ascii().map(char::from)),
                _ => safe.extend(c.escape_unicode()),
            }
        }
        safe.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    safe
}
