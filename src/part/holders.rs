//! From the postings of any part to its keys. Repeats and absent keys are dropped while they are
//! still numbers, before any key is read.

use std::ops::ControlFlow::{self, Continue};
use std::slice;

use memchr::memmem::Finder;

use super::seen::Seen;
use super::{Demand, Hit, Number, Part, Span, Target, Visit, VisitPlace};
use crate::limits::FEW_ENTRIES;

/// Takes some numbers of keys of one part, which it may reorder, and says whether the search goes on.
pub(crate) type TakeNumbers<'t> = dyn FnMut(&mut [u32]) -> ControlFlow<()> + 't;

/// Once there is an entry for every this many keys of a part, all are marked in a bitmap before any is
/// visited, so that the keys are read in the order of memory.
const KEYS_PER_MARKED: usize = 32;

/// Gives `take` the number of each present key that holds any of `targets`, once.
#[inline]
fn distinct<'p>(
    part: impl Part<'p>,
    targets: &[Target<'_>],
    spans: &[Span],
    demand: Demand,
    mut take: impl FnMut(&[u32]) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let entries = match demand {
        Demand::AtMost(_) => 0,
        Demand::All | Demand::Numbers => Span::total(spans),
    };
    if entries > FEW_ENTRIES.max(part.numbers() / KEYS_PER_MARKED) {
        let mut marked = Bitmap::new(part.numbers());
        marked.add_postings(part, targets, spans);
        return marked.try_for_each(0..usize::MAX, &mut |numbers| {
            take(part.retain_present(numbers))
        });
    }
    let mut seen = Seen::new(entries, part.numbers());
    part.postings(targets, spans, demand, &mut |numbers| {
        take(part.retain_present(seen.keep_new(numbers)))
    })
}

/// [`Part::visit_holders`] by way of [`Part::postings`].
#[inline]
pub(crate) fn visit_postings<'p>(
    part: impl Part<'p>,
    targets: &[Target<'_>],
    spans: &[Span],
    demand: Demand,
    visit: &mut Visit<'_>,
) -> ControlFlow<()> {
    distinct(part, targets, spans, demand, |numbers| {
        part.visit_keys(numbers, visit)
    })
}

/// [`Part::count_holders`] by way of [`Part::postings`].
pub(crate) fn count_postings<'p>(
    part: impl Part<'p>,
    targets: &[Target<'_>],
    spans: &[Span],
) -> usize {
    let mut count = 0;
    _ = distinct(part, targets, spans, Demand::Numbers, |numbers| {
        count += numbers.len();
        Continue(())
    });
    count
}

/// [`Part::visit_places`] by searching each holder from end to end.
pub(crate) fn places_by_reading<'p>(
    part: impl Part<'p>,
    target: &Target<'_>,
    spans: &[Span],
    visit: &mut VisitPlace<'_>,
) {
    // It is prepared at the first holder, since many parts have none.
    let mut finder = None;
    _ = part.visit_holders(slice::from_ref(target), spans, Demand::All, &mut |hit| {
        let finder = finder.get_or_insert_with(|| Finder::new(target.bytes));
        visit_places_in(hit, finder, visit);
        Continue(())
    });
}

/// Visits each place of the finder's needle in one key.
pub(crate) fn visit_places_in(hit: &Hit<'_>, finder: &Finder<'_>, visit: &mut VisitPlace<'_>) {
    crate::triplet::for_each_occurrence(finder, hit.key, |at| visit(hit, at));
}

/// Those of `numbers` that `is_kept`, moved to the front without a branch.
#[inline(always)]
pub(crate) fn keep(numbers: &mut [u32], mut is_kept: impl FnMut(u32) -> bool) -> &mut [u32] {
    let mut kept = 0;
    for at in 0..numbers.len() {
        let number = numbers[at];
        numbers[kept] = number;
        kept += usize::from(is_kept(number));
    }
    &mut numbers[..kept]
}

/// The numbers that are set in `bits`, which is word `word` of a bitmap.
#[inline]
pub(crate) fn numbers_in(word: usize, mut bits: u64) -> impl Iterator<Item = Number> + Clone {
    std::iter::from_fn(move || {
        let number = (bits != 0).then(|| Number::at(64 * word + bits.trailing_zeros() as usize));
        bits &= bits.wrapping_sub(1);
        number
    })
}

/// A bit for each key of one part.
pub(crate) struct Bitmap(Vec<u64>);

impl Bitmap {
    pub(crate) fn new(numbers: usize) -> Self {
        Self(vec![0; numbers.div_ceil(64)])
    }

    pub(crate) fn words(&self) -> usize {
        self.0.len()
    }

    /// Sets the bits of the postings in `spans`.
    pub(crate) fn add_postings<'p>(
        &mut self,
        part: impl Part<'p>,
        targets: &[Target<'_>],
        spans: &[Span],
    ) {
        let words = &mut self.0[..];
        _ = part.postings(targets, spans, Demand::Numbers, &mut |numbers| {
            for &mut number in numbers {
                // A number past the end is that of a key inserted since, or is from a forged file.
                if let Some(word) = words.get_mut(number as usize / 64) {
                    *word |= 1 << (number % 64);
                }
            }
            Continue(())
        });
    }

    pub(crate) fn add_all(&mut self, other: &Self) {
        (self.0.iter_mut().zip(&other.0)).for_each(|(own, other)| *own |= other);
    }

    /// Gives `take` the numbers that are set in some of the `words`, ascending.
    pub(crate) fn try_for_each(
        &self,
        words: std::ops::Range<usize>,
        take: &mut TakeNumbers<'_>,
    ) -> ControlFlow<()> {
        const ROOM: usize = 128;
        let (mut numbers, mut len) = ([0; ROOM], 0);
        let all = self.0.iter().enumerate().take(words.end).skip(words.start);
        for (word, &bits) in all.filter(|&(_, &bits)| bits != 0) {
            for number in numbers_in(word, bits) {
                numbers[len % ROOM] = number.0;
                len += 1;
            }
            if len >= ROOM - 64 {
                take(&mut numbers[..std::mem::take(&mut len)])?;
            }
        }
        take(&mut numbers[..len])
    }
}
