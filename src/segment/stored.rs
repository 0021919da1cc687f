//! A segment as the named sections of a file, and back. `docs/file-format.md` specifies them.
//!
//! Anyone may have made the file. A search of it stays safe because of three things: reads of an
//! [`Array`] are total, the numbers that bound loops and allocations are held to the size of the
//! file, and a key is checked to be of its type before it is handed out. A merge needs more, that
//! keys are distinct and found where they are, and so takes only what [`Segment::verify`] passes.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::Segment;
use super::array::{Array, Packed};
use super::build::filing;
use super::checks::{Column, Damage, Rule, Section};
use super::directory::{CELL, Directory};
use super::exact::Buckets;
use super::front_coded::{Decoder, FrontCoded, RUN};
use super::order::{Order, SPLIT};
use super::text::{PADDING, Text};
use crate::options::Strategy;
use crate::part::{Layout, Load, Number};
use crate::triplet::{Cells, Filing};

/// The name of the section that starts a segment, and holds its numbers.
pub(crate) const SEGMENT: &str = "segment";
const CODED: &str = "coded.bytes";
const MISPLACED: &str = "its keys are out of order, or not where it says";

/// What a segment knows of the file in which it lies.
pub(super) struct Stored {
    damage: Damage,
    /// Relaxed: the bytes that it speaks of never change.
    is_verified: AtomicBool,
}

/// An array with the name of its section, and what its blocks must keep to.
type Named<'s> = (String, &'s mut Array, Rule);

impl Order {
    /// It has at most `most` entries.
    fn arrays(&mut self, structure: &str, most: usize) -> [Named<'_>; 7] {
        let Self {
            directory: Directory { cells, slots },
            entries: Packed { array, width: _ },
            forks,
            heads,
            tops,
            splits,
            split: _,
        } = self;
        let starts = Column {
            row: CELL,
            offset: 4,
            ..Column::plain(4, most)
        };
        [
            ("cells", cells, Rule::Ascending(starts)),
            ("slots", slots, Rule::Any),
            ("splits", splits, Rule::Any),
            ("tops", tops, Rule::Any),
            ("heads", heads, Rule::Any),
            ("forks", forks, Rule::Any),
            ("entries", array, Rule::Any),
        ]
        .map(|(name, array, rule)| (format!("{structure}.{name}"), array, rule))
    }
}

impl Segment {
    /// Every array, in the order of the file. Nothing is elided here, so a new one does not compile
    /// until it has a name.
    fn arrays(&mut self, coded_len: usize) -> impl Iterator<Item = Named<'_>> {
        let Self {
            layout,
            load,
            text:
                Text {
                    bytes,
                    starts,
                    ends,
                },
            buckets: Buckets(buckets),
            front_coded:
                FrontCoded {
                    bytes: coded,
                    runs,
                    heads,
                    checks: _,
                },
            prefix,
            suffix,
            shifted,
            filing: _,
            stored: _,
        } = self;
        let key_bytes = load.weight - load.keys;
        let text = match layout.is_text {
            true => Rule::Text,
            false => Rule::Any,
        };
        let key_starts = Column {
            longest_step: layout.options.max_key_len,
            ..Column::plain(4, key_bytes)
        };
        let run_starts = Column::plain(4, coded_len);
        [
            ("keys.bytes", bytes, text),
            ("keys.starts", starts, Rule::Ascending(key_starts)),
            ("keys.ends", ends, Rule::Any),
            ("keys.buckets", buckets, Rule::Any),
            (CODED, coded, Rule::Any),
            ("coded.runs", runs, Rule::Ascending(run_starts)),
            ("coded.heads", heads, Rule::Any),
        ]
        .map(|(name, array, rule)| (name.to_owned(), array, rule))
        .into_iter()
        .chain(prefix.arrays("prefix", load.keys))
        .chain(suffix.arrays("suffix", load.keys))
        .chain(shifted.arrays("shifted", key_bytes))
    }

    /// Its sections by name. An empty array has none.
    pub(crate) fn sections(&self) -> Vec<(String, Array)> {
        let numbers = [
            self.load.keys,
            self.load.weight - self.load.keys,
            self.suffix.entries.width,
            self.shifted.entries.width,
            self.shifted.split,
            RUN,
            usize::from(self.filing.has_prefix),
        ];
        let numbers = Array::of_u32s(numbers.into_iter().map(|number| number as u32));
        let mut sections = vec![(SEGMENT.to_owned(), numbers)];
        for (name, array, _) in self.clone().arrays(0) {
            if array.len() > 0 {
                sections.push((name, std::mem::take(array)));
            }
        }
        sections
    }

    /// The segment with these `numbers`, whose sections `take` gives by name. It reads none of
    /// them. `None` if they do not fit together.
    pub(crate) fn from_sections(
        layout: Layout,
        numbers: &[u8],
        mut take: impl FnMut(&str) -> Section,
        damage: &Damage,
    ) -> Option<Self> {
        let numbers: [_; 7] = *numbers.as_chunks().0.first_chunk()?;
        let [
            keys,
            key_bytes,
            suffix_width,
            shifted_width,
            split,
            run,
            has_prefix,
        ] = numbers.map(|number| u32::from_le_bytes(number) as usize);
        let weight = u32::try_from(keys.checked_add(key_bytes)?).ok()? as usize;
        let mut segment = Self {
            layout,
            load: Load { keys, weight },
            text: Text::default(),
            buckets: Buckets::default(),
            front_coded: FrontCoded::default(),
            prefix: Order::default(),
            suffix: Order::default(),
            shifted: Order::default(),
            filing: Filing {
                has_prefix: has_prefix == 1,
                ..layout.filing()
            },
            stored: Some(Arc::new(Stored {
                damage: damage.clone(),
                is_verified: AtomicBool::new(false),
            })),
        };
        let coded = take(CODED);
        for (name, array, rule) in segment.arrays(coded.bytes.len()) {
            let section = match name == CODED {
                true => coded.clone(),
                false => take(&name),
            };
            *array = Array::checked(section, rule, damage);
        }
        segment.suffix.entries.width = suffix_width;
        segment.shifted.entries.width = shifted_width;
        segment.shifted.split = split;

        let (text, coded_len) = (&segment.text, coded.bytes.len());
        let holds_its_keys = match layout.is_front_coded() {
            true => {
                run == RUN
                    && suffix_width == 0
                    && text.heap() == 0
                    && keys <= coded_len
                    && key_bytes / RUN <= coded_len
                    && segment.front_coded.runs.len() == 4 * (keys.div_ceil(RUN) + 1)
            }
            false => text.keys() == keys && text.bytes.len() == key_bytes + PADDING,
        };
        let is_in_range = keys > 0
            && suffix_width.max(shifted_width) <= 4
            && has_prefix <= usize::from(layout.options.prefix)
            && (split > 0 || !layout.options.substring);
        if !(holds_its_keys && is_in_range) {
            return None;
        }
        if layout.is_front_coded() {
            segment.front_coded.check_runs(layout, keys, damage);
        }
        Some(segment)
    }

    /// Whether it lies in a file, and may have flaws that nobody has met.
    #[inline]
    pub(crate) fn is_unverified(&self) -> bool {
        (self.stored.as_ref()).is_some_and(|stored| !stored.is_verified.load(Relaxed))
    }

    /// Whether `key` has the number that [`Segment::find`] gave, which a forged bucket may misstate.
    /// Asking costs a third of a lookup, so only those do who would come to harm by a wrong answer.
    #[inline]
    pub(crate) fn confirms(&self, number: Number, key: &[u8]) -> bool {
        self.stored.as_ref().is_none_or(|stored| {
            let is_right = self.layout.is_front_coded() || self.text.key(number) == key;
            stored.damage.require(is_right, MISPLACED)
        })
    }

    /// Whether it is laid out as this release would build it.
    pub(crate) fn is_as_built(&self) -> bool {
        let has_prefix = filing(self.layout, self.load).has_prefix;
        !self.layout.options.substring
            || self.shifted.split == SPLIT && self.filing.has_prefix == has_prefix
    }

    /// Copies of its first and its last key.
    pub(crate) fn edges(&self) -> [Vec<u8>; 2] {
        [0, self.load.keys - 1].map(|index| {
            let mut copy = Vec::new();
            _ = self.try_for_keys(&[index as u32], |_, key| {
                copy.extend_from_slice(key);
                Continue(())
            });
            copy
        })
    }

    /// Checks every block, that the keys ascend, and that an exact search finds them and no others.
    /// What fails is noted as damage.
    pub(crate) fn verify(&self) -> bool {
        let Some(stored) = self.stored.as_ref().filter(|_| self.is_unverified()) else {
            return true;
        };
        let is_sound = self.clone().arrays(0).all(|(_, array, _)| array.verify())
            && stored.damage.require(
                self.has_sound_keys()
                    && (self.layout.is_front_coded() || self.buckets.fit(&self.text)),
                MISPLACED,
            );
        stored.is_verified.fetch_or(is_sound, Relaxed);
        is_sound
    }

    fn has_sound_keys(&self) -> bool {
        let (layout, side) = (self.layout, self.layout.stored_side());
        let is_found = |number, key: &[u8]| {
            let bits_allow = match layout.options.strategy {
                Strategy::Index => self.whole(key).is_ok(),
                Strategy::Auto if !layout.is_front_coded() => true,
                Strategy::Auto | Strategy::Direct => self.direct(key).is_ok(),
            };
            bits_allow && (!layout.is_front_coded() || self.find_front_coded(key) == Some(number))
        };
        let (mut decoder, mut previous) = (Decoder::default(), Vec::new());
        let mut load = Load::default();
        let outcome = (0..self.load.keys).map(Number::at).try_for_each(|number| {
            let key = if layout.is_front_coded() {
                decoder.load(&self.front_coded, side, number);
                decoder.key(side)
            } else {
                self.text.key(number)
            };
            let ascends = load.keys == 0 || side.compare(&previous, key).is_lt();
            if !(ascends && is_found(number, key)) {
                return Break(());
            }
            load = load + Load::of(key);
            key.clone_into(&mut previous);
            Continue(())
        });
        outcome.is_continue() && load == self.load
    }

    /// The same without its checks, once it has been verified.
    pub(crate) fn into_trusted(mut self) -> Self {
        assert!(!self.is_unverified());
        self.arrays(0).for_each(|(_, array, _)| array.trust());
        (self.front_coded.checks, self.stored) = (None, None);
        self
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    /// With the sizes of unit tests, its triplets are split and its prefix structure stands for
    /// offset 0.
    #[test]
    #[ignore = "writes a fixture if it is missing"]
    fn write_missing() {
        let path = Path::new("tests/fixtures/v2-split-set.instruct");
        if !path.exists() {
            let set: crate::Set = (0..60).map(|n| format!("oak {n} oak")).collect();
            set.save_indexed(path).unwrap();
        }
    }
}
