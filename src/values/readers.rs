//! Where running reads of values announce their instants, as hazard pointers announce addresses.
//!
//! A reader first announces that it will read from some stamp on, then takes its instant, and then
//! narrows its announcement to that. A collector commits, and then reads the announcements. With a
//! fence between the two steps on each side, either the collector sees the announcement or the
//! reader's instant has the commit.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crossbeam_utils::CachePadded;
use smallvec::SmallVec;

use crate::limits::{LANE_SLOTS, READER_LANES};
use crate::part::Stamp;
use crate::sync::{AtomicU64, OnceBox, fence, thread_number};

/// What a slot says: nothing, one instant, or any instant from some stamp on. Those of one instant
/// sort before the open-ended ones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Announcement(u64);

impl Announcement {
    const NONE: Self = Self(u64::MAX);
    const OPEN_ENDED: u64 = 1 << 63;

    fn at(stamp: Stamp) -> Self {
        Self(stamp.0)
    }

    fn from(stamp: Stamp) -> Self {
        Self(stamp.0 | Self::OPEN_ENDED)
    }
}

/// A cache line of slots, which some threads share. Another follows it if all are ever taken.
struct Lane {
    slots: [AtomicU64; LANE_SLOTS],
    next: OnceBox<CachePadded<Lane>>,
}

impl Lane {
    fn new() -> CachePadded<Self> {
        CachePadded::new(Self {
            slots: std::array::from_fn(|_| AtomicU64::new(Announcement::NONE.0)),
            next: OnceBox::new(),
        })
    }
}

/// The slot of one read, which keeps the values of its instant until it is dropped.
pub(crate) struct ReaderSlot<'r>(&'r AtomicU64);

impl Drop for ReaderSlot<'_> {
    #[inline]
    fn drop(&mut self) {
        // Release: the reader's reads come before the drop of what it read.
        self.0.store(Announcement::NONE.0, Release);
    }
}

pub(super) struct Readers {
    lanes: [CachePadded<Lane>; READER_LANES],
    /// A stamp that has been committed. The later it is, the less a reader holds back while it
    /// takes its instant.
    floor: CachePadded<AtomicU64>,
}

impl Readers {
    /// Readers load the floor, so it is stored only once it is this far behind.
    const FLOOR_LAG: u64 = 64;

    pub(super) fn new() -> Self {
        Self {
            lanes: std::array::from_fn(|_| Lane::new()),
            floor: CachePadded::new(AtomicU64::new(0)),
        }
    }

    /// Announces the instant that `take` then takes.
    #[inline]
    pub(super) fn enter<T>(&self, take: impl FnOnce() -> (T, Stamp)) -> (T, Stamp, ReaderSlot<'_>) {
        let slot = self.claim(Announcement::from(Stamp(self.floor.load(Acquire))));
        fence(SeqCst);
        let (taken, stamp) = take();
        // Release: a collector that reads this must also be ordered after the slot's last user.
        slot.0.store(Announcement::at(stamp).0, Release);
        (taken, stamp, slot)
    }

    #[inline]
    fn claim(&self, announcement: Announcement) -> ReaderSlot<'_> {
        let (free, own) = (Announcement::NONE.0, announcement.0);
        let is_won = |slot: &&AtomicU64| {
            slot.load(Relaxed) == free && slot.compare_exchange(free, own, Acquire, Relaxed).is_ok()
        };
        let mut lane = &self.lanes[thread_number() % READER_LANES];
        loop {
            if let Some(slot) = lane.slots.iter().find(is_won) {
                return ReaderSlot(slot);
            }
            lane = lane.next.get_or_init(|| Box::new(Lane::new()));
        }
    }

    fn all_lanes(&self) -> impl Iterator<Item = &CachePadded<Lane>> {
        let chain =
            |first| std::iter::successors(Some(first), |lane: &&CachePadded<Lane>| lane.next.get());
        self.lanes.iter().flat_map(chain)
    }

    /// The announcements of all readers whose instant may be before `committed`.
    pub(super) fn announcements(&self, committed: Stamp) -> Announcements {
        if committed.0 > self.floor.load(Relaxed) + Self::FLOOR_LAG {
            self.floor.store(committed.0, Release);
        }
        fence(SeqCst);
        let mut found = SmallVec::new();
        let slots = self.all_lanes().flat_map(|lane| &lane.slots);
        slots.for_each(|slot| {
            let announcement = Announcement(slot.load(Acquire));
            if announcement != Announcement::NONE {
                found.push(announcement);
            }
        });
        found.sort_unstable();
        Announcements(found)
    }

    /// The heap of the lanes that have been added.
    pub(super) fn heap(&self) -> usize {
        self.all_lanes().skip(READER_LANES).map(size_of_val).sum()
    }
}

/// The announcements of one moment, ascending.
#[derive(Default)]
pub(super) struct Announcements(SmallVec<[Announcement; 8]>);

impl Announcements {
    pub(super) fn has(&self, announcement: Announcement) -> bool {
        self.0.binary_search(&announcement).is_ok()
    }

    /// An announcement that may need a value that lived from `born` up to `died`.
    pub(super) fn needing(&self, born: Stamp, died: Stamp) -> Option<Announcement> {
        let within = |low, high| {
            let first = self.0.get(self.0.partition_point(|&found| found < low));
            first.copied().filter(|&found| found < high)
        };
        within(Announcement::at(born), Announcement::at(died))
            .or_else(|| within(Announcement::from(Stamp(0)), Announcement::from(died)))
    }

    pub(super) fn has_instant_before(&self, stamp: Stamp) -> bool {
        (self.0.first()).is_some_and(|&first| first < Announcement::at(stamp))
    }
}
