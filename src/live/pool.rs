//! Items that are added by many threads, never move, and stay until the pool is dropped.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crossbeam_utils::CachePadded;

use crate::limits::POOL_CHUNK;
use crate::sync::OnceBox;

/// Names an item of a [`Pool`]. It is never 0, so that an atomic can hold one or none.
pub(super) type Id = std::num::NonZeroU32;

pub(super) struct Pool<T> {
    chunks: Box<[OnceBox<[T; POOL_CHUNK]>]>,
    /// Relaxed: it only hands out places. Whoever fills an item publishes its id.
    added: CachePadded<AtomicU32>,
}

impl<T: Default> Pool<T> {
    /// A pool for at most `capacity` items, which allocates them as they are added.
    pub(super) fn new(capacity: usize) -> Self {
        let chunks = (0..capacity.div_ceil(POOL_CHUNK)).map(|_| OnceBox::new());
        Self {
            chunks: chunks.collect(),
            added: CachePadded::default(),
        }
    }

    /// A new item, for the caller to fill.
    #[inline]
    pub(super) fn add(&self) -> (Id, &T) {
        let index = self.added.fetch_add(1, Relaxed);
        let chunk = self.chunks[index as usize / POOL_CHUNK]
            .get_or_init(|| Box::new(std::array::from_fn(|_| T::default())));
        (
            Id::MIN.saturating_add(index),
            &chunk[index as usize % POOL_CHUNK],
        )
    }

    #[inline]
    pub(super) fn get(&self, id: Id) -> &T {
        let index = id.get() as usize - 1;
        let chunk = self.chunks[index / POOL_CHUNK].get();
        &chunk.expect("an id is published after its chunk")[index % POOL_CHUNK]
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.added.load(Relaxed) as usize
    }

    /// The items that have been added, and perhaps some that are still as they were made.
    #[inline]
    pub(super) fn iter(&self) -> impl Iterator<Item = (Id, &T)> {
        let chunks = self.chunks.iter().take(self.len().div_ceil(POOL_CHUNK));
        let made = chunks
            .enumerate()
            .filter_map(|(at, chunk)| Some((at, chunk.get()?)));
        made.flat_map(|(at, chunk)| {
            let id = move |offset| Id::MIN.saturating_add((at * POOL_CHUNK + offset) as u32);
            chunk
                .iter()
                .enumerate()
                .map(move |(offset, item)| (id(offset), item))
        })
    }

    pub(super) fn heap(&self) -> usize {
        size_of_val(&*self.chunks) + self.len().next_multiple_of(POOL_CHUNK) * size_of::<T>()
    }
}
