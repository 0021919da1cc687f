//! From what the user typed to a query.

mod literals;
mod needle;
mod probe;
mod strand;

use std::borrow::Cow;
use std::ffi::OsString;
use std::iter;
use std::net::Ipv6Addr;

use anyhow::{Context, Result, ensure};
use instruct_index::{Distance, Key, Options, Query};

use self::literals::Dialect;
pub use self::needle::Needle;
pub use self::probe::{Place, Probe, Seeker};
use crate::accents;
use crate::collection::Kind;
use crate::index::{BARE, INDEXED};
use crate::texts::Texts;

/// The longest name that DNS allows.
const MAX_HOST_CHARS: usize = 253;

/// About how many scans take as long as building a structure with an entry for each key.
const SCANS_PER_SORT: usize = 4;

/// The library's two key types, as the tool needs them.
pub trait KeyType: Key {
    /// The key with these bytes, if this type has one.
    fn from_bytes(bytes: &[u8]) -> Option<&Self>;
    fn bytes(&self) -> &[u8];
    fn text_query(query: Query<str>) -> Query<Self>;
}

impl KeyType for str {
    fn from_bytes(bytes: &[u8]) -> Option<&str> {
        str::from_utf8(bytes).ok()
    }

    fn bytes(&self) -> &[u8] {
        self.as_bytes()
    }

    fn text_query(query: Query<str>) -> Query<str> {
        query
    }
}

impl KeyType for [u8] {
    fn from_bytes(bytes: &[u8]) -> Option<&[u8]> {
        Some(bytes)
    }

    fn bytes(&self) -> &[u8] {
        self
    }

    fn text_query(query: Query<str>) -> Query<[u8]> {
        query.into()
    }
}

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
    Inside,
    /// The pattern is a host, which its parent domains match too.
    Domain,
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
    pub both_strands: bool,
    /// Every place in a sequence is wanted, and not only the first.
    pub every_place: bool,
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

    /// The index that repays its building over this many `queries` of `keys`, if any does.
    pub fn options_for(self, queries: usize, keys: &Texts) -> Option<Options> {
        // The substring structures have an entry for each character, which costs about as much as
        // a scan spends on a whole key, until keys are so long that reading them counts.
        let passes = self.edits().saturating_add(1);
        let passes = passes.saturating_mul(1 + usize::from(self.both_strands));
        let scans_per_build = (keys.mean_len().min(128) / passes).max(SCANS_PER_SORT);
        let is_strict = !self.folds_case() && !self.ignore_accents && self.tolerance.is_none();
        let sorted = BARE.prefix(true);
        let (options, break_even) = match self.mode {
            Mode::Exact if is_strict => (BARE, SCANS_PER_SORT),
            Mode::Prefix | Mode::Suffix if self.both_strands => {
                (sorted.suffix(true), SCANS_PER_SORT)
            }
            Mode::Exact | Mode::Prefix | Mode::Inside | Mode::Domain => (sorted, SCANS_PER_SORT),
            Mode::Suffix => (BARE.suffix(true), SCANS_PER_SORT),
            Mode::Substring => (BARE.substring(true), scans_per_build),
            Mode::Glob | Mode::PathGlob | Mode::Like | Mode::Regex => (INDEXED, scans_per_build),
        };
        (queries >= break_even).then_some(options)
    }

    fn edits(self) -> usize {
        self.tolerance.map_or(0, |tolerance| tolerance.edits)
    }

    fn has_wildcards(self) -> bool {
        matches!(
            self.mode,
            Mode::Glob | Mode::PathGlob | Mode::Like | Mode::Regex
        )
    }

    /// Whether the query must ignore case. Sequences are kept in upper case, so a literal is put
    /// in upper case instead; that would turn a regex's `\w` into `\W`.
    fn folds_case(self) -> bool {
        match self.kind {
            Kind::Sequences => self.has_wildcards(),
            Kind::Text | Kind::Rows | Kind::Bytes => self.ignore_case,
        }
    }

    /// `typed` in the form that keys are searched in.
    fn searched(self, typed: &[u8]) -> Cow<'_, [u8]> {
        match self.kind {
            Kind::Text | Kind::Rows => match self.mode {
                Mode::Glob | Mode::PathGlob => literals::composed(typed, Dialect::Glob),
                Mode::Regex => literals::composed(typed, Dialect::Regex),
                _ => accents::composed(typed),
            },
            Kind::Sequences if !self.has_wildcards() => {
                // As in the files, where sequences are often written in blocks of ten.
                let letters = typed.iter().filter(|byte| !byte.is_ascii_whitespace());
                letters.map(u8::to_ascii_uppercase).collect()
            }
            Kind::Sequences | Kind::Bytes => Cow::Borrowed(typed),
        }
    }

    /// The query for one `text`, which is in the searched form.
    fn term<K: KeyType + ?Sized>(self, text: &[u8]) -> Result<Query<K>> {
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
            return Ok(near(key(text)?, edits).distance(distance));
        }
        Ok(match self.mode {
            Mode::Substring => Query::substring(key(text)?),
            Mode::Exact => Query::exact(key(text)?),
            Mode::Prefix => Query::prefix(key(text)?),
            Mode::Suffix => Query::suffix(key(text)?),
            Mode::Inside => Query::inside(key(text)?),
            Mode::Glob => K::text_query(Query::glob(key(text)?)?),
            Mode::PathGlob => K::text_query(Query::path_glob(key(text)?)?),
            Mode::Like => K::text_query(Query::like(key(text)?)?),
            Mode::Regex => K::text_query(Query::regex(key(text)?)?),
            Mode::Domain => K::text_query(domains(key(text)?)?),
        })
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

/// The query for `host` and each parent of it, in any case, with a final dot and without.
fn domains(host: &str) -> Result<Query<str>> {
    let host = host.trim();
    let host = host.strip_suffix('.').unwrap_or(host);
    ensure!(
        host.chars().count() <= MAX_HOST_CHARS,
        "a host name has at most {MAX_HOST_CHARS} characters"
    );
    // A URL would miss in silence, and so pass a block list.
    ensure!(
        !host.contains(|c: char| c.is_whitespace() || "/:@?#".contains(c))
            || host.parse::<Ipv6Addr>().is_ok(),
        "--domain takes a host name alone, without a scheme, a port or a path"
    );
    let parents = iter::successors(Some(host), |name| Some(name.split_once('.')?.1));
    let spellings = parents
        .filter(|name| !name.is_empty())
        .flat_map(|name| [Query::exact(name), Query::exact(&*format!("{name}."))]);
    let any = spellings.reduce(Query::or);
    Ok(any.unwrap_or_else(|| Query::range("".."")).ignore_case())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_builds_only_what_its_queries_repay() {
        let words = Texts::from_iter(["erupt", "rupture"]);
        let for_many = [
            (Mode::Exact, false, BARE),
            (Mode::Exact, true, BARE.prefix(true)),
            (Mode::Prefix, false, BARE.prefix(true)),
            (Mode::Suffix, false, BARE.suffix(true)),
            (Mode::Substring, false, BARE.substring(true)),
            (Mode::Regex, false, INDEXED),
        ];
        for (mode, ignore_case, options) in for_many {
            let syntax = Syntax {
                mode,
                ignore_case,
                ..Syntax::default()
            };
            assert_eq!(syntax.options_for(1, &words), None, "{syntax:?}");
            assert_eq!(syntax.options_for(10, &words), Some(options), "{syntax:?}");
        }
    }

    #[test]
    fn long_keys_need_more_queries_to_repay_the_substring_structures() {
        let syntax = Syntax::default();
        for (len, break_even) in [(0, 4), (80, 80), (10_000, 128)] {
            let keys = Texts::from_iter(["A".repeat(len)]);
            assert_eq!(syntax.options_for(break_even - 1, &keys), None);
            assert_eq!(
                syntax.options_for(break_even, &keys),
                Some(BARE.substring(true))
            );
        }
    }
}
