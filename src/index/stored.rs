//! An index from the segments of a file, and the segments that a file gets of an index.

use std::ops::ControlFlow::Continue;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::Index;
use super::origin::Origin;
use super::shared::Shared;
use crate::file::FileError;
use crate::file::indexed::Indexed;
use crate::limits::{PARALLEL_WEIGHT, SEGMENT_WEIGHT};
use crate::part::{Load, Number, Payload, Stamp};
use crate::segment::{Builder, HeapCounter, Segment, SegmentPart};
use crate::sync::Parallelism;
use crate::values::{Handle, StoredValues, ValuePages, ValueType, Values};
use crate::view::{Parts, View};

impl Index {
    /// An index that searches `file` where it lies. In a map, `kind` is what the file decodes to.
    pub(crate) fn opened(file: Indexed, kind: Option<&'static ValueType>) -> Self {
        let file = Arc::new(file);
        let values = kind.map(|kind| {
            let own = Arc::clone(&file);
            let stored = StoredValues::new(file.len(), Arc::new(move |index| own.value(index)));
            Values::new(kind, Some(stored))
        });
        let (mut parts, heap, mut first) =
            (Parts::empty(file.schema, false), HeapCounter::default(), 0);
        for segment in &file.segments {
            parts
                .segments
                .push(Arc::new(SegmentPart::opened(segment.clone(), first, &heap)));
            first += segment.load().keys;
        }
        let origin = Origin {
            damage: Some(file.damage.clone()),
            file: Some(file),
            codec: None,
        };
        Self::of(Shared::new(parts, heap, origin), values)
    }

    /// An index that owes nothing more to `file`, having verified it all and decoded every value.
    pub(crate) fn loaded(
        file: Indexed,
        kind: Option<&'static ValueType>,
    ) -> Result<Self, FileError> {
        let mut values = kind.map(|kind| ValuePages::new(kind, file.len(), false));
        // SAFETY: the file decodes to values of that kind.
        file.verify(|value| unsafe { values.as_mut().expect("it is a map").push_node(value) })?;
        let mut payloads = values.into_iter().flatten().map(|value| Payload {
            handle: Some(value.into_handle(Stamp(0))),
            ..Payload::default()
        });
        let (mut parts, heap) = (Parts::empty(file.schema, false), HeapCounter::default());
        parts
            .segments
            .extend(file.segments.into_iter().map(|segment| {
                let own = payloads.by_ref().take(segment.load().keys);
                Arc::new(SegmentPart::new(segment.into_trusted(), own, false, &heap))
            }));
        let values = kind.map(|kind| Values::new(kind, None));
        Ok(Self::of(
            Shared::new(parts, heap, Origin::default()),
            values,
        ))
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
        let segments = Vec::from_iter(
            self.segments_in_order()?
                .iter()
                .map(|part| part.segment.clone()),
        );
        let is_as_built = |own: &Segment| {
            own.is_as_built() && (own.load().weight <= SEGMENT_WEIGHT || own.load().keys == 1)
        };
        let is_full = |own: &Segment, next: &Segment| {
            (own.load() + Load::of(&next.key(Number(0)))).weight > SEGMENT_WEIGHT
        };
        (segments.iter().all(is_as_built) && segments.is_sorted_by(is_full)).then_some(segments)
    }

    /// Its segments in the order of their keys, if they have all its keys and no dead one, and do not overlap.
    pub(super) fn segments_in_order(self) -> Option<Vec<Arc<SegmentPart>>> {
        let (side, mut segments) = (self.schema().stored_side(), Vec::new());
        for part in &self.parts.segments {
            let is_clean = part
                .deaths
                .at(self.stamp)
                .count(0..part.segment.load().keys)
                == 0;
            is_clean.then(|| segments.push((part.segment.edges(), part)))?;
        }
        segments.sort_by(|([a, _], _), ([b, _], _)| side.compare(a, b));
        let keys: usize = segments
            .iter()
            .map(|(_, own)| own.segment.load().keys)
            .sum();
        let are_apart = segments
            .is_sorted_by(|([_, last], _), ([next, _], _)| side.compare(last, next).is_lt());
        (keys == self.len && are_apart).then(|| {
            segments
                .into_iter()
                .map(|(_, own)| Arc::clone(own))
                .collect()
        })
    }
}
