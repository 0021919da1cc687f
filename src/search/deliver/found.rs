//! Limits, and copies of what searches find.

use std::convert::identity;
use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;
use std::sync::Arc;

use crate::part::{AnswerKeys, Hit, KeyList, Visit};
use crate::values::Handle;

/// Runs `search` with a visitor that stops it after `limit` hits. Being generic, it counts within
/// the caller's own closure, at no further call for each hit.
#[inline(always)]
pub(super) fn limited(
    limit: usize,
    mut visit: impl FnMut(&Hit<'_>) -> ControlFlow<()>,
    search: impl FnOnce(&mut Visit<'_>) -> ControlFlow<()>,
) {
    let mut left = limit;
    if limit > 0 {
        // Only an argument may have an attribute.
        let mut counting = identity(
            #[inline(always)]
            move |hit: &Hit<'_>| {
                visit(hit)?;
                left -= 1;
                if left == 0 { Break(()) } else { Continue(()) }
            },
        );
        _ = search(&mut counting);
    }
}

/// The hits of one search: copies of the keys, and in a map the handle of each.
#[derive(Default)]
pub(crate) struct Found {
    pub(crate) keys: AnswerKeys,
    pub(crate) handles: Vec<Handle>,
}

impl Found {
    /// Collects the first `limit` hits that `search` visits.
    #[inline]
    pub(super) fn by(limit: usize, search: impl FnOnce(&mut Visit<'_>) -> ControlFlow<()>) -> Self {
        let mut copies = Copies::default();
        copies.add(limit, search);
        copies.into()
    }
}

/// The hits of any number of searches, end to end.
#[derive(Default)]
pub(super) struct Copies {
    pub(super) keys: KeyList,
    pub(super) handles: Vec<Handle>,
}

impl Copies {
    /// Adds the first `limit` hits that `search` visits, and gives their indices.
    #[inline]
    pub(super) fn add(
        &mut self,
        limit: usize,
        search: impl FnOnce(&mut Visit<'_>) -> ControlFlow<()>,
    ) -> Range<usize> {
        let start = self.keys.len();
        limited(
            limit,
            #[inline(always)]
            |hit| {
                self.keys.push(hit.key);
                if let Some(handle) = hit.handle {
                    self.handles.push(handle);
                }
                Continue(())
            },
            search,
        );
        start..self.keys.len()
    }

    /// What gives the hits at some indices as an answer of their own.
    pub(super) fn share(self) -> impl Fn(Range<usize>) -> Found {
        let (keys, handles) = (Arc::new(self.keys), self.handles);
        move |own| match own.is_empty() {
            true => Found::default(),
            false => Found {
                handles: handles.get(own.clone()).unwrap_or_default().to_vec(),
                keys: AnswerKeys::Shared(Arc::clone(&keys), own),
            },
        }
    }
}

impl From<Copies> for Found {
    #[inline]
    fn from(Copies { keys, handles }: Copies) -> Self {
        let keys = AnswerKeys::Own(keys);
        Self { keys, handles }
    }
}
