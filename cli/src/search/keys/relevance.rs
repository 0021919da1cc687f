//! Orders hits by relevance.
//!
//! The hits may come from several inputs, with an index or without. So that the library alone
//! defines the order, their keys go into a small map, which is asked for its best.

use std::collections::HashMap;

use anyhow::Result;
use instruct_index::Map;

use crate::index::BARE;
use crate::search::matches::Hit;
use crate::search::pattern::Pattern;

/// Keeps the hits of the best `limit` keys, best first. Those of one key keep their order, and
/// the highest rank among them is that of the key.
pub fn sort(hits: &mut Vec<Hit<'_>>, pattern: Pattern<'_>, limit: usize) -> Result<()> {
    // The library ranks by integers, so each rank is replaced by how many are below it.
    let ranks: Vec<_> = hits.iter().map(Hit::rank).collect();
    let mut ascending = ranks.clone();
    ascending.sort_unstable();
    let mut keys: HashMap<&[u8], u64> = HashMap::new();
    for (hit, rank) in hits.iter().zip(&ranks) {
        let highest = keys.entry(&hit.key).or_default();
        *highest = (ascending.partition_point(|other| other < rank) as u64).max(*highest);
    }
    let map: Map<[u8], u64> = Map::with_options(BARE).ranked_by(|&rank| rank);
    map.insert_all(keys)?;
    let best = map.top(&pattern.test()?.by_relevance(), limit);
    let positions: HashMap<&[u8], usize> = best.keys().iter().zip(0..).collect();
    hits.retain(|hit| positions.contains_key(&*hit.key));
    hits.sort_by_cached_key(|hit| positions[&*hit.key]);
    Ok(())
}
