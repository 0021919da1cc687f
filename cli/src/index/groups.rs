//! Gathers the details of each key, in bounded memory.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;

use anyhow::Result;
use instruct_index::{Layout, Map, Options, Query};

use super::storage::Details;

/// The heap from which the groups move to files.
const MOST_HELD: usize = 48 << 20;
/// About the heap of one detail, apart from its text and its key's.
const DETAIL_OVERHEAD: usize = 160;

/// A sorted list with no other structure.
const SORTED: Options = Options::new()
    .suffix(false)
    .substring(false)
    .layout(Layout::Small);

/// A key with some of its details.
type Group = (String, Details);

/// The details of many keys, which come in any order.
#[derive(Default)]
pub struct Groups {
    held: HashMap<String, Details>,
    held_bytes: usize,
    /// Where files may be made. Without it, everything is held.
    folder: Option<PathBuf>,
    spilled: Option<Spilled>,
}

/// Groups in a temporary store. Each lies under the hash of its key and a serial number, so those of
/// one key are neighbours, in the order in which they came.
struct Spilled {
    store: Map<[u8], Group>,
    hasher: RandomState,
}

impl Groups {
    pub fn spilling_to(folder: Option<PathBuf>) -> Self {
        Self {
            folder,
            ..Self::default()
        }
    }

    pub fn is_empty(&self) -> bool {
        self.held.is_empty() && self.spilled.is_none()
    }

    pub fn add(&mut self, key: &str, ordinal: u64, text: &str) -> Result<()> {
        self.held_bytes += key.len() + text.len() + DETAIL_OVERHEAD;
        let details = self.held.entry(key.to_owned());
        (details.or_insert_with(|| Vec::with_capacity(1))).push((ordinal, text.to_owned()));
        if self.held_bytes >= MOST_HELD
            && let Some(folder) = &self.folder
        {
            let spilled = match self.spilled.take() {
                Some(spilled) => spilled,
                None => Spilled {
                    store: Map::temporary_store(folder, SORTED)?,
                    hasher: RandomState::new(),
                },
            };
            self.spilled.insert(spilled).add(self.held.drain())?;
            self.held_bytes = 0;
        }
        Ok(())
    }

    /// Gives each key once, in no order, with its details in the order in which they were added.
    pub fn for_each(self, mut visit: impl FnMut(&str, Details)) -> Result<()> {
        let Some(spilled) = self.spilled else {
            (self.held.into_iter()).for_each(|(key, details)| visit(&key, details));
            return Ok(());
        };
        spilled.add(self.held.into_iter())?;
        spilled.for_each(visit)
    }
}

impl Spilled {
    fn add(&self, groups: impl Iterator<Item = Group>) -> Result<()> {
        let serials = self.store.len() as u64..;
        self.store
            .insert_all(groups.zip(serials).map(|(group, serial)| {
                let hash = self.hasher.hash_one(&group.0);
                (
                    (u128::from(hash) << 64 | u128::from(serial)).to_be_bytes(),
                    group,
                )
            }))?;
        Ok(())
    }

    fn for_each(self, mut visit: impl FnMut(&str, Details)) -> Result<()> {
        // The keys with the present hash, of which there is nearly always one.
        let (mut hash, mut joined) = (None::<[u8; 8]>, Vec::<Group>::new());
        let every_group = Query::all().ascending();
        self.store.for_each(&every_group, |place, (key, details)| {
            let own_hash = place.first_chunk().copied();
            if std::mem::replace(&mut hash, own_hash) != own_hash {
                joined.drain(..).for_each(|(key, all)| visit(&key, all));
            }
            match joined.iter_mut().find(|(other, _)| other == key) {
                Some((_, all)) => all.extend_from_slice(details),
                None => joined.push((key.clone(), details.clone())),
            }
        });
        joined.drain(..).for_each(|(key, all)| visit(&key, all));
        Ok(self.store.damage().map_or(Ok(()), Err)?)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn spilled_details_come_back_together_and_in_order() {
        let folder = tempfile::tempdir().unwrap();
        let mut groups = Groups::spilling_to(Some(folder.path().into()));
        let (mut model, mut rng) = (BTreeMap::new(), fastrand::Rng::with_seed(1));
        for ordinal in 0..2000 {
            if ordinal % 300 == 299 {
                groups.held_bytes = MOST_HELD;
            }
            let (key, text) = (rng.u8(..).to_string(), format!("row {ordinal}"));
            groups.add(&key, ordinal, &text).unwrap();
            let details: &mut Details = model.entry(key).or_default();
            details.push((ordinal, text));
        }
        assert!(groups.spilled.is_some() && !groups.held.is_empty());
        let mut found = BTreeMap::new();
        let visit = |key: &str, details| assert!(found.insert(key.to_owned(), details).is_none());
        groups.for_each(visit).unwrap();
        assert_eq!(found, model);
    }
}
