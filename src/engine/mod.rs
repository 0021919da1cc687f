//! The engine behind both the set and the map, and the protocol that keeps the consistency
//! contract of the crate's front page.
//!
//! # Invariants
//!
//! 1. **Borrows end before their pin.** The only way into a [`Generation`] takes a [`Pin`], and
//!    all that is reached from there borrows from it. What a writer unlinks is retired, and freed
//!    only after every pin from before then has ended.
//! 2. **One store makes a key appear or disappear.** A record's live bit is set after all its
//!    entries are filed and cleared before any is taken out, and readers skip records that are
//!    not live. A front-coded key has one entry, and the store of its leaf is that instant.
//! 3. **Bits cover every live key.** They are set before it appears and cleared after it has gone.
//! 4. **A node's range never grows, and a leaf never changes.** A reader therefore meets each
//!    place in the order once, in a leaf that was current at some moment of its search.
//! 5. **A key has one writer at a time**, who holds its lock. Locks are taken in this order: key
//!    locks by index, a container, its directory. The locks of a mark count, a table of cells, the
//!    store and limbo are taken with only a key lock held, or in that order.
//! 6. **A generation is replaced under every key lock**, so the old one never changes again and
//!    its remaining readers see the index as it was at that instant.
//! 7. **Neither the user's code nor rayon runs under a lock.**

mod batch;
mod bulk;
#[cfg(test)]
mod tests;
mod write;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam_utils::CachePadded;

pub(crate) use write::Expect;

use crate::generation::{Config, Generation};
use crate::search::{Hit, View};
use crate::store::{CAPACITY, ValueType};
use crate::sync::limits::STRIPES;
use crate::sync::{Epochs, Hasher, Limbo, Mutex, Pin, Published, Retired, prefetch};
use crate::{Error, Options, Stats};

pub(crate) struct Engine {
    config: Config,
    epochs: Epochs,
    current: Published<Generation>,
    writers: Box<Writers>,
}

// The user's code never runs in the middle of a change (invariant 7), so a panic leaves none half made.
impl UnwindSafe for Engine {}
impl RefUnwindSafe for Engine {}

/// What only writers touch.
struct Writers {
    key_locks: [CachePadded<Mutex<()>>; STRIPES],
    limbo: Limbo,
    /// The footprint of the live keys, and of those that running writes may add.
    reserved: AtomicU64,
}

/// A share of the store's capacity. What is left of it goes back when it is dropped.
struct Reservation<'e> {
    reserved: &'e AtomicU64,
    left: AtomicU64,
}

impl Reservation<'_> {
    /// Hands `footprint` over to keys that are now in the index.
    fn spend(&self, footprint: u64) {
        self.left.fetch_sub(footprint, Relaxed);
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        if let left @ 1.. = *self.left.get_mut() {
            self.reserved.fetch_sub(left, Relaxed);
        }
    }
}

impl Engine {
    pub(crate) fn new(options: Options, is_text: bool, values: Option<ValueType>) -> Self {
        let config = Config {
            options,
            is_text,
            values,
            hasher: Hasher::default(),
        };
        let generation = Generation::empty(&config);
        generation.set_owns_values(true);
        Self {
            current: Published::new(Some(generation)),
            config,
            epochs: Epochs::new(),
            writers: Box::new(Writers {
                key_locks: std::array::from_fn(|_| CachePadded::new(Mutex::new(()))),
                limbo: Limbo::new(),
                reserved: AtomicU64::new(0),
            }),
        }
    }

    pub(crate) fn options(&self) -> Options {
        self.config.options
    }

    #[inline]
    fn generation<'p>(&'p self, _: &'p Pin) -> &'p Generation {
        self.current
            .get()
            .expect("only `drop` takes the generation")
    }

    /// Runs `read` on the present generation, under a pin and no lock.
    #[inline]
    pub(crate) fn read<R>(&self, read: impl FnOnce(View<'_>) -> R) -> R {
        let pin = self.epochs.pin();
        read(View::new(self.generation(&pin)))
    }

    /// Runs `read` on what the index has for `key`.
    #[inline]
    pub(crate) fn get<R>(&self, key: &[u8], read: impl FnOnce(Option<Hit<'_, '_>>) -> R) -> R {
        // Before the pin, whose fence would keep a miss on the key from overlapping earlier work.
        prefetch(key.as_ptr(), 1);
        self.read(|view| read(view.get(key)))
    }

    pub(crate) fn len(&self) -> usize {
        self.read(|view| view.len())
    }

    pub(crate) fn stats(&self) -> Stats {
        let mut stats = self.generation(&self.epochs.pin()).stats();
        stats.heap.other += size_of::<Writers>() + Epochs::HEAP + self.writers.limbo.heap();
        stats
    }

    pub(crate) fn check_len(&self, key: &[u8]) -> Result<(), Error> {
        let (len, max) = (key.len(), self.config.options.max_key_len);
        if len > max {
            return Err(Error::KeyTooLong { len, max });
        }
        Ok(())
    }

    fn reserve(&self, footprint: u64) -> Result<Reservation<'_>, Error> {
        let reserved = &self.writers.reserved;
        let fits = |taken: u64| Some(taken + footprint).filter(|&total| total <= CAPACITY);
        match reserved.fetch_update(Relaxed, Relaxed, fits) {
            Ok(_) => Ok(Reservation {
                reserved,
                left: footprint.into(),
            }),
            Err(_) => Err(Error::Full { capacity: CAPACITY }),
        }
    }

    /// Gives back the footprint of keys that have left the index.
    fn release(&self, footprint: u64) {
        self.writers.reserved.fetch_sub(footprint, Relaxed);
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        let everything = self.writers.limbo.take_all().chain(self.current.take());
        // SAFETY: `&mut self` shows that no one is reading.
        unsafe { Retired::free_all(everything) };
    }
}
