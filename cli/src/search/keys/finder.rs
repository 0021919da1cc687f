//! Looks through many lines at once for the few that may match.

use aho_corasick::packed;
use memchr::memmem;
use regex::bytes::{Regex, RegexBuilder};
use regex_syntax::ParserBuilder;
use regex_syntax::hir::Look;

use super::prefilter::Prefilter;
use crate::read::LineEnd;
use crate::search::pattern::{Mode, Syntax};

/// Up to this many literals, vector instructions or a regex are faster than the automaton.
const FEW_LITERALS: usize = 32;

/// The memory that a regex may keep its states in. With too little, it makes them again and again.
const REGEX_CACHE_BYTES: usize = 32 << 20;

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
        let literals = patterns.iter().map(|typed| syntax.required_literals(typed));
        let texts: Option<Vec<Vec<u8>>> = (literals.collect::<Option<Vec<_>>>())
            .map(|all| all.into_iter().flatten().map(|one| one.text).collect());
        let are_many = |count| count > FEW_LITERALS;
        // A few regexes pick fewer lines than their literals do.
        let prefers_literals = texts.is_some() && are_many(patterns.len());
        if syntax.mode == Mode::Regex && ends_as_text && !syntax.ignore_accents && !prefers_literals
        {
            let searched = patterns.iter().map(|typed| syntax.searched(typed));
            let choices = searched.map(|regex| among_lines(str::from_utf8(&regex).ok()?, syntax));
            if let Some(regex) = any_of(choices, false) {
                return Some(regex);
            }
        }
        let texts = texts?;
        let escaped = |text| str::from_utf8(text).ok().map(regex::escape);
        let for_few = match &texts[..] {
            _ if are_many(texts.len()) => None,
            _ if syntax.folds_case() => any_of(texts.iter().map(|text| escaped(text)), true),
            [text] => Some(Self::One(memmem::Finder::new(text).into_owned().into())),
            _ => packed::Searcher::new(&texts).map(Self::Few),
        };
        Some(for_few.unwrap_or(Self::Many))
    }

    /// Ascending offsets in `lines`, of which every line that may match has one.
    pub fn offsets(&self, lines: &[u8], end: LineEnd, prefilter: &Prefilter) -> Vec<usize> {
        match self {
            Self::One(finder) => line_by_line(lines, end, |rest| finder.find(rest)),
            Self::Few(few) => line_by_line(lines, end, |rest| Some(few.find(rest)?.start())),
            Self::Many => prefilter.offsets(lines),
            Self::Regex(regex) => line_by_line(lines, end, |rest| Some(regex.find(rest)?.start())),
        }
    }
}

/// What `find_first` gives in each of `lines`. It starts again at the line after each find, since a
/// match that runs on into that line could hide another there.
fn line_by_line(
    lines: &[u8],
    end: LineEnd,
    find_first: impl Fn(&[u8]) -> Option<usize>,
) -> Vec<usize> {
    let (mut offsets, mut start) = (Vec::new(), 0);
    while let Some(offset) = find_first(&lines[start..]).map(|found| start + found)
        && let Some(rest_of_line) = end.find(&lines[offset..])
    {
        offsets.push(offset);
        start = offset + rest_of_line + 1;
    }
    offsets
}

/// The finder for any of the regexes in `choices`, unless one is missing or they are too large.
fn any_of(choices: impl Iterator<Item = Option<String>>, folds_case: bool) -> Option<Finder> {
    let choices: Vec<String> = choices.collect::<Option<_>>()?;
    let regex = RegexBuilder::new(&choices.join("|"))
        .case_insensitive(folds_case)
        .dfa_size_limit(REGEX_CACHE_BYTES)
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
