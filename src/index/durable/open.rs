//! Opens a store, reads one, and closes one.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::super::origin::Origin;
use super::super::shared::Shared;
use super::super::{Index, Read, Snapshot, checkpoint, merge};
use super::rewrite::Rewrite;
use crate::file::{Expected, FileError};
use crate::limits::PARALLEL_WEIGHT;
use crate::part::Stamp;
use crate::segment::HeapCounter;
use crate::store::disk::Disk;
use crate::store::{Recovered, SegmentConfig, Store};
use crate::sync::Parallelism;
use crate::values::Codec;
use crate::view::{Parts, View};
use crate::{Error, Options};

/// The type of index that a store is to be.
#[derive(Clone, Copy)]
pub(crate) struct StoreType {
    pub(crate) expected: Expected,
    /// Only a map has this.
    pub(crate) codec: Option<&'static Codec>,
}

/// The state of an index that holds what was `recovered`. The edits of the log go to the heap.
fn replay(recovered: &Recovered, codec: Option<&'static Codec>) -> Result<Shared, FileError> {
    let (schema, heap) = (recovered.schema, HeapCounter::default());
    let mut listed = Parts::empty(schema, false);
    let segments = recovered.segments.iter();
    (listed.segments)
        .extend(segments.map(|(own, dead)| Arc::new(own.clone().into_part(dead, &heap))));
    let cutting = SegmentConfig {
        schema,
        is_ranked: false,
        ranking: None,
        store: None,
        parallelism: Parallelism::for_work(recovered.edits.bytes(), PARALLEL_WEIGHT),
        cancelled: &AtomicBool::new(false),
    };
    let view = View {
        parts: &listed,
        stamp: Stamp(0),
        len: listed.load().keys,
    };
    let new = Rewrite::new(&recovered.edits, false, cutting, &heap).apply_to(view, &mut |_| ())?;
    let origin = Origin {
        file: None,
        damage: Some(recovered.damage.clone()),
        codec,
    };
    // One value shows most mistakes in their type.
    origin.check_values(new.view(), 1)?;
    Ok(Shared::new(new.parts, heap, origin))
}

impl Index {
    pub(crate) fn open_store(
        disk: Arc<dyn Disk>,
        kind: StoreType,
        options: Options,
    ) -> Result<Self, FileError> {
        let (store, recovered) = Store::open(disk, kind.expected, options)?;
        let mut shared = replay(&recovered, kind.codec)?;
        let version = Arc::clone(&shared.current());
        let now = || checkpoint::describe(version.view(), &checkpoint::wastes(&version.parts));
        store.resume(&recovered.folder, now)?;
        store.set_current(&version.parts.files());
        store.remove_garbage();
        shared.store = Some(Box::new(store));
        let index = Self::of(shared, None);
        // Keys replayed from the manifest and the log have no segment file. They get one now if
        // they are enough, or repeated crashes would pile them up in the heap and the manifest.
        let has_new_file = merge::file_the_rest(&index.shared);
        checkpoint::make_if(&index.shared, |_| has_new_file);
        Ok(index)
    }

    pub(crate) fn read_store(disk: &dyn Disk, kind: StoreType) -> Result<Snapshot, FileError> {
        let shared = replay(&Recovered::read(disk, kind.expected)?, kind.codec)?;
        Ok(Self::of(shared, None).snapshot())
    }

    #[inline]
    pub(crate) fn is_store(&self) -> bool {
        self.shared.store.is_some()
    }

    /// Fails if this is a store that takes no more writes.
    #[inline]
    pub(crate) fn check_writable(&self) -> Result<(), Error> {
        self.shared.check_writable()
    }

    pub(crate) fn sync(&self) -> Result<(), Error> {
        self.store().map_or(Ok(()), Store::sync)
    }

    /// Leaves the folder durable, tidy and quick to open.
    ///
    /// It waits for the merges that are due. A store that only short-lived programs write would never
    /// see a large one end otherwise.
    pub(in crate::index) fn close(&self, store: &Store) {
        if store.is_inherited() {
            return;
        }
        if store.is_temporary() {
            store.fail(io::Error::other("it has been dropped"));
            return self.shared.lock_commits().cancel(|_| true);
        }
        // First, in case the process is killed while it waits.
        _ = store.sync();
        self.wait_for_merges();
        let has_new_file = merge::file_the_rest(&self.shared);
        self.wait_for_merges();
        checkpoint::make_if(&self.shared, |store| {
            has_new_file || store.is_checkpoint_useful()
        });
        store.close();
    }
}
