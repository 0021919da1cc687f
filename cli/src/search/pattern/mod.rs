//! From what the user typed to a query.

mod domain;
mod required;
pub mod wildcards;

use std::borrow::Cow;
use std::ffi::OsString;

use anyhow::{Context, Result};
use instruct_index::{Distance, Query};

pub use self::required::Literal;
use self::wildcards::Grammar;
use crate::data::{Kind, accents};
use crate::index::KeyType;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Substring,
    Exact,
    Prefix,
    Suffix,
    Glob,
    PathGlob,
    Like,
    Regex,
    Subsequence,
    Inside,
    /// The pattern is a host, which its parent domains match too.
    Domain,
}

impl Mode {
    /// The grammar of the patterns, if they have wildcards.
    pub fn grammar(self) -> Option<Grammar> {
        match self {
            Self::Glob => Some(Grammar::Glob),
            Self::PathGlob => Some(Grammar::PathGlob),
            Self::Like => Some(Grammar::Like),
            Self::Regex => Some(Grammar::Regex),
            _ => None,
        }
    }

    /// Whether a pattern is plain text that a key has, as the whole or as a part.
    pub fn is_literal(self) -> bool {
        matches!(
            self,
            Self::Substring | Self::Exact | Self::Prefix | Self::Suffix
        )
    }
}

/// How far a substring, a prefix or a whole key may be from the pattern.
#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    pub edits: usize,
    pub distance: Distance,
}

/// How a run reads its patterns.
#[derive(Clone, Copy, Debug, Default)]
pub struct Syntax<'a> {
    pub mode: Mode,
    pub tolerance: Option<Tolerance>,
    pub ignore_case: bool,
    pub ignore_accents: bool,
    pub whole_words: bool,
    /// The keys are host names, so Punycode and Unicode spell the same name in every mode.
    pub of_hosts: bool,
    pub both_strands: bool,
    /// IUPAC's codes in a pattern stand for several bases.
    pub degenerate: bool,
    /// Every site in a sequence is wanted, and not only the first.
    pub every_site: bool,
    /// Each site is wanted with its bases.
    pub with_bases: bool,
    /// Each key inside a text is wanted with its places there.
    pub with_places: bool,
    /// What a match of any pattern must also match.
    pub and: &'a [OsString],
    /// What it must not.
    pub not: &'a [OsString],
    pub kind: Kind,
}

impl<'a> Syntax<'a> {
    pub fn pattern(self, typed: &'a [u8]) -> Pattern<'a> {
        Pattern {
            syntax: self,
            typed,
        }
    }

    pub fn edits(self) -> usize {
        self.tolerance.map_or(0, |tolerance| tolerance.edits)
    }

    /// Into how many parts a pattern must be cut so that every match has one of them unchanged. An
    /// edit changes one part, but a swap of neighbours may change two.
    pub fn parts(self) -> usize {
        let swaps = self
            .tolerance
            .is_some_and(|near| near.distance == Distance::Damerau);
        let changed = self.edits().saturating_mul(1 + usize::from(swaps));
        changed.saturating_add(1)
    }

    /// Whether the query must ignore case. Sequences are kept in upper case, so a literal is put
    /// in upper case instead; that would turn a regex's `\w` into `\W`.
    pub fn folds_case(self) -> bool {
        match self.kind {
            Kind::Sequences => self.mode.grammar().is_some(),
            Kind::Text | Kind::Rows | Kind::Bytes => self.ignore_case || self.mode == Mode::Domain,
        }
    }

    /// `typed` in the form that keys are searched in.
    pub fn searched(self, typed: &[u8]) -> Cow<'_, [u8]> {
        match (self.kind, self.mode.grammar()) {
            (Kind::Text | Kind::Rows, Some(grammar)) => grammar.composed(typed),
            (Kind::Text | Kind::Rows, None) => accents::composed(typed),
            (Kind::Sequences, None) => {
                // Sequences are often written in blocks of ten, in patterns as in files.
                let letters = typed.iter().filter(|byte| !byte.is_ascii_whitespace());
                letters.map(u8::to_ascii_uppercase).collect()
            }
            (Kind::Sequences | Kind::Bytes, _) => Cow::Borrowed(typed),
        }
    }

    /// The literals of which every key that matches `typed` has one, if there are such.
    pub fn required_literals(self, typed: &[u8]) -> Option<Vec<Literal>> {
        let text = self.searched(typed);
        let (min, max) = (0, usize::MAX);
        let (before, after) = match self.mode {
            _ if self.ignore_accents => return None,
            Mode::Exact if self.tolerance.is_none() => (min, min),
            Mode::Prefix if self.tolerance.is_none() => (min, max),
            Mode::Suffix => (max, min),
            Mode::Domain => ("*.".len(), ".".len()),
            _ => (max, max),
        };
        let texts = match (self.mode.grammar(), str::from_utf8(&text)) {
            (Some(grammar), text) => grammar.required_texts(text.ok()?)?,
            (None, host) if self.mode == Mode::Domain => {
                let names = domain::names(host.ok()?).ok()?.into_iter();
                names.map(|name| name.text.into_bytes()).collect()
            }
            _ if !self.mode.is_literal() => return None,
            (None, text) if self.tolerance.is_some() => required::parts(text.ok()?, self.parts())?,
            _ => self.spellings(&text),
        };
        let literal = |text: Vec<u8>| {
            (!text.is_empty()).then_some(Literal {
                text,
                before,
                after,
            })
        };
        texts.into_iter().map(literal).collect()
    }

    /// The query for one `text`, which is in the searched form.
    pub fn term<K: KeyType + ?Sized>(self, text: &[u8]) -> Result<Query<K>> {
        if !self.folds_case() && !self.ignore_accents {
            return self.strict_term(text);
        }
        let mut query = self.strict_term::<str>(text)?;
        if self.ignore_accents {
            query = query.ignore_accents();
        }
        if self.folds_case() {
            query = query.ignore_case();
        }
        Ok(K::text_query(query))
    }

    fn strict_term<K: KeyType + ?Sized>(self, text: &[u8]) -> Result<Query<K>> {
        if let Some(Tolerance { edits, distance }) = self.tolerance {
            let near = match self.mode {
                Mode::Substring => Query::fuzzy_substring,
                Mode::Prefix => Query::fuzzy_prefix,
                _ => Query::fuzzy,
            };
            return Ok(near(key::<K>(text)?, edits).distance(distance));
        }
        if let Some(grammar) = self.mode.grammar() {
            return Ok(K::text_query(grammar.query(key(text)?)?));
        }
        let literal: fn(&K) -> Query<K> = match self.mode {
            Mode::Domain => return Ok(K::text_query(domain::query(key(text)?)?)),
            Mode::Inside => Query::inside,
            Mode::Subsequence => Query::subsequence,
            Mode::Exact => Query::exact,
            Mode::Prefix => Query::prefix,
            Mode::Suffix => Query::suffix,
            _ => Query::substring,
        };
        let mut query = literal(key(text)?);
        for other in &self.spellings(text)[1..] {
            query = query.or(literal(key(other)?));
        }
        Ok(if self.whole_words {
            query.whole_words()
        } else {
            query
        })
    }

    /// The ways to write the literal `text`, of which the first is `text` itself.
    fn spellings(self, text: &[u8]) -> Vec<Vec<u8>> {
        match str::from_utf8(text) {
            Ok(name) if self.of_hosts && self.mode.is_literal() => {
                let spellings = domain::spellings(name).into_iter();
                spellings.map(String::into_bytes).collect()
            }
            _ => vec![text.to_vec()],
        }
    }
}

fn key<K: KeyType + ?Sized>(text: &[u8]) -> Result<&K> {
    K::from_bytes(text).context(
        "the pattern is not UTF-8, which only a literal pattern without -i may be, \
         and only with --bytes",
    )
}

/// One pattern, with those of `--and` and `--not`.
#[derive(Clone, Copy)]
pub struct Pattern<'a> {
    pub syntax: Syntax<'a>,
    pub typed: &'a [u8],
}

impl Pattern<'_> {
    pub fn query<K: KeyType + ?Sized>(self) -> Result<Query<K>> {
        let syntax = self.syntax;
        let term = |typed: &[u8]| syntax.term::<K>(&syntax.searched(typed));
        let mut query = term(self.typed)?;
        for also in syntax.and {
            query = query.and(term(also.as_encoded_bytes()).context("--and")?);
        }
        for excluded in syntax.not {
            query = query.and_not(term(excluded.as_encoded_bytes()).context("--not")?);
        }
        Ok(query)
    }

    /// The query for keys that are tested one by one, whatever their kind.
    pub fn test(self) -> Result<Query<[u8]>> {
        match self.syntax.kind {
            Kind::Bytes => self.query(),
            _ => self.query::<str>().map(Into::into),
        }
    }
}
