//! What to look for in many lines at once, to find the few that may match.

use std::borrow::Cow;
use std::ops::Range;

use memchr::memmem::Finder;
use regex::bytes::{Regex, RegexBuilder};

use super::{Mode, Syntax};

/// Every line that matches is touched by a place of it.
#[derive(Clone)]
pub enum Needle {
    Literal(Box<Finder<'static>>),
    Regex(Regex),
}

impl Needle {
    /// One for all of `patterns`, if each has one. `ends_as_text` says that CR and LF end lines.
    pub fn of(syntax: Syntax<'_>, patterns: &[Vec<u8>], ends_as_text: bool) -> Option<Self> {
        if syntax.ignore_accents || syntax.tolerance.is_some() {
            return None;
        }
        let texts: Vec<Cow<'_, [u8]>> = patterns
            .iter()
            .map(|typed| syntax.searched(typed))
            .collect();
        let folds_case = syntax.folds_case() || syntax.mode == Mode::Domain;
        if let ([text], false) = (&texts[..], folds_case)
            && let Some(literal) = literal(syntax.mode, text)
        {
            return Some(Self::Literal(Finder::new(literal).into_owned().into()));
        }
        let choices = texts.iter().map(|text| match syntax.mode {
            Mode::Regex => str::from_utf8(text)
                .ok()
                .filter(|regex| ends_as_text && holds_among_lines(regex))
                .map(|regex| format!("(?:{regex})")),
            mode => str::from_utf8(literal(mode, text)?).ok().map(regex::escape),
        });
        let regex = RegexBuilder::new(&choices.collect::<Option<Vec<_>>>()?.join("|"))
            .case_insensitive(folds_case)
            .multi_line(true)
            .crlf(true)
            .build();
        regex.ok().map(Self::Regex)
    }

    /// Its first place in `lines`.
    pub fn find(&self, lines: &[u8]) -> Option<Range<usize>> {
        match self {
            Self::Literal(finder) => finder.find(lines).map(|at| at..at + finder.needle().len()),
            Self::Regex(regex) => regex.find(lines).map(|found| found.range()),
        }
    }
}

/// A part of `text` that every match holds.
fn literal(mode: Mode, text: &[u8]) -> Option<&[u8]> {
    let longest_between = |wildcards: &[u8]| {
        let simple = text.split(|byte| b"\\[{".contains(byte)).next()?;
        let runs = simple.split(|byte| wildcards.contains(byte));
        runs.max_by_key(|run| run.len())
    };
    let literal = match mode {
        Mode::Substring | Mode::Exact | Mode::Prefix | Mode::Suffix => text,
        Mode::Glob => longest_between(b"*?")?,
        // A slash after `**` may match nothing.
        Mode::PathGlob => longest_between(b"*?/")?,
        Mode::Like => longest_between(b"%_")?,
        Mode::Domain => {
            let host = str::from_utf8(text).ok()?.trim();
            host.rsplit('.').find(|label| !label.is_empty())?.as_bytes()
        }
        Mode::Regex | Mode::Inside => return None,
    };
    (!literal.is_empty()).then_some(literal)
}

/// Whether `regex` still matches a line that has others around it, once `^` and `$` stand for the
/// ends of lines. It may not if it names the ends of the text, or sets flags.
fn holds_among_lines(regex: &str) -> bool {
    let mut groups = regex.split("(?").skip(1);
    !regex.contains(r"\A")
        && !regex.contains(r"\z")
        && groups.all(|rest| rest.starts_with(':') || rest.starts_with("i)"))
}
