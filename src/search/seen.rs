//! The keys that a search has reported while it still reads leaves.
//!
//! A key can be met again at another offset, or in a new record after it was removed and inserted
//! again. So keys are compared by text, which the fingerprint in each record makes rarely needed.

use crate::store::{Address, Fingerprint, Store};

const INLINE: usize = 32;

/// An open-addressed set of fingerprints and slots. Zero is an empty place.
pub(super) struct Seen {
    inline: [u64; INLINE],
    spilled: Vec<u64>,
    len: usize,
}

#[inline]
fn fingerprint_of(entry: u64) -> Fingerprint {
    Fingerprint::from_bits((entry >> 33) as u32)
}

impl Seen {
    pub(super) fn new() -> Self {
        Self {
            inline: [0; INLINE],
            spilled: Vec::new(),
            len: 0,
        }
    }

    #[inline]
    fn places(&mut self) -> &mut [u64] {
        match self.spilled.is_empty() {
            true => &mut self.inline,
            false => &mut self.spilled,
        }
    }

    /// Makes room for `more` keys, and returns what adds them.
    #[inline]
    pub(super) fn reserve(&mut self, more: usize) -> Room<'_> {
        let needed = self.len + more;
        if 2 * needed > self.places().len() {
            self.grow(needed);
        }
        let places = match self.spilled.is_empty() {
            true => &mut self.inline[..],
            false => &mut self.spilled[..],
        };
        Room {
            places,
            len: &mut self.len,
        }
    }

    #[cold]
    fn grow(&mut self, needed: usize) {
        // Generous while the table fits in cache, since each growth moves every key.
        let size = (needed * if needed < 4096 { 12 } else { 4 }).next_power_of_two();
        let mut grown = vec![0; size];
        let old = self.places();
        let mut kept = 0;
        for index in 0..old.len() {
            // Packs the entries without a branch, which would be unpredictable.
            old[kept] = old[index];
            kept += usize::from(old[index] != 0);
        }
        for &entry in &old[..kept] {
            let mut at = fingerprint_of(entry).place_in(size);
            while grown[at] != 0 {
                at = (at + 1) & (size - 1);
            }
            grown[at] = entry;
        }
        self.spilled = grown;
    }
}

/// A [`Seen`] with room for the keys that were announced.
pub(super) struct Room<'a> {
    places: &'a mut [u64],
    len: &'a mut usize,
}

impl Room<'_> {
    /// Adds `key`, whose record is at `slot`, and says whether it is new.
    #[inline]
    pub(super) fn insert(
        &mut self,
        store: &Store,
        slot: Address,
        fingerprint: Fingerprint,
        key: &[u8],
    ) -> bool {
        let entry = u64::from(fingerprint.bits()) << 33 | 1 << 32 | u64::from(slot.bits());
        let mut at = fingerprint.place_in(self.places.len());
        loop {
            match self.places[at] {
                0 => {
                    self.places[at] = entry;
                    *self.len += 1;
                    return true;
                }
                other if other == entry => return false,
                other
                    if fingerprint_of(other) == fingerprint
                        && store.place(Address::from_bits(other as u32)).record.key() == key =>
                {
                    return false;
                }
                _ => at = (at + 1) & (self.places.len() - 1),
            }
        }
    }
}
