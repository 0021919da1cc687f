//! Reads the addresses of matching entries out of the leaves that seeks have found.

use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;

use smallvec::{Array, SmallVec};

use crate::container::References;
use crate::store::Address;
use crate::structure::Seek;

/// How many leaves are asked for before their turn, when all their entries are known to match.
const LEAVES_AHEAD: usize = 4;

/// Takes the addresses of candidates.
pub(super) trait Sink {
    /// Whether all entries of one seek must come before those of the next.
    const IS_ORDERED: bool = false;

    fn take(&mut self, addresses: impl ExactSizeIterator<Item = Address>) -> ControlFlow<()>;
}

impl<A: Array<Item = Address>> Sink for SmallVec<A> {
    #[inline]
    fn take(&mut self, addresses: impl ExactSizeIterator<Item = Address>) -> ControlFlow<()> {
        self.extend(addresses);
        Continue(())
    }
}

/// A sink that asks once, when it has no room left, whether to break off or to take all the rest.
pub(super) struct Capped<S, F> {
    pub(super) sink: S,
    pub(super) left: usize,
    pub(super) gives_up: F,
}

impl<S: Sink, F: Fn() -> bool> Sink for Capped<S, F> {
    #[inline]
    fn take(&mut self, addresses: impl ExactSizeIterator<Item = Address>) -> ControlFlow<()> {
        self.left = match self.left.checked_sub(addresses.len()) {
            Some(left) => left,
            None if (self.gives_up)() => return Break(()),
            None => usize::MAX,
        };
        self.sink.take(addresses)
    }
}

/// Gives `sink` the entries that start with the texts of finished seeks among references.
#[inline]
pub(super) fn drain<S: Sink>(seeks: &mut [Seek<'_, '_>], sink: &mut S) -> ControlFlow<()> {
    let together = if S::IS_ORDERED { 1 } else { seeks.len().max(1) };
    for seeks in seeks.chunks_mut(together) {
        let mut open = Open::new();
        for seek in seeks {
            if take_run(seek, seek.matches_here(), sink)? {
                open.push(seek);
            }
        }
        if !open.is_empty() {
            drain_further(open, sink)?;
        }
    }
    Continue(())
}

/// Seeks whose matches may go on in their next leaf.
type Open<'s, 'p, 'q> = SmallVec<[&'s mut Seek<'p, 'q>; 8]>;

/// Takes the seeks on in step, so that their cache misses overlap.
fn drain_further(mut open: Open<'_, '_, '_>, sink: &mut impl Sink) -> ControlFlow<()> {
    let mut moved = Open::new();
    while !open.is_empty() {
        for seek in open.drain(..) {
            if seek.cursor.next_leaf() {
                take_whole_leaves(seek, sink)?;
                seek.prefetch_first();
                moved.push(seek);
            }
        }
        for seek in moved.drain(..) {
            if take_run(seek, seek.matches_from_first(), sink)? {
                open.push(seek);
            }
        }
    }
    Continue(())
}

/// Takes `run` of the seek's leaf, and says whether it reaches the leaf's end.
#[inline]
fn take_run(seek: &Seek<'_, '_>, run: Range<usize>, sink: &mut impl Sink) -> ControlFlow<(), bool> {
    let leaf = References::new(seek.cursor.body());
    let goes_on = run.end == leaf.len();
    if goes_on {
        seek.cursor.prefetch_leaf(1);
    }
    if !run.is_empty() {
        sink.take(leaf.addresses(run))?;
    }
    Continue(goes_on)
}

/// Takes the leaves whose separators show that all their entries match, and stops at the next.
#[inline]
fn take_whole_leaves(seek: &mut Seek<'_, '_>, sink: &mut impl Sink) -> ControlFlow<()> {
    let whole = seek.whole_leaves();
    (1..LEAVES_AHEAD.min(whole + 1)).for_each(|ahead| seek.cursor.prefetch_leaf(ahead));
    for left in (1..=whole).rev() {
        if left >= LEAVES_AHEAD {
            seek.cursor.prefetch_leaf(LEAVES_AHEAD);
        }
        let leaf = References::new(seek.cursor.body());
        sink.take(leaf.addresses(0..leaf.len()))?;
        seek.cursor.next_leaf();
    }
    Continue(())
}
