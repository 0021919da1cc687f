//! The primitives of a loom build: loom's own, and stand-ins for what it cannot see into.
//!
//! A stand-in orders no more than the real thing promises, since any more would hide faults.
//! loom runs its threads one at a time, so `std`'s types here are bookkeeping that it does not see.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed};
use std::sync::{Arc, LockResult, TryLockResult};

use foldhash::fast::{FixedState, FoldHasher};
use loom::sync::atomic;

pub(crate) use loom::sync::MutexGuard;
pub(crate) use loom::thread_local;

use super::lock;

/// What a model may ask of the shim. Each setting holds for the calling test's thread.
pub mod steer {
    use std::cell::Cell;

    use super::Hasher;
    use crate::store::KeyHash;

    std::thread_local! {
        pub(super) static SEED: Cell<u64> = const { Cell::new(0) };
        pub(super) static EVERY_STEP: Cell<bool> = const { Cell::new(false) };
    }

    /// Makes new indexes give these keys different locks, so that their writers really overlap.
    pub fn keep_apart(a: &str, b: &str) {
        let lock_of = |key: &str| KeyHash::of(&Hasher::default(), key.as_bytes()).stripe();
        assert_ne!(a, b);
        while lock_of(a) == lock_of(b) {
            SEED.set(SEED.get() + 1);
        }
    }

    /// Whether loom tries a switch of threads before every atomic access, fence and lock.
    ///
    /// Left to itself it switches where it sees a conflict, and it remembers one access to each
    /// atomic. A writer that loads before it stores thus hides the conflict with an earlier reader.
    pub fn switch_at_every_step(on: bool) {
        EVERY_STEP.set(on);
    }
}

/// Conflicts with every other step. The store is relaxed and never loaded, so it orders nothing.
fn step() {
    loom::lazy_static! {
        static ref CONFLICT: atomic::AtomicBool = atomic::AtomicBool::new(false);
    }
    if steer::EVERY_STEP.get() {
        CONFLICT.store(false, Relaxed);
    }
}

/// loom never switches threads at a fence of its own accord. A fence would then follow the store
/// before it at once, and hide that the store or its load is too weak.
pub(crate) fn fence(order: Ordering) {
    step();
    atomic::fence(order);
}

/// One of loom's atomics, each use of which is a [`step`].
#[derive(Debug)]
pub(crate) struct Stepped<A>(A);

macro_rules! stepped {
    ($($name:ident $(<$pointee:ident>)? holds $value:ty),*) => {$(
        pub(crate) type $name$(<$pointee>)? = Stepped<atomic::$name$(<$pointee>)?>;

        impl$(<$pointee>)? $name$(<$pointee>)? {
            pub(crate) fn new(value: $value) -> Self {
                Self(atomic::$name::new(value))
            }
        }
    )*};
}

stepped!(AtomicBool holds bool, AtomicU32 holds u32, AtomicU64 holds u64, AtomicPtr<T> holds *mut T);

impl<A> Deref for Stepped<A> {
    type Target = A;

    fn deref(&self) -> &A {
        step();
        &self.0
    }
}

/// Hashes the same in every execution, since loom replays each one up to its last choice.
#[derive(Clone)]
pub(crate) struct Hasher(FixedState);

impl Default for Hasher {
    fn default() -> Self {
        Self(FixedState::with_seed(steer::SEED.get()))
    }
}

impl BuildHasher for Hasher {
    type Hasher = FoldHasher<'static>;

    fn build_hasher(&self) -> Self::Hasher {
        self.0.build_hasher()
    }
}

/// loom's mutex, with a `try_lock` that cannot block.
///
/// loom puts a thread that is about to try a lock to sleep if another takes it first, and then
/// reports deadlocks that cannot happen. Here that other thread steps back until the try is over.
#[derive(Default)]
pub(crate) struct Mutex<T> {
    inner: loom::sync::Mutex<T>,
    tries: std::sync::atomic::AtomicUsize,
}

impl<T> Mutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self {
            inner: loom::sync::Mutex::new(value),
            tries: 0.into(),
        }
    }

    pub(crate) fn lock(&self) -> LockResult<MutexGuard<'_, T>> {
        step();
        loop {
            let guard = self.inner.lock();
            if self.tries.load(Relaxed) == 0 {
                return guard;
            }
            drop(guard);
            loom::thread::yield_now();
        }
    }

    pub(crate) fn try_lock(&self) -> TryLockResult<MutexGuard<'_, T>> {
        step();
        self.tries.fetch_add(1, Relaxed);
        let guard = self.inner.try_lock();
        self.tries.fetch_sub(1, Relaxed);
        guard
    }
}

/// Stands in for arc-swap: one pointer, acquired by a load and released by a swap.
pub(crate) struct Swap<T: arc_swap::RefCnt> {
    pointer: AtomicPtr<T::Base>,
    owns: PhantomData<T>,
}

impl<T: arc_swap::RefCnt> Swap<T> {
    pub(crate) fn new(value: T) -> Self {
        Self {
            pointer: AtomicPtr::new(T::into_ptr(value)),
            owns: PhantomData,
        }
    }

    pub(crate) fn load(&self) -> *mut T::Base {
        self.pointer.load(Acquire)
    }

    pub(crate) fn swap(&self, value: T) -> T {
        // SAFETY: the old pointer came from `into_ptr`, and the swap hands it out once.
        unsafe { T::from_ptr(self.pointer.swap(T::into_ptr(value), AcqRel)) }
    }
}

impl<T: arc_swap::RefCnt> Drop for Swap<T> {
    fn drop(&mut self) {
        // SAFETY: the pointer came from `into_ptr`, and no swap has handed it out.
        drop(unsafe { T::from_ptr(self.pointer.0.with_mut(|pointer| *pointer)) });
    }
}

/// Stands in for DashMap as if no two keys shared a shard.
pub(crate) struct Counts(std::sync::Mutex<BTreeMap<u32, Arc<Mutex<u32>>>>);

impl Counts {
    pub(crate) fn new() -> Self {
        Self(Default::default())
    }

    pub(crate) fn update(&self, key: u32, change: impl FnOnce(&mut u32)) {
        let count = Arc::clone(self.0.lock().unwrap().entry(key).or_default());
        change(&mut lock(&count));
    }

    pub(crate) fn heap(&self) -> usize {
        self.0.lock().unwrap().len() * size_of::<(u32, u32)>()
    }
}

/// Gives each allocation that is shared without atomics a loom cell, which stands for its bytes.
///
/// loom then fails a read that is not ordered after the filling, and a free that is not ordered
/// after every read. That holds even in an execution where the read happened to come in time.
pub(crate) mod audit {
    use std::cell::RefCell;
    use std::collections::BTreeMap;

    use loom::cell::UnsafeCell;

    loom::lazy_static! {
        /// By address. An address that is used again gets a new cell, so a reader who still means
        /// the old allocation races with the filling of the new one.
        static ref LIVE: RefCell<BTreeMap<usize, UnsafeCell<()>>> = RefCell::default();
    }

    #[track_caller]
    pub(crate) fn written<T>(at: *const T) {
        let cell = UnsafeCell::new(());
        cell.with_mut(|_| ());
        LIVE.borrow_mut().insert(at.addr(), cell);
    }

    #[track_caller]
    pub(crate) fn read<T>(at: *const T) {
        let live = LIVE.borrow();
        live.get(&at.addr()).expect("read after free").with(|_| ());
    }

    #[track_caller]
    pub(crate) fn freed<T>(at: *const T) {
        let cell = LIVE.borrow_mut().remove(&at.addr());
        cell.expect("freed twice").with_mut(|_| ());
    }
}
