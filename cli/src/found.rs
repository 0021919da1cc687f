//! What a pattern found, and its order.

use std::cmp::Reverse;

use crate::collection::{About, Kind};
use crate::pattern::{Place, Probe, Seeker};
use crate::table::RowSplitter;

/// Which matches are asked for.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub most: usize,
    /// The fewest edits come first, and then the highest ranks.
    pub is_best: bool,
}

impl Wanted {
    pub const ALL: Self = Self::first(usize::MAX);

    pub const fn first(most: usize) -> Self {
        Self {
            most,
            is_best: false,
        }
    }
}

/// A key of a list, or a row.
#[derive(PartialEq, Eq)]
pub struct Hit {
    /// The form that was searched.
    pub key: Box<[u8]>,
    /// Of a row, among all rows.
    pub place: usize,
    /// The row, or the key as it was saved if that is another form.
    pub detail: Option<Box<str>>,
    pub edits: usize,
}

impl Hit {
    /// The key or the row, as it was saved.
    pub fn saved(&self) -> &[u8] {
        self.detail.as_deref().map_or(&self.key, str::as_bytes)
    }
}

/// A sequence's record, and where it matched.
#[derive(Clone)]
pub struct Record {
    pub header: Box<[u8]>,
    /// At least one, ascending.
    pub places: Vec<Place>,
    /// With those that the patterns of `--and` took.
    pub edits: usize,
}

impl Record {
    /// The record with these `places`, if there are any.
    pub fn new(header: &[u8], mut places: Vec<Place>) -> Option<Self> {
        places.sort_unstable();
        places.dedup_by_key(|place| (place.start, place.strand));
        Some(Self {
            edits: places.iter().map(|place| place.edits).min()?,
            header: header.into(),
            places,
        })
    }

    /// What `probe` finds by reading `bases` through.
    pub fn scan(probe: &Probe<'_>, header: &[u8], bases: &[u8]) -> Option<Self> {
        let places = |seekers: &[Seeker<'_>]| {
            let mut places = Vec::new();
            for seeker in seekers {
                seeker.seek(bases, 0, &mut places);
            }
            places
        };
        let mut record = Self::new(header, places(&probe.wanted))?;
        for also in &probe.and {
            record.edits += places(also).first()?.edits;
        }
        places(&probe.not).is_empty().then_some(record)
    }
}

pub enum Found {
    Hits(Vec<Hit>),
    /// In the order read.
    Records(Vec<Record>),
}

impl Found {
    pub fn len(&self) -> usize {
        match self {
            Self::Hits(hits) => hits.len(),
            Self::Records(records) => records.len(),
        }
    }

    /// Those that are `wanted`, each once and in the order to print them.
    pub fn arranged(mut self, wanted: Wanted, about: &About) -> Self {
        match &mut self {
            Self::Hits(hits) => {
                hits.sort_by(|a, b| {
                    let by_spelling = || a.saved().cmp(b.saved());
                    (&a.key, a.place)
                        .cmp(&(&b.key, b.place))
                        .then_with(by_spelling)
                });
                hits.dedup();
                if wanted.is_best {
                    let mut splitter = RowSplitter::default();
                    let mut rank = |hit: &Hit| {
                        let row = hit.detail.as_deref().filter(|_| about.kind == Kind::Rows)?;
                        let table = about.table_at(hit.place);
                        table
                            .rank
                            .and_then(|_| table.rank_of(&splitter.cells(row, table)))
                    };
                    hits.sort_by_cached_key(|hit| (hit.edits, Reverse(rank(hit))));
                }
                hits.truncate(wanted.most);
            }
            Self::Records(records) => {
                if wanted.is_best {
                    records.sort_by_key(|record| record.edits);
                }
                records.truncate(wanted.most);
            }
        }
        self
    }
}
