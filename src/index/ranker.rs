//! The function that ranks a map's values, with its type and theirs erased.

use std::any::Any;
use std::sync::Arc;

use crate::part::Rank;

#[derive(Clone)]
pub(crate) struct Ranker {
    function: Arc<dyn Any + Send + Sync>,
    call: unsafe fn(&dyn Any, *const ()) -> u64,
}

impl Ranker {
    pub(crate) fn new<V, F: Fn(&V) -> u64 + Send + Sync + 'static>(function: F) -> Self {
        unsafe fn call<V, F: Fn(&V) -> u64 + 'static>(function: &dyn Any, value: *const ()) -> u64 {
            let function: &F = function.downcast_ref().expect("the two were made together");
            // SAFETY: the caller passes a `V`.
            function(unsafe { &*value.cast::<V>() })
        }
        Self {
            function: Arc::new(function),
            call: call::<V, F>,
        }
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
