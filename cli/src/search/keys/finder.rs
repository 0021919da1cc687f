//! Looks through many lines at once for the few that may match.

use aho_corasick::packed;
use memchr::memmem;
use regex::bytes::{Regex, RegexBuilder};
use regex_syntax::ParserBuilder;
use regex_syntax::hir::Look;

use super::prefilter::Prefilter;
use crate::search::pattern::{Mode, Syntax};

/// Up to this many literals, vector instructions are faster than an automaton.
const MAX_PACKED_LITERALS: usize = 32;

/// Finds something in every line that matches any pattern, and perhaps in others.
pub enum Finder {
    One(Box<memmem::Finder<'static>>),
    Few(packed::Searcher),
    /// The automaton of the prefilter does the work.
    Many,
    Regex(Regex),
}

impl Finder {
    /// The finder for `patterns`, if they allow one. `ends_as_text` says that CR and LF end lines.
    pub fn new(syntax: Syntax<'_>, patterns: &[Vec<u8>], ends_as_text: bool) -> Option<Self> {
        let searched = patterns.iter().map(|typed| syntax.searched(typed));
        if syntax.mode == Mode::Regex && ends_as_text && !syntax.ignore_accents {
            let choices = searched.map(|regex| among_lines(str::from_utf8(&regex).ok()?, syntax));
            if let Some(regex) = any_of(choices, false) {
                return Some(regex);
            }
        }
        let mut texts = Vec::new();
        for typed in patterns {
            let literals = syntax.required_literals(typed)?.into_iter();
            texts.extend(literals.map(|literal| literal.text));
        }
        if syntax.folds_case() {
            let escaped = |text| str::from_utf8(text).ok().map(regex::escape);
            return any_of(texts.iter().map(|text| escaped(text)), true);
        }
        Some(match &texts[..] {
            [text] => Self::One(memmem::Finder::new(text).into_owned().into()),
            _ if texts.len() > MAX_PACKED_LITERALS => Self::Many,
            _ => packed::Searcher::new(&texts).map_or(Self::Many, Self::Few),
        })
    }

    /// An offset within the first of `lines` that may match.
    pub fn find(&self, lines: &[u8], prefilter: &Prefilter) -> Option<usize> {
        match self {
            Self::One(finder) => finder.find(lines),
            Self::Few(searcher) => searcher.find(lines).map(|found| found.start()),
            Self::Many => prefilter.automaton.find(lines),
            Self::Regex(regex) => regex.find(lines).map(|found| found.start()),
        }
    }
}

/// The finder for any of the regexes in `choices`, unless one is missing or they are too large.
fn any_of(choices: impl Iterator<Item = Option<String>>, folds_case: bool) -> Option<Finder> {
    let choices: Vec<String> = choices.collect::<Option<_>>()?;
    let regex = RegexBuilder::new(&choices.join("|"))
        .case_insensitive(folds_case)
        .build();
    regex.ok().map(Finder::Regex)
}

/// `regex` with `^` and `$` for the ends of any line, unless it names the ends of the whole text.
fn among_lines(regex: &str, syntax: Syntax<'_>) -> Option<String> {
    let mut parser = ParserBuilder::new();
    parser
        .multi_line(true)
        .crlf(true)
        .case_insensitive(syntax.folds_case());
    let parsed = parser.build().parse(regex).ok()?;
    let looks = parsed.properties().look_set();
    let is_bound =
        [Look::Start, Look::End, Look::StartLF, Look::EndLF].map(|end| looks.contains(end));
    (!is_bound.contains(&true)).then(|| format!("(?:{parsed})"))
}
