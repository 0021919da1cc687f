//! Builds a whole structure by sorting its entries.

use std::ops::Range;

use super::{Filing, Sorter, Structure};
use crate::container::{Referents, Sorted, SortedReferences, Text};
use crate::store::Address;
use crate::sync::Spread;

/// The indices of the distinct `keys` in byte order. Of equal keys the last is kept.
pub(crate) fn sorted_distinct(keys: &[&[u8]], spread: Spread) -> Vec<usize> {
    let head = |index: usize| (Text::forward(keys[index]).word(0), index);
    let mut order: Vec<(u64, usize)> = (0..keys.len()).map(head).collect();
    spread.sort_by(&mut order, &|a, b| {
        let by_key = a.0.cmp(&b.0).then_with(|| keys[a.1].cmp(keys[b.1]));
        by_key.then(b.1.cmp(&a.1))
    });
    order.dedup_by(|a, b| a.0 == b.0 && keys[a.1] == keys[b.1]);
    order.iter().map(|&(_, index)| index).collect()
}

/// The entries of each container: one triplet's, or those of as many as fit in a leaf.
fn container_ranges(entries: &impl Sorted) -> Vec<Range<usize>> {
    let mut ranges: Vec<Range<usize>> = Vec::new();
    let mut start = 0;
    for end in
        (1..=entries.len()).filter(|&end| end == entries.len() || entries.starts_triplet(end))
    {
        match ranges.last_mut() {
            Some(last) if end - last.start <= entries.fill() => last.end = end,
            _ => ranges.push(start..end),
        }
        start = end;
    }
    ranges
}

fn pack(entries: &(impl Sorted + Sync), spread: Spread) -> Structure {
    if entries.len() == 0 {
        return Structure::empty();
    }
    let containers = spread.map(container_ranges(entries), |range| entries.container(range));
    Structure::over(containers.into_iter().collect())
}

impl Structure {
    /// A structure that holds `keys` itself. They must be distinct and ascending.
    pub(crate) fn front_coded(keys: &[&[u8]], spread: Spread) -> Self {
        pack(&keys, spread)
    }

    /// A structure of the whole keys at `slots`, which are in its order already.
    pub(crate) fn of_sorted(referents: Referents<'_>, slots: &[Address], spread: Spread) -> Self {
        let text = |slot: Address| referents.sort_key(slot).text;
        let forks = slots
            .windows(2)
            .map(|pair| text(pair[0]).distinction(text(pair[1])));
        let sorted = SortedReferences {
            referents,
            addresses: slots,
            forks: &std::iter::once(0).chain(forks).collect::<Vec<_>>(),
        };
        pack(&sorted, spread)
    }

    /// A structure of the whole keys that `sorter` has.
    pub(crate) fn of_keys(referents: Referents<'_>, sorter: &mut Sorter<'_>) -> Self {
        let spread = sorter.spread();
        pack(&sorter.sort(referents, |_| std::iter::once(0)), spread)
    }

    /// Shifted structure `shift` of the keys that `sorter` has.
    pub(crate) fn of_shift(
        referents: Referents<'_>,
        filing: Filing,
        shift: usize,
        sorter: &mut Sorter<'_>,
    ) -> Self {
        let spread = sorter.spread();
        pack(
            &sorter.sort(referents, |key| filing.offsets_in(shift, key)),
            spread,
        )
    }
}
