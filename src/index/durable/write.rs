//! A batch in a store: through the log if it is small, and else as a rewrite.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::super::claims::{Claims, LateChange};
use super::super::shared::{Locks, Writer};
use super::super::{Change, Committed, Expect, Index, Read, checkpoint, merge};
use super::rewrite::{Rewrite, Rewritten};
use crate::Error;
use crate::limits::{LOGGED_BYTES, PARALLEL_WEIGHT};
use crate::part::{KeyId, Load, PartIndex, Rank, Stamp, numbers_in};
use crate::segment::SegmentPart;
use crate::store::{
    Checkpointer, Edit, ExternalSorter, RankedEdit, SegmentConfig, SortedEdits, Store,
};
use crate::sync::Parallelism;
use crate::values::NewValue;
use crate::view::{Parts, View};

/// Takes the edits of a rewrite, one by one.
type PushEdit<'p> = &'p mut dyn FnMut(Edit<'_>, Rank) -> Result<(), Error>;

impl Index {
    /// Makes the edits at one instant. If it `clears`, the keys that they do not put are removed.
    ///
    /// Many are built with no lock held. If the store has changed meanwhile, they are compared with it again
    /// under the locks.
    pub(in crate::index) fn write_edits(
        &self,
        edits: ExternalSorter,
        clears: bool,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Committed, Error> {
        let (store, edits) = (
            self.store().expect("only a store has edits"),
            edits.finish(),
        );
        store.check()?;
        if !clears && edits.bytes() <= LOGGED_BYTES {
            return self.write_logged(&edits);
        }
        let (before, mut rewrite) = (
            Arc::clone(&self.shared.current()),
            self.rewrite(store, &edits, clears),
        );
        let (then, fail) = (before.view(), |error| store.fail(error));
        let mut new = rewrite.apply_to(then, progress).map_err(fail)?;

        let (checkpointer, writer) = (store.checkpointer()?, self.shared.lock_keys(Locks::ALL));
        let now = writer.version.view();
        if !Arc::ptr_eq(&writer.version, &before) || now.stamp != then.stamp {
            new = rewrite.apply_to(now, &mut |_| ()).map_err(fail)?;
        }
        drop(rewrite);
        self.commit_rewrite(checkpointer, writer, new, edits.bytes())
    }

    /// Makes the edits that `derive` finds in the store, while all other writers wait.
    pub(in crate::index) fn rewrite_with(
        &self,
        derive: impl FnOnce(View<'_>, PushEdit<'_>) -> Result<(), Error>,
    ) -> Result<Committed, Error> {
        let (store, mut edits) = (
            self.store().expect("only a store rewrites"),
            ExternalSorter::new(self.schema()),
        );
        let (checkpointer, writer) = (store.checkpointer()?, self.shared.lock_keys(Locks::ALL));
        let (now, fail) = (writer.version.view(), |error| store.fail(error));
        derive(now, &mut |edit, rank| {
            edits.push(edit, rank);
            edits.spill_if_full(store).map_err(fail)
        })?;
        let edits = edits.finish();
        let new = self
            .rewrite(store, &edits, false)
            .apply_to(now, &mut |_| ());
        self.commit_rewrite(checkpointer, writer, new.map_err(fail)?, edits.bytes())
    }

    fn write_logged(&self, edits: &SortedEdits) -> Result<Committed, Error> {
        let change = |RankedEdit { edit, rank }| match edit.value {
            None => Change::remove(edit.key),
            Some([]) => Change::put(edit.key, None),
            Some(value) => Change::replace(edit.key, NewValue::encoded(value, rank)),
        };
        let mut changes = Vec::from_iter(edits.iter().map(change));
        Ok(self.apply(&mut changes, &Expect::Any)?.committed())
    }

    fn rewrite<'r>(
        &'r self,
        store: &'r Store,
        edits: &'r SortedEdits,
        clears: bool,
    ) -> Rewrite<'r> {
        static NEVER: AtomicBool = AtomicBool::new(false);

        let cutting = SegmentConfig {
            schema: self.schema(),
            is_ranked: self.ranker.is_some(),
            ranking: self
                .ranker
                .as_ref()
                .and_then(|ranker| ranker.name.as_deref()),
            store: Some(store),
            parallelism: Parallelism::for_work(edits.bytes(), PARALLEL_WEIGHT),
            cancelled: &NEVER,
        };
        Rewrite::new(edits, clears, cutting, &self.shared.segments_heap)
    }

    /// Commits `new`, which was made of the writer's instant by edits of this many `bytes`, with a manifest.
    fn commit_rewrite(
        &self,
        mut checkpointer: Checkpointer<'_>,
        writer: Writer<'_>,
        mut new: Rewritten,
        bytes: usize,
    ) -> Result<Committed, Error> {
        let store = self.store().expect("it has a checkpointer");
        // What was compared may have proved damaged.
        store.check()?;
        if new.is_changed {
            let described = checkpoint::describe(new.view(), &checkpoint::wastes(&new.parts));
            checkpointer
                .restart(described)
                .map_err(|error| store.fail(error))?;
            let (mut claims, stamp) = (
                self.shared.lock_commits(),
                writer.version.view().stamp.next(),
            );
            for [old, left] in new.shrunk.drain(..) {
                if claims.has_segment(&old) {
                    new.parts.segments.retain(|own| !Arc::ptr_eq(own, &left));
                    kill_in_place(&mut new.parts, old, &left, stamp, &mut claims);
                }
            }
            claims.cancel(|claim| {
                let is_gone = |part: &Arc<_>| !new.parts.has_segment(part);
                !claim.sources.lives.is_empty() || claim.sources.segments.iter().any(is_gone)
            });
            writer.publish(&claims, new.parts, stamp, new.len);
        }
        drop((writer, checkpointer));
        merge::upkeep(&self.shared);
        if self.shared.throttle.wait(bytes) {
            merge::upkeep(&self.shared);
        }
        Ok(new.committed)
    }
}

/// Adds `old` to `parts`, and ends at `stamp` the keys that `left` has lost. A merge is reading
/// `old`. Replacing it would cancel that merge, so a stream of large batches could keep it from
/// ever finishing.
fn kill_in_place(
    parts: &mut Parts,
    old: Arc<SegmentPart>,
    left: &SegmentPart,
    stamp: Stamp,
    claims: &mut Claims,
) {
    let part = PartIndex(parts.segments.len() as u32);
    parts.segments.push(Arc::clone(&old));
    let view = View {
        parts,
        stamp,
        len: 0,
    };
    for (word, dead) in left.tombstones(stamp, left.waste()).words {
        let before = old.deaths.at(stamp).among(word as usize, dead);
        for number in numbers_in(word as usize, dead & !before) {
            let key = old.segment.key(number);
            old.kill(number, Load::of(&key).weight, stamp);
            claims.log(view.key_ref(KeyId { part, number }), &key, LateChange::Died);
        }
    }
}
