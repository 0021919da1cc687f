//! The cells and containers of a flat segment, as `stats` counts them.

use super::Flat;
use crate::part::{Number, StructureKind};
use crate::triplet::Code;

impl Flat {
    /// Calls `each` with triplets and their position and mark words. A triplet may come twice.
    pub(in crate::segment) fn for_each_cell(&self, each: &mut dyn FnMut(Code, u64, u64)) {
        for cell in self.directory(StructureKind::Shifted).iter() {
            each(cell.code, cell.word, 0);
        }
        for cell in self.directory(StructureKind::SUFFIX).iter() {
            each(cell.code.reversed(), 0, cell.word);
        }
    }

    /// Calls `each` with every container, and how many of its entries are of keys that are present.
    pub(in crate::segment) fn for_each_container(
        &self,
        is_present: impl Fn(Number) -> bool,
        each: &mut dyn FnMut(StructureKind, Code, usize),
    ) {
        for structure in StructureKind::ALL {
            for cell in self.directory(structure).iter() {
                let numbers = cell.entries.map(|index| self.number_at(structure, index));
                each(
                    structure,
                    cell.code,
                    numbers.filter(|&own| is_present(own)).count(),
                );
            }
        }
    }
}
