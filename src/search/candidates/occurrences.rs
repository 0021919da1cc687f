//! Every place of a substring: each key, and each offset in it.

use std::ops::ControlFlow::Continue;
use std::slice;

use memchr::memmem::Finder;

use super::needles;
use crate::part::{Part, Spans, VisitPlace, visit_places_in};
use crate::triplet::{Anchor, can_start};
use crate::view::View;

/// Visits every place of `text`, overlapping ones too, in no particular order. An empty text is at
/// every boundary of a character.
pub(crate) fn for_each_occurrence(view: View<'_>, text: &[u8], visit: &mut VisitPlace<'_>) {
    let schema = view.schema();
    if text.is_empty() {
        _ = view.scan(&mut |hit| {
            let starts = (0..hit.key.len()).filter(|&at| can_start(hit.key[at], schema.is_text));
            starts.chain([hit.key.len()]).for_each(|at| visit(hit, at));
            Continue(())
        });
    } else if schema.serves(Anchor::Anywhere) {
        let (target, mut spans) = (needles::target(view, Anchor::Anywhere, text), Spans::new());
        view.locate(&target, &mut spans);
        needles::prefetch(view, slice::from_ref(&target), &spans);
        (view.with_spans(&spans))
            .for_each(|(part, spans)| part.visit_places(&target, spans, visit));
    } else {
        let finder = Finder::new(text);
        _ = view.scan(&mut |hit| {
            visit_places_in(hit, &finder, visit);
            Continue(())
        });
    }
}
