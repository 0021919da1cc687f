//! Why a pattern was refused, and the limits on patterns.

use std::fmt;

/// The longest pattern, in bytes.
pub(super) const MAX_LEN: usize = 32 << 10;
/// The most classes in a pattern. Folding the case of one can take milliseconds.
pub(super) const MAX_CLASSES: usize = 500;
/// How deep a regex may nest, as in the `regex` crate.
pub(super) const MAX_NESTING: u32 = 250;
/// How deep the braces of a path glob may nest.
pub(super) const MAX_BRACES: usize = 32;
/// The largest compiled regex, in bytes, as in the `regex` crate.
pub(super) const MAX_COMPILED: usize = 10 << 20;
/// The same when it ignores case, which makes each letter a class.
pub(super) const MAX_COMPILED_BLIND: usize = 4 * MAX_COMPILED;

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
    fault: Fault,
    offset: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Fault {
    TooLong,
    TooManyClasses,
    TooLarge,
    TooLargeBlind,
    UnclosedClass,
    NamedClass,
    UnknownClass,
    Collation,
    UnclosedBrace,
    UnopenedBrace,
    DeepBraces,
    BackwardRange,
    DanglingEscape,
    /// In the words of the regex parser.
    Regex(String),
}

impl Fault {
    pub(super) fn at(self, offset: usize) -> PatternError {
        PatternError {
            fault: self,
            offset,
        }
    }
}

impl PatternError {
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
    Err(Fault::TooLong.at(cut.unwrap_or(0)))
}

impl fmt::Display for PatternError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.fault {
            Fault::TooLong => write!(f, "length passes the limit of {} KiB", MAX_LEN >> 10),
            Fault::TooManyClasses => write!(f, "more than {MAX_CLASSES} character classes"),
            Fault::TooLarge => {
                let limit = MAX_COMPILED >> 20;
                write!(f, "compiled size passes the limit of {limit} MiB")
            }
            Fault::TooLargeBlind => {
                let limit = MAX_COMPILED_BLIND >> 20;
                write!(f, "case-blind size passes the limit of {limit} MiB")
            }
            Fault::UnclosedClass => f.write_str("unclosed character class"),
            Fault::NamedClass => {
                f.write_str("named class, which only a regex or a path glob can have,")
            }
            Fault::UnknownClass => f.write_str("named class that POSIX does not have"),
            Fault::Collation => f.write_str("unsupported equivalence class or collating symbol"),
            Fault::UnclosedBrace => f.write_str("unclosed brace"),
            Fault::UnopenedBrace => f.write_str("closing brace that nothing opened"),
            Fault::DeepBraces => write!(f, "braces nested more than {MAX_BRACES} deep"),
            Fault::BackwardRange => f.write_str("range that ends before it starts"),
            Fault::DanglingEscape => f.write_str("backslash with nothing to escape"),
            Fault::Regex(reason) => f.write_str(reason),
        }?;
        write!(f, " at byte {} of the pattern", self.offset)
    }
}

impl std::error::Error for PatternError {}
