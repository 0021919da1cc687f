//! Goes through the keys of some ranges by their [`Standing`], and reads only those that it gives.
//!
//! A range is cut into whole [`Block`]s, each with the best standing that a key of it can have. The
//! best block is opened until it is one key. The blocks that are still closed are the *frontier*.

use std::array;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow::{self, Continue};
use std::ops::Range;

use smallvec::SmallVec;

use super::preference::{Preference, Standing};
use super::shortlist::ScoredHit;
use crate::part::{Block, Direction, FANOUT, KeyRange, Number, Part, Rank, Visit};
use crate::query::Grade;
use crate::view::{AnyPart, View};

/// Visits the keys of `ranges` by their standing, and then ascending. The ranges must not overlap.
pub(super) fn walk(
    view: View<'_>,
    ranges: &[KeyRange],
    preference: Preference<'_>,
    visit: &mut Visit<'_>,
) -> ControlFlow<()> {
    let frontiers = (view.each_part()).map(|part| Frontier::new(view, part, ranges, preference));
    let mut frontiers: SmallVec<[_; 8]> = frontiers.filter(|own| !own.heap.is_empty()).collect();
    if let [only] = &mut frontiers[..]
        && only.ascends
    {
        while let Some((number, _)) = only.next() {
            only.part.visit_keys(&[number.0], visit)?;
        }
        return Continue(());
    }
    // The keys that have been read. Only they can tell which of several parts wins a tie.
    let mut ready = BinaryHeap::<Reverse<ScoredHit>>::new();
    loop {
        let open = frontiers.iter_mut().filter(|own| !own.waits);
        let bounds = open.filter_map(|own| Some((own.heap.peek()?.0.standing, own)));
        if let Some((bound, frontier)) = bounds.min_by_key(|&(bound, _)| bound)
            && ready.peek().is_none_or(|first| bound <= first.0.standing)
        {
            if let Some((number, standing)) = frontier.next() {
                frontier.part.visit_keys(&[number.0], &mut |hit| {
                    let entry =
                        ScoredHit::new(hit, Grade::default(), standing, Direction::Ascending);
                    ready.push(Reverse(entry));
                    frontier.waits = frontier.ascends;
                    Continue(())
                })?;
            }
            continue;
        }
        let Some(Reverse(first)) = ready.pop() else {
            return Continue(());
        };
        visit(&first.hit())?;
        for own in &mut frontiers {
            own.waits &= own.part.index() != first.id.part;
        }
    }
}

/// A bit for each of some siblings.
type Places = u8;
const ALL_PLACES: Places = Places::MAX >> (Places::BITS as usize - FANOUT);

/// An unopened block in the heap. `others` marks its siblings that are no better, and the best of
/// those is queued when this block is taken.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Closed {
    standing: Standing,
    /// That of its first key.
    number: Number,
    level: u8,
    others: Places,
}

/// The keys of one part that are still to come.
struct Frontier<'p, 'r> {
    part: AnyPart<'p>,
    preference: Preference<'r>,
    heap: BinaryHeap<Reverse<Closed>>,
    /// Whether keys of one standing come in ascending order. If not, the part has no blocks.
    ascends: bool,
    /// Whether it ascends, and a key that it has given is still to be visited.
    waits: bool,
}

impl<'p, 'r> Frontier<'p, 'r> {
    fn new(
        view: View<'p>,
        part: AnyPart<'p>,
        ranges: &'p [KeyRange],
        preference: Preference<'r>,
    ) -> Self {
        let mut frontier = Self {
            part,
            preference,
            heap: BinaryHeap::new(),
            ascends: true,
            waits: false,
        };
        let mut closed = Vec::new();
        for range in ranges {
            if let Some(numbers) = part.numbers_in_order(range) {
                frontier.cut(numbers, &mut closed);
                continue;
            }
            frontier.ascends = false;
            _ = part.visit_range(range, &mut |hit| {
                closed.push(Reverse(Closed {
                    standing: preference.standing(view, hit),
                    number: hit.id.number,
                    level: 0,
                    others: 0,
                }));
                Continue(())
            });
        }
        frontier.heap = closed.into();
        frontier
    }

    /// Adds the fewest blocks that make up `numbers`.
    fn cut(&self, numbers: Range<usize>, closed: &mut Vec<Reverse<Closed>>) {
        /// About as many as the first ten keys add.
        const ROOM: usize = 40;
        let (mut left, mut level) = (numbers, 0);
        while !left.is_empty() {
            closed.reserve(ROOM.saturating_sub(closed.len()));
            let mut add = |siblings: Range<usize>| {
                let places = ((1_u16 << siblings.len()) - 1) << (siblings.start % FANOUT);
                let index = siblings.start;
                let best = self.best_of(Block { level, index }, places as Places);
                closed.extend(best.map(Reverse));
            };
            if left.start / FANOUT == (left.end - 1) / FANOUT {
                return add(left);
            }
            let parents = left.start.div_ceil(FANOUT)..left.end / FANOUT;
            add(left.start..parents.start * FANOUT);
            add(parents.end * FANOUT..left.end);
            (left, level) = (parents, level + 1);
        }
    }

    /// The best of those siblings of `block` that have `places`.
    #[inline]
    fn best_of(&self, block: Block, places: Places) -> Option<Closed> {
        if places == 0 {
            return None;
        }
        crate::work::add(1);
        let ranks = match self.preference.is_ranked() {
            true => (self.part.highest_ranks(block.sibling(0)))
                .unwrap_or_else(|| self.ranks_afresh(block, places)),
            false => [Rank::default(); FANOUT],
        };
        let has = |place: usize| places >> place & 1 != 0;
        let ranks: [_; FANOUT] = array::from_fn(|at| ranks[at].0 * u64::from(has(at)));
        let highest = ranks.into_iter().fold(0, u64::max);
        let is_highest = |place: usize| Places::from(ranks[place] == highest) << place;
        let mut tied = (0..FANOUT).map(is_highest).fold(0, |all, own| all | own) & places;
        let (mut len, mut best) = (0, tied.trailing_zeros() as usize);
        if self.preference.by_relevance {
            len = usize::MAX;
            while tied != 0 {
                let place = tied.trailing_zeros() as usize;
                (len, best) = (len, best).min((self.part.shortest(block.sibling(place)), place));
                tied &= tied - 1;
            }
        }
        let rank = Reverse(Rank(highest));
        Some(Closed {
            standing: Standing { rank, len },
            number: Number::at(block.sibling(best).numbers().start),
            level: block.level as u8,
            others: places & !(1 << best),
        })
    }

    /// In place of the ranks that a part does not know.
    #[cold]
    fn ranks_afresh(&self, block: Block, places: Places) -> [Rank; FANOUT] {
        array::from_fn(|place| {
            let (part, number) = (self.part, Number::at(block.sibling(place).index));
            match block.level {
                1.. => Rank(u64::MAX),
                _ if places >> place & 1 == 0 || !self.has(number) => Rank::default(),
                _ => (self.preference.ranking).rank(part, number, || part.handle(number)),
            }
        })
    }

    #[inline]
    fn has(&self, number: Number) -> bool {
        !self.part.retain_present(&mut [number.0]).is_empty()
    }

    /// The next key that is present.
    fn next(&mut self) -> Option<(Number, Standing)> {
        let mut best = self.heap.pop()?.0;
        loop {
            let block = Block::holding(best.number.index(), best.level.into());
            if let Some(sibling) = self.best_of(block, best.others) {
                self.heap.push(Reverse(sibling));
            }
            let Some(first) = block.first_child() else {
                if self.has(best.number) {
                    return Some((best.number, best.standing));
                }
                best = self.heap.pop()?.0;
                continue;
            };
            best = self.best_of(first, ALL_PLACES)?;
            // A block is as good as its best child, unless its standing was only a bound.
            if let Some(mut other) = self.heap.peek_mut().filter(|other| other.0 < best) {
                std::mem::swap(&mut other.0, &mut best);
            }
        }
    }
}
