//! Answers patterns as the input streams by, so that only their matches are kept in memory.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::ops::ControlFlow;

use anyhow::Result;
use instruct_index::Query;

use super::cost::{self, MAX_STREAMED_SCANS};
use super::keys::{Finder, Prefilter};
use super::matches::Record;
use super::pattern::Syntax;
use super::sequences::ProbeSet;
use crate::data::{Collection, Kind, Metadata};
use crate::index::inputs::Input;
use crate::read::{Entry, InputArgs, LineFinder, file};

/// When the kept keys of a list take this many bytes, their repeats are dropped.
const DEDUP_SIZE: usize = 32 << 20;

/// Gives all patterns of the run as they are read beside keys of some kind, if they are known
/// before the keys are.
pub type KnownPatterns<'a> = &'a dyn Fn(Kind) -> Option<Vec<Vec<u8>>>;

/// What is kept of an input.
pub enum Kept {
    /// Its keys, or at least those that match.
    Keys(Collection),
    /// The records that each pattern matches. A sequence may be huge, so none is kept.
    Records(Metadata, HashMap<Vec<u8>, Vec<Record>>),
}

/// Decides what to keep of the inputs of one kind.
pub enum Filter<'a> {
    /// The patterns are not known yet, or are cheaper to answer from all the keys.
    KeepAll,
    Keys(Box<KeyFilter<'a>>),
    Sequences(Box<ProbeSet<'a>>),
}

impl<'a> Filter<'a> {
    pub fn new(syntax: Syntax<'a>, known: KnownPatterns<'_>, args: &InputArgs) -> Self {
        let is_repaid = |patterns: &Vec<Vec<u8>>| {
            let repays = |len| cost::repays_automaton(patterns, len);
            patterns.len() <= MAX_STREAMED_SCANS || file::total_len(args).is_none_or(repays)
        };
        let filter = known(syntax.kind).filter(is_repaid).and_then(|patterns| {
            if syntax.kind == Kind::Sequences {
                let probes = ProbeSet::new(syntax, patterns, MAX_STREAMED_SCANS);
                return probes.map(|probes| Self::Sequences(probes.into()));
            }
            let ends_as_text = !args.null && syntax.kind != Kind::Bytes;
            KeyFilter::new(syntax, patterns, ends_as_text).map(|filter| Self::Keys(filter.into()))
        });
        filter.unwrap_or(Self::KeepAll)
    }

    /// Reads `input` to its end.
    pub fn apply(&self, input: Input<'_>) -> Result<Kept> {
        match self {
            Self::KeepAll => input.into_collection().map(Kept::Keys),
            Self::Keys(filter) => filter.apply(input).map(Kept::Keys),
            Self::Sequences(probes) => {
                let mut records: HashMap<usize, Vec<Record>> = HashMap::new();
                let metadata = for_each(input, None, |key, header| {
                    probes.scan(header.unwrap_or_default(), key, |probe, record| {
                        records.entry(probe).or_default().push(record);
                    });
                    false
                })?;
                let by_pattern = |(probe, records)| (probes.typed(probe).to_vec(), records);
                Ok(Kept::Records(
                    metadata,
                    records.into_iter().map(by_pattern).collect(),
                ))
            }
        }
    }

    /// The prefilter that it has built, which can serve again to answer from what was kept.
    pub fn into_prefilter(self) -> Option<Prefilter> {
        match self {
            Self::Keys(filter) => Some(filter.prefilter),
            Self::KeepAll | Self::Sequences(_) => None,
        }
    }
}

/// Keeps the keys and rows that match any pattern.
pub struct KeyFilter<'a> {
    syntax: Syntax<'a>,
    prefilter: Prefilter,
    finder: Option<Finder>,
    /// The query of each pattern, made when it has its first candidate. A malformed pattern has
    /// none, and is reported when its turn comes to be answered.
    queries: Vec<OnceCell<Option<Query<[u8]>>>>,
}

impl<'a> KeyFilter<'a> {
    fn new(syntax: Syntax<'a>, patterns: Vec<Vec<u8>>, ends_as_text: bool) -> Option<Self> {
        let prefilter = Prefilter::new(syntax, patterns)?;
        let finder = Finder::new(syntax, &prefilter.patterns, ends_as_text);
        (finder.is_some() || prefilter.unfiltered.len() <= MAX_STREAMED_SCANS).then(|| Self {
            syntax,
            queries: vec![OnceCell::new(); prefilter.patterns.len()],
            prefilter,
            finder,
        })
    }

    fn apply(&self, input: Input<'_>) -> Result<Collection> {
        let prefilter = &self.prefilter;
        let find = (self.finder.as_ref())
            .map(|finder| |lines: &[u8], end| finder.offsets(lines, end, prefilter));
        let finder = find.as_ref().map(|find| find as LineFinder<'_>);
        let mut kept = Collection::default();
        let mut dedup_size = DEDUP_SIZE;
        kept.metadata = for_each(input, finder, |key, detail| {
            let is_kept = self.may_match(&self.syntax.kind.searched(key));
            if is_kept {
                kept.push(key, detail);
                if detail.is_none() && kept.keys.size() > dedup_size {
                    kept.keys.dedup();
                    dedup_size = DEDUP_SIZE.max(4 * kept.keys.size());
                }
            }
            is_kept
        })?;
        Ok(kept)
    }

    /// Whether `key` matches any pattern, or is a candidate for so many that it is cheaper to keep.
    fn may_match(&self, key: &[u8]) -> bool {
        let mut tests = 0;
        let mut test = |pattern: usize| {
            let make = || {
                self.syntax
                    .pattern(&self.prefilter.patterns[pattern])
                    .test()
                    .ok()
            };
            let query = self.queries[pattern].get_or_init(make).as_ref();
            tests += 1;
            if tests > MAX_STREAMED_SCANS || query.is_some_and(|query| query.matches(key)) {
                return ControlFlow::Break(());
            }
            ControlFlow::Continue(())
        };
        let mut unfiltered = self.prefilter.unfiltered.iter().copied();
        unfiltered.try_for_each(&mut test).is_break()
            || self.prefilter.try_for_each(key, test).is_break()
    }
}

/// Hands each key of `input` and its detail to `keep`, which says whether it has kept them. The
/// tables in the result are numbered by the rows that were kept.
fn for_each(
    input: Input<'_>,
    finder: Option<LineFinder<'_>>,
    mut keep: impl FnMut(&[u8], Option<&[u8]>) -> bool,
) -> Result<Metadata> {
    if let Input::Text(reader) = input {
        return reader.for_each(finder, |entry: Entry<'_>| {
            keep(entry.key, entry.detail);
            Ok(())
        });
    }
    let mut all = input.into_collection()?;
    let mut tables = std::mem::take(&mut all.metadata.tables);
    let mut kept = 0;
    for ordinal in 0..all.keys.len() {
        if let Some(table) = tables.remove(&ordinal) {
            all.metadata.tables.insert(kept, table);
        }
        kept += usize::from(keep(all.keys.get(ordinal), all.detail(ordinal)));
    }
    Ok(all.metadata)
}
