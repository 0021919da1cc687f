//! Where those who read values announce their instants.
//!
//! A reader first announces that it will read from some stamp on, then takes its instant, and then
//! narrows its announcement to that. A collector commits, and then reads the announcements. With a
//! fence between the two steps on each side, either the collector sees the announcement or the
//! reader's instant has the commit.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crossbeam_utils::CachePadded;
use smallvec::SmallVec;

use crate::part::Stamp;
use crate::sync::limits::{LANE_SLOTS, READER_LANES};
use crate::sync::{AtomicU64, OnceBox, fence, thread_number};

/// What a slot says. Exact instants sort before open ones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Announcement(u64);

impl Announcement {
    const NONE: Self = Self(u64::MAX);
    const OPEN: u64 = 1 << 63;

    fn at(stamp: Stamp) -> Self {
        Self(stamp.0)
    }

    fn from(stamp: Stamp) -> Self {
        Self(stamp.0 | Self::OPEN)
    }
}

type Line = CachePadded<[AtomicU64; LANE_SLOTS]>;

/// The slots of some threads. When all are taken it is followed by one of twice the size.
struct Lane {
    lines: Box<[Line]>,
    /// The line to try first. Only a hint.
    likely: AtomicUsize,
    next: OnceBox<Lane>,
}

impl Lane {
    fn new(lines: usize) -> Self {
        let line =
            |_| CachePadded::new([(); LANE_SLOTS].map(|()| AtomicU64::new(Announcement::NONE.0)));
        Self {
            lines: (0..lines).map(line).collect(),
            likely: AtomicUsize::new(0),
            next: OnceBox::new(),
        }
    }

    fn chain(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |lane| lane.next.get())
    }

    #[inline]
    fn slots(&self) -> impl Iterator<Item = &AtomicU64> {
        self.lines.iter().flat_map(|line| line.iter())
    }

    /// A slot that `is_won`, and its index. Only the last lane is searched beyond one line, so that
    /// snapshots which hold many slots do not slow each read.
    #[inline]
    fn find(&self, is_won: impl Fn(&AtomicU64) -> bool) -> Option<(usize, &AtomicU64)> {
        let mut line = self.likely.load(Relaxed);
        for _ in 0..self.lines.len() {
            if let Some(at) = self.lines[line].iter().position(&is_won) {
                return Some((line * LANE_SLOTS + at, &self.lines[line][at]));
            }
            line = (line + 1) % self.lines.len();
            self.likely.store(line, Relaxed);
            if self.next.get().is_some() {
                break;
            }
        }
        None
    }
}

/// A slot that a reader has taken, and must give back.
pub(crate) struct Seat {
    lane: usize,
    /// How many lanes follow before the one with the slot.
    depth: usize,
    index: usize,
}

pub(super) struct Readers {
    lanes: [Lane; READER_LANES],
    /// A stamp that has been committed. The later it is, the less a reader holds back while it
    /// takes its instant.
    floor: CachePadded<AtomicU64>,
}

impl Readers {
    /// Readers load the floor, so it is stored only once it is this far behind.
    const FLOOR_LAG: u64 = 64;

    pub(super) fn new() -> Self {
        Self {
            lanes: std::array::from_fn(|_| Lane::new(1)),
            floor: CachePadded::new(AtomicU64::new(0)),
        }
    }

    /// Announces the instant that `take` then takes.
    #[inline]
    pub(super) fn enter<T>(&self, take: impl FnOnce() -> (T, Stamp)) -> (T, Stamp, Seat) {
        let (seat, slot) = self.claim(Announcement::from(Stamp(self.floor.load(Acquire))));
        fence(SeqCst);
        let (taken, stamp) = take();
        // Release: a collector that reads this must also be ordered after the slot's last user.
        slot.store(Announcement::at(stamp).0, Release);
        (taken, stamp, seat)
    }

    #[inline]
    fn claim(&self, announcement: Announcement) -> (Seat, &AtomicU64) {
        let first = thread_number() % READER_LANES;
        let (mut lane, mut depth) = (&self.lanes[first], 0);
        let (free, own) = (Announcement::NONE.0, announcement.0);
        let is_won = |slot: &AtomicU64| {
            slot.load(Relaxed) == free && slot.compare_exchange(free, own, Acquire, Relaxed).is_ok()
        };
        loop {
            if let Some((index, slot)) = lane.find(is_won) {
                let lane = first;
                return (Seat { lane, depth, index }, slot);
            }
            let longer = || Box::new(Lane::new(2 * lane.lines.len()));
            (lane, depth) = (lane.next.get_or_init(longer), depth + 1);
        }
    }

    #[inline]
    pub(super) fn leave(&self, seat: &Seat) {
        let lane = self.lanes[seat.lane].chain().nth(seat.depth);
        let line = &lane.expect("the seat was taken there").lines[seat.index / LANE_SLOTS];
        // Release: the reader's reads come before the drop of what it read.
        line[seat.index % LANE_SLOTS].store(Announcement::NONE.0, Release);
    }

    /// The announcements of all readers whose instant may be before `committed`.
    pub(super) fn survey(&self, committed: Stamp) -> Survey {
        if committed.0 > self.floor.load(Relaxed) + Self::FLOOR_LAG {
            self.floor.store(committed.0, Release);
        }
        fence(SeqCst);
        let mut found = SmallVec::new();
        let lanes = self.lanes.iter().flat_map(Lane::chain);
        lanes.flat_map(Lane::slots).for_each(|slot| {
            let announcement = Announcement(slot.load(Acquire));
            if announcement != Announcement::NONE {
                found.push(announcement);
            }
        });
        found.sort_unstable();
        Survey(found)
    }

    pub(super) fn heap(&self) -> usize {
        let lanes = self.lanes.iter().flat_map(Lane::chain);
        lanes.map(|lane| size_of_val(&*lane.lines)).sum()
    }
}

/// The announcements of one moment, ascending.
pub(super) struct Survey(SmallVec<[Announcement; 8]>);

impl Survey {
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
        self.0
            .first()
            .is_some_and(|&first| first < Announcement::at(stamp))
    }
}
