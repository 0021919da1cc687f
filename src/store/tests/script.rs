//! Random writes, and what each does to a store and to its model.

use std::collections::BTreeMap;
use std::sync::Arc;

use fastrand::Rng;

use crate::store::disk::simulated::{DiskImage, SimulatedDisk};
use crate::{Error, FileError, Layout, Map, MapSnapshot, Options, Query};

pub(super) type Model = BTreeMap<String, String>;
pub(super) type Store = Map<str, String>;

/// Both layouts, and keys that are stored in the order of their ends.
pub(super) fn options_of(seed: u64) -> Options {
    let options = Options::new().shifts(1);
    [
        options,
        options.layout(Layout::Small),
        options.prefix(false).substring(false),
    ][seed as usize % 3]
}

fn rank(value: &str) -> u64 {
    value.bytes().map(u64::from).sum()
}

pub(super) fn open(disk: &SimulatedDisk, options: Options) -> Result<Store, FileError> {
    Ok(Store::open_store_on(Arc::new(disk.clone()), options)?.ranked_as("sum", |own| rank(own)))
}

/// What a reader finds in `contents`. Before its first manifest a store is empty.
pub(super) fn read(contents: &DiskImage) -> Result<Model, FileError> {
    match Store::read_store_on(&SimulatedDisk::new(contents.clone())) {
        Err(FileError::NotAStore) => Ok(Model::new()),
        snapshot => {
            let snapshot = snapshot?.ranked_as("sum", |own| rank(own));
            snapshot.verify().map(|()| entries(&snapshot))
        }
    }
}

/// Its entries, having checked that its count, a search and its ranks agree with them.
pub(super) fn entries(snapshot: &MapSnapshot<str, String>) -> Model {
    let all = snapshot.search(&Query::all());
    let model = Model::from_iter(
        all.iter()
            .map(|(key, value)| (key.to_owned(), value.clone())),
    );
    assert_eq!((snapshot.len(), all.len()), (model.len(), model.len()));
    let holders = model.keys().filter(|key| key.contains("b/1")).count();
    assert_eq!(snapshot.count(&Query::substring("b/1")), holders);
    let mut best = Vec::from_iter(&model);
    best.sort_by_key(|&(_, value)| std::cmp::Reverse(rank(value)));
    let best = Vec::from_iter(best.iter().take(3).map(|(key, _)| key.as_str()));
    assert_eq!(Vec::from_iter(snapshot.top(&Query::all(), 3).keys()), best);
    model
}

/// A key, and its new value unless it is removed.
type Edit = (String, Option<String>);

#[derive(Debug)]
pub(super) enum Step {
    Insert(String, String),
    Append(String),
    Remove(String),
    Rename(String, String),
    RenamePrefix(String, String),
    RemovePrefix(String),
    Batch(Vec<Edit>),
    /// Keeps most entries as they are, and makes these edits.
    Replace(Vec<Edit>),
    Clear,
    Compact,
    Sync,
    Reopen,
    /// The process dies, and another opens the store.
    Restart,
}

pub(super) fn script(seed: u64, len: usize) -> Vec<Step> {
    let rng = &mut Rng::with_seed(seed);
    let folder = |rng: &mut Rng| format!("{}/", rng.choice(["a", "ab", "b", "éb"]).unwrap());
    let key = |rng: &mut Rng| format!("{}{}", folder(rng), rng.u8(..25));
    let value = |rng: &mut Rng| {
        let longest = if rng.u8(..12) == 0 { 700 } else { 8 };
        (0..rng.usize(..longest))
            .map(|_| rng.choice(['\0', 'x', 'y']).unwrap())
            .collect()
    };
    let edits = |rng: &mut Rng| {
        let count = rng.choice([3, 12, 70]).unwrap();
        (0..count)
            .map(|_| (key(rng), (rng.u8(..4) > 0).then(|| value(rng))))
            .collect()
    };
    let step = |_| match rng.u8(..64) {
        0..22 => Step::Insert(key(rng), value(rng)),
        22..26 => Step::Append(key(rng)),
        26..32 => Step::Remove(key(rng)),
        32..35 => Step::Rename(key(rng), key(rng)),
        35..37 => Step::RenamePrefix(folder(rng), folder(rng)),
        37 => Step::RenamePrefix(folder(rng) + "2", folder(rng)),
        38 => Step::RemovePrefix(folder(rng)),
        39..46 => Step::Batch(edits(rng)),
        46..48 => Step::Replace(edits(rng)),
        48 => Step::Clear,
        49 => Step::Compact,
        50..58 => Step::Sync,
        58..61 => Step::Reopen,
        _ => Step::Restart,
    };
    (0..len).map(step).collect()
}

impl Step {
    /// What it makes of `model`.
    pub(super) fn on_model(&self, model: &Model) -> Model {
        let mut new = model.clone();
        match self {
            Self::Insert(key, value) => _ = new.insert(key.clone(), value.clone()),
            Self::Append(key) => new.entry(key.clone()).or_default().push('z'),
            Self::Remove(key) => _ = new.remove(key),
            Self::Rename(from, to) => {
                let moved = new.remove(from);
                new.extend(moved.map(|value| (to.clone(), value)));
            }
            Self::RenamePrefix(from, to) => {
                new.retain(|key, _| !key.starts_with(from));
                let moved = |(key, value): (&String, &String)| {
                    Some((format!("{to}{}", key.strip_prefix(from)?), value.clone()))
                };
                new.extend(model.iter().filter_map(moved));
            }
            Self::RemovePrefix(prefix) => new.retain(|key, _| !key.starts_with(prefix)),
            Self::Batch(edits) | Self::Replace(edits) => {
                new.retain(|key, _| matches!(self, Self::Batch(_)) || !key.ends_with('7'));
                for (key, value) in edits {
                    new.remove(key);
                    new.extend(value.clone().map(|value| (key.clone(), value)));
                }
            }
            Self::Clear => new.clear(),
            Self::Compact | Self::Sync | Self::Reopen | Self::Restart => {}
        }
        new
    }

    /// Makes it in a `store` that equals `model`, and checks what it returns. Opening is left to the caller.
    /// A write that has no `Result` gives the error of a later write.
    pub(super) fn on_store(&self, store: &Store, model: &Model) -> Result<(), Error> {
        let new = self.on_model(model);
        let under = |prefix| model.keys().filter(|key| key.starts_with(prefix)).count();
        let or_error = |is_right: bool| match is_right {
            true => Ok(()),
            false => Err(store
                .batch()
                .commit()
                .expect_err("only a failed store may refuse")),
        };
        match self {
            Self::Insert(key, value) => {
                assert_eq!(store.insert(key, value.clone())?.as_ref(), model.get(key))
            }
            Self::Append(key) => {
                assert_eq!(
                    store.upsert(key, |old| old.cloned().unwrap_or_default() + "z")?,
                    new[key]
                );
            }
            Self::Remove(key) => or_error(store.remove(key).as_ref() == model.get(key))?,
            Self::Rename(from, to) => assert_eq!(store.rename(from, to)?, model.contains_key(from)),
            Self::RenamePrefix(from, to) => assert_eq!(store.rename_prefix(from, to)?, under(from)),
            Self::RemovePrefix(prefix) => {
                or_error(store.remove_matching(&Query::prefix(prefix.as_str())) == under(prefix))?;
            }
            Self::Batch(edits) | Self::Replace(edits) => {
                let mut batch = store.batch();
                if let Self::Replace(_) = self {
                    batch = store.replacing_batch();
                    let kept = model.iter().filter(|(key, _)| !key.ends_with('7'));
                    kept.for_each(|(key, value)| batch.insert(key, value.clone()));
                }
                for (key, value) in edits {
                    match value {
                        Some(value) => batch.insert(key, value.clone()),
                        None => batch.remove(key),
                    }
                }
                let only_in =
                    |a: &Model, b: &Model| a.keys().filter(|key| !b.contains_key(*key)).count();
                let done =
                    batch.commit_with_progress(|share| assert!((0.0..=1.0).contains(&share)))?;
                assert_eq!(
                    (done.added, done.removed),
                    (only_in(&new, model), only_in(model, &new))
                );
            }
            Self::Clear => {
                store.clear();
                or_error(store.is_empty())?;
            }
            Self::Compact => store.compact(),
            Self::Sync => store.sync()?,
            Self::Reopen | Self::Restart => {}
        }
        Ok(())
    }
}
