//! The edits between a word and a whole key or its best prefix, for any length and any edits.
//!
//! This is Ukkonen's algorithm: for each number of edits, it follows every diagonal of the usual
//! table as far as it goes. The time is at most the edits times the shorter length, and near the
//! square of the distance for most texts.

use smallvec::{SmallVec, smallvec};

use super::Near;
use crate::query::symbol::{Letter, Symbol};

/// What is asked of the table.
#[derive(Clone, Copy)]
pub(super) struct Alignment {
    /// The most edits.
    pub(super) edits: usize,
    /// Whether swapping two neighbours is one edit.
    pub(super) swaps: bool,
    /// Whether the word may end before the key does.
    pub(super) is_prefix: bool,
}

impl Alignment {
    /// The fewest edits that turn `word` into `key`, or into the longest such prefix of it, and how
    /// many bytes that is. It reads no more of `key` than can match.
    pub(super) fn nearest(
        self,
        word: &[Letter],
        mut key: impl Iterator<Item = Symbol>,
    ) -> Option<Near> {
        let most = if self.is_prefix {
            word.len()
        } else {
            usize::MAX
        }
        .min(self.edits);
        let reach = word.len().saturating_add(most);
        let mut read = SmallVec::<[Symbol; 64]>::new();
        read.extend(key.by_ref().take(reach));
        if word.len().saturating_sub(read.len()) > most || !self.is_prefix && key.next().is_some() {
            return None;
        }
        let most = most.min(word.len().max(read.len()));
        let (edits, symbols) = self.follow(word, &read, most as isize)?;
        let end = read[..symbols].iter().map(|symbol| symbol.len()).sum();
        Some(Near { edits, end })
    }

    /// The edits and the symbols of the match. `most` lies between the difference of the lengths
    /// and the greater of them.
    fn follow(self, word: &[Letter], key: &[Symbol], most: isize) -> Option<(usize, usize)> {
        const UNREACHED: isize = isize::MIN / 2;
        // The cell for `i` letters of the word and `j` symbols of the key lies on diagonal `j - i`.
        let (rows, columns) = (word.len() as isize, key.len() as isize);
        let last_goal = columns - rows;
        let first_goal = if self.is_prefix { -rows } else { last_goal };
        let slot = |diagonal: isize| (diagonal + most.min(rows) + 1) as usize;
        let rest = |row: isize, diagonal: isize| {
            (&word[row as usize..], &key[(row + diagonal) as usize..])
        };
        let mut furthest: SmallVec<[isize; 32]> = smallvec![UNREACHED; slot(most.min(columns)) + 2];
        furthest[slot(0)] = -1;
        for spent in 0..=most {
            // Only diagonals that `spent` edits reach, and from which the rest reach a goal.
            let low = (-spent).max(first_goal - (most - spent)).max(-rows);
            let high = spent.min(last_goal + (most - spent)).min(columns);
            let mut inserted = furthest[slot(low - 1)];
            let mut reached = None;
            for diagonal in low..=high {
                let here = furthest[slot(diagonal)];
                let swapped = self.swaps && here >= 0 && is_swap(rest(here, diagonal));
                let deleted = furthest[slot(diagonal + 1)] + 1;
                let row = (here + 1 + isize::from(swapped)).max(inserted).max(deleted);
                let row = row.min(rows).min(columns - diagonal);
                let (letters, symbols) = rest(row, diagonal);
                let pairs = letters.iter().zip(symbols);
                let equal = pairs.take_while(|&(letter, &symbol)| letter.accepts(symbol));
                let row = row + equal.count() as isize;
                if row == rows && diagonal >= first_goal {
                    reached = Some((spent as usize, (rows + diagonal) as usize));
                }
                (furthest[slot(diagonal)], inserted) = (row, here);
            }
            if reached.is_some() {
                return reached;
            }
        }
        None
    }
}

/// Whether the symbols start with the first two letters, swapped.
#[inline]
fn is_swap(rest: (&[Letter], &[Symbol])) -> bool {
    matches!(rest, ([a, b, ..], &[x, y, ..]) if a.accepts(y) && b.accepts(x))
}
