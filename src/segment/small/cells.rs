//! The cells of a small segment. Each has the paper's position and mark bits, and a container.
//!
//! A container lists *blocks* where the paper's lists keys. Block `i` is run `i`, unless that run is
//! a [long key](super::keys::LONG_KEY), which would be in nearly every container. Such a key is cut
//! into *pieces* instead, which are the blocks after the last run.

use std::ops::ControlFlow::{self, Continue};
use std::ops::Range;

use smallvec::SmallVec;

use super::grams::{CellIndex, Grams};
use super::list::{BlockBitmap, List, PADDING, Size, WINDOW};
use crate::segment::storage::{Array, Named, Rule};
use crate::triplet::Code;

/// The bytes of a cell: its position word, its mark word, and its container's offset and entries.
pub(super) const CELL: usize = 24;
/// How many bytes of a long key make a piece.
pub(super) const PIECE: usize = if cfg!(any(test, instruct_loom)) {
    32
} else {
    1024
};
/// Only the grams in so many last bytes of a needle are looked up. A piece is listed under those of so
/// many bytes before it too, so a match is found in the piece in which it ends.
pub(super) const REACH: usize = 64;
/// The most containers that are intersected.
const MOST_LISTS: usize = 8;
/// After so many lists in a row have removed hardly a block, the others are not read.
const MOST_IDLE_LISTS: usize = 3;

#[derive(Clone)]
pub(super) struct GramIndex {
    pub(super) grams: Grams,
    pub(super) rows: Array,
    pub(super) lists: Array,
    /// For each piece, the index of its run and its offset in the key.
    pub(super) pieces: Array,
    /// A bit for each byte that some key has. It turns away needles that are too short for a gram.
    pub(super) alphabet: Array,
}

/// A piece of a long key.
pub(super) struct KeyChunk {
    pub(super) run: usize,
    pub(super) bytes: Range<usize>,
}

/// Where a container is. The fewest entries sort first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ListRef {
    pub(super) entries: u32,
    offset: u32,
}

/// The containers that all list a block if it holds some needle, the shortest first. With none, any
/// block may hold it.
pub(super) type Containers = SmallVec<[ListRef; 16]>;

impl GramIndex {
    pub(super) fn arrays(&mut self) -> [Named<'_>; 4] {
        [
            Named::new("grams", "cells", &mut self.rows, Rule::Any),
            Named::new("grams", "lists", &mut self.lists, Rule::Any),
            Named::new("grams", "pieces", &mut self.pieces, Rule::Any),
            Named::new("grams", "alphabet", &mut self.alphabet, Rule::Any),
        ]
    }

    #[inline]
    pub(super) fn position_word(&self, code: Code) -> u64 {
        self.rows
            .u64(CELL / 8 * self.grams.cell_of_triplet(code).0 as usize)
    }

    #[inline]
    pub(super) fn mark_word(&self, code: Code) -> u64 {
        self.rows
            .u64(CELL / 8 * self.grams.cell_of_triplet(code).0 as usize + 1)
    }

    #[inline(always)]
    pub(super) fn container(&self, cell: CellIndex) -> ListRef {
        let both = self.rows.u64(CELL / 8 * cell.0 as usize + 2);
        ListRef {
            entries: (both >> 32) as u32,
            offset: both as u32,
        }
    }

    #[inline]
    pub(super) fn has_bytes(&self, text: &[u8]) -> bool {
        let alphabet = self.alphabet.chunk::<32>(0);
        (text.iter().take(REACH))
            .all(|&byte| alphabet[usize::from(byte / 8)] >> (byte % 8) & 1 != 0)
    }

    #[inline]
    pub(super) fn piece_count(&self) -> usize {
        self.pieces.len() / 8
    }

    pub(super) fn piece(&self, index: usize) -> KeyChunk {
        let [run, start] = [0, 1].map(|field| self.pieces.u32(2 * index + field) as usize);
        let bytes = start..start.saturating_add(PIECE);
        KeyChunk { run, bytes }
    }

    /// Those for the end of `needle`, which `ends_key` if it is a suffix.
    #[inline]
    pub(super) fn containers(&self, needle: &[u8], ends_key: bool) -> Containers {
        let (mut all, last) = (
            Containers::new(),
            &needle[needle.len().saturating_sub(REACH)..],
        );
        (self.grams).for_each(last, ends_key, |cell| all.push(self.container(cell)));
        all.sort_unstable();
        all.dedup();
        all.truncate(MOST_LISTS);
        all
    }

    /// Gives `take` windows with the blocks that all `containers` list, and perhaps others. There must
    /// be a container.
    #[inline(always)]
    pub(super) fn try_for_each_window(
        &self,
        containers: &[ListRef],
        blocks: usize,
        mut take: impl FnMut(&BlockBitmap) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if containers[0].entries == 0 {
            return Continue(());
        }
        for container in containers.iter().take(MOST_IDLE_LISTS) {
            self.lists.prefetch(container.offset as usize);
        }
        let open = |container: &ListRef| {
            let (start, entries) = (
                container.offset as usize,
                blocks.min(container.entries as usize),
            );
            let size = Size { entries, blocks };
            List::new(
                size,
                self.lists.slice(start..start + size.bytes() + PADDING),
            )
        };
        // Opening a list of a file checks all its bytes, so that waits until it is needed.
        let mut lists = SmallVec::<[List<'_>; MOST_LISTS]>::new();
        lists.push(open(&containers[0]));
        for start in (0..blocks).step_by(WINDOW) {
            let mut window = BlockBitmap::empty(start, blocks);
            lists[0].fill(&mut window);
            let (mut len, mut idle, mut next) = (window.len(), 0, 1);
            while len > 0 && idle < MOST_IDLE_LISTS && next < containers.len() {
                if next == lists.len() {
                    lists.push(open(&containers[next]));
                }
                lists[next].intersect(&mut window, len);
                let before = std::mem::replace(&mut len, window.len());
                idle = if len > before - before.div_ceil(8) {
                    idle + 1
                } else {
                    0
                };
                next += 1;
            }
            if len > 0 {
                take(&window)?;
            }
        }
        Continue(())
    }
}
