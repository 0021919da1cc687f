//! The cells of one structure, in the order of their triplets.

use std::ops::Range;

use super::array::{Array, partition};
use crate::triplet::Code;

/// A cell: its triplet, where its entries start, and its word of bits.
pub(super) const CELL: usize = 16;
/// A triplet that is not this near to its own slot is found by halving.
const PROBES: usize = 16;
/// A slot has a cell's index plus one in these low bits, and some of its triplet's hash above.
const INDEX: u32 = (1 << 25) - 1;

#[derive(Clone)]
pub(super) struct Cell {
    pub(super) code: Code,
    pub(super) entries: Range<usize>,
    /// The position bits in the shifted structures, and the mark bits in the suffix structure.
    pub(super) word: u64,
}

#[derive(Clone, Default)]
pub(super) struct Directory {
    /// The last is no triplet's, and gives the end of the entries.
    pub(super) cells: Array,
    /// An open-addressed table of the cells.
    pub(super) slots: Array,
}

#[inline]
fn home(code: Code, slots: usize) -> usize {
    ((u64::from(code.hash()) * slots.saturating_sub(PROBES) as u64) >> 32) as usize
}

#[inline]
fn tag(code: Code) -> u32 {
    code.hash() << INDEX.count_ones()
}

impl Directory {
    /// `cells` ascend, and the entries of each start where those of the one before end.
    pub(super) fn new(cells: &[Cell]) -> Self {
        if cells.is_empty() {
            return Self::default();
        }
        let mut slots = vec![0; cells.len() * 7 / 4 + PROBES];
        for (cell, index) in cells.iter().zip(1..) {
            let home = home(cell.code, slots.len());
            if let Some(free) = slots[home..][..PROBES].iter_mut().find(|slot| **slot == 0) {
                *free = tag(cell.code) | index;
            }
        }
        let end = cells.last().map_or(0, |cell| cell.entries.end);
        let rows = cells
            .iter()
            .map(|cell| (cell.code, cell.entries.start, cell.word));
        let cells = Array::aligned(CELL * (cells.len() + 1), |bytes| {
            let rooms = bytes.as_chunks_mut::<CELL>().0.iter_mut();
            for (room, (code, start, word)) in rooms.zip(rows.chain([(Code::END, end, 0)])) {
                *room = (u128::from(word) << 64 | (start as u128) << 32 | u128::from(code.0))
                    .to_le_bytes();
            }
        });
        Self {
            cells,
            slots: Array::of_u32s(slots.into_iter()),
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        (self.cells.len() / CELL).saturating_sub(1)
    }

    #[inline]
    pub(super) fn cell(&self, index: usize) -> Cell {
        let (words, _) = self.cells.chunk::<{ CELL + 8 }>(CELL * index).as_chunks();
        let [own, word, next] = [0, 1, 2].map(|at| u64::from_le_bytes(words[at]));
        Cell {
            code: Code(own as u32),
            entries: (own >> 32) as usize..(next >> 32) as usize,
            word,
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Cell> {
        (0..self.len()).map(|index| self.cell(index))
    }

    #[inline]
    fn home(&self, code: Code) -> usize {
        home(code, self.slots.len() / 4)
    }

    #[inline]
    pub(super) fn prefetch_slot(&self, code: Code) {
        self.slots.prefetch(4 * self.home(code));
    }

    /// Asks for the cell that `code` most likely has.
    #[inline]
    pub(super) fn prefetch_cell(&self, code: Code) {
        let home = self.home(code);
        let [first, second] = [0, 1].map(|step| self.slots.u32(home + step));
        let slot = if first & !INDEX == tag(code) {
            first
        } else {
            second
        };
        let end = CELL * (slot & INDEX) as usize;
        self.cells.prefetch(end.wrapping_sub(CELL));
        self.cells.prefetch(end);
    }

    #[inline]
    pub(super) fn get(&self, code: Code) -> Option<Cell> {
        let home = self.home(code);
        for at in home..home + PROBES {
            let slot = self.slots.u32(at);
            let index = (slot & INDEX).checked_sub(1)?;
            if slot & !INDEX == tag(code) {
                let cell = self.cell(index as usize);
                if cell.code == code {
                    return Some(cell);
                }
            }
        }
        Some(self.cell(self.index_from(code))).filter(|cell| cell.code == code)
    }

    #[inline]
    pub(super) fn word(&self, code: Code) -> u64 {
        self.get(code).map_or(0, |cell| cell.word)
    }

    /// The first cell whose triplet is not below `code`.
    pub(super) fn index_from(&self, code: Code) -> usize {
        partition(0..self.len(), |index| {
            self.cells.u32(CELL / 4 * index) < code.0
        })
    }

    /// The first entry whose triplet is not below `code`.
    pub(super) fn start_of(&self, code: Code) -> usize {
        self.cells.u32(CELL / 4 * self.index_from(code) + 1) as usize
    }

    pub(super) fn heap(&self) -> usize {
        self.cells.len() + self.slots.len()
    }
}
