//! Reads every container of a view, to say what it holds.

use std::ops::ControlFlow::Continue;

use foldhash::HashMap;

use super::stats::{ContainerStats, HeapStats, Stats};
use crate::part::{Footprint, Part, StructureKind};
use crate::search::plan::strategy;
use crate::triplet::{Code, Mark, bit};
use crate::view::View;

/// One triplet over all parts.
#[derive(Default)]
struct TripletCounts {
    positions: u64,
    marks: u64,
    /// The marks that the keys which are present stand for.
    needed: u64,
    /// In the prefix, the suffix and the shifted structures.
    entries: [usize; 3],
}

/// The heap is that of the parts alone.
pub(crate) fn stats(view: View<'_>) -> Stats {
    let (cells, key_bytes) = count_triplets(view);
    let count = |bits: fn(&TripletCounts) -> u64| {
        cells
            .values()
            .map(|cell| bits(cell).count_ones() as usize)
            .sum()
    };
    let containers = |at: usize, is_on: bool| {
        let sizes = || {
            cells
                .values()
                .map(|cell| cell.entries[at])
                .filter(|&size| size > 0)
        };
        is_on.then(|| ContainerStats {
            containers: sizes().count(),
            entries: sizes().sum(),
            largest: sizes().max().unwrap_or(0),
        })
    };
    let options = view.schema().options;
    Stats {
        keys: view.len,
        key_bytes,
        cells: cells
            .values()
            .filter(|cell| cell.positions | cell.marks != 0)
            .count(),
        position_bits: count(|cell| cell.positions),
        mark_bits: count(|cell| cell.marks & cell.needed),
        strategy: strategy(view),
        prefix: containers(0, options.prefix),
        suffix: containers(1, options.suffix),
        substring: containers(2, options.substring),
        heap: heap(view),
    }
}

/// The triplets, and the total length of the keys.
fn count_triplets(view: View<'_>) -> (HashMap<Code, TripletCounts>, usize) {
    let (mut cells, mut key_bytes) = (HashMap::<Code, TripletCounts>::default(), 0);
    for part in view.each_part() {
        part.for_each_cell(&mut |code, positions, marks| {
            let cell = cells.entry(code).or_default();
            (cell.positions, cell.marks) = (cell.positions | positions, cell.marks | marks);
        });
        part.for_each_container(&mut |structure, code, entries| {
            let at = StructureKind::ALL
                .iter()
                .take_while(|&&own| own != structure)
                .count();
            cells.entry(code).or_default().entries[at] += entries;
        });
    }
    _ = view.scan(&mut |hit| {
        key_bytes += hit.key.len();
        if let Some(mark) = Mark::of(hit.key) {
            cells.entry(mark.code).or_default().needed |= bit(mark.position);
        }
        Continue(())
    });
    (cells, key_bytes)
}

fn heap(view: View<'_>) -> HeapStats {
    let parts = view.parts.footprints();
    parts.fold(HeapStats::default(), |all, own: Footprint| HeapStats {
        keys: all.keys + own.keys,
        cells: all.cells + own.cells,
        exact: all.exact + own.exact,
        prefix: all.prefix + own.prefix,
        suffix: all.suffix + own.suffix,
        substring: all.substring + own.substring,
        other: 0,
    })
}
