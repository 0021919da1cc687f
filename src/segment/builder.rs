//! Builds segments from sorted keys. The same keys and options always give the same bytes.

use std::sync::atomic::AtomicBool;

use super::flat::{Flat, TextBuilder};
use super::small::{KeysBuilder, Small};
use super::storage::pages::Transient;
use super::{Encoding, Job, Segment};
use crate::limits::SEGMENT_WEIGHT;
use crate::part::{Hit, KeyId, Load, Schema};
use crate::sync::Parallelism;

/// Takes distinct keys that ascend as the schema's stored side reads them, and builds a segment
/// each time that it has enough for one.
pub(crate) struct Builder<'b> {
    job: Job<'b>,
    /// About what is still to come, with what has been gathered.
    expected: Load,
    /// The keys of the next segment, if it has any yet, and their load.
    gathered: Option<PendingKeys>,
    load: Load,
    /// The segments that keys are taken from, where their sorted vectors can serve again.
    parts: Vec<Option<&'b Flat>>,
    /// Where each gathered key was among those, if any can.
    origins: Vec<KeyId>,
    built: Vec<Segment>,
}

enum PendingKeys {
    Flat(TextBuilder),
    Small(KeysBuilder),
}

impl<'b> Builder<'b> {
    /// Once `cancelled` is set, what is built is incomplete.
    pub(crate) fn new(
        schema: Schema,
        expected: Load,
        parallelism: Parallelism,
        cancelled: &'b AtomicBool,
    ) -> Self {
        Self {
            job: Job {
                schema,
                parallelism,
                cancelled,
            },
            expected,
            gathered: None,
            load: Load::default(),
            parts: Vec::new(),
            origins: Vec::new(),
            built: Vec::new(),
        }
    }

    /// Says that all keys will come through [`Builder::push_hit`], from a view whose first parts are
    /// these `segments`. Their entries are then merged, and not sorted again.
    pub(crate) fn merging(mut self, segments: impl Iterator<Item = &'b Segment>) -> Self {
        let flat = |segment: &'b Segment| match &segment.encoding {
            Encoding::Flat(flat) => Some(flat),
            Encoding::Small(_) => None,
        };
        if !self.job.schema.is_small() {
            self.parts = segments.map(flat).collect();
            let is_one_segment = self.expected.weight <= SEGMENT_WEIGHT;
            if is_one_segment && !self.parts.is_empty() {
                self.origins.reserve_exact(self.expected.keys);
            }
        }
        self
    }

    #[inline]
    pub(crate) fn push_hit(&mut self, hit: &Hit<'_>) {
        self.push(hit.key);
        if !self.parts.is_empty() {
            self.origins.push(hit.id);
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, key: &[u8]) {
        if (self.load + Load::of(key)).weight > SEGMENT_WEIGHT {
            self.cut();
        }
        self.load = self.load + Load::of(key);
        let start = || PendingKeys::new(self.job.schema, self.expected);
        match self.gathered.get_or_insert_with(start) {
            PendingKeys::Flat(text) => text.push(key),
            PendingKeys::Small(keys) => keys.push(key),
        }
    }

    pub(crate) fn finish(mut self) -> Vec<Segment> {
        self.cut();
        self.built
    }

    /// Builds a segment of the keys that have been gathered.
    #[inline(never)]
    fn cut(&mut self) {
        let load = std::mem::take(&mut self.load);
        self.expected = self.expected.saturating_sub(load);
        let origins = Transient(std::mem::take(&mut self.origins));
        let encoding = match self.gathered.take() {
            None => return,
            Some(PendingKeys::Flat(text)) => {
                Encoding::Flat(Flat::build(text, load, origins, &self.parts, self.job))
            }
            Some(PendingKeys::Small(keys)) => Encoding::Small(Small::build(keys, load, self.job)),
        };
        self.built.push(Segment {
            schema: self.job.schema,
            load,
            encoding,
            stored: None,
        });
    }
}

impl PendingKeys {
    /// It has room for as much of `expected` as fits in one segment.
    #[cold]
    fn new(schema: Schema, expected: Load) -> Self {
        let segments = (expected.weight as f64 / SEGMENT_WEIGHT as f64).max(1.0);
        let room = Load {
            keys: (expected.keys as f64 / segments) as usize,
            weight: (expected.weight as f64 / segments) as usize,
        };
        match schema.is_small() {
            true => Self::Small(KeysBuilder::new(schema.stored_side())),
            false => Self::Flat(TextBuilder::with_room_for(room)),
        }
    }
}
