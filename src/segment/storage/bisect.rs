//! Binary search over indices, for arrays whose items take some work to read.

use std::ops::Range;

/// The first of `range` that is not `before`, given that those which are come first.
#[inline(always)]
pub(crate) fn partition(range: Range<usize>, before: impl FnMut(usize) -> bool) -> usize {
    partition_ahead(range, |_| (), before)
}

/// [`partition`], with whichever is asked about next `prefetch`ed first.
#[inline(always)]
pub(crate) fn partition_ahead(
    mut range: Range<usize>,
    prefetch: impl Fn(usize),
    mut before: impl FnMut(usize) -> bool,
) -> usize {
    while range.start < range.end {
        let middle = range.start.midpoint(range.end);
        if range.len() > 2 {
            prefetch(range.start.midpoint(middle));
            prefetch((middle + 1).midpoint(range.end));
        }
        match before(middle) {
            true => range.start = middle + 1,
            false => range.end = middle,
        }
    }
    range.start
}
