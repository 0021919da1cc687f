//! The longest key that starts or ends a text.

use std::ops::ControlFlow;

use super::{Hit, Side, View};
use crate::container::SortKey;

impl<'p> View<'p> {
    /// The hit's key is a slice of `text`.
    pub(crate) fn longest<'t>(self, side: Side, text: &'t [u8]) -> Option<Hit<'t, 'p>> {
        let text = side.text(text);
        let mut best: Option<Hit<'t, 'p>> = None;
        // Keeps the hit if it is the longest so far, and says how much of it the text shares.
        let mut offer = |hit: Hit<'_, 'p>| {
            let shared = side.text(hit.key).shared_len(text);
            if shared == hit.key.len() && best.is_none_or(|best| best.key.len() < shared) {
                let key = text.take(shared).bytes;
                best = Some(Hit {
                    key,
                    value: hit.value,
                });
            }
            shared
        };
        let Some(mut walk) = self.walk(side) else {
            let _ = self.scan(&mut |hit| {
                offer(hit);
                ControlFlow::Continue(())
            });
            return best;
        };
        // Each key that the walk lands on is the first that could start the text. If it leaves the
        // text after `shared` bytes, the next that could is at least one byte more of the text.
        while let Some(hit) = walk.next() {
            let shared = offer(hit);
            if SortKey::whole(side.text(hit.key))
                .compare(SortKey::whole(text))
                .is_ge()
            {
                break;
            }
            walk.seek(text.take(shared + 1).bytes);
        }
        best
    }
}
