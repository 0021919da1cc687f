//! The cells of one structure, in the order of their triplets, under a hash table that finds them.

mod counter;

use std::ops::Range;

pub(super) use self::counter::CellCounter;
use crate::cpu::bytes_equal;
use crate::segment::storage::{Array, Column, Named, Rule, partition};
use crate::triplet::Code;

/// A cell: its triplet, where its entries start, and its word of bits.
const CELL: usize = 16;
/// A triplet that is not this near to its own slot is found by halving.
const PROBES: usize = 16;
/// A slot has a cell's index plus one in these low bits, and some of its triplet's hash above.
const INDEX: u32 = (1 << 25) - 1;

#[derive(Clone)]
pub(super) struct DirectoryCell {
    pub(super) code: Code,
    pub(super) entries: Range<usize>,
    /// The position bits in the shifted structures, and the mark bits in the suffix structure.
    pub(super) word: u64,
}

#[derive(Clone, Default)]
pub(super) struct Directory {
    /// The last is no triplet's, and gives the end of the entries.
    cells: Array,
    /// An open-addressed table of the cells.
    slots: Array,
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
    pub(super) fn new(cells: &[DirectoryCell]) -> Self {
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

    #[inline(always)]
    pub(super) fn cell(&self, index: usize) -> DirectoryCell {
        let (words, _) = self.cells.chunk::<{ CELL + 8 }>(CELL * index).as_chunks();
        let word = |at: usize| u64::from_le_bytes(words[at]);
        let (own, next) = (word(0), word(2));
        DirectoryCell {
            code: Code(own as u32),
            entries: (own >> 32) as usize..(next >> 32) as usize,
            word: word(1),
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = DirectoryCell> {
        (0..self.len()).map(|index| self.cell(index))
    }

    #[inline(always)]
    fn home(&self, code: Code) -> usize {
        home(code, self.slots.len() / 4)
    }

    /// The index plus one of the cell that `code` most likely has: the first with its tag among
    /// eight slots. It takes no branch, so the lookups of many segments overlap.
    #[inline(always)]
    fn guess(&self, code: Code) -> usize {
        let slots = self.slots.chunk::<32>(4 * self.home(code));
        let (halves, tag) = (slots.as_chunks().0, (tag(code) >> 24) as u8);
        let tagged = bytes_equal(&halves[0], tag) | bytes_equal(&halves[1], tag) << 16;
        let at = (tagged & 0x8888_8888).trailing_zeros() as usize / 4 % 8;
        (u32::from_le_bytes(slots.as_chunks().0[at]) & INDEX) as usize
    }

    /// Asks for the cell that `code` most likely has.
    #[inline(always)]
    pub(super) fn prefetch_cell(&self, code: Code) {
        let end = CELL * self.guess(code);
        self.cells.prefetch(end.wrapping_sub(CELL));
        self.cells.prefetch(end);
    }

    #[inline(always)]
    pub(super) fn get(&self, code: Code) -> Option<DirectoryCell> {
        let index = self.guess(code).checked_sub(1);
        match index.map(|index| self.cell(index)) {
            Some(cell) if cell.code == code => Some(cell),
            _ => self.find(code).map(|index| self.cell(index)),
        }
    }

    /// The index of the cell of `code`.
    #[inline(never)]
    fn find(&self, code: Code) -> Option<usize> {
        let (home, is_own) = (self.home(code), |index| self.cell(index).code == code);
        for at in home..home + PROBES {
            let slot = self.slots.u32(at);
            let index = (slot & INDEX).checked_sub(1)? as usize;
            if slot & !INDEX == tag(code) && is_own(index) {
                return Some(index);
            }
        }
        Some(self.index_from(code)).filter(|&index| is_own(index))
    }

    #[inline(always)]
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

    /// Its arrays as those of `structure`, which has at most `most` entries.
    pub(super) fn arrays(&mut self, structure: &str, most: usize) -> [Named<'_>; 2] {
        let starts = Column {
            row: CELL,
            offset: 4,
            ..Column::plain(4, most)
        };
        [
            Named::new(structure, "cells", &mut self.cells, Rule::Ascending(starts)),
            Named::new(structure, "slots", &mut self.slots, Rule::Any),
        ]
    }

    pub(super) fn heap(&self) -> usize {
        self.cells.heap() + self.slots.heap()
    }
}
