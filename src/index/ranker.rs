//! The function that ranks a map's values, with its type and theirs erased.

use std::any::Any;
use std::sync::Arc;

use super::Reader;
use crate::part::Rank;
use crate::values::Handle;

#[derive(Clone)]
pub(crate) struct Ranker {
    function: Arc<dyn Any + Send + Sync>,
    call: unsafe fn(&dyn Any, *const ()) -> u64,
    rank_once: unsafe fn(Reader<'_>, &Self, Handle) -> Rank,
    /// What the user calls the function. Ranks are saved, and believed, only under a name.
    pub(crate) name: Option<Arc<str>>,
}

impl Ranker {
    /// The empty `name` is none.
    pub(crate) fn new<V, F: Fn(&V) -> u64 + Send + Sync + 'static>(
        name: &str,
        function: F,
    ) -> Self {
        unsafe fn call<V, F: Fn(&V) -> u64 + 'static>(function: &dyn Any, value: *const ()) -> u64 {
            let function: &F = function.downcast_ref().expect("the two were made together");
            // SAFETY: the caller passes a `V`.
            function(unsafe { &*value.cast::<V>() })
        }
        Self {
            function: Arc::new(function),
            call: call::<V, F>,
            // SAFETY: its caller makes the same promise.
            rank_once: |reader, ranker, handle| unsafe { reader.rank_once::<V>(ranker, handle) },
            name: (!name.is_empty()).then(|| name.into()),
        }
    }

    /// # Safety
    ///
    /// The handle must be that of a key which `reader` has, in a map of the type that this was made for.
    pub(crate) unsafe fn rank_of_key(&self, reader: Reader<'_>, handle: Handle) -> Rank {
        // SAFETY: the caller's promise.
        unsafe { (self.rank_once)(reader, self, handle) }
    }

    /// # Safety
    ///
    /// `V` must be the type that it was made for.
    #[inline]
    pub(crate) unsafe fn rank_of<V>(&self, value: &V) -> Rank {
        // SAFETY: the caller's promise.
        Rank(unsafe { (self.call)(&*self.function, std::ptr::from_ref(value).cast()) })
    }
}
