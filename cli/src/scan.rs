//! Answers a pattern with no index, by testing every key.

use anyhow::Result;

use crate::collection::{Collection, Kind};
use crate::found::{Found, Hit, Record};
use crate::pattern::{Pattern, Probe};

/// All that matches, in the order read.
pub fn find(collection: &Collection, pattern: Pattern<'_>) -> Result<Found> {
    let kind = collection.about.kind;
    if kind == Kind::Sequences {
        let probe = Probe::new(pattern.syntax, pattern.typed)?;
        let records = (collection.details.iter().zip(collection.keys.iter()))
            .filter_map(|(header, bases)| Record::scan(&probe, header, bases));
        return Ok(Found::Records(records.collect()));
    }
    let query = pattern.test()?;
    let mut hits = Vec::new();
    for (place, (saved, row)) in collection.entries().enumerate() {
        let key = kind.searched(saved);
        if let Some(edits) = query.edits(&key) {
            let detail = row.or((*key != *saved).then_some(saved));
            hits.push(Hit {
                key: key.into(),
                place: row.map_or(0, |_| place),
                detail: detail.map(str::from_utf8).transpose()?.map(Into::into),
                edits,
            });
        }
    }
    Ok(Found::Hits(hits))
}
