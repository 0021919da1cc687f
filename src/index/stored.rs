//! An index from the segments of a file, and the segments that a file gets of an index.

use std::ops::ControlFlow::Continue;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::Index;
use super::shared::Locks;
use crate::file::FileError;
use crate::file::indexed::Indexed;
use crate::limits::{PARALLEL_WEIGHT, SEGMENT_WEIGHT};
use crate::part::{Load, Number, Payload, Stamp};
use crate::segment::{Builder, Segment, SegmentPart};
use crate::sync::Parallelism;
use crate::values::{Handle, StoredValues, ValueType, Values};
use crate::view::View;

impl Index {
    /// An index that searches `file` where it lies. In a map, `kind` is what the file decodes to.
    pub(crate) fn opened(file: Indexed, kind: Option<&'static ValueType>) -> Self {
        let file = Arc::new(file);
        let values = kind.map(|kind| {
            let own = Arc::clone(&file);
            let stored = StoredValues::new(file.len(), Arc::new(move |index| own.value(index)));
            Values::new(kind, Some(stored))
        });
        let index = Self::of(file.schema, values, None, Some(Arc::clone(&file)));
        let mut first = 0;
        index.fill(file.segments.iter().map(|segment| {
            let part = index
                .shared
                .seal(segment.clone(), std::iter::empty(), false);
            let own = kind.map(|_| first);
            first += segment.load().keys;
            part.with_stored_values(own)
        }));
        index
    }

    /// An index that owes nothing more to `file`, having verified it all and decoded every value.
    pub(crate) fn loaded(
        file: Indexed,
        kind: Option<&'static ValueType>,
    ) -> Result<Self, FileError> {
        let mut values = Vec::new();
        file.verify(|value| values.push(value))?;
        let mut payloads = values.into_iter().map(|value| Payload {
            handle: Some(value.into_handle(Stamp(0))),
            ..Payload::default()
        });
        let index = Self::new(file.schema, kind);
        index.fill(file.segments.into_iter().map(|segment| {
            let own = payloads.by_ref().take(segment.load().keys);
            index.shared.seal(segment.into_trusted(), own, false)
        }));
        Ok(index)
    }

    /// Gives a new index its segments.
    fn fill(&self, segments: impl Iterator<Item = SegmentPart>) {
        let writer = self.shared.lock_keys(Locks::ALL);
        let mut parts = writer.version.parts.clone();
        parts.segments.extend(segments.map(Arc::new));
        let len = parts.segments.iter().map(|own| own.alive().keys).sum();
        writer.publish(&self.shared.lock_commits(), parts, Stamp(0), len);
    }

    #[inline]
    pub(super) fn stored_values(&self) -> Option<&StoredValues> {
        self.values.as_ref()?.stored.as_ref()
    }

    /// The handles of `view` that may lead to something to drop. The keys of a file that have been
    /// neither read nor written cost nothing.
    pub(super) fn handles_in_use(&self, view: View<'_>) -> Vec<Handle> {
        let (stored, mut handles) = (self.stored_values(), Vec::new());
        let mut listed = view.parts.clone();
        listed.segments.retain(|part| {
            let (Some(stored), Some(indices)) = (stored, part.stored_values()) else {
                return true;
            };
            let dead = part.deaths.at(view.stamp);
            let is_present = |index: &usize| !dead.has(Number::at(index - indices.start));
            let present = stored.in_use(indices.clone()).filter(is_present);
            handles.extend(present.map(Handle::stored));
            false
        });
        let parts = &listed;
        _ = View { parts, ..view }.scan(&mut |hit| {
            handles.extend(hit.handle.filter(|handle| handle.is_in_use(stored)));
            Continue(())
        });
        handles
    }
}

impl View<'_> {
    /// The segments that a bulk load of its keys would build, in the order of their keys. Any file
    /// behind it must have been verified.
    pub(crate) fn canonical_segments(self) -> Vec<Segment> {
        self.segments_if_canonical().unwrap_or_else(|| {
            let mut load = Load::default();
            _ = self.scan(&mut |hit| {
                load = load + Load::of(hit.key);
                Continue(())
            });
            let parallelism = Parallelism::for_work(load.weight, PARALLEL_WEIGHT);
            let never = AtomicBool::new(false);
            let sources = self.parts.segments.iter().map(|own| &own.segment);
            let mut builder =
                Builder::new(self.parts.schema, load, parallelism, &never).merging(sources);
            _ = self.scan_in_order(&mut |hit| {
                builder.push_hit(hit);
                Continue(())
            });
            builder.finish()
        })
    }

    fn segments_if_canonical(self) -> Option<Vec<Segment>> {
        let side = self.parts.schema.stored_side();
        let mut segments = Vec::new();
        for part in &self.parts.segments {
            let (segment, Load { keys, weight }) = (&part.segment, part.segment.load());
            let is_clean = part.deaths.at(self.stamp).count(0..keys) == 0;
            (is_clean && segment.is_as_built() && (weight <= SEGMENT_WEIGHT || keys == 1))
                .then(|| segments.push((segment.edges(), segment)))?;
        }
        segments.sort_by(|([a, _], _), ([b, _], _)| side.compare(a, b));
        let keys: usize = segments.iter().map(|(_, own)| own.load().keys).sum();
        let are_cut_as_built = segments.is_sorted_by(|([_, last], own), ([next, _], _)| {
            side.compare(last, next).is_lt()
                && (own.load() + Load::of(next)).weight > SEGMENT_WEIGHT
        });
        (keys == self.len && are_cut_as_built)
            .then(|| segments.into_iter().map(|(_, own)| own.clone()).collect())
    }
}
