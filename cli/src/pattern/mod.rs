//! From what the user typed to a query, and to the place of its match in a key.

mod literals;

use std::borrow::Cow;
use std::iter;
use std::net::Ipv6Addr;
use std::ops::Range;

use anyhow::{Context, Result, ensure};
use instruct_index::{Options, Query};
use memchr::memmem;
use regex::bytes::{Regex, RegexBuilder};

use self::literals::Dialect;
use crate::accents;
use crate::collection::Kind;
use crate::index::{BARE, FULL, KeyType};
use crate::texts::Texts;

/// The longest name that DNS allows.
const MAX_HOST_CHARS: usize = 253;

/// About how many scans take as long as building a structure with an entry for each key.
const SCANS_PER_SORT: usize = 4;

/// The same for the substring structures. They have an entry for each character, which costs about
/// as much as a scan spends on a whole key, until keys are so long that reading them counts.
fn scans_per_substring_build(keys: &Texts) -> usize {
    keys.mean_len().clamp(SCANS_PER_SORT, 512)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Substring,
    Exact,
    Prefix,
    Suffix,
    Glob,
    Like,
    Regex,
    Fuzzy {
        edits: usize,
    },
    /// The pattern is a host, which its parent domains match too.
    Domain,
}

/// How a run reads its patterns.
#[derive(Clone, Copy, Debug)]
pub struct Syntax {
    pub mode: Mode,
    pub ignore_case: bool,
    pub kind: Kind,
}

impl Syntax {
    /// The structures that repay their building over this many `queries` of `keys`.
    pub fn options_for(self, queries: usize, keys: &Texts) -> Options {
        let (options, break_even) = match self.mode {
            Mode::Exact if !self.folds_case() => return BARE,
            Mode::Exact | Mode::Prefix | Mode::Fuzzy { .. } => (BARE.prefix(true), SCANS_PER_SORT),
            // One host is several searches.
            Mode::Domain => (BARE.prefix(true), 1),
            Mode::Suffix => (BARE.suffix(true), SCANS_PER_SORT),
            Mode::Substring => (BARE.substring(true), scans_per_substring_build(keys)),
            Mode::Glob | Mode::Like | Mode::Regex => (FULL, scans_per_substring_build(keys)),
        };
        if queries >= break_even { options } else { BARE }
    }

    pub fn pattern(self, typed: &[u8]) -> Pattern<'_> {
        let text = match self.kind {
            Kind::Text | Kind::Rows => match self.mode {
                Mode::Glob => literals::composed(typed, Dialect::Glob),
                Mode::Regex => literals::composed(typed, Dialect::Regex),
                _ => accents::composed(typed),
            },
            Kind::Sequences if !self.has_wildcards() => {
                // As in the files, where sequences are often written in blocks of ten.
                let letters = typed.iter().filter(|byte| !byte.is_ascii_whitespace());
                letters.map(u8::to_ascii_uppercase).collect()
            }
            Kind::Sequences | Kind::Bytes => Cow::Borrowed(typed),
        };
        Pattern { syntax: self, text }
    }

    fn has_wildcards(self) -> bool {
        matches!(self.mode, Mode::Glob | Mode::Like | Mode::Regex)
    }

    /// Whether the query must ignore case. Sequences are kept in upper case, so a literal is put
    /// in upper case instead; that would turn a regex's `\w` into `\W`.
    fn folds_case(self) -> bool {
        match self.kind {
            Kind::Sequences => self.has_wildcards(),
            Kind::Text | Kind::Rows | Kind::Bytes => self.ignore_case,
        }
    }
}

/// A pattern in the form that keys are searched in.
pub struct Pattern<'a> {
    syntax: Syntax,
    text: Cow<'a, [u8]>,
}

impl Pattern<'_> {
    /// The queries whose matches together are the pattern's. No key matches two of them.
    pub fn queries<K: KeyType + ?Sized>(&self) -> Result<Vec<Query<K>>> {
        if self.syntax.folds_case() {
            let queries = self.exact_case::<str>()?.into_iter();
            return Ok(queries
                .map(|query| K::text_query(query.ignore_case()))
                .collect());
        }
        self.exact_case()
    }

    /// The same for at least the first `limit` matches in byte order.
    pub fn queries_for_first<K: KeyType + ?Sized>(&self, limit: usize) -> Result<Vec<Query<K>>> {
        let Syntax { mode, kind, .. } = self.syntax;
        let ascends = mode == Mode::Prefix && kind != Kind::Sequences;
        let limit = if ascends { limit } else { usize::MAX };
        let queries = self.queries()?.into_iter();
        Ok(queries.map(|query| query.limit(limit)).collect())
    }

    fn exact_case<K: KeyType + ?Sized>(&self) -> Result<Vec<Query<K>>> {
        Ok(vec![match self.syntax.mode {
            Mode::Substring => Query::substring(self.text()?),
            Mode::Exact => Query::exact(self.text()?),
            Mode::Prefix => Query::prefix(self.text()?),
            Mode::Suffix => Query::suffix(self.text()?),
            Mode::Fuzzy { edits } => Query::fuzzy(self.text()?, edits),
            Mode::Glob => K::text_query(Query::glob(self.text()?)?),
            Mode::Like => K::text_query(Query::like(self.text()?)?),
            Mode::Regex => K::text_query(Query::regex(self.text()?)?),
            Mode::Domain => return Ok(domains(self.text()?)?.map(K::text_query).collect()),
        }])
    }

    fn text<K: KeyType + ?Sized>(&self) -> Result<&K> {
        K::from_bytes(&self.text).context(
            "the pattern is not UTF-8, which only a literal pattern without -i may be, \
             and only with --bytes",
        )
    }

    /// What finds this pattern in the keys that its query matched.
    pub fn locator(&self) -> Result<Locator> {
        let folds_case = self.syntax.folds_case();
        let escaped = || self.text().map(regex::escape);
        let regex = match self.syntax.mode {
            Mode::Exact | Mode::Glob | Mode::Like | Mode::Fuzzy { .. } | Mode::Domain => {
                return Ok(Locator::Whole);
            }
            Mode::Regex => self.text::<str>()?.to_owned(),
            Mode::Substring if folds_case => escaped()?,
            Mode::Prefix if folds_case => format!("^{}", escaped()?),
            Mode::Suffix if folds_case => format!("{}$", escaped()?),
            Mode::Substring => return Ok(Locator::Literal(self.text.to_vec())),
            Mode::Prefix => {
                return Ok(Locator::Start {
                    len: self.text.len(),
                });
            }
            Mode::Suffix => {
                return Ok(Locator::End {
                    len: self.text.len(),
                });
            }
        };
        // The library has accepted the pattern, so its limits are the ones that hold.
        let regex = RegexBuilder::new(&regex)
            .case_insensitive(folds_case)
            .size_limit(usize::MAX)
            .build()?;
        Ok(Locator::Regex(regex))
    }
}

/// The queries for `host` and each parent of it, in any case, with a final dot and without.
fn domains(host: &str) -> Result<impl Iterator<Item = Query<str>>> {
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
        .flat_map(|name| [name.to_owned(), format!("{name}.")]);
    Ok(spellings.map(|name| Query::exact(name.as_str()).ignore_case()))
}

/// Finds where a pattern lies in a key that is known to match it.
pub enum Locator {
    Whole,
    Start { len: usize },
    End { len: usize },
    Literal(Vec<u8>),
    Regex(Regex),
}

impl Locator {
    /// The first `most` matches in `key`, ascending and not overlapping.
    pub fn spans(&self, key: &[u8], most: usize) -> Vec<Range<usize>> {
        let only = match self {
            Self::Whole => 0..key.len(),
            Self::Start { len } => 0..*len,
            Self::End { len } => key.len() - len..key.len(),
            Self::Literal(text) => {
                let starts = memmem::find_iter(key, text).take(most);
                return starts.map(|start| start..start + text.len()).collect();
            }
            Self::Regex(regex) => {
                return regex
                    .find_iter(key)
                    .take(most)
                    .map(|found| found.range())
                    .collect();
            }
        };
        vec![only]
    }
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
            (Mode::Fuzzy { edits: 1 }, false, BARE.prefix(true)),
            (Mode::Suffix, false, BARE.suffix(true)),
            (Mode::Substring, false, BARE.substring(true)),
            (Mode::Regex, false, FULL),
        ];
        for (mode, ignore_case, options) in for_many {
            let syntax = Syntax {
                mode,
                ignore_case,
                kind: Kind::Text,
            };
            assert_eq!(syntax.options_for(1, &words), BARE, "{syntax:?}");
            assert_eq!(syntax.options_for(10, &words), options, "{syntax:?}");
        }
    }

    #[test]
    fn long_keys_need_more_queries_to_repay_the_substring_structures() {
        let syntax = Syntax {
            mode: Mode::Substring,
            ignore_case: false,
            kind: Kind::Sequences,
        };
        for (len, break_even) in [(0, 4), (80, 80), (10_000, 512)] {
            let keys = Texts::from_iter(["A".repeat(len)]);
            assert_eq!(syntax.options_for(break_even - 1, &keys), BARE);
            assert_eq!(syntax.options_for(break_even, &keys), BARE.substring(true));
        }
    }
}
