//! Finds the records that match in an index of sequences.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::OnceLock;

use anyhow::Result;
use instruct_index::Query;

use super::matcher::Matcher;
use super::probe::Probe;
use super::strand::{Sequence, StrandSearch};
use crate::data::bases;
use crate::index::pieces::{OVERLAP, Piece, STEP};
use crate::index::{DESCRIPTION_KEY, DetailMap, Details, Index, Storage};
use crate::search::matches::{Record, Site};
use crate::search::pattern::Mode;

/// How many keys of an index are looked at to tell whether it holds proteins.
const SAMPLE_KEYS: usize = 16;

/// The records that `probe` matches, in the order read. `has_uracil` remembers between searches
/// whether any sequence of the index has a U.
pub fn find(index: &Index, probe: &Probe<'_>, has_uracil: &OnceLock<bool>) -> Result<Vec<Record>> {
    let Storage::Details(map) = &index.storage else {
        return Ok(Vec::new());
    };
    let has_uracil = *has_uracil.get_or_init(|| map.any(&Query::substring("U")));
    let mut found = any_of(map, &probe.wanted, has_uracil)?;
    for also in &probe.and {
        let also = any_of(map, also, has_uracil)?;
        found.retain(|ordinal, record| {
            let other = also.get(ordinal);
            record.edits += other.map_or(0, |other| other.edits);
            other.is_some()
        });
    }
    for not in &probe.not {
        let excluded = any_of(map, not, has_uracil)?;
        found.retain(|ordinal, _| !excluded.contains_key(ordinal));
    }
    Ok(found.into_values().collect())
}

/// Whether one of the first sequences of `index` is neither DNA nor RNA.
pub fn has_proteins(index: &Index) -> bool {
    let mut has_proteins = false;
    if let Storage::Details(map) = &index.storage {
        map.for_each(&Query::all().limit(SAMPLE_KEYS), |key, _| {
            let letters = Piece::parse(key).map_or(key.as_bytes(), |piece| piece.bases);
            has_proteins |= key != DESCRIPTION_KEY && !bases::are_nucleotides(letters);
        });
    }
    has_proteins
}

/// The records that any of `searches` matches, by their ordinals.
fn any_of(
    map: &DetailMap,
    searches: &[StrandSearch<'_>],
    has_uracil: bool,
) -> Result<BTreeMap<u64, Record>> {
    let mut found: BTreeMap<u64, (String, Vec<Site>)> = BTreeMap::new();
    for search in searches {
        let mut find_in = |bases: &[u8], offset: usize, records: &Details| {
            let sequence = Sequence::new(bases, offset);
            for (ordinal, header) in records {
                let new = || (header.clone(), Vec::new());
                search.find(&sequence, &mut found.entry(*ordinal).or_insert_with(new).1);
            }
        };
        // For a substring, the most bases that a match covers.
        let syntax = search.syntax();
        let reach =
            (syntax.mode == Mode::Substring).then(|| search.len().saturating_add(syntax.edits()));
        map.for_each(&candidates(search, has_uracil)?, |key, records| {
            match (Piece::parse(key), reach) {
                (None, _) if key != DESCRIPTION_KEY => find_in(key.as_bytes(), 0, records),
                (Some(piece), Some(..=OVERLAP)) => find_in(piece.bases, piece.start, records),
                (Some(piece), Some(reach)) => {
                    let end = (piece.start + STEP).saturating_add(reach);
                    find_in(&piece.read(map, piece.start..end), piece.start, records);
                }
                _ => {}
            }
        });
        // One piece cannot decide any other pattern, so each long sequence is read. Only a map with
        // the prefix structure has pieces.
        if reach.is_none() && map.options().prefix(true) == map.options() {
            map.for_each(&Piece::firsts(), |key, records| {
                if let Some(piece) = Piece::parse(key)
                    && let Some(window) = window(search, piece.len)
                {
                    find_in(&piece.read(map, window.clone()), window.start, records);
                }
            });
        }
    }
    let records = found.into_iter().filter_map(|(ordinal, (header, sites))| {
        Some((ordinal, Record::new(header.as_bytes(), sites)?))
    });
    Ok(records.collect())
}

/// The part of a sequence of `len` bases that decides whether it matches, unless it cannot match.
fn window(search: &StrandSearch<'_>, len: usize) -> Option<Range<usize>> {
    let (own, edits) = (search.len(), search.syntax().edits());
    match search.syntax().mode {
        Mode::Prefix if !search.turns_sequence => Some(0..len.min(own.saturating_add(edits))),
        Mode::Suffix => Some(len.checked_sub(own)?..len),
        Mode::Exact if len.abs_diff(own) > edits => None,
        Mode::Inside if len > own => None,
        _ => Some(0..len),
    }
}

/// A query for every key in which a match of `search` may start.
fn candidates(search: &StrandSearch<'_>, has_uracil: bool) -> Result<Query<str>> {
    let queries = search.matchers().map(|matcher| {
        let Matcher { syntax, text, .. } = matcher;
        // A piece has only the start of a longer match.
        let len = match syntax.mode {
            Mode::Substring if text.is_ascii() => OVERLAP.saturating_sub(syntax.edits()),
            _ => usize::MAX,
        };
        let start = &text[..len.min(text.len())];
        let is_ambiguous = syntax.degenerate && start.iter().copied().any(bases::is_ambiguous);
        match syntax.mode.is_literal() {
            _ if search.turns_sequence => Ok(Query::all()),
            true if is_ambiguous || has_uracil && start.contains(&b'T') => {
                with_classes(matcher, start)
            }
            false if has_uracil => Ok(Query::all()),
            _ => syntax.term(start),
        }
    });
    let queries: Vec<Query<str>> = queries.collect::<Result<_>>()?;
    Ok(queries
        .into_iter()
        .reduce(Query::or)
        .unwrap_or_else(Query::all))
}

/// The query for the keys that have one part of `text` unchanged, where each of its letters stands
/// for all that it matches. An index keeps U as it was saved, so T stands for that too.
fn with_classes(matcher: &Matcher<'_>, text: &[u8]) -> Result<Query<str>> {
    let syntax = matcher.syntax;
    let text = &text[..text.len().min(OVERLAP)];
    let class = |&code: &u8| {
        let mut letters = if syntax.degenerate {
            bases::covered_by(code)
        } else {
            vec![code]
        };
        letters.extend(letters.contains(&b'T').then_some(b'U'));
        format!("[{}]", regex::escape(&String::from_utf8_lossy(&letters)))
    };
    let count = syntax.parts().min(text.len() + 1);
    let cut = |part: usize| part * text.len() / count;
    let part = |part| {
        text[cut(part)..cut(part + 1)]
            .iter()
            .map(class)
            .collect::<String>()
    };
    let parts: Vec<String> = (0..count).map(part).collect();
    Ok(Query::regex(&parts.join("|"))?)
}
