//! A sealed segment: the structure of a live part, immutable and flat.
//!
//! It is arrays of plain integers with no pointer. Its keys are sorted, so a key's number is its
//! rank. What changes after sealing lies beside it, in a [`Sealed`]: the deaths of its keys, and in
//! a map the handles and the ranks of their values. How keys are encoded stays inside this module.

mod array;
mod build;
mod checks;
mod cursor;
mod deaths;
mod directory;
mod exact;
mod front_coded;
mod locate;
mod order;
mod ranks;
mod seek;
mod stored;
mod text;
mod vector;
mod window;

use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub(crate) use array::Array;
pub(crate) use build::Builder;
pub(crate) use checks::{CHECKED_BLOCK, Column, Damage, Flaw, Rule, Section};
pub(crate) use cursor::SegmentCursor;
pub(crate) use deaths::{Dead, numbers_in};
pub(crate) use locate::{Aim, Goal, Span, Spans, locate};
pub(crate) use stored::SEGMENT;
pub(crate) use vector::with_wide_instructions;
pub(crate) use window::Probe;

use self::deaths::Deaths;
use self::exact::Buckets;
use self::front_coded::{Decoder, FrontCoded};
use self::order::Order;
use self::ranks::Ranks;
use self::stored::Stored;
use self::text::Text;
use crate::part::{Footprint, KeyHash, Layout, Load, Number, Payload, Rank, Reading, Stamp};
use crate::triplet::{Cells, Code, Filing, Side};
use crate::values::Handle;

/// A segment has either `text` and `buckets`, or `front_coded`. It has the cells of the shifted
/// and the suffix structures, which hold the bits, even where those are off.
#[derive(Clone)]
pub(crate) struct Segment {
    layout: Layout,
    load: Load,
    text: Text,
    buckets: Buckets,
    front_coded: FrontCoded,
    prefix: Order,
    suffix: Order,
    shifted: Order,
    /// Which offsets have entries.
    filing: Filing,
    /// If its arrays are those of a file.
    stored: Option<Arc<Stored>>,
}

impl Cells for Segment {
    #[inline]
    fn is_text(&self) -> bool {
        self.layout.is_text
    }

    #[inline]
    fn position_word(&self, code: Code) -> u64 {
        self.shifted.directory.word(code)
    }

    #[inline]
    fn mark_word(&self, code: Code) -> u64 {
        self.suffix.directory.word(code.reversed())
    }
}

impl Segment {
    /// The load of all its keys, dead ones too.
    #[inline]
    pub(crate) fn load(&self) -> Load {
        self.load
    }

    #[inline]
    pub(crate) fn filing(&self) -> Filing {
        self.filing
    }

    #[inline]
    fn order(&self, reading: Reading) -> &Order {
        match reading {
            Reading::Whole(Side::Start) => &self.prefix,
            Reading::Whole(Side::End) => &self.suffix,
            Reading::Shifted => &self.shifted,
        }
    }

    #[inline]
    pub(crate) fn prefetch_bucket(&self, hash: KeyHash) {
        self.buckets.prefetch(hash);
    }

    /// Asks for the key of `len` bytes that `hash` most likely leads to.
    #[inline]
    pub(crate) fn prefetch_found(&self, hash: KeyHash, len: usize) {
        self.buckets.prefetch_key(&self.text, hash, len);
    }

    /// The number of `key`, dead or not. In a forged file it may be another: see [`Segment::confirms`].
    #[inline(always)]
    pub(crate) fn find(&self, key: &[u8], hash: KeyHash) -> Option<Number> {
        match self.layout.is_front_coded() {
            false => self.buckets.find(&self.text, key, hash),
            true => self.find_front_coded(key),
        }
        .filter(|number| number.index() < self.load.keys)
    }

    #[inline(never)]
    fn find_front_coded(&self, key: &[u8]) -> Option<Number> {
        let side = self.layout.stored_side();
        let cell = self
            .order(Reading::Whole(side))
            .directory
            .get(side.code(key))?;
        let found = match side {
            Side::Start => self.front_coded.search(cell.entries, Side::Start, key),
            Side::End => self.front_coded.search(cell.entries, Side::End, key),
        };
        found.ok().map(Number::at)
    }

    /// The key with this number. Only a segment that serves substrings is sure to have it at hand;
    /// in others a cursor reads it.
    #[inline]
    pub(crate) fn key(&self, number: Number) -> &[u8] {
        self.text.key(number)
    }

    /// Visits the keys with these numbers, having asked for all of them first.
    #[inline]
    pub(crate) fn try_for_keys(
        &self,
        numbers: &[u32],
        mut visit: impl FnMut(Number, &[u8]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let is_plain = !self.layout.is_front_coded();
        let Some(key) = is_plain.then(|| self.text.keys_of(numbers)).flatten() else {
            return self.try_for_keys_singly(numbers, &mut visit);
        };
        for number in numbers.iter().copied().map(Number) {
            visit(number, key(number))?;
        }
        ControlFlow::Continue(())
    }

    fn try_for_keys_singly(
        &self,
        numbers: &[u32],
        visit: &mut dyn FnMut(Number, &[u8]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (mut decoder, side) = (Decoder::default(), self.layout.stored_side());
        numbers.iter().copied().map(Number).try_for_each(|number| {
            if !self.layout.is_front_coded() {
                return visit(number, self.text.key(number));
            }
            decoder.load(&self.front_coded, side, number);
            visit(number, decoder.key(side))
        })
    }

    /// Calls `each` with every triplet that has a cell, its position word and its mark word. A
    /// triplet may come twice.
    pub(crate) fn for_each_cell(&self, mut each: impl FnMut(Code, u64, u64)) {
        self.shifted
            .directory
            .iter()
            .for_each(|cell| each(cell.code, cell.word, 0));
        self.suffix
            .directory
            .iter()
            .for_each(|cell| each(cell.code.reversed(), 0, cell.word));
    }

    /// Calls `each` with every container of one structure, and how many of its entries are not
    /// `dead`.
    pub(crate) fn for_each_container(
        &self,
        reading: Reading,
        dead: Dead<'_>,
        mut each: impl FnMut(Code, usize),
    ) {
        let order = self.order(reading);
        for cell in order.directory.iter() {
            let is_present = |&index: &usize| {
                !dead.has(match reading {
                    Reading::Shifted => self.text.number(order.entry(index)),
                    Reading::Whole(_) => Number::at(order.entry(index)),
                })
            };
            match dead.is_none() {
                true => each(cell.code, cell.entries.len()),
                false => each(cell.code, cell.entries.filter(is_present).count()),
            }
        }
    }

    fn footprint(&self) -> Footprint {
        let orders = [&self.prefix, &self.suffix, &self.shifted];
        let [prefix, suffix, substring] = orders.map(Order::heap);
        let front_coded =
            |side| self.front_coded.heap() * usize::from(self.layout.stored_side() == side);
        Footprint {
            keys: self.text.heap(),
            cells: orders.iter().map(|order| order.directory.heap()).sum(),
            exact: self.buckets.0.heap(),
            prefix: prefix + front_coded(Side::Start),
            suffix: suffix + front_coded(Side::End),
            substring,
        }
    }
}

/// The heap of all the segments of one index, those that only readers still hold among them.
#[derive(Clone, Default)]
pub(crate) struct Ledger(Arc<AtomicUsize>);

impl Ledger {
    pub(crate) fn heap(&self) -> usize {
        self.0.load(Relaxed)
    }
}

/// A segment within an index.
pub(crate) struct Sealed {
    pub(crate) segment: Segment,
    pub(crate) deaths: Deaths,
    /// In a map, one for each key. That of a key which was dead from the start is `None`.
    handles: Box<[Option<Handle>]>,
    /// In place of the handles of an opened map: the index in the file of the first key's value.
    first_stored: Option<usize>,
    /// In a ranked map.
    pub(crate) ranks: Option<Ranks>,
    ledger: Ledger,
}

impl Sealed {
    /// `payloads` is read to its end, even in a set.
    pub(crate) fn new(
        segment: Segment,
        payloads: impl Iterator<Item = Payload>,
        is_ranked: bool,
        ledger: &Ledger,
    ) -> Self {
        let (keys, has_values) = (segment.load.keys, segment.layout.has_values);
        let mut handles = Vec::with_capacity(if has_values { keys } else { 0 });
        let mut ranks = Vec::with_capacity(if is_ranked { keys } else { 0 });
        for Payload { handle, rank } in payloads {
            handles.extend(has_values.then_some(handle));
            ranks.extend(is_ranked.then_some(rank));
        }
        let sealed = Self {
            deaths: Deaths::new(keys),
            segment,
            handles: handles.into(),
            first_stored: None,
            ranks: is_ranked.then(|| Ranks::new(ranks.into_iter())),
            ledger: ledger.clone(),
        };
        ledger.0.fetch_add(sealed.charge(), Relaxed);
        sealed
    }

    pub(crate) fn with_stored_values(mut self, first: Option<usize>) -> Self {
        self.first_stored = first;
        self
    }

    /// The indices of its values in their file, if it lists no handles.
    #[inline]
    pub(crate) fn stored_values(&self) -> Option<Range<usize>> {
        (self.first_stored).map(|first| first..first + self.segment.load.keys)
    }

    /// What the ledger counts for it.
    pub(crate) fn charge(&self) -> usize {
        self.segment.footprint().total() + self.values_heap() + size_of::<Self>()
    }

    fn values_heap(&self) -> usize {
        size_of_val(&*self.handles) + self.ranks.as_ref().map_or(0, Ranks::heap)
    }

    pub(crate) fn find(&self, key: &[u8], hash: KeyHash) -> Option<Number> {
        self.segment.find(key, hash)
    }

    /// Stamps a key of `weight` dead, and says whether it was alive. Only one thread may change the
    /// segment at a time.
    #[inline]
    pub(crate) fn kill(&self, number: Number, weight: usize, stamp: Stamp) -> bool {
        let is_alive = !self.deaths.at(Stamp::NEVER).has(number);
        if is_alive {
            self.deaths.record(number, weight, stamp);
            self.set_rank(number, Rank::default(), stamp);
        }
        is_alive
    }

    /// Only one thread may change the segment at a time.
    #[inline]
    pub(crate) fn set_rank(&self, number: Number, rank: Rank, stamp: Stamp) {
        if let Some(ranks) = &self.ranks {
            ranks.set(number, rank, stamp);
        }
    }

    /// The latest rank of a key, which may be of a commit that is under way.
    #[inline]
    pub(crate) fn rank(&self, number: Number) -> Rank {
        self.ranks
            .as_ref()
            .map_or(Rank::default(), |ranks| ranks.latest(number))
    }

    #[inline]
    pub(crate) fn handle(&self, number: Number) -> Option<Handle> {
        match self.handles.get(number.index()) {
            Some(&handle) => handle,
            None => self
                .stored_values()?
                .nth(number.index())
                .map(Handle::stored),
        }
    }

    /// The load of the keys that are not dead now.
    #[inline]
    pub(crate) fn alive(&self) -> Load {
        self.segment.load.saturating_sub(self.deaths.load())
    }

    pub(crate) fn footprint(&self) -> Footprint {
        let mut footprint = self.segment.footprint();
        footprint.keys += self.values_heap() + self.deaths.heap();
        footprint.cells += size_of::<Self>();
        footprint
    }
}

impl Drop for Sealed {
    fn drop(&mut self) {
        self.ledger.0.fetch_sub(self.charge(), Relaxed);
    }
}
