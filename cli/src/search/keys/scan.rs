//! Answers a pattern with no index, by testing keys one by one.

use anyhow::Result;

use crate::data::Collection;
use crate::search::matches::Hit;
use crate::search::pattern::Pattern;

/// The hits among the keys with these `ordinals`, in that order.
pub fn scan<'c>(
    collection: &'c Collection,
    ordinals: impl Iterator<Item = usize>,
    pattern: Pattern<'_>,
) -> Result<Vec<Hit<'c>>> {
    let query = pattern.test()?;
    let mut hits = Vec::new();
    for ordinal in ordinals {
        let saved = collection.keys.get(ordinal);
        let key = collection.metadata.kind.searched(saved);
        if let Some(edits) = query.edits(&key) {
            let detail = collection
                .detail(ordinal)
                .or((*key != *saved).then_some(saved));
            hits.push(Hit {
                key: key.into(),
                detail: detail.map(str::from_utf8).transpose()?.map(Into::into),
                table: collection.metadata.table_of(ordinal),
                edits,
                places: Vec::new(),
            });
        }
    }
    Ok(hits)
}
