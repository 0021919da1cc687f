//! Hamming's distance: how many letters of a word differ from the symbols in their places.

use super::masks::Masks;
use super::{Best, Near};
use crate::query::symbol::{Letter, Symbol};

/// How `word` compares with the start of `key`, unless more than `most` letters differ or the key
/// is too short.
pub(super) fn at_start(word: &[Letter], key: &[u8], most: usize) -> Option<Near> {
    let (mut edits, mut rest) = (0, key);
    for letter in word {
        let symbol;
        (symbol, rest) = Symbol::split_first(rest)?;
        edits += usize::from(!letter.accepts(symbol));
        if edits > most {
            return None;
        }
    }
    let end = key.len() - rest.len();
    Some(Near { edits, end })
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

/// Offers `best` each stretch of `key` that is near `word`, whose first letters `head` covers.
pub(super) fn search(word: &[Letter], head: &Masks, key: &[u8], best: &mut Best) {
    let tail = &word[head.len..];
    match best.most {
        0..4 => count::<2>(head, tail, key, best),
        _ => count::<7>(head, tail, key, best),
    }
}

/// Counts the differences of all the stretches that are under way at once. Bit `i` of `digits[d]`
/// is binary digit `d` of the count for the stretch that has reached letter `i`.
fn count<const DIGITS: usize>(head: &Masks, tail: &[Letter], key: &[u8], best: &mut Best) {
    let mut digits = [0_u64; DIGITS];
    // The stretches whose counts have overflowed, or that would start before the key.
    let mut lost = u64::MAX;
    let last = |stretches: u64| (stretches >> (head.len - 1) & 1) as usize;
    let mut rest = key;
    while let Some((symbol, after)) = Symbol::split_first(rest) {
        rest = after;
        let mut carry = !head.of(symbol);
        for digit in &mut digits {
            (*digit, carry) = (*digit << 1 ^ carry, *digit << 1 & carry);
        }
        lost = lost << 1 | carry;
        if last(lost) != 0 {
            continue;
        }
        let edits = digits.iter().rfold(0, |sum, &digit| 2 * sum + last(digit));
        if let Some(left) = best.most.checked_sub(edits)
            && let Some(near) = at_start(tail, rest, left)
            && let end = key.len() - rest.len() + near.end
            && best.offer(edits + near.edits, end).is_break()
        {
            return;
        }
    }
}
