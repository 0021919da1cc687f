//! What an index can search for, to find the keys near a word.
//!
//! A word is cut into one more piece than it may have edits. No edit spoils two pieces, so every
//! match holds one of them unchanged.

use std::ops::Range;

use super::{Distance, Extent, Fuzzy, hamming};
use crate::query::need::{LetterSequence, Need};
use crate::query::symbol::Symbol;
use crate::query::{Anchor, Folding};

/// A part of a word.
#[derive(Debug)]
pub(crate) struct Piece {
    /// Its letters. They are anchored if they are an end of the word that must be that end of the key.
    pub(crate) run: LetterSequence,
    /// How many letters of the word come before the run.
    pub(crate) offset: usize,
}

impl Fuzzy {
    /// The pieces, of which every match holds one. `None` if the word is too short for its edits.
    pub(crate) fn pieces(&self) -> Option<Vec<Piece>> {
        // A swap changes two neighbours, so a letter is left out between each two pieces.
        let gap = usize::from(self.distance == Distance::Damerau);
        let letters = self.word.len().checked_sub(self.edits.checked_mul(gap)?)?;
        let count = (self.edits < letters).then(|| self.edits + 1)?;
        // Each piece has `len` letters, and the first `longer` pieces have one more.
        let (len, longer) = (letters / count, letters % count);
        let start = |index: usize| index * (len + gap) + index.min(longer);
        let pieces = (0..count).map(|index| self.piece(start(index)..start(index + 1) - gap));
        Some(pieces.collect())
    }

    fn piece(&self, letters: Range<usize>) -> Piece {
        // An insertion before the first piece, or after the last, counts as spoiling it.
        let anchor = Anchor::of(
            letters.start == 0 && self.extent != Extent::Substring,
            letters.end == self.word.len() && self.extent == Extent::Whole,
        );
        let mut run = LetterSequence::new(anchor, self.word[letters.clone()].to_vec()).shortened();
        let offset = match anchor {
            Anchor::End => letters.end - run.letters.len(),
            _ => letters.start,
        };
        if self.folding.accents {
            run = run.accented();
        }
        Piece { run, offset }
    }

    /// The [`Fuzzy::pieces`] as a formula, for a search that verifies whole keys.
    pub(crate) fn need(&self) -> Need {
        let Some(pieces) = self.pieces() else {
            return Need::All(Vec::new());
        };
        let needs = pieces.into_iter().map(|piece| Need::Run {
            run: piece.run,
            decides: false,
        });
        Need::Any(needs.collect())
    }

    /// Verifies a hit without reading a long key through: `piece`, or some start of it, was found
    /// at byte `at` of `key`.
    ///
    /// If this gives `Some`, the key matches. The edits of the key are the least that it gives for
    /// any hit of any piece.
    pub(crate) fn edits_around(&self, key: &[u8], piece: &Piece, at: usize) -> Option<usize> {
        if self.extent != Extent::Substring {
            return self.edits_of(key);
        }
        let at = Symbol::start_of(key, at);
        // One symbol more, so that the window cannot start among the accents of a letter.
        let before = piece.offset + self.slack() + 1;
        let after = self.word.len() - piece.offset + self.slack();
        let around = &key[at.saturating_sub(before)..key.len().min(at + after)];
        if around.is_ascii() {
            let is_plain = self.folding == Folding::default() && self.text.is_ascii();
            if !(is_plain && self.distance == Distance::Hamming) {
                return self.edits_of(around);
            }
            // Each letter is a byte, and the piece says where the word lies.
            let there = key[at.checked_sub(piece.offset)?..].get(..self.text.len())?;
            return Some(hamming::of_bytes(&self.text, there)).filter(|&edits| edits <= self.edits);
        }
        let start = at - self.unstripped_len(Symbol::all(&key[..at]).rev(), before);
        let end = at + self.unstripped_len(Symbol::all(&key[at..]), after);
        self.edits_of(&key[start..end])
    }
}
