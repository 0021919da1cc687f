//! Builds a segment from sorted keys. The same keys and options always give the same bytes.

mod sort;
mod tally;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use self::tally::Tally;
use super::array::Packed;
use super::directory::Directory;
use super::exact::Buckets;
use super::front_coded::FrontCoded;
use super::order::Order;
use super::text::{PADDING, Text, ends_of};
use super::{Segment, numbers_in, with_wide_instructions};
use crate::part::{Layout, Load, Number, Reading};
use crate::sync::limits::SEGMENT_WEIGHT;
use crate::sync::{Spread, prefetch};
use crate::triplet::{Code, Filing, Mark, Side, bit, can_start};

/// Takes distinct keys that ascend as the layout's stored side reads them, and builds a segment
/// each time that it has enough for one.
pub(crate) struct Builder<'b> {
    layout: Layout,
    spread: Spread,
    /// Once this is set, what is built is incomplete.
    cancelled: &'b AtomicBool,
    /// About what is still to come, with `keys`.
    expected: Load,
    keys: Keys,
    built: Vec<Segment>,
}

impl<'b> Builder<'b> {
    pub(crate) fn new(
        layout: Layout,
        expected: Load,
        spread: Spread,
        cancelled: &'b AtomicBool,
    ) -> Self {
        Self {
            layout,
            spread,
            cancelled,
            expected,
            keys: Keys::new(expected),
            built: Vec::new(),
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, key: &[u8]) {
        if (self.keys.load() + Load::of(key)).weight > SEGMENT_WEIGHT {
            self.cut();
            self.keys = Keys::new(self.expected);
        }
        self.keys.push(key);
    }

    pub(crate) fn finish(mut self) -> Vec<Segment> {
        self.cut();
        self.built
    }

    #[inline(never)]
    fn cut(&mut self) {
        let keys = std::mem::replace(&mut self.keys, Keys::new(Load::default()));
        let load = keys.load();
        self.expected = self.expected.saturating_sub(load);
        if load.keys == 0 {
            return;
        }
        let (layout, text) = (self.layout, keys.into_text());
        let filing = filing(layout, load);
        let site = Site {
            layout,
            filing,
            text: &text,
            spread: self.spread,
            cancelled: self.cancelled,
        };
        let is_front_coded = layout.is_front_coded();
        let keys = || match is_front_coded {
            true => (
                Buckets::default(),
                FrontCoded::new(&text, layout.stored_side()),
            ),
            false => (Buckets::new(&text), FrontCoded::default()),
        };
        let wholes = || {
            site.spread.join(
                || site.whole(Side::End),
                || (site.whole(Side::Start), keys()),
            )
        };
        let (shifted, (suffix, (prefix, (buckets, front_coded)))) =
            site.spread.join(|| site.shifted(), wholes);
        self.built.push(Segment {
            layout,
            load,
            text: if is_front_coded {
                Text::default()
            } else {
                text
            },
            buckets,
            front_coded,
            prefix,
            suffix,
            shifted,
            filing,
            stored: None,
        });
    }
}

/// The least weight of a segment whose prefix structure stands for offset 0.
const LARGE: usize = if cfg!(any(test, instruct_loom)) {
    64
} else {
    4 << 20
};
/// The most weight of a key there, on average.
const SHORT_KEY: usize = 16;

/// Which offsets get entries. The prefix structure stands for offset 0 only where that saves much,
/// in a large segment of short keys, since it costs each substring a further seek.
pub(super) fn filing(layout: Layout, load: Load) -> Filing {
    Filing {
        has_prefix: layout.options.prefix
            && load.weight >= LARGE
            && load.weight / SHORT_KEY < load.keys,
        ..layout.filing()
    }
}

/// The keys of one segment, as its [`Text`] will have them.
struct Keys {
    bytes: Vec<u8>,
    starts: Vec<u8>,
}

impl Keys {
    /// It has room for as much of `load` as fits in one segment.
    fn new(load: Load) -> Self {
        let segments = load.weight as f64 / SEGMENT_WEIGHT as f64;
        let share = |all: usize| (all as f64 / segments.max(1.0)) as usize;
        let mut starts = Vec::with_capacity(4 * (share(load.keys) + 1));
        starts.extend(0u32.to_le_bytes());
        Self {
            bytes: Vec::with_capacity(share(load.weight.saturating_sub(load.keys)) + PADDING),
            starts,
        }
    }

    #[inline]
    fn load(&self) -> Load {
        let keys = self.starts.len() / 4 - 1;
        let weight = self.bytes.len() + keys;
        Load { keys, weight }
    }

    #[inline]
    fn push(&mut self, key: &[u8]) {
        self.bytes.extend_from_slice(key);
        self.starts.extend((self.bytes.len() as u32).to_le_bytes());
    }

    fn into_text(mut self) -> Text {
        let ends = ends_of(self.starts.as_chunks().0, self.bytes.len());
        self.bytes.extend([0; PADDING]);
        Text {
            bytes: self.bytes.into(),
            starts: self.starts.into(),
            ends: ends.into(),
        }
    }
}

/// What the steps of one build share.
struct Site<'b> {
    layout: Layout,
    filing: Filing,
    text: &'b Text,
    spread: Spread,
    cancelled: &'b AtomicBool,
}

#[inline(always)]
fn narrow<const WIDTH: usize>(number: u32) -> [u8; WIDTH] {
    std::array::from_fn(|at| number.to_le_bytes()[at])
}

/// Writes `numbers` with `width` bytes each.
fn pack(numbers: &[u32], width: usize, bytes: &mut [u8]) {
    fn pack<const WIDTH: usize>(numbers: &[u32], bytes: &mut [u8]) {
        let rooms = bytes.as_chunks_mut::<WIDTH>().0.iter_mut();
        rooms
            .zip(numbers)
            .for_each(|(room, &number)| *room = narrow(number));
    }
    match width {
        2 => pack::<2>(numbers, bytes),
        3 => pack::<3>(numbers, bytes),
        _ => pack::<4>(numbers, bytes),
    }
}

impl Site<'_> {
    /// The keys with their numbers. They end early if the build is cancelled.
    fn keys(&self) -> impl Iterator<Item = (Number, &[u8])> {
        let numbers = (0..self.text.keys()).take_while(|_| !self.cancelled.load(Relaxed));
        numbers.map(|index| (Number::at(index), self.text.key(Number::at(index))))
    }

    /// The prefix or the suffix structure. The second has the mark bits.
    fn whole(&self, side: Side) -> Order {
        let is_on = self.layout.has_side(side);
        if !is_on && side == Side::Start {
            return Order::default();
        }
        let mut tally = Tally::new();
        for (_, key) in self.keys() {
            let mark = Mark::of(key).filter(|_| side == Side::End);
            if is_on || mark.is_some() {
                tally.add(
                    side.code(key),
                    is_on,
                    mark.map_or(0, |mark| bit(mark.position)),
                );
            }
        }
        let cells = tally.cells();
        let directory = Directory::new(&cells);
        if !is_on || self.layout.is_front_coded() {
            return Order {
                directory,
                ..Order::default()
            };
        }
        let width = if side == Side::End {
            Packed::width_for(self.text.keys())
        } else {
            0
        };
        let mut entries = vec![0; width * self.text.keys() + Packed::PADDING];
        if side == Side::End {
            for (number, key) in self.keys() {
                pack(
                    &[number.0],
                    width,
                    &mut entries[width * tally.next_entry(side.code(key))..],
                );
            }
        }
        drop(tally);
        Order {
            directory,
            ..self.sort(Reading::Whole(side), &cells, entries, width)
        }
    }

    /// The shifted structures, which have the position bits.
    fn shifted(&self) -> Order {
        let filing = self.filing;
        let mut tally = Tally::new();
        if filing.shifts == 0 {
            self.tally_positions(&mut tally);
            return Order {
                directory: Directory::new(&tally.cells()),
                ..Order::default()
            };
        }
        // A bit for each address that has an entry.
        let mut filed = vec![0; self.text.len() / 64 + 1];
        with_wide_instructions(
            #[inline(always)]
            || self.tally_entries(&mut tally, &mut filed),
        );
        let cells = tally.cells();
        let width = Packed::width_for(self.text.len());
        let count = cells.last().map_or(0, |cell| cell.entries.end);
        let mut entries = vec![0; width * count + Packed::PADDING];
        match width {
            2 => self.deal::<2>(&mut tally, &filed, &mut entries),
            3 => self.deal::<3>(&mut tally, &filed, &mut entries),
            _ => self.deal::<4>(&mut tally, &filed, &mut entries),
        }
        drop((tally, filed));
        let order = self.sort(Reading::Shifted, &cells, entries, width);
        Order {
            directory: Directory::new(&cells),
            ..order
        }
    }

    #[inline(always)]
    fn tally_entries(&self, tally: &mut Tally, filed: &mut [u64]) {
        for (number, key) in self.keys() {
            let start = self.text.span(number).start;
            self.filing.for_each_offset(
                key,
                #[inline(always)]
                |at, has_entry| {
                    let is_triplet = at + 3 <= key.len();
                    let code = self.text.code(start + at, key.len() - at);
                    tally.add(code, has_entry, u64::from(is_triplet) << (at % 64));
                    filed[(start + at) / 64] |= u64::from(has_entry) << ((start + at) % 64);
                },
            );
        }
    }

    /// Puts each of the `filed` addresses among the entries of its triplet. Their places are found
    /// a word at a time, and asked for before they are written.
    fn deal<const WIDTH: usize>(&self, tally: &mut Tally, filed: &[u64], entries: &mut [u8]) {
        let (entries, _) = entries.as_chunks_mut::<WIDTH>();
        let mut places = [0; 64];
        for (word, &bits) in filed
            .iter()
            .enumerate()
            .take_while(|_| !self.cancelled.load(Relaxed))
        {
            for (place, address) in places.iter_mut().zip(numbers_in(word, bits)) {
                let left = match self.filing.has_suffix {
                    true => 3,
                    false => self.text.left(address.index()),
                };
                *place = tally.next_entry(self.text.code(address.index(), left));
                prefetch(entries.as_ptr().wrapping_add(*place));
            }
            for (&place, address) in places.iter().zip(numbers_in(word, bits)) {
                entries[place] = narrow(address.0);
            }
        }
    }

    /// Sets the position bits alone, for which what a key shares with the one before can be skipped.
    fn tally_positions(&self, tally: &mut Tally) {
        let mut previous: &[u8] = &[];
        for (_, key) in self.keys() {
            let known = Side::Start.shared_len(key, previous).saturating_sub(2);
            for at in (known..key.len().saturating_sub(2))
                .filter(|&at| can_start(key[at], self.layout.is_text))
            {
                tally.add(Code::of(&key[at..]), false, bit(at));
            }
            previous = key;
        }
    }
}

#[cfg(test)]
pub(super) fn text_of(keys: &[&[u8]]) -> Text {
    let mut builder = Keys::new(Load::default());
    keys.iter().for_each(|key| builder.push(key));
    builder.into_text()
}
