//! Where the keys that a query has found lie in its text.

use std::cmp::Reverse;

use crate::query::inside::Occurrence;
use crate::query::{Inside, Kind, Request, Verifier};

impl Request {
    /// The places of `keys`, which match: by start, then the longest first, then by key. A query that has
    /// no text gives the spans within each key.
    pub(crate) fn places(&self, keys: &[&[u8]]) -> Vec<Occurrence> {
        let (mut texts, mut places) = (Vec::new(), Vec::new());
        add_texts(&self.kind, &mut texts);
        if texts.is_empty() {
            let verifier = Verifier::new(&self.kind);
            for (key, bytes) in keys.iter().enumerate() {
                let spans = verifier.spans(bytes).into_iter();
                places.extend(spans.map(|span| Occurrence { key, span }));
            }
        }
        texts
            .iter()
            .for_each(|text| text.add_places(keys, &mut places));
        places.sort_unstable_by_key(|place| {
            (place.span.start, Reverse(place.span.end), keys[place.key])
        });
        places.dedup_by(|a, b| (a.key, &a.span) == (b.key, &b.span));
        places.truncate(self.limit);
        places
    }
}

/// Adds the operands of `kind` that have a text and are not excluded.
fn add_texts<'q>(kind: &'q Kind, texts: &mut Vec<&'q Inside>) {
    match kind {
        Kind::Inside(inside) => texts.push(inside),
        Kind::Combination(chain) => chain
            .operands
            .iter()
            .for_each(|kind| add_texts(kind, texts)),
        _ => {}
    }
}
