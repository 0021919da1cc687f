//! One search on rayon's threads.
//!
//! First jobs share out the shifted structures of the segments, and mark the keys that they meet.
//! Then they share out the marked keys, to verify them and to copy them into one list.

use std::ops::ControlFlow::Continue;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::drain::{mark, take_marked};
use super::found::Copies;
use super::gather::{Appetite, Sought, by_segment};
use super::plan::{Plan, Source};
use super::run::filtered;
use super::{Found, View};
use crate::part::{Extent, KeyList, Number};
use crate::query::{Order, Request};
use crate::segment::{Span, numbers_in};
use crate::sync::Spread;
use crate::sync::limits::PARALLEL_ENTRIES;
use crate::triplet::Anchor;

/// The most entries that a job marks at a time.
const PIECE: usize = PARALLEL_ENTRIES.div_ceil(4);
/// Keys differ in how many match, so there are more shares than threads.
const SHARES_PER_THREAD: usize = 8;

/// Some words of the bitmap of one segment.
struct Share<'m> {
    segment: usize,
    first: usize,
    words: &'m mut [u64],
}

impl View<'_> {
    pub(crate) fn par_collect(self, request: &Request) -> Found {
        let (plan, appetite) = (self.plan(&request.kind), self.appetite(request.limit));
        let needles = match &plan.source {
            Source::Needles(needles)
                if request.order() == Order::Any && appetite == Appetite::All =>
            {
                &needles[..]
            }
            _ => &[],
        };
        if !needles
            .iter()
            .any(|needle| needle.anchor == Anchor::Anywhere)
        {
            return Found::by(request.limit, |visit| {
                self.run_plan(&plan, request, appetite, visit)
            });
        }
        let (sought, spans) = self.locate_all(needles);
        let entries = spans.iter().map(|span| span.entries.len()).sum();
        if Spread::for_work(entries, PARALLEL_ENTRIES) == Spread::Caller {
            return Found::by(request.limit, |visit| {
                filtered(&plan, visit, |visit| {
                    self.visit_spans(&sought, &spans, appetite, visit)
                })
            });
        }
        let mut copies = self.copy_marked(&plan, &mut self.mark_all(&sought, &spans));
        copies.add(usize::MAX, |visit| {
            filtered(&plan, visit, |visit| self.visit_lives(&sought, visit))
        });
        copies.into()
    }

    /// For each segment, a bitmap of the keys of its spans. One without spans has an empty one.
    fn mark_all(self, sought: &[Sought<'_>], spans: &[Span]) -> Vec<Vec<u64>> {
        let mut pieces = Vec::new();
        for (segment, spans) in by_segment(sought.len(), spans) {
            for span in spans {
                let starts = span.entries.clone().step_by(PIECE);
                let piece = |start: usize| Span {
                    entries: start..span.entries.end.min(start + PIECE),
                    ..span.clone()
                };
                pieces.extend(starts.map(|start| (segment, piece(start))));
            }
        }
        // Each thread takes piece after piece, so that there are few bitmaps to unite.
        let taken = AtomicUsize::new(0);
        let hands = Spread::Pool.map(vec![(); Spread::Pool.threads().min(pieces.len())], |()| {
            let mut marked = vec![Vec::new(); self.parts.segments.len()];
            while let Some((segment, piece)) = pieces.get(taken.fetch_add(1, Relaxed)) {
                let sealed = &self.parts.segments[*segment];
                marked[*segment].resize(sealed.segment.load().keys.div_ceil(64), 0);
                mark(
                    sealed,
                    sought,
                    std::slice::from_ref(piece),
                    &mut marked[*segment],
                );
            }
            marked
        });
        let unite = |mut all: Vec<Vec<u64>>, own: Vec<Vec<u64>>| {
            for (all, own) in all.iter_mut().zip(own) {
                all.resize(all.len().max(own.len()), 0);
                all.iter_mut().zip(own).for_each(|(all, own)| *all |= own);
            }
            all
        };
        hands.into_iter().reduce(unite).unwrap_or_default()
    }

    fn copy_marked(self, plan: &Plan<'_>, marked: &mut [Vec<u64>]) -> Copies {
        let words: usize = marked.iter().map(Vec::len).sum();
        let size = words
            .div_ceil(SHARES_PER_THREAD * Spread::Pool.threads())
            .max(1);
        let shares = marked.iter_mut().enumerate().flat_map(|(segment, words)| {
            let share = move |(first, words)| Share {
                segment,
                first,
                words,
            };
            (0..).step_by(size).zip(words.chunks_mut(size)).map(share)
        });
        let verifier = plan.verifier();
        let sifted = Spread::Pool.map(shares.collect(), |share: Share<'_>| {
            let sealed = &self.parts.segments[share.segment];
            let (dead, mut extent) = (sealed.deaths.at(self.stamp), Extent::default());
            for (word, bits) in (share.first..).zip(&mut *share.words) {
                *bits ^= dead.among(word, *bits);
                for number in numbers_in(word, *bits) {
                    let key = sealed.segment.key(number);
                    if verifier
                        .as_ref()
                        .is_none_or(|verifier| verifier.is_match(key))
                    {
                        extent.keys += 1;
                        extent.bytes += key.len();
                    } else {
                        *bits ^= 1 << (number.0 % 64);
                    }
                }
            }
            (share, extent)
        });
        let (shares, extents): (Vec<_>, Vec<_>) = sifted.into_iter().unzip();
        let keys = KeyList::fill_parts(&extents, |index, push| {
            let Share {
                segment,
                first,
                words,
            } = &shares[index];
            _ = take_marked(*first, words, &mut |numbers| {
                self.parts.segments[*segment]
                    .segment
                    .try_for_keys(numbers, |_, key| {
                        push(key);
                        Continue(())
                    })
            });
        });
        let mut handles = Vec::new();
        for share in shares.iter().filter(|_| self.layout().has_values) {
            let numbers = (share.first..)
                .zip(&*share.words)
                .flat_map(|(word, &bits)| numbers_in(word, bits));
            handles
                .extend(numbers.filter_map(|number: Number| {
                    self.parts.segments[share.segment].handle(number)
                }));
        }
        Copies { keys, handles }
    }
}
