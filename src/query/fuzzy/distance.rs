//! Whether one key is within so many edits of a word, for any length and any number of edits.

use smallvec::{SmallVec, smallvec};

use crate::query::symbol::{Letter, Symbol};

/// Whether at most `edits` insertions, deletions and substitutions turn `word` into `key`.
///
/// This is Ukkonen's algorithm: for each number of edits, it follows every diagonal of the usual
/// table as far as it goes. The time is at most `edits` times the shorter length, and near the
/// square of the distance for most texts.
pub(super) fn within(word: &[Letter], key: &[u8], edits: usize) -> bool {
    // A symbol has from one to four bytes, which settles most keys unread.
    if word.len().max(key.len()) <= edits {
        return true;
    }
    if word.len().saturating_sub(key.len()) > edits
        || (key.len() / 4).saturating_sub(word.len()) > edits
    {
        return false;
    }
    let key: SmallVec<[Symbol; 64]> = Symbol::all(key).collect();
    word.len().max(key.len()) <= edits
        || (word.len().abs_diff(key.len()) <= edits && follow_diagonals(word, &key, edits as isize))
}

/// `edits` lies between the difference of the lengths and the greater of them.
fn follow_diagonals(word: &[Letter], key: &[Symbol], edits: isize) -> bool {
    const UNREACHED: isize = isize::MIN / 2;
    // The cell for `i` letters of the word and `j` symbols of the key lies on diagonal `j - i`.
    let (rows, columns) = (word.len() as isize, key.len() as isize);
    let goal = columns - rows;
    let slot = |diagonal: isize| (diagonal + edits.min(rows) + 1) as usize;
    let mut furthest: SmallVec<[isize; 32]> = smallvec![UNREACHED; slot(edits.min(columns)) + 2];
    furthest[slot(0)] = -1;
    for spent in 0..=edits {
        // Only diagonals that `spent` edits reach, and from which the rest reach the goal.
        let low = (-spent).max(goal - (edits - spent)).max(-rows);
        let high = spent.min(goal + (edits - spent)).min(columns);
        let mut inserted = furthest[slot(low - 1)];
        for diagonal in low..=high {
            let here = furthest[slot(diagonal)];
            let deleted = furthest[slot(diagonal + 1)] + 1;
            let row = (here + 1).max(inserted).max(deleted);
            let row = row.min(rows).min(columns - diagonal);
            let pairs = word[row as usize..]
                .iter()
                .zip(&key[(row + diagonal) as usize..]);
            let equal = pairs.take_while(|&(letter, &symbol)| letter.accepts(symbol));
            furthest[slot(diagonal)] = row + equal.count() as isize;
            inserted = here;
        }
        if furthest[slot(goal)] == rows {
            return true;
        }
    }
    false
}
