//! What a pattern found, and the order to print it in.

use std::cmp::Reverse;
use std::ops::Range;

use crate::data::Table;
use crate::data::bases::Strand;
use crate::data::number::Rank;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// Keys in byte order, and records in the order read.
    Plain,
    /// The fewest edits first, and then the highest ranks.
    Best,
    /// The keys that a person most likely meant first.
    Relevance,
}

/// Which matches are asked for: the first `limit` in this `order`.
#[derive(Clone, Copy)]
pub struct Selection {
    pub limit: usize,
    pub order: Order,
}

impl Selection {
    pub const fn first(limit: usize) -> Self {
        let order = Order::Plain;
        Self { limit, order }
    }
}

/// A key of a list, or a row.
pub struct Hit<'a> {
    /// The key in the form that was searched.
    pub key: Box<[u8]>,
    /// The row, or the key as it was saved if that is another form.
    pub detail: Option<Box<str>>,
    /// The table that the row comes from.
    pub table: Option<&'a Table>,
    pub edits: usize,
    /// Where the key lies in the text of `--inside`. They are found only if they will be printed.
    pub places: Vec<Range<usize>>,
}

impl Hit<'_> {
    /// The key or the row, as it was saved.
    pub fn saved(&self) -> &[u8] {
        self.detail.as_deref().map_or(&self.key, str::as_bytes)
    }

    /// What tells it from the other hits with its key. Rows have nothing, so they keep their order.
    fn spelling(&self) -> Option<&[u8]> {
        self.table.is_none().then(|| self.saved())
    }

    pub fn rank(&self) -> Option<Rank> {
        let table = self.table.filter(|table| table.rank.is_some())?;
        table.rank_of(&table.cells(self.detail.as_deref()?))
    }
}

/// Where a sequence matches. The offsets count from 0 along the plus strand.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site {
    pub start: usize,
    pub strand: Strand,
    pub edits: usize,
    pub end: usize,
    /// The bases there, as its strand reads them. They are kept only if they will be printed.
    pub bases: Box<[u8]>,
}

/// The record of a sequence, and where it matched.
#[derive(Clone)]
pub struct Record {
    pub header: Box<[u8]>,
    /// At least one site, in ascending order.
    pub sites: Vec<Site>,
    /// The fewest edits of any site, plus those that the patterns of `--and` took.
    pub edits: usize,
}

impl Record {
    /// The record with these `sites`, if there are any.
    pub fn new(header: &[u8], mut sites: Vec<Site>) -> Option<Self> {
        sites.sort_unstable();
        sites.dedup_by_key(|site| (site.start, site.strand));
        Some(Self {
            edits: sites.iter().map(|site| site.edits).min()?,
            header: header.into(),
            sites,
        })
    }
}

/// The matches of one pattern. A run searches one kind of keys, so one of the lists is empty.
#[derive(Default)]
pub struct Matches<'a> {
    pub hits: Vec<Hit<'a>>,
    pub records: Vec<Record>,
}

impl Matches<'_> {
    pub fn len(&self) -> usize {
        self.hits.len() + self.records.len()
    }

    /// Drops repeats and sorts. The rows of one key, and all records, must be in the order read. By
    /// relevance this only sorts the rows of each key, and the keys are still to be sorted.
    pub fn sort(&mut self, order: Order) {
        let Self { hits, records } = self;
        hits.sort_by(|a, b| (&a.key, a.spelling()).cmp(&(&b.key, b.spelling())));
        hits.dedup_by(|a, b| a.spelling().is_some() && a.spelling() == b.spelling());
        if order != Order::Plain {
            hits.sort_by_cached_key(|hit| (hit.edits, Reverse(hit.rank())));
            records.sort_by_key(|record| record.edits);
        }
    }

    pub fn truncate(&mut self, limit: usize) {
        self.hits.truncate(limit);
        self.records.truncate(limit);
    }
}
