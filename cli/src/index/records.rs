//! Finds the records that match in an index of sequences.

use std::collections::BTreeMap;

use anyhow::Result;
use instruct_index::Map;

use super::pieces::{OVERLAP, Piece, STEP};
use super::{Details, MARK};
use crate::found::Record;
use crate::pattern::{Place, Probe, Seeker};

/// The records that `probe` matches, in the order read.
pub fn find(map: &Map<str, Details>, probe: &Probe<'_>) -> Result<Vec<Record>> {
    let mut found = any_of(map, &probe.wanted)?;
    for also in &probe.and {
        let also = any_of(map, also)?;
        found.retain(|place, record| {
            let other = also.get(place);
            record.edits += other.map_or(0, |other| other.edits);
            other.is_some()
        });
    }
    for place in any_of(map, &probe.not)?.keys() {
        found.remove(place);
    }
    Ok(found.into_values().collect())
}

/// The records that any of `seekers` matches, by their places.
fn any_of(map: &Map<str, Details>, seekers: &[Seeker<'_>]) -> Result<BTreeMap<u64, Record>> {
    let mut found: BTreeMap<u64, (String, Vec<Place>)> = BTreeMap::new();
    for seeker in seekers {
        let mut seek = |bases: &[u8], offset: usize, records: &Details| {
            for (place, header) in records {
                let (_, places) = found
                    .entry(*place)
                    .or_insert_with(|| (header.clone(), Vec::new()));
                seeker.seek(bases, offset, places);
            }
        };
        map.for_each(&seeker.candidates(OVERLAP)?, |key, records| {
            match (Piece::parse(key), seeker.reach()) {
                (None, _) if key != MARK => seek(key.as_bytes(), 0, records),
                (Some(piece), Some(..=OVERLAP)) => seek(piece.bases, piece.start, records),
                (Some(piece), Some(reach)) => {
                    let end = (piece.start + STEP).saturating_add(reach);
                    seek(&piece.read(map, piece.start..end), piece.start, records);
                }
                _ => {}
            }
        });
        // What is no substring cannot be told from a piece. Only a map with the prefix structure
        // has pieces.
        if seeker.reach().is_none() && map.options().prefix(true) == map.options() {
            map.for_each(&Piece::firsts(), |key, records| {
                if let Some(piece) = Piece::parse(key)
                    && let Some(window) = seeker.window(piece.len)
                {
                    seek(&piece.read(map, window.clone()), window.start, records);
                }
            });
        }
    }
    let records = found.into_iter().filter_map(|(place, (header, places))| {
        Some((place, Record::new(header.as_bytes(), places)?))
    });
    Ok(records.collect())
}
