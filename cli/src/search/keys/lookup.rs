//! Answers a pattern from an index of a list or a table.

use anyhow::Result;
use instruct_index::{Query, SetSnapshot};

use crate::index::{DESCRIPTION_KEY, Index, KeyType, Storage};
use crate::search::matches::{Hit, Order, Selection};
use crate::search::pattern::Pattern;

/// How many keys match, up to `limit`, if the index can tell without fetching them.
pub fn count(index: &Index, pattern: Pattern<'_>, limit: usize) -> Result<Option<usize>> {
    Ok(match &index.storage {
        _ if index.marked > 0 => None,
        Storage::Text(set) => Some(set.count(&pattern.query::<str>()?.limit(limit))),
        Storage::Bytes(set) => Some(set.count(&pattern.query::<[u8]>()?.limit(limit))),
        Storage::Details(_) => None,
    })
}

/// The hits in `selection`, and perhaps some more, in no order.
pub fn find<'i>(
    index: &'i Index,
    pattern: Pattern<'_>,
    selection: Selection,
) -> Result<Vec<Hit<'i>>> {
    let map = match &index.storage {
        Storage::Text(set) => {
            // The marked keys are searched apart, and any of them may be among the first.
            let limit = selection.limit.saturating_add(index.marked);
            let is_wanted = |key: &str| index.unmarked(key).is_none();
            return find_in_set(set, pattern, Selection { limit, ..selection }, is_wanted);
        }
        Storage::Bytes(set) => return find_in_set(set, pattern, selection, |_| true),
        Storage::Details(map) => map,
    };
    let has_ranks = index
        .metadata
        .tables
        .values()
        .any(|table| table.rank.is_some());
    let limit = match selection.order {
        // Any match may have the highest rank.
        Order::Best | Order::Relevance if has_ranks => usize::MAX,
        // One of the first may be the description.
        _ => selection.limit.saturating_add(1),
    };
    let query = limited::<str>(pattern, Selection { limit, ..selection })?;
    let mut hits = Vec::new();
    map.for_each(&query, |key, details| {
        let edits = edits(pattern, &query, key);
        let hit = |ordinal: u64, detail: Option<&str>| Hit {
            key: key.as_bytes().into(),
            detail: detail.map(Into::into),
            table: index.metadata.table_of(ordinal as usize),
            edits,
            places: Vec::new(),
        };
        match &details[..] {
            _ if key == DESCRIPTION_KEY => {}
            [] => hits.push(hit(0, None)),
            _ => hits.extend(
                details
                    .iter()
                    .map(|(ordinal, text)| hit(*ordinal, Some(text))),
            ),
        }
    });
    Ok(hits)
}

fn find_in_set<K: KeyType + ?Sized>(
    set: &SetSnapshot<K>,
    pattern: Pattern<'_>,
    selection: Selection,
    is_wanted: impl Fn(&K) -> bool,
) -> Result<Vec<Hit<'static>>> {
    let query = limited::<K>(pattern, selection)?;
    let mut hits = Vec::new();
    set.for_each(&query, |key| {
        hits.extend(is_wanted(key).then(|| Hit {
            key: key.bytes().into(),
            detail: None,
            table: None,
            edits: edits(pattern, &query, key),
            places: Vec::new(),
        }));
    });
    Ok(hits)
}

/// The query for `pattern`, which stops once it has the keys in `selection`.
fn limited<K: KeyType + ?Sized>(pattern: Pattern<'_>, selection: Selection) -> Result<Query<K>> {
    let query = pattern.query::<K>()?.limit(selection.limit);
    Ok(match selection.order {
        _ if selection.limit == usize::MAX => query,
        Order::Relevance => query.by_relevance(),
        // The library gives the nearest first.
        Order::Best if pattern.syntax.tolerance.is_some() => query,
        Order::Best | Order::Plain => query.ascending(),
    })
}

fn edits<K: KeyType + ?Sized>(pattern: Pattern<'_>, query: &Query<K>, key: &K) -> usize {
    let edits = pattern.syntax.tolerance.and_then(|_| query.edits(key));
    edits.unwrap_or(0)
}
