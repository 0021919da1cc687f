//! A pattern for sequences, with those of `--and` and `--not`.

use std::ffi::OsString;

use anyhow::{Context, Result};

use super::strand::{Sequence, StrandSearch, for_nucleotides};
use crate::data::{Collection, bases};
use crate::search::matches::{Record, Site};
use crate::search::pattern::{Mode, Pattern, Syntax};

/// Each pattern is a list of searches, one for each strand, and matches where any of them does.
pub struct Probe<'a> {
    pub wanted: Vec<StrandSearch<'a>>,
    pub and: Vec<Vec<StrandSearch<'a>>>,
    pub not: Vec<Vec<StrandSearch<'a>>>,
}

impl<'a> Probe<'a> {
    pub fn new(syntax: Syntax<'a>, typed: &[u8]) -> Result<Self> {
        let others = |patterns: &[OsString]| -> Result<Vec<_>> {
            let syntax = Syntax {
                every_site: false,
                with_bases: false,
                ..syntax
            };
            let searches = |typed: &OsString| StrandSearch::all(syntax, typed.as_encoded_bytes());
            patterns.iter().map(searches).collect()
        };
        Ok(Self {
            wanted: StrandSearch::all(syntax, typed)?,
            and: others(syntax.and).context("--and")?,
            not: others(syntax.not).context("--not")?,
        })
    }

    /// The records of `collection` that match, in the order read.
    pub fn scan_all(&self, collection: &Collection) -> Vec<Record> {
        let records = collection.details.iter().zip(collection.keys.iter());
        let scan = |(header, bases)| self.scan(header, &Sequence::new(bases, 0));
        records.filter_map(scan).collect()
    }

    /// The record of a whole `sequence`, if it matches.
    pub fn scan(&self, header: &[u8], sequence: &Sequence<'_>) -> Option<Record> {
        self.confirm(header, sequence, sites(&self.wanted, sequence))
    }

    /// The same once the sites of the pattern itself are `found`.
    pub fn confirm(
        &self,
        header: &[u8],
        sequence: &Sequence<'_>,
        found: Vec<Site>,
    ) -> Option<Record> {
        let mut record = Record::new(header, found)?;
        for also in &self.and {
            record.edits += sites(also, sequence).first()?.edits;
        }
        let mut excluded = self.not.iter();
        excluded
            .all(|not| sites(not, sequence).is_empty())
            .then_some(record)
    }
}

fn sites(searches: &[StrandSearch<'_>], sequence: &Sequence<'_>) -> Vec<Site> {
    let mut sites = Vec::new();
    for search in searches {
        search.find(sequence, &mut sites);
    }
    sites
}

/// Whether `--degenerate` would give `pattern` another meaning.
pub fn has_ambiguous_codes(Pattern { syntax, typed }: Pattern<'_>) -> bool {
    let text = syntax.searched(typed);
    let read = |degenerate| {
        let text = String::from_utf8_lossy(&text);
        for_nucleotides(
            Syntax {
                degenerate,
                ..syntax
            },
            &text,
        )
    };
    match syntax.mode {
        _ if syntax.degenerate => false,
        Mode::Glob | Mode::Regex => read(true) != read(false),
        mode => {
            let is_ambiguous = text.iter().copied().any(bases::is_ambiguous);
            mode.is_literal() && is_ambiguous && bases::are_nucleotides(&text)
        }
    }
}
