//! Regular expressions: parsed at once, and compiled when a key first has to be verified.
//!
//! Compiling costs more than most searches, and many need none: their literals decide, or no key
//! holds them.

use std::ops::Range;

use once_cell::race::OnceBox;
use regex_automata::meta;
use regex_automata::nfa::thompson::WhichCaptures;
use regex_syntax::ast::{self, Ast};
use regex_syntax::hir::{self, Class, Hir, HirKind, Look, Repetition};

use super::case::members;
use super::error::{Fault, MAX_COMPILED, MAX_COMPILED_BLIND, MAX_NESTING, PatternError};
use super::extractor::Extractor;
use super::unaccent::unaccent;
use super::weight::Weight;
use crate::query::Blindness;
use crate::query::need::{MAX_RUN, Need};

/// A regex that is known to compile within its limits, whether or not it ignores case.
pub(super) struct Regex {
    hir: Hir,
    /// Threads that race to fill it each compile, so that none waits. A `meta::Regex` does not
    /// wait either: it makes new scratch space when its pool is busy.
    compiled: OnceBox<meta::Regex>,
}

#[derive(Clone, Copy, PartialEq)]
enum Case {
    Kept,
    Ignored,
}

impl Regex {
    pub(super) fn parse(pattern: &str) -> Result<Self, PatternError> {
        let ast = parse(pattern)?;
        let weight = Weight::of(&ast)?;
        let hir = translate(pattern, &ast, Case::Kept)?;
        let compiled = match weight.suspect() {
            None => OnceBox::new(),
            Some(at) => {
                let compiled = compile(&hir, Some(MAX_COMPILED)).ok_or(Fault::TooLarge.at(at))?;
                // `ignore_case` cannot fail, so what it would build is checked here.
                let blind = translate(pattern, &ast, Case::Ignored)?;
                compile(&blind, Some(MAX_COMPILED_BLIND)).ok_or(Fault::TooLargeBlind.at(at))?;
                OnceBox::with_value(compiled)
            }
        };
        Ok(Self { hir, compiled })
    }

    /// `pattern`, which [`Regex::parse`] has taken, for stripped keys. To ignore case is to begin
    /// with `(?i)`.
    pub(super) fn blind(pattern: &str, blindness: Blindness) -> Result<Self, PatternError> {
        let mut ast = parse(pattern)?;
        if blindness.accents {
            unaccent(&mut ast);
        }
        let case = if blindness.case {
            Case::Ignored
        } else {
            Case::Kept
        };
        translate(pattern, &ast, case).map(Self::of)
    }

    /// The caller has bounded the size of `hir`.
    pub(super) fn of(hir: Hir) -> Self {
        let compiled = OnceBox::new();
        Self { hir, compiled }
    }

    fn compiled(&self) -> &meta::Regex {
        let compile = || compile(&self.hir, None).expect("parsing bounded the regex's size");
        self.compiled.get_or_init(compile)
    }

    pub(super) fn matches(&self, key: &[u8]) -> bool {
        self.compiled().is_match(key)
    }

    pub(super) fn spans(&self, key: &[u8]) -> Vec<Range<usize>> {
        let found = self.compiled().find_iter(key);
        found.map(|found| found.range()).collect()
    }

    pub(super) fn need(&self) -> Need {
        let mut extractor = Extractor::new();
        Reader { fuel: Reader::FUEL }.read(&mut extractor, &self.hir);
        extractor.finish()
    }
}

fn malformed(reason: &impl ToString, span: &ast::Span) -> PatternError {
    Fault::Regex(reason.to_string()).at(span.start.offset)
}

fn parse(pattern: &str) -> Result<Ast, PatternError> {
    ast::parse::ParserBuilder::new()
        .nest_limit(MAX_NESTING)
        .build()
        .parse(pattern)
        .map_err(|error| malformed(error.kind(), error.span()))
}

fn translate(pattern: &str, ast: &Ast, case: Case) -> Result<Hir, PatternError> {
    hir::translate::TranslatorBuilder::new()
        .case_insensitive(case == Case::Ignored)
        .build()
        .translate(pattern, ast)
        .map_err(|error| malformed(error.kind(), error.span()))
}

/// `None` if the regex takes more than `limit` bytes.
fn compile(hir: &Hir, limit: Option<usize>) -> Option<Box<meta::Regex>> {
    let config = meta::Config::new()
        .nfa_size_limit(limit)
        .which_captures(WhichCaptures::Implicit)
        // Only an ASCII word boundary can match inside a character and nowhere else. Without one,
        // refusing such matches would only lose byte keys that start with a stray.
        .utf8_empty(hir.properties().look_set().contains_word_ascii())
        // These take longer to build than they save on keys.
        .dfa(false)
        .onepass(false);
    let regex = meta::Builder::new().configure(config).build_from_hir(hir);
    regex.ok().map(Box::new)
}

/// Feeds a regex to an extractor.
struct Reader {
    /// How much more work to do. Nested repetitions multiply it; what is left unread is a gap.
    fuel: usize,
}

impl Reader {
    const FUEL: usize = 1 << 17;

    /// Takes `work` from the fuel, and says whether there was enough.
    fn spend(&mut self, work: usize) -> bool {
        self.fuel = self.fuel.saturating_sub(work);
        self.fuel > 0
    }

    fn read(&mut self, out: &mut Extractor, hir: &Hir) {
        let letters = match hir.kind() {
            HirKind::Literal(literal) => literal.0.len(),
            _ => 1,
        };
        if !self.spend(letters * out.width().max(1)) {
            return out.gap();
        }
        match hir.kind() {
            HirKind::Empty => {}
            HirKind::Literal(literal) => out.text(&literal.0),
            HirKind::Class(Class::Unicode(class)) => out.class(members(class)),
            HirKind::Class(Class::Bytes(class)) => match class.to_unicode_class() {
                Some(class) => out.class(members(&class)),
                None => out.gap(),
            },
            HirKind::Look(Look::Start) => out.start(),
            HirKind::Look(Look::End) => out.end(),
            HirKind::Look(_) => out.condition(),
            HirKind::Capture(capture) => self.read(out, &capture.sub),
            HirKind::Concat(parts) => parts.iter().for_each(|part| self.read(out, part)),
            HirKind::Alternation(branches) => self.either(out, branches.iter().map(Some)),
            HirKind::Repetition(repetition) => self.repeat(out, repetition),
        }
    }

    /// One of `branches`, where `None` is the empty one.
    fn either<'h>(
        &mut self,
        out: &mut Extractor,
        branches: impl ExactSizeIterator<Item = Option<&'h Hir>>,
    ) {
        out.either(branches, |out, branch| {
            self.spend(out.load());
            if let Some(branch) = branch {
                self.read(out, branch);
            }
        });
    }

    fn repeat(&mut self, out: &mut Extractor, repetition: &Repetition) {
        let Repetition { min, max, sub, .. } = repetition;
        let copies = (*min).min(MAX_RUN as u32);
        for _ in 0..copies {
            self.read(out, sub);
        }
        match max.map(|max| max - copies) {
            Some(0) => {}
            Some(1) if copies == *min => self.either(out, [Some(&**sub), None].into_iter()),
            _ => {
                out.gap();
                // The last copy adjoins what follows: `ab+c` holds both `ab` and `bc`.
                if *min > 0 && matches!(sub.kind(), HirKind::Literal(_) | HirKind::Class(_)) {
                    self.read(out, sub);
                }
            }
        }
    }
}
