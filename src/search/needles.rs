//! From a needle to the places in the structures where its matches are.

use std::iter::once_with;
use std::ops::Range;

use smallvec::{Array, SmallVec};

use super::{Anchor, Needle, Side, View};
use crate::cells::Survivors;
use crate::container::{DEPTH, Probe, Reading, SortKey, Text};
use crate::explanation;
pub(super) use crate::query::Matcher;
use crate::structure::{Seek, Structure};

pub(super) type Seeks<'p, 'q> = SmallVec<[Seek<'p, 'q>; 6]>;

/// The entries of one structure that start with one text.
#[derive(Clone, Copy)]
pub(super) struct Target<'p, 'q> {
    pub(super) name: explanation::Structure,
    structure: &'p Structure,
    reading: Reading,
    pub(super) probe: Probe<'q>,
}

impl Needle {
    /// Whether it is a substring that is longer than the shifted structures are deep.
    #[inline]
    pub(super) fn is_long_substring(&self) -> bool {
        self.anchor == Anchor::Anywhere && self.bytes.len() > DEPTH
    }

    /// Whether the keys at this needle's targets may not match: a shifted structure knows only so
    /// many bytes, and cannot tell a zero from its padding.
    #[inline]
    pub(super) fn needs_verifying(&self) -> bool {
        self.is_long_substring() || self.anchor == Anchor::Anywhere && self.bytes.last() == Some(&0)
    }
}

impl Side {
    #[inline]
    pub(super) fn name(self) -> explanation::Structure {
        match self {
            Self::Start => explanation::Structure::Prefix,
            Self::End => explanation::Structure::Suffix,
        }
    }

    #[inline]
    pub(super) fn text(self, bytes: &[u8]) -> Text<'_> {
        let backward = self == Self::End;
        Text { bytes, backward }
    }

    #[inline]
    pub(super) fn reading(self) -> Reading {
        match self {
            Self::Start => Reading::Forward,
            Self::End => Reading::Backward,
        }
    }
}

impl<'p> View<'p> {
    /// Whether needles with this anchor are found without a scan.
    #[inline]
    pub(crate) fn serves(self, anchor: Anchor) -> bool {
        match anchor {
            Anchor::Whole => true,
            Anchor::Start => self.generation.prefix.is_some(),
            Anchor::End => self.generation.suffix.is_some(),
            Anchor::Anywhere => !self.generation.shifts.is_empty(),
        }
    }

    #[inline]
    pub(super) fn structure(self, side: Side) -> Option<&'p Structure> {
        match side {
            Side::Start => self.generation.prefix.as_ref(),
            Side::End => self.generation.suffix.as_ref(),
        }
    }

    /// The offsets, modulo 64, at which the bits let `bytes` start.
    #[inline]
    pub(crate) fn positions(self, anchor: Anchor, bytes: &[u8]) -> Survivors {
        let cells = &self.generation.cells;
        match anchor {
            Anchor::Whole => self.check_bits(bytes),
            Anchor::Start => cells.prefix(bytes),
            Anchor::End => cells.suffix(bytes),
            Anchor::Anywhere => cells.substring(bytes),
        }
    }

    /// The position bits of one triplet. In text, one that starts inside a character has none.
    #[cfg(feature = "patterns")]
    #[inline]
    pub(crate) fn position_word(self, triplet: [u8; 3]) -> u64 {
        self.generation
            .cells
            .position_word(explanation::Triplet(triplet))
    }

    /// Calls `found` with each target of a needle that the index serves and that is not `Whole`.
    #[inline]
    pub(super) fn targets<'q>(self, needle: &'q Needle, found: &mut impl FnMut(Target<'p, 'q>)) {
        let Ok(starts) = self.positions(needle.anchor, &needle.bytes) else {
            return;
        };
        let whole = |side: Side| {
            self.whole_target(side, Probe::new(SortKey::whole(side.text(&needle.bytes))))
        };
        match needle.anchor {
            Anchor::Whole => {}
            Anchor::Start => whole(Side::Start).into_iter().for_each(found),
            Anchor::End => whole(Side::End).into_iter().for_each(found),
            Anchor::Anywhere if needle.bytes.len() <= DEPTH => {
                self.substring_targets(&needle.bytes, starts, found)
            }
            Anchor::Anywhere => {
                let window = self.rarest_window(&needle.bytes);
                self.window_targets(&needle.bytes, window, starts, found);
            }
        }
    }

    /// The targets of one part of a long substring that may start at the offsets in `starts`.
    #[inline]
    pub(super) fn window_targets<'q>(
        self,
        bytes: &'q [u8],
        window: Range<usize>,
        starts: u64,
        found: &mut impl FnMut(Target<'p, 'q>),
    ) {
        let starts = starts.rotate_left(window.start as u32);
        self.substring_targets(&bytes[window], starts, found);
    }

    #[inline]
    fn whole_target<'q>(self, side: Side, probe: Probe<'q>) -> Option<Target<'p, 'q>> {
        Some(Target {
            name: side.name(),
            structure: self.structure(side)?,
            reading: side.reading(),
            probe,
        })
    }

    /// The targets of at most [`DEPTH`] bytes that may start at the offsets in `starts`.
    #[inline]
    fn substring_targets<'q>(
        self,
        bytes: &'q [u8],
        starts: u64,
        found: &mut impl FnMut(Target<'p, 'q>),
    ) {
        let mut probe = Probe::new(SortKey::whole(Text::forward(bytes)));
        if starts & 1 != 0 {
            self.whole_target(Side::Start, probe)
                .into_iter()
                .for_each(&mut *found);
        }
        probe.key.rank = 0;
        let shifts = &self.generation.shifts;
        let mut folded = starts;
        for half in [32, 16, 8, 4, 2, 1]
            .into_iter()
            .take_while(|&half| half >= shifts.len())
        {
            folded |= folded >> half;
        }
        for (shift, structure) in shifts
            .iter()
            .enumerate()
            .filter(|(shift, _)| folded >> shift & 1 != 0)
        {
            found(Target {
                name: explanation::Structure::Shift(shift),
                structure,
                reading: Reading::Shifted,
                probe,
            });
        }
        if bytes.len() < 3 && self.serves(Anchor::End) {
            self.ending_targets(bytes, found);
        }
    }

    /// The suffix structure stands for the last two offsets of every key.
    #[cold]
    fn ending_targets<'q>(self, bytes: &[u8], found: &mut impl FnMut(Target<'p, 'q>)) {
        let mut ending = |bytes: &[u8]| {
            let probe = Probe::detached(SortKey::whole(Side::End.text(bytes)));
            self.whole_target(Side::End, probe)
                .into_iter()
                .for_each(&mut *found);
        };
        ending(bytes);
        if let [only] = *bytes {
            self.generation
                .cells
                .last_bytes()
                .for_each(|last| ending(&[only, last]));
        }
    }

    /// Starts a seek for each target of `needle`.
    #[inline]
    pub(super) fn start_seeks<'q, A: Array<Item = Seek<'p, 'q>>>(
        self,
        needle: &'q Needle,
        seeks: &mut SmallVec<A>,
    ) {
        // Unlike `push`, this makes room first and so builds the seek in its place.
        self.targets(needle, &mut |target| {
            seeks.extend(once_with(|| self.start_seek(target)))
        });
    }

    #[inline]
    pub(super) fn start_seek<'q>(self, target: Target<'p, 'q>) -> Seek<'p, 'q> {
        Seek::start(
            target.structure,
            self.generation.codec(target.reading),
            target.probe,
        )
    }

    /// About how many entries finding `needle` would visit: 0 only if none, and every key if the
    /// index does not serve it.
    pub(crate) fn estimate(self, needle: &Needle) -> usize {
        match needle.anchor {
            Anchor::Whole => return self.get(&needle.bytes).map_or(0, |_| 1),
            anchor if !self.serves(anchor) || needle.bytes.is_empty() => return self.len(),
            _ => {}
        }
        let spelled;
        let mut seeks = Seeks::new();
        if self.generation.config.is_front_coded() {
            spelled = Side::from_anchor(needle.anchor)
                .text(&needle.bytes)
                .spelled();
            let probe = Probe::new(SortKey::whole(Text::forward(&spelled)));
            self.targets(needle, &mut |target| {
                seeks.push(self.start_seek(Target { probe, ..target }))
            });
        } else {
            self.start_seeks(needle, &mut seeks);
        }
        Seek::finish_all(&mut seeks);
        seeks.iter().map(Seek::count_matches).sum()
    }
}

impl Side {
    /// The side whose structure serves `Start` or `End`.
    pub(super) fn from_anchor(anchor: Anchor) -> Self {
        match anchor {
            Anchor::End => Self::End,
            _ => Self::Start,
        }
    }
}
