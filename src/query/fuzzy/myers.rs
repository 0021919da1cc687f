//! Levenshtein's and Damerau's distance between a word and a key, its start, or any part of it.
//!
//! The usual table of edits has a row for each letter of the word and a column for each symbol of
//! the key. Myers's algorithm, here with Hyyrö's term for swaps, keeps a column as the differences
//! between its cells, 64 to a machine word, and computes the next in a few operations. Of a longer
//! word, only the blocks that can still hold a cell within the allowed edits are computed.
//!
//! In an `ANCHORED` table the match starts where the key does, so the top row counts 0, 1, 2 and
//! so on. Otherwise it may start anywhere, and the top row is all zeros.

use super::{Alignment, Extent, Nearest};
use crate::query::masks::{Masks, WIDTH};
use crate::query::symbol::Symbol;

/// The part of a column that one [`Masks`] covers.
#[derive(Clone, Copy)]
struct ColumnBlock {
    /// The cells that are one more than the cell above.
    up: u64,
    /// The cells that are one less.
    down: u64,
    /// The cells that equal their diagonal neighbour in the column before.
    level: u64,
    /// The letters that accepted this column's symbol.
    accepted: u64,
    /// The value of its last cell.
    edits: usize,
}

/// What one block hands to the block below it in a step. Each field is 0 or 1.
#[derive(Clone, Copy)]
struct Carry {
    /// The last cell is one more than it was in the column before.
    up: u64,
    /// It is one less.
    down: u64,
    /// The last letter may be the first of a swapped pair.
    swap: u64,
}

impl Carry {
    /// What the top row hands to the first block.
    #[inline]
    fn of_top_row(is_anchored: bool) -> Self {
        Self {
            up: is_anchored.into(),
            down: 0,
            swap: 0,
        }
    }
}

impl ColumnBlock {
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

/// Finds the part of `key` that `goal` asks for.
#[inline]
pub(super) fn align<const SWAPS: bool>(
    word: &[Masks],
    key: impl Iterator<Item = Symbol> + Clone,
    mut goal: Nearest,
) -> Option<Alignment> {
    let letters = word.iter().map(|masks| masks.len).sum();
    if goal.offer(letters, 0).is_break() {
        return goal.found;
    }
    match (word, goal.extent) {
        ([], _) => {
            let inserted = key.count();
            _ = goal.offer(inserted, inserted);
        }
        ([masks], Extent::Substring) => align_short::<SWAPS, false>(masks, key, &mut goal),
        ([masks], _) => align_short::<SWAPS, true>(masks, key, &mut goal),
        (_, Extent::Substring) => align_long::<SWAPS, false>(word, key, &mut goal),
        _ => return align_widening::<SWAPS>(word, key, goal),
    }
    goal.found
}

/// The same for a word that fits one block, which stays in registers.
#[inline(never)]
fn align_short<const SWAPS: bool, const ANCHORED: bool>(
    masks: &Masks,
    key: impl Iterator<Item = Symbol>,
    goal: &mut Nearest,
) {
    let mut block = ColumnBlock::below(0, masks, 0);
    // The cell in which as many letters as symbols have been read, and the bit of its row.
    let (mut diagonal, mut row) = (0_usize, 1_u64);
    for (symbol, read) in key.zip(1..) {
        block.step::<SWAPS>(masks, symbol, Carry::of_top_row(ANCHORED));
        (diagonal, row) = (diagonal + usize::from(!block.level & row != 0), row << 1);
        // A cell `n` rows from the diagonal is at least `n`, and at least `diagonal - n`. So no cell
        // of this column, or of a later one, is below half of `diagonal`.
        let is_hopeless = ANCHORED && diagonal.div_ceil(2) > goal.max_edits;
        if is_hopeless || goal.offer(block.edits, read).is_break() {
            return;
        }
    }
}

/// Allows twice the edits in each try, so that the time follows the distance and not its bound.
fn align_widening<const SWAPS: bool>(
    word: &[Masks],
    key: impl Iterator<Item = Symbol> + Clone,
    goal: Nearest,
) -> Option<Alignment> {
    let mut bound = WIDTH;
    loop {
        let max_edits = goal.max_edits.min(bound);
        let mut narrower = Nearest {
            max_edits,
            found: goal.found.filter(|found| found.edits <= max_edits),
            ..goal
        };
        align_long::<SWAPS, true>(word, key.clone(), &mut narrower);
        if narrower.found.is_some() || max_edits == goal.max_edits {
            return narrower.found;
        }
        bound = bound.saturating_mul(2);
    }
}

#[inline(never)]
fn align_long<const SWAPS: bool, const ANCHORED: bool>(
    word: &[Masks],
    key: impl Iterator<Item = Symbol>,
    goal: &mut Nearest,
) {
    let mut column = vec![ColumnBlock::below(0, &word[0], 0)];
    let mut previous = None;
    for (symbol, read) in key.zip(1_usize..) {
        // A cell is never less than its diagonal neighbour in the column before. So a block is
        // needed from the step after the cell above it comes within the edits.
        while let [.., above, block] = column[..]
            && above.edits > goal.max_edits
            && block.edits >= goal.max_edits.saturating_add(WIDTH)
        {
            column.pop();
        }
        while let (Some(above), Some(masks)) = (column.last(), word.get(column.len()))
            && above.edits <= goal.max_edits
        {
            let accepted = previous.map_or(0, |previous| masks.of(previous));
            column.push(ColumnBlock::below(above.edits, masks, accepted));
        }
        // When anchored, the rows far above the diagonal need too many insertions. Their blocks are
        // skipped, two rows late since a swap looks that far up.
        let dead_rows = read.saturating_sub(goal.max_edits).saturating_sub(2);
        let first = if ANCHORED { dead_rows / WIDTH } else { 0 };
        if first >= column.len() {
            return;
        }
        let mut carry = Carry::of_top_row(ANCHORED);
        for (block, masks) in column[first..].iter_mut().zip(&word[first..]) {
            carry = block.step::<SWAPS>(masks, symbol, carry);
        }
        previous = Some(symbol);
        if let Some(block) = column.get(word.len() - 1)
            && goal.offer(block.edits, read).is_break()
        {
            return;
        }
    }
}
