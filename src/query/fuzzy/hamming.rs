//! Hamming's distance: how many letters of a word differ from the symbols in their places.

use super::{Alignment, Nearest};
use crate::query::masks::Masks;
use crate::query::symbol::{Letter, Symbol};

/// How many letters of `word` differ from the start of `key`, and the rest of the key. `None` if
/// more than `max_edits` do, or the key is too short.
pub(super) fn at_start<'k>(
    word: &[Letter],
    mut key: &'k [u8],
    max_edits: usize,
) -> Option<(usize, &'k [u8])> {
    let mut edits = 0;
    for letter in word {
        let symbol;
        (symbol, key) = Symbol::split_first(key)?;
        edits += usize::from(!letter.accepts(symbol));
        if edits > max_edits {
            return None;
        }
    }
    Some((edits, key))
}

/// How many bytes differ between two ASCII texts of one length.
#[inline]
pub(super) fn of_bytes(a: &[u8], b: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 0xff;
    let ((a_words, a_rest), (b_words, b_rest)) = (a.as_chunks(), b.as_chunks());
    let in_words = a_words.iter().zip(b_words).map(|(&a, &b)| {
        // Adding 127 carries into the top bit of each byte that is not zero.
        let differing = ((u64::from_le_bytes(a) ^ u64::from_le_bytes(b)) + 127 * ONES) >> 7 & ONES;
        (differing.wrapping_mul(ONES) >> 56) as usize
    });
    in_words.sum::<usize>() + a_rest.iter().zip(b_rest).filter(|(a, b)| a != b).count()
}

/// Finds the substring of `key` that `goal` asks for. `masks` are those of `word`.
pub(super) fn align(
    word: &[Letter],
    masks: &[Masks],
    key: &[u8],
    mut goal: Nearest,
) -> Option<Alignment> {
    match (masks, goal.max_edits) {
        ([], _) => _ = goal.offer(0, 0),
        ([first, ..], 0..4) => shift_add::<2>(first, &word[first.len..], key, &mut goal),
        ([first, ..], _) => shift_add::<7>(first, &word[first.len..], key, &mut goal),
    }
    goal.found
}

/// Counts the differences from the `first` letters of the word at all offsets at once, as Baeza-Yates
/// and Gonnet do, and compares the `tail` of a longer word only where those are few enough.
///
/// Bit `i` of `digits[d]` is binary digit `d` of the count for the substring that has reached letter `i`.
fn shift_add<const DIGITS: usize>(first: &Masks, tail: &[Letter], key: &[u8], goal: &mut Nearest) {
    let mut digits = [0_u64; DIGITS];
    // The substrings whose counts have overflowed, or that would start before the key.
    let mut lost = u64::MAX;
    let last = |substrings: u64| (substrings >> (first.len - 1) & 1) as usize;
    let (mut rest, mut read) = (key, 0);
    while let Some((symbol, after)) = Symbol::split_first(rest) {
        (rest, read) = (after, read + 1);
        let mut carry = !first.of(symbol);
        for digit in &mut digits {
            (*digit, carry) = (*digit << 1 ^ carry, *digit << 1 & carry);
        }
        lost = lost << 1 | carry;
        if last(lost) != 0 {
            continue;
        }
        let edits = digits.iter().rfold(0, |sum, &digit| 2 * sum + last(digit));
        if let Some(left) = goal.max_edits.checked_sub(edits)
            && let Some((more, _)) = at_start(tail, rest, left)
            && goal.offer(edits + more, read + tail.len()).is_break()
        {
            return;
        }
    }
}
