//! From targets to the spans of entries that start with them, in many segments at once.

use std::ops::Range;

use smallvec::SmallVec;

use super::Flat;
use super::directory::{Directory, DirectoryCell};
use super::seek::Seek;
use crate::part::{PartIndex, Span, Spans, StructureKind, Target};
use crate::triplet::{Code, Probe, Side, can_start, successor};

/// How many seeks overlap their cache misses.
pub(in crate::segment) const SEEKS: usize = 24;

/// A seek that has been started.
struct Pending<'p> {
    seek: Seek<'p, 'p>,
    /// The index of the span that waits for its answer.
    span: u32,
    /// The span may be cut short after this many entries.
    enough: u32,
}

/// Gathers seeks, so that they can go down their vectors in step. Each has an empty span kept for
/// it, so spans stay in the order in which they were asked for.
pub(in crate::segment) struct Locator<'s, 'p> {
    pending: SmallVec<[Pending<'p>; SEEKS + 8]>,
    spans: &'s mut Spans,
    /// The part and the target that the next spans are of.
    part: PartIndex,
    target_index: u32,
    enough: u32,
}

impl<'s, 'p> Locator<'s, 'p> {
    #[inline(always)]
    pub(in crate::segment) fn new(spans: &'s mut Spans) -> Self {
        Self {
            pending: SmallVec::new(),
            spans,
            part: PartIndex(0),
            target_index: 0,
            enough: 0,
        }
    }

    /// Says what the next spans are of. Each may be cut short after `enough` entries.
    #[inline(always)]
    pub(in crate::segment) fn turn_to(
        &mut self,
        part: PartIndex,
        target_index: u32,
        enough: usize,
    ) {
        (self.part, self.target_index) = (part, target_index);
        self.enough = enough.min(u32::MAX as usize) as u32;
    }

    /// Adds a span that is known already.
    #[inline(always)]
    pub(in crate::segment) fn add(&mut self, structure: StructureKind, entries: Range<usize>) {
        self.spans.push(Span {
            part: self.part,
            target_index: self.target_index,
            structure,
            entries,
        });
    }

    /// Adds the span of those entries of one `vector` that start with `probe`.
    #[inline(always)]
    fn seek(
        &mut self,
        flat: &'p Flat,
        structure: StructureKind,
        probe: &'p Probe<'p>,
        vector: Range<usize>,
    ) {
        if probe.is_within(3) {
            return self.add(structure, vector);
        }
        self.pending.push(Pending {
            seek: Seek::start(flat, structure, probe, vector),
            span: self.spans.len() as u32,
            enough: self.enough,
        });
        self.add(structure, 0..0);
    }

    #[inline(always)]
    pub(in crate::segment) fn is_full(&self) -> bool {
        self.pending.len() >= SEEKS
    }

    /// Finishes the seeks that have been started.
    #[inline(always)]
    pub(in crate::segment) fn flush(&mut self) {
        let (pending, spans) = (&mut self.pending[..], &mut self.spans[..]);
        Seek::descend_all(pending, |pending| Some(&mut pending.seek));
        for Pending { seek, span, enough } in pending {
            spans[*span as usize].entries = seek.matches(*enough as usize);
        }
        self.pending.clear();
    }
}

impl Flat {
    #[inline(always)]
    fn directory_for(&self, target: &Target<'_>) -> &Directory {
        let structure = (target.anchor.side()).map_or(StructureKind::Shifted, StructureKind::Whole);
        &self.vectors(structure).directory
    }

    /// Asks for what [`Flat::locate`] reads first.
    #[inline(always)]
    pub(in crate::segment) fn prefetch_cell(&self, target: &Target<'_>) {
        self.directory_for(target).prefetch_cell(target.probe.code);
    }

    /// Starts finding the entries of a prefix, a suffix or a substring. Those of a substring that ends
    /// in a zero may be too many.
    #[inline(always)]
    pub(in crate::segment) fn locate<'p>(
        &'p self,
        target: &'p Target<'p>,
        out: &mut Locator<'_, 'p>,
    ) {
        let (probe, side) = (&target.probe, target.anchor.side());
        if probe.text.len() < 3 {
            return match side {
                Some(side) => self.locate_short_end(side, probe, out),
                None => self.locate_short_substring(probe, out),
            };
        }
        let Some(cell) = self.directory_for(target).get(probe.code) else {
            return;
        };
        match side {
            Some(side) => out.seek(self, StructureKind::Whole(side), probe, cell.entries),
            None => self.locate_substring(probe, cell, out),
        }
    }

    #[inline(never)]
    fn locate_short_end(&self, side: Side, probe: &Probe<'_>, out: &mut Locator<'_, '_>) {
        let spelled = probe.spelled();
        let after = successor(spelled.clone());
        let keys = self.entries_between(side, &spelled, after.as_deref());
        out.add(StructureKind::Whole(side), keys);
    }

    /// Seeks in those vectors of the first triplet, which has `cell`, that the position bits allow.
    #[inline(always)]
    fn locate_substring<'p>(
        &'p self,
        probe: &'p Probe<'p>,
        cell: DirectoryCell,
        out: &mut Locator<'_, 'p>,
    ) {
        let (filing, text) = (self.filing, probe.text);
        let is_split = cell.entries.len() >= self.shifted.split && filing.shifts > 1;
        let (last, mut starts) = (text.len() - 3, cell.word);
        // Asking the last triplet too costs as much as one seek, so it pays only where there may be
        // several. A full word is a sign that it would tell little.
        if (is_split || filing.has_prefix)
            && last > 0
            && starts != u64::MAX
            && can_start(text[last], filing.is_text)
        {
            let word = self.shifted.directory.word(Code::of(&text[last..]));
            starts &= word.rotate_right(last as u32);
        }
        if filing.has_prefix
            && starts & 1 != 0
            && let Some(cell) = self.prefix.directory.get(probe.code)
        {
            out.seek(self, StructureKind::PREFIX, probe, cell.entries);
        }
        if is_split {
            for shift in filing.shifts_of(starts) {
                let vector = self.shifted.vector(&cell.entries, shift, filing.shifts);
                out.seek(self, StructureKind::Shifted, probe, vector);
            }
        } else if starts != 0 {
            out.seek(self, StructureKind::Shifted, probe, cell.entries);
        }
    }

    /// A text of one or two bytes starts many triplets, and those lie side by side.
    #[cold]
    fn locate_short_substring(&self, probe: &Probe<'_>, out: &mut Locator<'_, '_>) {
        let mut add = |structure, code: Code, len| {
            let directory = &self.vectors(structure).directory;
            let entries = directory.start_of(code)..directory.start_of(code.after(len));
            out.add(structure, entries);
        };
        let text = probe.text;
        if self.filing.has_prefix {
            add(StructureKind::PREFIX, probe.code, text.len());
        }
        add(StructureKind::Shifted, probe.code, text.len());
        // The suffix structure stands for the last two offsets of every key.
        add(StructureKind::SUFFIX, Side::End.code(text), text.len());
        if let [only] = *text {
            // The byte may be the last but one, before any byte that ends some key.
            let directory = &self.suffix.directory;
            let mut next = Code(0);
            while next < Code::END {
                let last = directory.cell(directory.index_from(next)).code.max(next).0 >> 16;
                let Ok(last) = u8::try_from(last) else { break };
                add(StructureKind::SUFFIX, Code::of(&[last, only]), 2);
                next = Code::of(&[last]).after(1);
            }
        }
    }

    /// How many keys are below `spelled`, as `side` reads them. Its structure must be on.
    pub(in crate::segment) fn keys_below(&self, side: Side, spelled: &[u8]) -> usize {
        let probe = Probe::new(spelled, Side::Start);
        (self.start_counting(side, &probe)).unwrap_or_else(|seek| Seek::finish([Err(seek)])[0])
    }

    /// The entries of the keys that are not below `from`, and are below `to` if there is one.
    pub(in crate::segment) fn entries_between(
        &self,
        side: Side,
        from: &[u8],
        to: Option<&[u8]>,
    ) -> Range<usize> {
        let probe = |spelled| Probe::new(spelled, Side::Start);
        let (from, to) = (probe(from), to.map(probe));
        let [start, end] = Seek::finish([
            self.start_counting(side, &from),
            (to.as_ref()).map_or(Ok(self.text.keys()), |to| self.start_counting(side, to)),
        ]);
        start..end
    }

    /// How many keys are below a spelled probe, or the seek that finds out.
    fn start_counting<'q>(&self, side: Side, probe: &'q Probe<'q>) -> Result<usize, Seek<'_, 'q>> {
        let structure = StructureKind::Whole(side);
        let directory = &self.vectors(structure).directory;
        match directory.get(probe.code) {
            None => Ok(directory.start_of(probe.code)),
            Some(cell) if probe.is_within(3) => Ok(cell.entries.start),
            Some(cell) => Err(Seek::start(self, structure, probe, cell.entries)),
        }
    }
}
