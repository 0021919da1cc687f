//! Every place of a substring: each key, and each offset in it.

use std::ops::ControlFlow::Continue;

use memchr::memmem::Finder;

use super::gather::{Appetite, Sought};
use super::seen::Hashed;
use super::{Hit, View, sealed_hit};
use crate::part::Reading;
use crate::query::for_each_occurrence;
use crate::segment::{Span, Spans, with_wide_instructions};
use crate::sync::limits::FEW_ENTRIES;
use crate::triplet::{Anchor, Filing, can_start};

/// A needle of up to this many bytes is compared wherever its window is, however often that is.
const SHORT_NEEDLE: usize = 1 << 10;

/// Takes a key and an offset in it.
type VisitPlace<'v> = dyn FnMut(&Hit<'_>, usize) + 'v;

impl View<'_> {
    /// Visits every place of `text`, overlapping ones too, in no particular order. An empty text is
    /// at every boundary of a character.
    pub(crate) fn for_each_occurrence(self, text: &[u8], visit: &mut VisitPlace<'_>) {
        let mut finder = None;
        let mut read_through = |hit: &Hit<'_>, visit: &mut VisitPlace<'_>| {
            if text.is_empty() {
                let is_boundary = |&at: &usize| {
                    hit.key
                        .get(at)
                        .is_none_or(|&byte| can_start(byte, self.layout().is_text))
                };
                (0..=hit.key.len())
                    .filter(is_boundary)
                    .for_each(|at| visit(hit, at));
            }
            for_each_occurrence(
                finder.get_or_insert_with(|| Finder::new(text)),
                hit.key,
                |at| visit(hit, at),
            );
            Continue(())
        };
        if text.is_empty() || !self.serves(Anchor::Anywhere) {
            _ = self.scan(&mut |hit| read_through(hit, visit));
            return;
        }
        let (sought, mut spans) = ([self.sought(Anchor::Anywhere, text)], Spans::new());
        self.locate(&sought[0], Appetite::All, &mut spans);
        let is_common = || {
            spans.iter().map(|span| span.entries.len()).sum::<usize>() > FEW_ENTRIES
                || Filing::may_stand_for_repeats(&text[sought[0].window.clone()])
        };
        if text.len() > SHORT_NEEDLE && is_common() {
            _ = self.visit_spans(&sought, &spans, Appetite::All, &mut |hit| {
                read_through(hit, visit)
            });
            return;
        }
        self.prefetch_spans(1, &spans);
        for spans in spans.chunk_by(|a, b| a.goal == b.goal) {
            let mut ends = Hashed::new(0);
            for span in spans {
                with_wide_instructions(
                    #[inline(always)]
                    || self.visit_places(&sought[0], span, &mut ends, visit),
                );
            }
        }
        // The keys of a live part are short.
        _ = self.visit_lives(&sought, &mut |hit| read_through(hit, visit));
    }

    /// `ends` has the keys whose last two offsets have been looked at.
    #[inline(always)]
    fn visit_places(
        self,
        sought: &Sought<'_>,
        span: &Span,
        ends: &mut Hashed,
        visit: &mut VisitPlace<'_>,
    ) {
        let sealed = &self.parts.segments[span.goal];
        let filing = sealed.segment.filing();
        let (segment, dead) = (&sealed.segment, sealed.deaths.at(self.stamp));
        for index in span.entries.clone() {
            segment.prefetch_entry(span, index + 8, sought.window.start);
            let (number, at) = segment.place(span.reading, index);
            if number.index() >= segment.load().keys || dead.has(number) {
                continue;
            }
            let hit = sealed_hit(span.goal, sealed, number, segment.key(number));
            let mut check = |at: usize| {
                if let Some(start) = at.checked_sub(sought.window.start)
                    && hit
                        .key
                        .get(start..)
                        .is_some_and(|there| there.starts_with(sought.bytes))
                {
                    visit(&hit, start);
                }
            };
            if span.reading == Reading::Shifted {
                Filing::stood_for(hit.key, at).for_each(check);
            } else if span.reading == Reading::PREFIX {
                check(at);
            } else if ends.insert(number.0) {
                (at.saturating_sub(2).max(filing.has_prefix.into())..at).for_each(check);
            }
        }
    }
}
