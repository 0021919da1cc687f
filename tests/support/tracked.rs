//! Values that notice a leak, a second drop and a use after their drop.

use std::collections::HashSet;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Knows which of its values exist. A clone is a value of its own.
#[derive(Default)]
pub struct Census {
    alive: Mutex<HashSet<u64>>,
    made: AtomicU64,
}

impl Census {
    pub fn value(&self) -> Tracked<'_> {
        let id = self.made.fetch_add(1, Relaxed);
        self.ids().insert(id);
        Tracked { census: self, id }
    }

    pub fn alive(&self) -> usize {
        self.ids().len()
    }

    fn ids(&self) -> MutexGuard<'_, HashSet<u64>> {
        self.alive.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Tracked<'c> {
    census: &'c Census,
    id: u64,
}

impl Tracked<'_> {
    pub fn assert_alive(&self) {
        assert!(self.census.ids().contains(&self.id), "used after its drop");
    }
}

impl Clone for Tracked<'_> {
    fn clone(&self) -> Self {
        self.assert_alive();
        self.census.value()
    }
}

impl Drop for Tracked<'_> {
    fn drop(&mut self) {
        assert!(self.census.ids().remove(&self.id), "dropped twice");
    }
}
