//! The stretch of a key that is nearest to a word, by Levenshtein's or Damerau's distance.
//!
//! This is Myers's algorithm, with Hyyrö's term for swaps: a column of the usual table is kept as
//! the differences between its cells, 64 to a machine word. Of a longer word, only the blocks that
//! can still hold a cell within the edits are computed, which for most keys is the first.

use super::Best;
use super::masks::{Masks, WIDTH};
use crate::query::symbol::Symbol;

/// The part of a column that one [`Masks`] covers.
#[derive(Clone, Copy)]
struct Block {
    /// The cells that are one more than the cell above.
    up: u64,
    /// The cells that are one less.
    down: u64,
    /// The cells that equal their diagonal neighbour in the column before.
    level: u64,
    /// The letters that accepted this column's symbol.
    accepted: u64,
    /// The last cell.
    edits: usize,
}

/// What one block hands to the next in a step, each in its lowest bit.
#[derive(Clone, Copy, Default)]
struct Carry {
    up: u64,
    down: u64,
    swap: u64,
}

impl Block {
    /// A block that only deletions reach, from a cell of `edits` above it.
    fn below(edits: usize, masks: &Masks, accepted: u64) -> Self {
        Self {
            up: u64::MAX,
            down: 0,
            level: u64::MAX,
            accepted,
            edits: edits + masks.len,
        }
    }

    /// Moves on to the column of `symbol`.
    #[inline]
    fn step<const SWAPS: bool>(&mut self, masks: &Masks, symbol: Symbol, carry: Carry) -> Carry {
        let accepted = masks.of(symbol);
        let swap = if SWAPS { !self.level & accepted } else { 0 };
        let swapped = (swap << 1 | carry.swap) & self.accepted;
        let free = accepted | carry.down;
        let level = ((free & self.up).wrapping_add(self.up) ^ self.up) | free | self.down | swapped;
        // The cells that are one more, and one less, than their neighbour in the column before.
        let (grew, shrank) = (self.down | !(level | self.up), level & self.up);
        let last = |cells: u64| cells >> (masks.len - 1) & 1;
        let (grew_above, shrank_above) = (grew << 1 | carry.up, shrank << 1 | carry.down);
        *self = Self {
            up: shrank_above | !(level | grew_above),
            down: grew_above & level,
            level,
            accepted,
            edits: self.edits + last(grew) as usize - last(shrank) as usize,
        };
        Carry {
            up: last(grew),
            down: last(shrank),
            swap: last(swap),
        }
    }
}

/// Offers `best` the end of each stretch of `key`, with the edits of the nearest that ends there.
pub(super) fn search<const SWAPS: bool>(word: &[Masks], key: &[u8], best: &mut Best) {
    let letters = word.iter().map(|masks| masks.len).sum();
    if best.offer(letters, 0).is_break() {
        return;
    }
    match word {
        [masks] => search_short::<SWAPS>(masks, key, best),
        _ => search_long::<SWAPS>(word, key, best),
    }
}

fn search_short<const SWAPS: bool>(masks: &Masks, key: &[u8], best: &mut Best) {
    let (mut block, mut rest) = (Block::below(0, masks, 0), key);
    while let Some((symbol, after)) = Symbol::split_first(rest) {
        rest = after;
        block.step::<SWAPS>(masks, symbol, Carry::default());
        if best.offer(block.edits, key.len() - rest.len()).is_break() {
            return;
        }
    }
}

fn search_long<const SWAPS: bool>(word: &[Masks], key: &[u8], best: &mut Best) {
    let mut column = vec![Block::below(0, &word[0], 0)];
    let (mut last, mut rest) = (None, key);
    while let Some((symbol, after)) = Symbol::split_first(rest) {
        // A cell is never less than its diagonal neighbour in the column before. So a block is
        // needed from the step after the cell above it comes within the edits.
        while let [.., above, block] = column[..]
            && above.edits > best.most
            && block.edits >= best.most.saturating_add(WIDTH)
        {
            column.pop();
        }
        while let (Some(above), Some(masks)) = (column.last(), word.get(column.len()))
            && above.edits <= best.most
        {
            let accepted = last.map_or(0, |last| masks.of(last));
            column.push(Block::below(above.edits, masks, accepted));
        }
        let mut carry = Carry::default();
        for (block, masks) in column.iter_mut().zip(word) {
            carry = block.step::<SWAPS>(masks, symbol, carry);
        }
        (last, rest) = (Some(symbol), after);
        if let Some(block) = column.get(word.len() - 1)
            && best.offer(block.edits, key.len() - rest.len()).is_break()
        {
            return;
        }
    }
}
