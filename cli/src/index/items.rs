//! What goes into an index and comes out of it again, one key, row or record at a time.

use std::ops::ControlFlow::{Break, Continue};

use anyhow::Result;
use instruct_index::Query;

use super::Index;
use super::groups::Groups;
use super::pieces::{self, Piece};
use super::storage::{Details, Storage, UNCOMPOSED_MARK, all_but_description};
use crate::data::{Collection, Kind};

/// A key as it was saved.
#[derive(Clone, Copy)]
pub struct Item<'a> {
    pub kind: Kind,
    pub key: &'a [u8],
    /// Its row or its record's header, and its ordinal among those. The keys of a list have none.
    pub detail: Option<(u64, &'a [u8])>,
}

impl<'a> Item<'a> {
    fn of_list(kind: Kind, key: &'a [u8]) -> Self {
        let detail = None;
        Self { kind, key, detail }
    }

    /// Those of `collection`, in the order read.
    pub fn all_of(collection: &'a Collection) -> impl Iterator<Item = Self> {
        collection.keys.iter().enumerate().map(|(at, key)| Self {
            kind: collection.metadata.kind,
            key,
            detail: collection.detail(at).map(|text| (at as u64, text)),
        })
    }

    /// The same after so many other rows or records.
    pub fn after(self, count: u64) -> Self {
        let detail = (self.detail).map(|(ordinal, text)| (ordinal.saturating_add(count), text));
        Self { detail, ..self }
    }

    /// Adds it under the keys that a map holds it by. The detail of a list's key is its spelling.
    pub fn add_to(self, groups: &mut Groups) -> Result<()> {
        let (ordinal, text) = self.detail.unwrap_or((0, self.key));
        let (key, text) = (self.kind.searched(self.key), str::from_utf8(text)?);
        let key = str::from_utf8(&key)?;
        match self.kind {
            Kind::Sequences => {
                pieces::keys_of(key, ordinal).try_for_each(|key| groups.add(&key, ordinal, text))
            }
            _ => groups.add(key, ordinal, text),
        }
    }
}

/// The value of `key` in a map, given all the `details` that were gathered for it.
pub fn value_of(key: &str, mut details: Details, kind: Kind) -> Details {
    details.sort_unstable();
    details.dedup();
    if kind == Kind::Text && matches!(&details[..], [(_, only)] if only == key) {
        details.clear();
    }
    details
}

impl Index {
    /// Gives all that the index was built from, in no order. Ordinals may have gaps.
    pub fn for_each_item(&self, mut visit: impl FnMut(Item<'_>) -> Result<()>) -> Result<()> {
        let kind = self.metadata.kind;
        let flow = |visited: Result<()>| visited.map_or_else(Break, Continue);
        let walk = match &self.storage {
            Storage::Text(set) => set.try_for_each(&Query::all(), |key| {
                let saved = self.unmarked(key).unwrap_or(key);
                flow(visit(Item::of_list(kind, saved.as_bytes())))
            }),
            Storage::Bytes(set) => {
                set.try_for_each(&Query::all(), |key| flow(visit(Item::of_list(kind, key))))
            }
            Storage::Details(map) => map.try_for_each(&all_but_description(), |key, details| {
                let whole = match Piece::parse(key).filter(|_| kind == Kind::Sequences) {
                    Some(piece) if piece.start > 0 => return Continue(()),
                    first => first.map(|piece| piece.read(map, 0..piece.len)),
                };
                let key = whole.as_deref().unwrap_or(key.as_bytes());
                flow(self.visit_details(key, details, &mut visit))
            }),
        };
        walk.break_value().map_or_else(|| self.check(), Err)
    }

    fn visit_details(
        &self,
        key: &[u8],
        details: &Details,
        visit: &mut impl FnMut(Item<'_>) -> Result<()>,
    ) -> Result<()> {
        let kind = self.metadata.kind;
        if kind == Kind::Text && details.is_empty() {
            return visit(Item::of_list(kind, key));
        }
        details.iter().try_for_each(|(ordinal, text)| {
            if kind == Kind::Text {
                return visit(Item::of_list(kind, text.as_bytes()));
            }
            let cell = (self.metadata.table_of(*ordinal as usize)).map(|own| own.key_cell(text));
            visit(Item {
                kind,
                key: cell.as_ref().map_or(key, |cell| cell.text.as_bytes()),
                detail: Some((*ordinal, text.as_bytes())),
            })
        })
    }

    /// All that the index was built from, with rows and records in the order read.
    pub fn to_collection(&self) -> Result<Collection> {
        let (mut unsorted, mut ordinals) = (Collection::new(self.metadata.clone()), Vec::new());
        self.for_each_item(|Item { key, detail, .. }| {
            ordinals.extend(detail.map(|(ordinal, _)| (ordinal, unsorted.keys.len())));
            unsorted.push(key, detail.map(|(_, text)| text));
            Ok(())
        })?;
        if !self.metadata.kind.has_details() {
            return Ok(unsorted);
        }
        ordinals.sort_unstable();
        let mut all = Collection::new(unsorted.metadata.clone());
        for &(_, at) in &ordinals {
            all.push(unsorted.keys.get(at), unsorted.detail(at));
        }
        // Removals leave gaps among the ordinals of a store, and a collection has none.
        let rows_before = |first| ordinals.partition_point(|&(own, _)| own < first as u64);
        let tables = std::mem::take(&mut all.metadata.tables).into_iter();
        (all.metadata.tables).extend(tables.map(|(first, table)| (rows_before(first), table)));
        Ok(all)
    }

    /// The key that `stored` stands for, if it has the mark of one that is not composed.
    pub fn unmarked<'k>(&self, stored: &'k str) -> Option<&'k str> {
        (self.marked > 0).then(|| stored.strip_prefix(UNCOMPOSED_MARK))?
    }

    /// The keys with that mark, which a search of the index must leave out and look at apart.
    pub fn uncomposed(&self) -> Collection {
        let mut keys = Collection::new(self.metadata.clone());
        if let (Storage::Text(set), 1..) = (&self.storage, self.marked) {
            set.for_each(&Query::prefix(UNCOMPOSED_MARK), |stored| {
                keys.push(self.unmarked(stored).unwrap_or(stored).as_bytes(), None);
            });
        }
        keys
    }
}
