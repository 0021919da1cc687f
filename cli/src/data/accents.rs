//! Composed and decomposed accents. Text is searched in its composed form (Unicode's NFC) and
//! printed as it was saved.

use std::borrow::Cow;
use std::ops::Range;

use unicode_normalization::char::{canonical_combining_class, compose};
use unicode_normalization::{UnicodeNormalization, is_nfc};

/// The first byte of U+0300 in UTF-8. Text whose bytes are all below it is composed already.
pub const FIRST_ACCENT: u8 = 0xcc;

/// The composed form of `text`: borrowed if it is composed already, or is not UTF-8.
pub fn composed(text: &[u8]) -> Cow<'_, [u8]> {
    // With no early exit, the compiler turns this into vector instructions.
    if text.iter().copied().fold(0, u8::max) < FIRST_ACCENT {
        return Cow::Borrowed(text);
    }
    match str::from_utf8(text) {
        Ok(text) if !is_nfc(text) => Cow::Owned(text.nfc().collect::<String>().into_bytes()),
        _ => Cow::Borrowed(text),
    }
}

/// How the offsets in a text as it was saved correspond to those in its composed form.
pub struct Forms(Vec<Cut>);

impl Forms {
    pub fn of(saved: &str) -> Self {
        Self(cuts(saved))
    }

    /// Where a `span` of the composed form lies in the saved text. It grows to whole letters,
    /// accents included.
    pub fn span_as_saved(&self, span: Range<usize>) -> Range<usize> {
        let start = self.0.partition_point(|cut| cut.composed <= span.start) - 1;
        let end = self.0.partition_point(|cut| cut.composed < span.end);
        self.0[start].saved..self.0[end].saved
    }
}

/// Splits `text` into pieces that can each be composed alone, such as a letter with its accents.
pub fn letters(text: &str) -> Vec<&str> {
    let cuts = cuts(text);
    let pieces = cuts.windows(2).map(|two| &text[two[0].saved..two[1].saved]);
    pieces.filter(|piece| !piece.is_empty()).collect()
}

/// One place in a text, as a byte offset into each of its forms.
struct Cut {
    saved: usize,
    composed: usize,
}

/// The places across which nothing composes, from the start of `saved` to its end.
fn cuts(saved: &str) -> Vec<Cut> {
    let mut cuts = vec![Cut {
        saved: 0,
        composed: 0,
    }];
    let starters = saved
        .char_indices()
        .filter(|&(_, next)| {
            next.nfd()
                .next()
                .is_some_and(|c| canonical_combining_class(c) == 0)
        })
        .map(|(at, next)| (at, Some(next)));
    for (at, next) in starters.chain([(saved.len(), None)]) {
        let last = &cuts[cuts.len() - 1];
        let letter: String = saved[last.saved..at].nfc().collect();
        // Some starters compose with each other, as the parts of a Korean syllable do.
        let pair = letter
            .chars()
            .next_back()
            .zip(next.and_then(|next| next.nfd().next()));
        if pair.and_then(|(a, b)| compose(a, b)).is_none() {
            let composed = last.composed + letter.len();
            cuts.push(Cut {
                saved: at,
                composed,
            });
        }
    }
    cuts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cut_splits_both_forms_alike() {
        let alphabet = [
            'e', 'é', '\u{301}', '\u{323}', '\u{1112}', '\u{1161}', '\u{11ab}', '\u{212b}',
            '\u{f73}', '\u{344}', '\u{cc6}', '\u{cc2}', '\u{cd5}', '\u{958}',
        ];
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let saved: String = (0..rng.usize(..7))
                .filter_map(|_| rng.choice(alphabet))
                .collect();
            let whole = composed(saved.as_bytes());
            let cuts = cuts(&saved);
            assert_eq!(cuts[cuts.len() - 1].composed, whole.len(), "{saved:?}");
            for cut in cuts {
                let start = composed(&saved.as_bytes()[..cut.saved]);
                assert_eq!(*start, whole[..cut.composed], "{saved:?}");
            }
        }
    }
}
