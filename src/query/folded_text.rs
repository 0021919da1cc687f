//! A text in the one spelling that stands for all the texts that equal it.

use std::borrow::Cow;

use crate::query::symbol::Symbol;
use crate::query::{Folding, accents};

/// A text that is stripped, and in the case that Unicode numbers first, as far as a [`Folding`] says.
/// Two texts are equal under that folding exactly if their folded bytes are.
pub(crate) struct FoldedText {
    bytes: Box<[u8]>,
    /// An offset in `bytes` and the offset in the original text that it came from, wherever the two
    /// drift further apart. Both ascend.
    shifts: Box<[(usize, usize)]>,
}

impl FoldedText {
    pub(super) fn new(folding: Folding, text: &[u8]) -> Self {
        let (mut bytes, mut shifts) = (Vec::with_capacity(text.len()), vec![(0, 0)]);
        let mut note = |folded: usize, original: usize| {
            let (last_folded, last_original) = shifts[shifts.len() - 1];
            if folded - last_folded != original - last_original {
                shifts.push((folded, original));
            }
        };
        let mut push = |(at, symbol): (usize, Symbol)| {
            note(bytes.len(), at);
            bytes.extend_from_slice(folding.fold(symbol).encode(&mut [0; 4]));
        };
        match folding.accents {
            true => accents::kept(text).for_each(push),
            false => Symbol::spans(text).for_each(|(symbol, span)| push((span.start, symbol))),
        }
        note(bytes.len(), text.len());
        Self {
            bytes: bytes.into(),
            shifts: shifts.into(),
        }
    }

    /// The folded bytes of `text` alone.
    pub(crate) fn fold(folding: Folding, text: &[u8]) -> Cow<'_, [u8]> {
        match (folding.case, text.is_ascii()) {
            (false, _) => folding.strip(text),
            (true, true) => text.to_ascii_uppercase().into(),
            (true, false) => Self::new(folding, text).bytes.into_vec().into(),
        }
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The offset in the original text of the symbol that starts at byte `at`, or of the end. Dropped
    /// accents lie before it, with their letter.
    pub(super) fn origin(&self, at: usize) -> usize {
        let (folded, original) =
            self.shifts[self.shifts.partition_point(|shift| shift.0 <= at) - 1];
        original + (at - folded)
    }
}
