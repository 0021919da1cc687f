//! A key that a search has found, and the visitors that take it.

use std::ops::ControlFlow;

use super::{KeyId, Rank};
use crate::query::{Folders, Sketch};
use crate::values::Handle;

/// A key that is present, and that matched.
#[derive(Clone, Copy)]
pub(crate) struct Hit<'k> {
    pub(crate) key: &'k [u8],
    /// The way to its value, in a map.
    pub(crate) handle: Option<Handle>,
    pub(crate) id: KeyId,
}

/// What a key of a map takes along from one part to another.
#[derive(Clone, Copy, Default)]
pub(crate) struct Payload {
    pub(crate) handle: Option<Handle>,
    pub(crate) rank: Rank,
}

/// Takes each hit, and says whether the search goes on.
pub(crate) type Visit<'v> = dyn Visitor + 'v;

/// Any closure that can be a [`Visit`].
pub(crate) trait Visitor: FnMut(&Hit<'_>) -> ControlFlow<()> {
    /// Visits each of `hits`. This method is compiled for each closure, so all of them together cost
    /// one indirect call.
    fn each(&mut self, hits: &[Hit<'_>]) -> ControlFlow<()>;
}

impl<F: FnMut(&Hit<'_>) -> ControlFlow<()>> Visitor for F {
    fn each(&mut self, hits: &[Hit<'_>]) -> ControlFlow<()> {
        hits.iter().try_for_each(self)
    }
}

/// Takes a key and an offset in it.
pub(crate) type VisitPlace<'v> = dyn FnMut(&Hit<'_>, usize) + 'v;

/// A visitor that can tell which keys are not worth reading.
pub(crate) trait Sieve {
    /// Keys are read as paths. Given the `folders` of a key, this says which classes of characters
    /// its file name must contain for the key to be worth visiting.
    fn wanted(&mut self, folders: Folders<'_>) -> Sketch;

    fn visit(&mut self, hit: &Hit<'_>) -> ControlFlow<()>;
}
