//! Reads every container of a view, to say what it holds.

use std::ops::ControlFlow::Continue;

use foldhash::HashMap;

use super::stats::{ContainerStats, HeapStats, Stats};
use super::{Part, View};
use crate::part::{Footprint, Reading};
use crate::triplet::{Code, Mark, bit};

/// One triplet over all parts.
#[derive(Default)]
struct Tally {
    positions: u64,
    marks: u64,
    /// The marks that the keys which are present stand for.
    needed: u64,
    /// In the prefix, the suffix and the shifted structures.
    entries: [usize; 3],
}

const READINGS: [Reading; 3] = [Reading::PREFIX, Reading::SUFFIX, Reading::Shifted];

impl View<'_> {
    /// The heap is that of the parts alone.
    pub(crate) fn stats(self) -> Stats {
        let (cells, key_bytes) = self.tally();
        let count = |bits: fn(&Tally) -> u64| {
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
        let options = self.layout().options;
        Stats {
            keys: self.len,
            key_bytes,
            cells: cells
                .values()
                .filter(|cell| cell.positions | cell.marks != 0)
                .count(),
            position_bits: count(|cell| cell.positions),
            mark_bits: count(|cell| cell.marks & cell.needed),
            strategy: self.strategy(),
            prefix: containers(0, options.prefix),
            suffix: containers(1, options.suffix),
            substring: containers(2, options.substring),
            heap: self.heap(),
        }
    }

    /// The triplets, and the total length of the keys.
    fn tally(self) -> (HashMap<Code, Tally>, usize) {
        let (mut cells, mut key_bytes) = (HashMap::<Code, Tally>::default(), 0);
        for (_, part) in self.each_part() {
            let add_bits = |code, positions, marks| {
                let cell = cells.entry(code).or_default();
                (cell.positions, cell.marks) = (cell.positions | positions, cell.marks | marks);
            };
            match part {
                Part::Sealed(sealed) => sealed.segment.for_each_cell(add_bits),
                Part::Live(reader) => reader.for_each_cell(add_bits),
            }
            for (at, reading) in READINGS.into_iter().enumerate() {
                let mut add = |code, entries| cells.entry(code).or_default().entries[at] += entries;
                match part {
                    Part::Sealed(sealed) => sealed.segment.for_each_container(
                        reading,
                        sealed.deaths.at(self.stamp),
                        add,
                    ),
                    Part::Live(reader) => {
                        reader.for_each_entry(|own, code| add(code, usize::from(own == reading)))
                    }
                }
            }
        }
        _ = self.scan(&mut |hit| {
            key_bytes += hit.key.len();
            if let Some(mark) = Mark::of(hit.key) {
                cells.entry(mark.code).or_default().needed |= bit(mark.position);
            }
            Continue(())
        });
        (cells, key_bytes)
    }

    fn heap(self) -> HeapStats {
        let segments = self.parts.segments.iter().map(|sealed| sealed.footprint());
        let parts = segments.chain(self.parts.lives.iter().map(|live| live.footprint()));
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
}
