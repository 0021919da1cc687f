//! The primitives of a loom build: loom's own, and stand-ins for what it cannot see into.
//!
//! A stand-in orders no more than the real thing promises, since any more would hide faults.
//! loom runs its threads one at a time, so `std`'s types here are bookkeeping that it does not see.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release};
use std::sync::{Arc, LockResult, TryLockResult, Weak};

use loom::sync::atomic;

pub(crate) use loom::sync::{Condvar, MutexGuard};

use super::lock;

// All the threads of a model run on that of its test, so these belong to one model.
std::thread_local! {
    static THREADS: Cell<usize> = const { Cell::new(0) };
    static LAST_LOCK: Cell<usize> = const { Cell::new(0) };
}

/// What a model may ask of the shim.
pub mod steer {
    use super::{LAST_LOCK, THREADS};
    pub use crate::store::disk::modelled::Folder;

    /// Begins an execution.
    pub fn begin() {
        THREADS.set(0);
        super::audit::forget();
    }

    /// Does what a thread does at its first use of any index.
    pub fn register_thread() {
        super::thread_number();
        drop(crossbeam_epoch::pin());
    }

    /// Names the lock that was taken last.
    pub fn last_lock() -> usize {
        LAST_LOCK.get()
    }
}

/// Lets loom switch threads here, by a conflict with every other step. The store is relaxed and
/// never loaded, so it orders nothing.
///
/// Left to itself loom switches where it sees a conflict, and it remembers one access to each
/// atomic. A writer that loads before it stores would thus hide the conflict with an earlier reader.
fn step() {
    loom::lazy_static! {
        static ref CONFLICT: atomic::AtomicBool = atomic::AtomicBool::new(false);
    }
    CONFLICT.store(false, Relaxed);
}

/// loom never switches threads at a fence of its own accord. A fence would then follow the store
/// before it at once, and hide that the store or its load is too weak.
pub(crate) fn fence(order: Ordering) {
    step();
    atomic::fence(order);
}

/// One of loom's atomics, each use of which is a [`step`].
#[derive(Debug, Default)]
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
            tries: Default::default(),
        }
    }

    pub(crate) fn lock(&self) -> LockResult<MutexGuard<'_, T>> {
        step();
        LAST_LOCK.set(std::ptr::from_ref(self).addr());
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

/// Stands in for `std`'s: acquired by a load, and released by the first to fill it. Those who race
/// to fill it do not wait for each other.
pub(crate) struct OnceLock<T> {
    is_filled: AtomicBool,
    value: std::sync::OnceLock<T>,
}

/// Stands in for `once_cell::race::OnceBox`.
pub(crate) struct OnceBox<T>(OnceLock<Box<T>>);

impl<T> OnceLock<T> {
    pub(crate) fn new() -> Self {
        Self {
            is_filled: AtomicBool::new(false),
            value: std::sync::OnceLock::new(),
        }
    }

    pub(crate) fn get(&self) -> Option<&T> {
        let is_filled = self.is_filled.load(Acquire);
        self.value.get().filter(|_| is_filled)
    }

    pub(crate) fn get_or_init(&self, make: impl FnOnce() -> T) -> &T {
        self.get().unwrap_or_else(|| {
            let own = make();
            // loom switches only before a step, so whoever wins this is the first at the next line.
            _ = (self.is_filled).compare_exchange(false, true, Release, Acquire);
            self.value.get_or_init(|| own)
        })
    }
}

impl<T> OnceBox<T> {
    pub(crate) fn new() -> Self {
        Self(OnceLock::new())
    }

    pub(crate) fn get(&self) -> Option<&T> {
        self.0.get().map(Box::as_ref)
    }

    pub(crate) fn get_or_init(&self, make: impl FnOnce() -> Box<T>) -> &T {
        self.0.get_or_init(make)
    }
}

/// Stands in for arc-swap: acquired by a load and released by a swap. A load may give a value that
/// has been replaced, for as long as someone holds that.
pub(crate) struct Swap<T> {
    /// An index into the history.
    current: AtomicU32,
    values: std::sync::Mutex<Values<T>>,
}

struct Values<T> {
    latest: Arc<T>,
    history: Vec<Weak<T>>,
}

/// What a [`Swap`] held.
pub(crate) type Loaded<T> = Box<Arc<T>>;

impl<T> Swap<T> {
    pub(crate) fn new(latest: Arc<T>) -> Self {
        let history = vec![Arc::downgrade(&latest)];
        Self {
            current: AtomicU32::new(0),
            values: Values { latest, history }.into(),
        }
    }

    pub(crate) fn load(&self) -> Loaded<T> {
        let mut at = self.current.load(Acquire);
        loop {
            let held = self.values.lock().unwrap().history[at as usize].upgrade();
            match held {
                Some(value) => return Box::new(value),
                // It has been freed. Unlike a load, this reads the latest store.
                None => at = self.current.fetch_add(0, Acquire),
            }
        }
    }

    pub(crate) fn store(&self, value: Arc<T>) {
        self.current.fetch_add(1, AcqRel);
        let mut values = self.values.lock().unwrap();
        values.history.push(Arc::downgrade(&value));
        let replaced = std::mem::replace(&mut values.latest, value);
        drop((values, replaced));
    }
}

/// A number that no other thread of the execution has.
pub(crate) fn thread_number() -> usize {
    loom::thread_local! {
        static OWN: usize = THREADS.replace(THREADS.get() + 1) + 1;
    }
    OWN.with(|own| *own)
}

/// How many threads the execution has had.
pub(crate) fn most_threads() -> usize {
    THREADS.get()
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

    // Not one of loom's statics, since the collector frees what is left while those are dropped.
    std::thread_local! {
        /// By address. An address that is used again gets a new cell, so a reader who still means
        /// the old allocation races with the filling of the new one.
        static LIVE: RefCell<BTreeMap<usize, UnsafeCell<()>>> = RefCell::default();
    }

    pub(super) fn forget() {
        LIVE.take();
    }

    pub(crate) fn written<T>(at: *const T) {
        let cell = UnsafeCell::new(());
        cell.with_mut(|_| ());
        LIVE.with_borrow_mut(|live| live.insert(at.addr(), cell));
    }

    pub(crate) fn read<T>(at: *const T) {
        LIVE.with_borrow(|live| live.get(&at.addr()).expect("read after free").with(|_| ()));
    }

    pub(crate) fn freed<T>(at: *const T) {
        let cell = LIVE.with_borrow_mut(|live| live.remove(&at.addr()));
        cell.expect("freed twice").with_mut(|_| ());
    }
}
