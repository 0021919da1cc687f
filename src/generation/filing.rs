//! Files one key in a generation, or takes it out. The caller holds the key's lock.

use smallvec::SmallVec;

use super::Generation;
use crate::container::{Codec, Entry, FrontCoded, Probe, Reading, Text};
use crate::store::{Address, KeyHash, OwnedValue, Place};
use crate::structure::{Change, Seek, Structure};
use crate::sync::Trash;
use crate::sync::limits::{FILING_GROUP, LONG_WRITE};

/// Takes the nodes that a long write has replaced so far. When it is called, the write holds no
/// node and no record but its own, and has retired no value.
pub(crate) type Relief<'a> = dyn FnMut(Trash) + 'a;

impl Generation {
    /// Whether a front-coded `structure` holds `key`.
    pub(crate) fn holds(structure: &Structure, reading: Reading, key: &[u8]) -> bool {
        Self::seek_front_coded(reading, key, |probe| {
            let mut seek = [Seek::start(structure, Codec::FrontCoded, probe)];
            Seek::reach_leaves(&mut seek);
            let key = probe.key.text.bytes;
            // An appended key is whole in its link, so nothing needs sorting in.
            seek[0]
                .cursor
                .leaf()
                .chain()
                .any(|part| match part.links() {
                    0 => FrontCoded(part.body()).holds(key),
                    _ => part.body() == key,
                })
        })
    }

    fn seek_front_coded<R>(reading: Reading, key: &[u8], seek: impl FnOnce(Probe<'_>) -> R) -> R {
        let reversed = (reading == Reading::Backward).then(|| {
            Text {
                bytes: key,
                backward: true,
            }
            .spelled()
        });
        seek(Probe::new(
            Entry::front_coded(reversed.as_deref().unwrap_or(key)).key,
        ))
    }

    /// Adds a key that is absent. It gives the value back if the store has no addresses left.
    pub(crate) fn insert(
        &self,
        key: &[u8],
        hash: KeyHash,
        value: Option<OwnedValue>,
        trash: &mut Trash,
        relief: &mut Relief<'_>,
    ) -> Result<(), Option<OwnedValue>> {
        let mut slot = None;
        if !self.config.is_front_coded() {
            slot = self
                .store
                .add(key, hash, value.as_ref().map(OwnedValue::borrow));
            if slot.is_none() {
                return Err(value);
            }
        }
        value.map(OwnedValue::leak);
        self.tally.add(1, key.len(), self.config.footprint(key));
        self.cells.add(key, trash);
        self.file(
            Change::Insert(self.config.options.containers),
            key,
            slot,
            trash,
            relief,
        );
        if let Some(slot) = slot {
            self.exact.insert(&self.store, hash, slot, trash);
            self.store.place(slot).record.set_live(true);
        }
        self.choose_strategy();
        Ok(())
    }

    /// Removes a key that is present, at `place` unless it is front-coded.
    pub(crate) fn remove(
        &self,
        key: &[u8],
        hash: KeyHash,
        place: Option<Place<'_>>,
        trash: &mut Trash,
        relief: &mut Relief<'_>,
    ) {
        if let Some(place) = place {
            place.record.set_live(false);
            self.exact.remove(hash, place.slot);
        }
        self.file(
            Change::Remove,
            key,
            place.map(|place| place.slot),
            trash,
            relief,
        );
        self.cells.remove(key);
        if let Some(place) = place {
            self.store.retire(place, trash);
        }
        self.tally
            .remove(key.len(), self.config.footprint(key), || {
                self.retained_bytes()
            });
        self.choose_strategy();
    }

    /// Makes `change` for each entry of `key`, whose record is at `slot` unless it is front-coded.
    fn file(
        &self,
        change: Change,
        key: &[u8],
        slot: Option<Address>,
        trash: &mut Trash,
        relief: &mut Relief<'_>,
    ) {
        let apply = |seeks: &mut [Seek<'_, '_>], addresses: &[Address], trash: &mut Trash| {
            change.prepare(seeks);
            for (seek, &address) in seeks.iter_mut().zip(addresses) {
                change.apply(seek, address, trash);
            }
        };
        let Some(slot) = slot else {
            for (structure, reading) in self.whole_key_structures() {
                Self::seek_front_coded(reading, key, |probe| {
                    let seek = Seek::start(structure, Codec::FrontCoded, probe);
                    apply(&mut [seek], &[Address::default()], trash);
                });
            }
            return;
        };
        let whole = self
            .whole_key_structures()
            .map(|(structure, reading)| (structure, reading, 0));
        let offsets = self
            .config
            .filing()
            .offsets(key)
            .take_while(|_| !self.shifts.is_empty());
        let shifted = offsets.map(|at| {
            (
                &self.shifts[at & (self.shifts.len() - 1)],
                Reading::Shifted,
                at,
            )
        });
        let mut seeks = SmallVec::<[Seek<'_, '_>; FILING_GROUP]>::new();
        let mut addresses = [slot; FILING_GROUP];
        for (structure, reading, offset) in whole.chain(shifted) {
            let address = slot.plus(offset);
            addresses[seeks.len()] = address;
            let probe = Probe::new(reading.sort_key(key, offset, address));
            seeks.push(Seek::start(structure, self.codec(reading), probe));
            if seeks.len() == FILING_GROUP {
                apply(&mut seeks, &addresses, trash);
                seeks.clear();
                if trash.len() >= LONG_WRITE {
                    relief(std::mem::take(trash));
                }
            }
        }
        apply(&mut seeks, &addresses, trash);
    }
}
