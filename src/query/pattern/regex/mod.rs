//! Regular expressions: parsed at once, and compiled when a key first has to be verified.
//!
//! Compiling costs more than most searches, and many need none: their literals decide, or no key
//! holds them.

mod literals;
mod size;
mod unaccent;

use std::fmt;
use std::ops::Range;

use once_cell::race::OnceBox;
use regex_automata::meta;
use regex_automata::nfa::thompson::WhichCaptures;
use regex_syntax::ast::{self, Ast};
use regex_syntax::hir::{self, Hir};

use super::error::{PatternError, check_len};
use super::{Matcher, Pattern};
use crate::query::need::Need;
use crate::query::{Folding, Query};

/// How deep a regex may nest, as in the `regex` crate.
const MAX_NESTING: u32 = 250;
/// The largest compiled regex, in bytes, as in the `regex` crate.
const MAX_COMPILED: usize = 10 << 20;
/// The same when it ignores case, which makes each letter a class.
const MAX_COMPILED_FOLDED: usize = 4 * MAX_COMPILED;
/// How far a thread's cache of the automaton's states may grow. A long list of words has many states,
/// and without them each key takes a step for each word.
const MAX_CACHED: usize = 64 << 20;

impl Query<str> {
    /// The keys in which `pattern` matches anywhere, with the syntax and meaning of the
    /// [`regex`](https://docs.rs/regex) crate. It is searched for as a [glob](Query::glob) is.
    ///
    /// ```
    /// use instruct_index::{Query, Set};
    ///
    /// let set: Set = ["colour", "discolored", "collar"].into_iter().collect();
    /// assert_eq!(set.count(&Query::regex("colou?r")?), 2);
    /// assert_eq!(set.count(&Query::regex("^col.*r$")?), 2);
    /// # Ok::<(), instruct_index::PatternError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the pattern is malformed or passes a [limit](PatternError).
    pub fn regex(pattern: &str) -> Result<Self, PatternError> {
        let regex = Regex::parse(pattern)?;
        Ok(Self::of(
            Pattern::new(regex, Folding::default()).into_kind(),
        ))
    }
}

/// A regex that is known to compile within its limits, whether or not it ignores case.
struct Regex {
    text: Box<str>,
    automaton: LazyAutomaton,
}

impl Regex {
    fn parse(text: &str) -> Result<Self, PatternError> {
        check_len(text)?;
        let ast = parse(text)?;
        let bound = size::bound(&ast)?;
        let mut automaton = LazyAutomaton::new(translate(text, &ast, false)?);
        // Only a regex that may be too large is compiled now, to find out.
        if bound.bytes > MAX_COMPILED {
            let compile_within = |hir: &Hir, what: &str, limit: usize| {
                let reason = format!("{what} size passes the limit of {} MiB", limit >> 20);
                compile(hir, Some(limit)).ok_or(PatternError::new(bound.largest_offset, reason))
            };
            let compiled = compile_within(&automaton.hir, "compiled", MAX_COMPILED)?;
            automaton.compiled = OnceBox::with_value(compiled);
            // `ignore_case` cannot fail, so what it would build is checked here.
            let folded = translate(text, &ast, true)?;
            compile_within(&folded, "case-blind", MAX_COMPILED_FOLDED)?;
        }
        let text = text.into();
        Ok(Self { text, automaton })
    }
}

impl Matcher for Regex {
    fn matches(&self, key: &[u8]) -> bool {
        self.automaton.get().is_match(key)
    }

    fn need(&self) -> Need {
        self.automaton.need()
    }

    fn folded(&self, folding: Folding) -> Option<Pattern> {
        let mut ast = parse(&self.text).expect("it was parsed before");
        if folding.accents {
            unaccent::unaccent(&mut ast);
        }
        let hir = translate(&self.text, &ast, folding.case);
        let automaton = LazyAutomaton::new(hir.expect("folding makes no regex malformed"));
        let text = self.text.clone();
        Some(Pattern::new(Self { text, automaton }, folding))
    }

    fn spans(&self, key: &[u8]) -> Vec<Range<usize>> {
        let found = self.automaton.get().find_iter(key);
        found.map(|found| found.range()).collect()
    }
}

impl fmt::Debug for Regex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Regex({:?})", self.text)
    }
}

/// A parsed regex, which is compiled when it is first needed.
pub(super) struct LazyAutomaton {
    hir: Hir,
    /// Threads that race to fill it each compile, so that none waits. A `meta::Regex` does not
    /// wait either: it makes new scratch space when its pool is busy.
    compiled: OnceBox<meta::Regex>,
}

impl LazyAutomaton {
    /// The caller must have bounded the size of `hir`.
    pub(super) fn new(hir: Hir) -> Self {
        let compiled = OnceBox::new();
        Self { hir, compiled }
    }

    pub(super) fn get(&self) -> &meta::Regex {
        let compile = || compile(&self.hir, None).expect("parsing bounded the regex's size");
        self.compiled.get_or_init(compile)
    }

    /// What every match holds. This compiles nothing.
    pub(super) fn need(&self) -> Need {
        literals::need(&self.hir)
    }
}

fn parse(pattern: &str) -> Result<Ast, PatternError> {
    ast::parse::ParserBuilder::new()
        .nest_limit(MAX_NESTING)
        .build()
        .parse(pattern)
        .map_err(|error| PatternError::new(error.span().start.offset, error.kind()))
}

/// To ignore case is to begin with `(?i)`, so a `(?-i)` inside still holds.
fn translate(pattern: &str, ast: &Ast, ignore_case: bool) -> Result<Hir, PatternError> {
    hir::translate::TranslatorBuilder::new()
        .case_insensitive(ignore_case)
        .build()
        .translate(pattern, ast)
        .map_err(|error| PatternError::new(error.span().start.offset, error.kind()))
}

/// `None` if the regex takes more than `limit` bytes.
fn compile(hir: &Hir, limit: Option<usize>) -> Option<Box<meta::Regex>> {
    let config = meta::Config::new()
        .nfa_size_limit(limit)
        .which_captures(WhichCaptures::Implicit)
        // This refuses empty matches inside a character. It matters only for an ASCII word boundary,
        // which may match nowhere else. Without one it would only lose byte keys that start with a stray.
        .utf8_empty(hir.properties().look_set().contains_word_ascii())
        // These take longer to build than they save on keys.
        .dfa(false)
        .onepass(false)
        .hybrid_cache_capacity(MAX_CACHED);
    let regex = meta::Builder::new().configure(config).build_from_hir(hir);
    regex.ok().map(Box::new)
}
