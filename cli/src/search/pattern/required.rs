//! Text that a key must have in order to match, which is quicker to look for than the pattern.

/// Some text, and where in a key it must be.
pub struct Literal {
    pub text: Vec<u8>,
    /// The most bytes that the key may have before it.
    pub before: usize,
    /// The most bytes that the key may have after it.
    pub after: usize,
}

/// `text` cut into `count` parts of about equal length, if it has that many characters.
pub fn parts(text: &str, count: usize) -> Option<Vec<Vec<u8>>> {
    let starts: Vec<usize> = text.char_indices().map(|(at, _)| at).collect();
    let cut = |part: usize| {
        *starts
            .get(part * starts.len() / count)
            .unwrap_or(&text.len())
    };
    let part = |part| text[cut(part)..cut(part + 1)].into();
    (count <= starts.len()).then(|| (0..count).map(part).collect())
}
