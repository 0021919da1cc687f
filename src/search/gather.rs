//! The keys that hold needles.
//!
//! Each needle is located in all segments at once. Their spans are then [drained](super::drain), and
//! the live parts asked.

use std::ops::ControlFlow::{self, Continue};
use std::ops::Range;

use smallvec::SmallVec;

use super::cursor::{Cursor, Cursors, merge};
use super::seen::Seen;
use super::{Part, View, Visit, live_hit};
use crate::live::LiveReader;
use crate::part::{Number, Reading};
use crate::query::Needle;
use crate::segment::{Aim, Goal, Probe, Sealed, Span, Spans, locate};
use crate::sync::limits::FEW_ENTRIES;
use crate::triplet::{Anchor, DEPTH, Side, can_start};

/// The most parts of a long substring that are weighed against each other.
const MOST_WINDOWS: usize = 8;

/// How much of its answer a search may want.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Appetite {
    /// It may stop early, so keys are reported as they are found. It stops after so many.
    Few(usize),
    All,
    /// Only how many keys there are.
    Count,
}

impl Appetite {
    /// How many keys are enough.
    #[inline]
    fn most(self) -> usize {
        match self {
            Self::Few(most) => most,
            Self::All | Self::Count => usize::MAX,
        }
    }
}

/// A needle, and what is sought of it. Of a substring that is longer than the shifted structures
/// are deep, that is only a part: its *window*.
pub(super) struct Sought<'q> {
    pub(super) anchor: Anchor,
    pub(super) bytes: &'q [u8],
    pub(super) window: Range<usize>,
    probe: Probe<'q>,
}

impl<'q> Sought<'q> {
    #[inline(always)]
    fn new(anchor: Anchor, bytes: &'q [u8], window: Range<usize>) -> Self {
        Self {
            anchor,
            bytes,
            probe: Probe::new(&bytes[window.clone()], side_of(anchor)),
            window,
        }
    }

    /// Whether each of its entries has to be compared with the key.
    #[inline]
    pub(super) fn needs_checking(&self) -> bool {
        // A zero that the needle has at its end, or that the suffix structure reads last, may be padding.
        let has_zero = self.bytes.first() == Some(&0) || self.bytes.last() == Some(&0);
        self.anchor == Anchor::Anywhere && (self.bytes.len() > DEPTH || has_zero)
    }

    /// The goal of finding enough keys for `appetite`, unless unusually many are dead.
    #[inline(always)]
    pub(super) fn goal<'p>(&'q self, sealed: &'p Sealed, appetite: Appetite) -> Goal<'p, 'q> {
        let most = appetite.most();
        let (aim, most) = match self.anchor {
            // A key may have any number of entries.
            Anchor::Anywhere => (Aim::Substring, usize::MAX),
            anchor if sealed.deaths.are_none() => (Aim::Prefix(side_of(anchor)), most),
            anchor => (Aim::Prefix(side_of(anchor)), with_slack(most)),
        };
        Goal {
            segment: &sealed.segment,
            probe: &self.probe,
            aim,
            most,
        }
    }
}

/// So many keys, and as many more as are likely to be dead among them.
#[inline]
fn with_slack(keys: usize) -> usize {
    keys.saturating_mul(2).saturating_add(4)
}

#[inline]
fn side_of(anchor: Anchor) -> Side {
    if anchor == Anchor::End {
        Side::End
    } else {
        Side::Start
    }
}

/// The needles of all of these must be served by the index, and only a `Whole` one may be empty.
impl<'p> View<'p> {
    #[inline(always)]
    pub(super) fn sought<'q>(self, anchor: Anchor, bytes: &'q [u8]) -> Sought<'q> {
        match anchor == Anchor::Anywhere && bytes.len() > DEPTH {
            true => self.rarest_window(bytes),
            false => Sought::new(anchor, bytes, 0..bytes.len()),
        }
    }

    /// Keys share their beginnings more often than their ends, so the last window is tried first.
    #[inline(never)]
    fn rarest_window<'q>(self, bytes: &'q [u8]) -> Sought<'q> {
        let last = bytes.len() - DEPTH;
        let steps = last.div_ceil(DEPTH / 2).min(MOST_WINDOWS - 1);
        let mut best: Option<(usize, Sought<'q>)> = None;
        for step in (0..=steps).rev() {
            let from = (last.div_ceil(steps) * step).min(last);
            let start = (from..from + 4).find(|&at| can_start(bytes[at], self.layout().is_text));
            let start = start.unwrap_or(from);
            let sought = Sought::new(
                Anchor::Anywhere,
                bytes,
                start..bytes.len().min(start + DEPTH),
            );
            let entries = self.entries(&sought);
            if entries <= FEW_ENTRIES {
                return sought;
            }
            if best.as_ref().is_none_or(|&(fewest, _)| entries < fewest) {
                best = Some((entries, sought));
            }
        }
        best.expect("a window was tried").1
    }

    /// The spans of one needle, each with the index of its segment as its goal.
    #[inline]
    pub(super) fn locate(self, sought: &Sought<'_>, appetite: Appetite, spans: &mut Spans) {
        for live in &self.parts.lives {
            live.prefetch_cell(sought.probe.code());
        }
        let segments = self.parts.segments.iter();
        locate(segments.map(|sealed| sought.goal(sealed, appetite)), spans);
    }

    /// How many entries the segments have for a needle.
    fn entries(self, sought: &Sought<'_>) -> usize {
        let mut spans = Spans::new();
        self.locate(sought, Appetite::All, &mut spans);
        spans.iter().map(|span| span.entries.len()).sum()
    }

    /// About how many entries finding a needle would visit: 0 only if none.
    pub(super) fn estimate(self, anchor: Anchor, bytes: &[u8]) -> usize {
        let reading = match anchor {
            Anchor::Whole => return self.contains(bytes).into(),
            Anchor::Anywhere => Reading::Shifted,
            _ => Reading::Whole(side_of(anchor)),
        };
        let sought = self.sought(anchor, bytes);
        let in_live = |(_, reader): (usize, LiveReader<'_>)| {
            reader.estimate(
                reading,
                &side_of(anchor).spell(&bytes[sought.window.clone()]),
            )
        };
        self.entries(&sought) + self.lives().map(in_live).sum::<usize>()
    }

    /// Visits the keys that hold one needle, given its spans for the same `appetite`. Those of a
    /// prefix ascend.
    #[inline]
    pub(super) fn visit_located(
        self,
        sought: &Sought<'_>,
        spans: &[Span],
        appetite: Appetite,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        if sought.anchor == Anchor::Anywhere {
            return self.visit_spans(std::slice::from_ref(sought), spans, appetite, visit);
        }
        let side = side_of(sought.anchor);
        let cursor = |span: &Span| {
            self.parts.segments[span.goal].cursor(self.stamp, side, span.entries.clone())
        };
        let most = appetite.most();
        let may_be_short = |span: &Span| {
            span.entries.len() == with_slack(most) && !cursor(span).has_at_least(most)
        };
        if spans.iter().any(may_be_short) {
            return self.visit_uncut(sought, visit);
        }
        let sealed = |span: &Span| Cursor::sealed(span.goal, side, cursor(span));
        if side == Side::End {
            spans
                .iter()
                .try_for_each(|span| sealed(span).try_for_each(visit))?;
            return self.lives().try_for_each(|(index, reader)| {
                let spelled = side.spell(sought.bytes);
                Cursor::live(index, side, reader.prefix_cursor(side, &spelled)).try_for_each(visit)
            });
        }
        if let ([only], None) = (spans, self.lives().next()) {
            return sealed(only).try_for_each(visit);
        }
        let mut cursors = Cursors::new();
        for span in spans {
            cursors.push(sealed(span));
        }
        for (index, reader) in self.lives() {
            let cursor = reader.prefix_cursor(side, sought.bytes);
            if !cursor.is_over() {
                cursors.push(Cursor::live(index, side, cursor));
            }
        }
        merge(&mut cursors, sought.bytes.len(), false, visit)
    }

    #[cold]
    fn visit_uncut(self, sought: &Sought<'_>, visit: &mut Visit<'_>) -> ControlFlow<()> {
        let mut spans = Spans::new();
        self.locate(sought, Appetite::All, &mut spans);
        self.visit_located(sought, &spans, Appetite::All, visit)
    }

    /// The needles as they are sought, and their spans. The goal of a span is the index of
    /// its segment, times the number of needles, plus that of its needle.
    pub(super) fn locate_all<'q>(
        self,
        needles: &'q [Needle],
    ) -> (SmallVec<[Sought<'q>; 2]>, Spans) {
        let sought: SmallVec<[_; 2]> = needles
            .iter()
            .map(|needle| self.sought(needle.anchor, &needle.bytes))
            .collect();
        let (mut spans, mut goals, mut names) = (Spans::new(), Vec::new(), Vec::new());
        let mut wholes = Vec::new();
        for (index, sealed) in self.parts.segments.iter().enumerate() {
            for (own, goal) in sought.iter().zip(index * needles.len()..) {
                if own.anchor != Anchor::Whole {
                    goals.push(own.goal(sealed, Appetite::All));
                    names.push(goal);
                } else if let Some(number) = Part::Sealed(sealed).number_of(own.bytes) {
                    wholes.push(Span::of_key(goal, number));
                }
            }
        }
        locate(goals.iter().copied(), &mut spans);
        for span in &mut spans {
            span.goal = names[span.goal];
        }
        drop(goals);
        if !wholes.is_empty() {
            spans.extend(wholes);
            spans.sort_by_key(|span| span.goal);
        }
        (sought, spans)
    }

    /// Visits each key that holds any of the needles once, given their spans.
    #[inline]
    pub(super) fn visit_spans(
        self,
        sought: &[Sought<'_>],
        spans: &[Span],
        appetite: Appetite,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        self.prefetch_spans(sought.len(), spans);
        if let [only] = sought {
            self.parts
                .lives
                .iter()
                .for_each(|live| live.prefetch_container(only.probe.code()));
        }
        for (index, spans) in by_segment(sought.len(), spans) {
            let sealed = &self.parts.segments[index];
            self.drain(sealed, sought, spans, appetite, &mut |numbers| {
                visit.batch(index, sealed, numbers)
            })?;
        }
        self.visit_lives(sought, visit)
    }

    /// How many keys [`View::visit_spans`] would visit. It reads no key of a segment.
    pub(super) fn count_spans(self, sought: &[Sought<'_>], spans: &[Span]) -> usize {
        let mut count = 0;
        for (index, spans) in by_segment(sought.len(), spans) {
            _ = self.drain(
                &self.parts.segments[index],
                sought,
                spans,
                Appetite::Count,
                &mut |numbers| {
                    count += numbers.len();
                    Continue(())
                },
            );
        }
        _ = self.visit_lives(sought, &mut |_| {
            count += 1;
            Continue(())
        });
        count
    }

    #[inline]
    pub(super) fn prefetch_spans(self, needles: usize, spans: &[Span]) {
        // A span by itself has nothing to wait for meanwhile.
        for span in spans.iter().take(if spans.len() > 1 { 16 } else { 0 }) {
            self.parts.segments[segment_of(span, needles)]
                .segment
                .prefetch_span(span);
        }
    }

    #[inline]
    pub(super) fn visit_lives(
        self,
        sought: &[Sought<'_>],
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        for (index, reader) in self.lives() {
            let mut numbers = SmallVec::<[u32; 32]>::new();
            for &Sought { anchor, bytes, .. } in sought {
                match anchor {
                    Anchor::Anywhere => reader.holders(bytes, |number| numbers.push(number.0)),
                    Anchor::Whole => {
                        numbers.extend(Part::Live(reader).number_of(bytes).map(|number| number.0))
                    }
                    _ => {
                        let side = side_of(anchor);
                        let spelled = side.spell(bytes);
                        let mut cursor = reader.prefix_cursor(side, &spelled);
                        numbers.extend(std::iter::from_fn(|| Some(cursor.next()?.0.0)));
                    }
                }
            }
            let numbers = match numbers.len() {
                ..2 => &mut numbers[..],
                len => Seen::new(len, reader.numbers()).keep_new(&mut numbers),
            };
            for number in numbers.iter().copied().map(Number) {
                if let Some((key, life)) = reader.get(number) {
                    visit(&live_hit(index, (number, key, life)))?;
                }
            }
        }
        Continue(())
    }
}

#[inline]
fn segment_of(span: &Span, needles: usize) -> usize {
    if needles == 1 {
        span.goal
    } else {
        span.goal / needles
    }
}

/// The spans of each segment that has any, with its index.
#[inline]
pub(super) fn by_segment(needles: usize, spans: &[Span]) -> impl Iterator<Item = (usize, &[Span])> {
    let groups = spans.chunk_by(move |a, b| segment_of(a, needles) == segment_of(b, needles));
    groups.map(move |spans| (segment_of(&spans[0], needles), spans))
}
