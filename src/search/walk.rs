//! A cursor over whole keys, in the order of the prefix or the suffix structure.

use super::{Hit, Side, View};
use crate::container::{Codec, DEPTH, FrontCoded, Probe, References, SortKey, Text, successor};
use crate::structure::{Cursor, Seek};

/// Moves forward only, so it meets no key twice.
pub(crate) struct Walk<'p> {
    view: View<'p>,
    side: Side,
    /// `None` past the last key.
    cursor: Option<Cursor<'p>>,
    /// The next entry of the cursor's leaf.
    at: usize,
    /// Among references: the key that was returned last.
    current: &'p [u8],
    /// Among front-coded keys: the one before `at`, spelled as the structure reads it.
    spelled: Vec<u8>,
    /// The same key turned round again, in the suffix structure.
    turned: Vec<u8>,
}

impl<'p> View<'p> {
    /// A walk from the first key, if the structure is on.
    pub(crate) fn walk(self, side: Side) -> Option<Walk<'p>> {
        self.walk_from(side, &[])
    }

    /// A walk from the first key that is not before `key`, if the structure is on.
    pub(crate) fn walk_from(self, side: Side, key: &[u8]) -> Option<Walk<'p>> {
        self.structure(side)?;
        let mut walk = Walk {
            view: self,
            side,
            cursor: None,
            at: 0,
            current: &[],
            spelled: Vec::new(),
            turned: Vec::new(),
        };
        walk.descend(&side.text(key).spelled());
        Some(walk)
    }

    pub(super) fn seek_whole<'q>(self, side: Side, text: Text<'q>) -> Option<Seek<'p, 'q>> {
        let codec = self.generation.codec(side.reading());
        Some(Seek::to(
            self.structure(side)?,
            codec,
            Probe::new(SortKey::whole(text)),
        ))
    }
}

impl<'p> Walk<'p> {
    /// The next live key.
    #[inline]
    pub(crate) fn next(&mut self) -> Option<Hit<'_, 'p>> {
        loop {
            let cursor = self.cursor.as_mut()?;
            match cursor.codec {
                Codec::References(referents) => {
                    let leaf = References::new(cursor.body());
                    while self.at < leaf.len() {
                        let record = referents.store.place(leaf.address(self.at)).record;
                        self.at += 1;
                        if let Some(live) = record.live() {
                            self.current = live.key;
                            let value = referents.store.value(record);
                            return Some(Hit {
                                key: live.key,
                                value,
                            });
                        }
                    }
                }
                Codec::FrontCoded => {
                    if let Some(next) = FrontCoded(cursor.body()).step(self.at, &mut self.spelled) {
                        self.at = next;
                        let mut key = &self.spelled;
                        if self.side == Side::End {
                            self.turned.clear();
                            self.turned.extend(self.spelled.iter().rev());
                            key = &self.turned;
                        }
                        return Some(Hit { key, value: None });
                    }
                }
            }
            self.at = 0;
            if !cursor.next_leaf() {
                self.cursor = None;
                return None;
            }
            cursor.prefetch_leaf(1);
        }
    }

    /// Moves to the first key that is not before `key`, which must be after the last one returned.
    pub(crate) fn seek(&mut self, key: &[u8]) {
        match self.side {
            Side::Start => self.seek_spelled(key),
            Side::End => self.seek_spelled(&self.side.text(key).spelled()),
        }
    }

    /// Moves past every key that shares its first `len` bytes with the last one returned.
    pub(crate) fn skip_sharing(&mut self, len: usize) {
        let Some(cursor) = &self.cursor else { return };
        let current = match cursor.codec {
            Codec::FrontCoded => Text::forward(&self.spelled),
            Codec::References(_) => {
                let leaf = References::new(cursor.body());
                if len <= DEPTH {
                    self.at = leaf.end_of_run(self.at, 8 * len as u8);
                    if self.at < leaf.len() {
                        return;
                    }
                }
                self.side.text(self.current)
            }
        };
        match successor(current.take(len).spelled()) {
            Some(after) => self.seek_spelled(&after),
            None => self.cursor = None,
        }
    }

    /// [`Walk::seek`] for bytes in the order that the structure reads them.
    pub(crate) fn seek_spelled(&mut self, target: &[u8]) {
        let Some(cursor) = &self.cursor else { return };
        let end = cursor.codec.end(cursor.body());
        if self.at < end {
            let spot = cursor.codec.find(
                cursor.body(),
                &Probe::new(SortKey::whole(Text::forward(target))),
            );
            if spot.at < end {
                return self.land(spot.at.max(self.at), target);
            }
        }
        self.descend(target);
    }

    fn descend(&mut self, target: &[u8]) {
        if let Some(seek) = self.view.seek_whole(self.side, Text::forward(target)) {
            self.cursor = Some(seek.cursor);
            self.land(seek.spot.at, target);
        }
    }

    fn land(&mut self, at: usize, target: &[u8]) {
        self.at = at;
        if self.view.generation.config.is_front_coded() {
            // The key at the spot shares no more with the one before it than the target does.
            self.spelled.clear();
            self.spelled.extend_from_slice(target);
        }
    }
}
