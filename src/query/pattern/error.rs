//! Why a pattern was refused, and the limits that all kinds of pattern share.

use std::fmt;

/// The longest pattern, in bytes.
const MAX_LEN: usize = 32 << 10;
/// The most classes in a pattern. Folding the case of one can take milliseconds.
const MAX_CLASSES: usize = 500;

/// Why a glob, a path glob, a LIKE pattern or a regex was refused.
///
/// A pattern is at most 32 KiB long and holds at most 500 character classes. A regex nests at most
/// 250 deep and compiles to at most 10 MiB, or 40 MiB once it ignores case. The braces of a path
/// glob nest at most 32 deep.
///
/// ```
/// use instruct_index::Query;
///
/// let error = Query::glob("src/[a-").unwrap_err();
/// assert_eq!(error.offset(), 4);
/// assert_eq!(error.to_string(), "unclosed character class at byte 4 of the pattern");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PatternError {
    reason: String,
    offset: usize,
}

impl PatternError {
    #[cold]
    pub(super) fn new(offset: usize, reason: impl ToString) -> Self {
        let reason = reason.to_string();
        Self { reason, offset }
    }

    /// Where in the pattern the fault starts, in bytes from 0. It is a character boundary.
    pub fn offset(&self) -> usize {
        self.offset
    }
}

/// Refuses a pattern that is too long, before anything reads it.
pub(super) fn check_len(pattern: &str) -> Result<(), PatternError> {
    if pattern.len() <= MAX_LEN {
        return Ok(());
    }
    let cut = (0..=MAX_LEN).rfind(|&at| pattern.is_char_boundary(at));
    let reason = format!("length passes the limit of {} KiB", MAX_LEN >> 10);
    Err(PatternError::new(cut.unwrap_or(0), reason))
}

/// Adds the class at `offset` to the `count` of a pattern, and refuses it if it is one too many.
pub(super) fn count_class(count: &mut usize, offset: usize) -> Result<(), PatternError> {
    *count += 1;
    if *count > MAX_CLASSES {
        let reason = format!("more than {MAX_CLASSES} character classes");
        return Err(PatternError::new(offset, reason));
    }
    Ok(())
}

impl fmt::Display for PatternError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at byte {} of the pattern", self.reason, self.offset)
    }
}

impl std::error::Error for PatternError {}
