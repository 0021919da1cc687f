//! The cells and containers of a small segment, as `stats` counts them.

use super::Small;
use super::grams::CellIndex;
use crate::triplet::{Code, Mark, bit, can_start};

impl Small {
    /// Calls `each` with the triplets of one key, and the position and mark bits that each sets. Cells
    /// are shared and do not keep their triplets, so only the keys can tell.
    pub(in crate::segment) fn for_each_triplet(
        &self,
        key: &[u8],
        each: &mut dyn FnMut(Code, u64, u64),
    ) {
        for (at, triplet) in key.windows(3).enumerate() {
            if can_start(triplet[0], self.cells.grams.is_text) {
                each(Code::of(triplet), bit(at), 0);
            }
        }
        if let Some(mark) = Mark::of(key) {
            each(mark.code, 0, bit(mark.position));
        }
    }

    /// Each cell's index, and how many blocks its container lists.
    pub(in crate::segment) fn container_sizes(&self) -> impl Iterator<Item = (Code, usize)> {
        let size = |cell| {
            (
                Code(cell),
                self.cells.container(CellIndex(cell)).entries as usize,
            )
        };
        (0..self.cells.grams.cells as u32).map(size)
    }
}
