//! From the spans of one segment to its keys.
//!
//! Entries are read in batches and turned into the numbers of keys, of which repeats and the dead
//! are dropped before any key is read.

use std::ops::ControlFlow::{self, Continue};

use memchr::memmem;

use super::View;
use super::gather::{Appetite, Sought};
use super::seen::{HANDFUL, Hashed, Seen, keep, keep_firsts};
use crate::part::{Number, Reading};
use crate::segment::{Sealed, Span, numbers_in};
use crate::sync::limits::FEW_ENTRIES;
use crate::triplet::{DEPTH, Filing};

/// How many entries are read at a time. A search that may stop early starts with fewer.
const BATCH: usize = 128;
const FIRST_BATCH: usize = 16;
/// Once there is an entry for every so many keys of a segment, all are marked before any is visited,
/// so that the keys are read in the order of memory.
const KEYS_PER_MARKED: usize = 32;

/// Takes the numbers of present keys of one segment, each once.
type TakeNumbers<'t> = dyn FnMut(&[u32]) -> ControlFlow<()> + 't;

impl View<'_> {
    /// Gives `take` the keys of some spans of one segment.
    #[inline]
    pub(super) fn drain(
        self,
        sealed: &Sealed,
        sought: &[Sought<'_>],
        spans: &[Span],
        appetite: Appetite,
        take: &mut TakeNumbers<'_>,
    ) -> ControlFlow<()> {
        let (keys, dead) = (sealed.segment.load().keys, sealed.deaths.at(self.stamp));
        let entries: usize = spans.iter().map(|span| span.entries.len()).sum();
        let mut take_present = |mut numbers: &mut [u32]| {
            // Only a forged file has a number past the last key.
            if !dead.is_none()
                || numbers.iter().fold(0, |most, &number| number.max(most)) as usize >= keys
            {
                numbers = keep(numbers, |number| {
                    (number as usize) < keys && !dead.has(Number(number))
                });
            }
            take(numbers)
        };
        if let [only] = sought
            && entries <= HANDFUL
            && !only.needs_checking()
        {
            let (mut numbers, mut len) = ([0; HANDFUL], 0);
            for span in spans {
                let room = &mut numbers[len..len + span.entries.len()];
                sealed.segment.read_numbers(
                    span.reading,
                    span.entries.start,
                    room,
                    appetite != Appetite::Count,
                );
                len += span.entries.len();
            }
            return take_present(keep_firsts(&mut numbers, len));
        }
        let is_eager = !matches!(appetite, Appetite::Few(_));
        if is_eager && entries > FEW_ENTRIES.max(keys / KEYS_PER_MARKED) {
            let mut marked = vec![0; keys.div_ceil(64)];
            mark(sealed, sought, spans, &mut marked);
            for (word, bits) in marked.iter_mut().enumerate().filter(|_| !dead.is_none()) {
                *bits ^= dead.among(word, *bits);
            }
            return take_marked(0, &marked, take);
        }
        let mut seen = Seen::new(if is_eager { entries } else { 0 }, keys);
        read_spans(sealed, sought, spans, appetite, |numbers| {
            take_present(seen.keep_new(numbers))
        })
    }
}

/// Sets the bit of the key of every entry of `spans`.
pub(super) fn mark(sealed: &Sealed, sought: &[Sought<'_>], spans: &[Span], marked: &mut [u64]) {
    _ = read_spans(sealed, sought, spans, Appetite::Count, |numbers| {
        for &mut number in numbers {
            if let Some(word) = marked.get_mut(number as usize / 64) {
                *word |= 1 << (number % 64);
            }
        }
        Continue(())
    });
    // Only a forged file has a number past the last key.
    if let Some(last) = marked.last_mut() {
        *last &= u64::MAX >> (sealed.segment.load().keys.wrapping_neg() % 64);
    }
}

/// Gives `take` the numbers of the bits of `words`, of which the first is word `first` of a bitmap.
pub(super) fn take_marked(
    first: usize,
    words: &[u64],
    take: &mut TakeNumbers<'_>,
) -> ControlFlow<()> {
    let (mut batch, mut len) = ([0; BATCH], 0);
    for (word, &bits) in (first..).zip(words).filter(|&(_, &bits)| bits != 0) {
        for number in numbers_in(word, bits) {
            batch[len % BATCH] = number.0;
            len += 1;
        }
        if len >= BATCH - 64 {
            take(&batch[..std::mem::take(&mut len)])?;
        }
    }
    take(&batch[..len])
}

/// Gives `take` the key of every entry of `spans` that holds its needle, in batches.
#[inline]
fn read_spans(
    sealed: &Sealed,
    sought: &[Sought<'_>],
    spans: &[Span],
    appetite: Appetite,
    mut take: impl FnMut(&mut [u32]) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let (mut batch, mut len) = ([0; BATCH], 0);
    let mut size = if matches!(appetite, Appetite::Few(_)) {
        FIRST_BATCH
    } else {
        BATCH
    };
    for span in spans {
        let sought = &sought[if sought.len() == 1 {
            0
        } else {
            span.goal % sought.len()
        }];
        if sought.needs_checking() {
            check_span(sealed, sought, span, &mut |number| take(&mut [number.0]))?;
            continue;
        }
        let mut entries = span.entries.clone();
        while !entries.is_empty() {
            let more = entries.len().min(size - len);
            sealed.segment.read_numbers(
                span.reading,
                entries.start,
                &mut batch[len..len + more],
                appetite != Appetite::Count,
            );
            (entries.start, len) = (entries.start + more, len + more);
            if len == size {
                take(&mut batch[..len])?;
                (len, size) = (0, BATCH.min(2 * size));
            }
        }
    }
    take(&mut batch[..len])
}

/// Compares a needle with the keys where the entries of its window stand. Once that has cost as
/// much as searching a key through, it does so instead, which keeps the time linear.
#[inline(never)]
fn check_span(
    sealed: &Sealed,
    sought: &Sought<'_>,
    span: &Span,
    take: &mut dyn FnMut(Number) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let Sought { bytes, window, .. } = sought;
    let may_repeat = bytes.len() > DEPTH && Filing::may_stand_for_repeats(&bytes[window.clone()]);
    let (mut settled, mut spent, mut finder) = (Hashed::new(0), 0, None);
    for index in span.entries.clone() {
        sealed.segment.prefetch_entry(span, index + 8, window.start);
        let (number, at) = sealed.segment.place(span.reading, index);
        if settled.has(number.0) {
            continue;
        }
        let key = sealed.segment.key(number);
        let there = at
            .checked_sub(window.start)
            .and_then(|start| key.get(start..));
        let mut holds = there.is_some_and(|there| there.starts_with(bytes));
        spent += there.map_or(0, |there| there.len().min(bytes.len()));
        if !holds
            && (may_repeat || span.reading == Reading::SUFFIX || spent > key.len() + (1 << 14))
        {
            let finder = finder.get_or_insert_with(|| memmem::Finder::new(bytes));
            (holds, spent) = (finder.find(key).is_some(), 0);
        } else if !holds {
            continue;
        }
        settled.insert(number.0);
        if holds {
            take(number)?;
        }
    }
    Continue(())
}
