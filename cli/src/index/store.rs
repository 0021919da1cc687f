//! Changes a store, for `instruct add` and `instruct remove`.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::HashMap;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use instruct_index::{Committed, Layout, Map, Options, Query, Set};

use super::description::{Description, FOREIGN_MAP};
use super::inputs;
use super::pieces::{self, Piece};
use super::saved::{described, read_store};
use super::storage::{DESCRIPTION_KEY, DetailMap, Storage, UNCOMPOSED_MARK, Writable};
use super::storage::{says_composed, with_storage};
use super::unsaved::options_for;
use super::writer::{Uncomposed, Writer};
use crate::data::{Kind, Metadata};
use crate::read::InputArgs;
use crate::read::file::is_dash;

/// How `add` is to treat the store.
#[derive(Clone, Copy)]
pub struct Adding {
    /// Whether the store loses what the input does not have.
    pub replaces: bool,
    pub layout: Option<Layout>,
}

/// Adds all that `args` name to the store in `folder`, which is made if there is none.
pub fn add(folder: &Path, args: &InputArgs, adding: Adding) -> Result<Committed> {
    let was_missing = fs::symlink_metadata(folder).is_err();
    let store = OnceCell::new();
    if let Some(existing) = Store::open(folder).with_context(|| name(folder))? {
        (existing.check_layout(adding.layout)).with_context(|| name(folder))?;
        store.get_or_init(|| existing);
    }
    let added = add_to(&store, folder, args, adding);
    let is_empty = |store: &Store| with_storage!(&store.index, any => any.is_empty());
    if added.is_err() && was_missing && store.get().is_some_and(is_empty) {
        // The lock is still held, so the folder is ours. If it stays, it is an empty store.
        _ = fs::remove_dir_all(folder);
    }
    added
}

/// `store` is made at the first key, which tells its type.
fn add_to(
    store: &OnceCell<Store>,
    folder: &Path,
    args: &InputArgs,
    adding: Adding,
) -> Result<Committed> {
    let kept = store.get().map(|store| &store.description);
    let kept = kept.filter(|old| old.metadata.has_keys && !adding.replaces);
    let first = kept.and_then(|old| old.end).unwrap_or(0);
    let (writer, mut new) = Writer::of_inputs(args, first, |read| {
        if store.get().is_none() {
            let made = Store::make(folder, read.kind, adding.layout);
            let made = made.with_context(|| name(folder))?;
            store.get_or_init(|| made);
        }
        let store = store.get().expect("it has been made");
        store.check_takes(read, adding.replaces)?;
        Ok(store.writer(folder, adding.replaces))
    })?;
    let store = store.get().expect("the writer has it");
    if let Some(old) = kept {
        new.metadata.tables.extend(old.metadata.tables.clone());
        // Rows that are laid out as those before them need no table of their own.
        let mut last = None;
        (new.metadata.tables).retain(|_, own| last.replace(own.clone()).as_ref() != Some(own));
    }
    if !new.metadata.has_keys {
        new.metadata.kind = store.description.metadata.kind;
    }
    store
        .commit(writer, Some(&new))
        .with_context(|| name(folder))
}

/// Removes the keys that `args` name from the store in `folder`, each with its spellings, rows or records.
pub fn remove(folder: &Path, args: &InputArgs) -> Result<Committed> {
    let store = Store::open(folder).and_then(|store| store.context("is not a store"));
    let store = store.with_context(|| name(folder))?;
    let (mut writer, snapshot) = (store.writer(folder, false), store.index.snapshot());
    let (kind, spellings) = (store.description.metadata.kind, other_spellings(&snapshot));
    inputs::for_each_item(args, 0, |item| {
        ensure!(
            (item.kind == Kind::Bytes) == (kind == Kind::Bytes),
            "the store holds {}, so {}",
            kind.name(),
            if kind == Kind::Bytes {
                "give --bytes"
            } else {
                "leave --bytes out"
            }
        );
        let key = match kind {
            Kind::Sequences => item.key.to_ascii_uppercase().into(),
            _ => kind.searched(item.key),
        };
        for stored in spellings.get(&*key).into_iter().flatten() {
            writer.remove(stored.as_bytes())?;
        }
        match &snapshot {
            Storage::Details(map) if kind == Kind::Sequences => {
                remove_sequence(&mut writer, map, &key)
            }
            _ => writer.remove(&key),
        }
    })?;
    drop(snapshot);
    store.commit(writer, None).with_context(|| name(folder))
}

/// The keys of a set of text that are not composed, as it holds them, under their composed forms.
fn other_spellings(storage: &Storage) -> HashMap<Vec<u8>, Vec<String>> {
    let mut spellings: HashMap<Vec<u8>, Vec<String>> = HashMap::new();
    if let Storage::Text(set) = storage {
        let mark = if says_composed(set.options()) {
            UNCOMPOSED_MARK
        } else {
            ""
        };
        set.for_each(&Query::prefix(mark), |stored| {
            let saved = stored.strip_prefix(mark).unwrap_or(stored);
            if let Cow::Owned(composed) = Kind::Text.searched(saved.as_bytes()) {
                spellings
                    .entry(composed)
                    .or_default()
                    .push(stored.to_owned());
            }
        });
    }
    spellings
}

fn remove_sequence(writer: &mut Writer<'_>, map: &DetailMap, bases: &[u8]) -> Result<()> {
    let text = str::from_utf8(bases)?;
    // What is spelled like one of our own keys is no sequence.
    if text == DESCRIPTION_KEY || text.starts_with('#') {
        return Ok(());
    }
    if !pieces::is_long(bases) {
        return writer.remove(bases);
    }
    let mut records = Vec::new();
    map.for_each(&Piece::firsts(), |key, _| {
        let is_same = |own: &Piece<'_>| {
            own.len == bases.len()
                && bases.starts_with(own.bases)
                && own.read(map, 0..own.len) == bases
        };
        records.extend(Piece::parse(key).filter(is_same).map(|own| own.record));
    });
    let mut keys = records
        .into_iter()
        .flat_map(|record| pieces::keys_of(text, record));
    keys.try_for_each(|key| writer.remove(key.as_bytes()))
}

fn name(folder: &Path) -> String {
    folder.display().to_string()
}

/// A store that this run alone may write.
struct Store {
    index: Writable,
    description: Description,
}

impl Store {
    /// The store in `folder`, unless that is missing or holds none.
    fn open(folder: &Path) -> Result<Option<Self>> {
        ensure!(!is_dash(folder), "a store is a folder, so name one");
        match fs::metadata(folder) {
            Ok(metadata) if metadata.is_dir() => {}
            Ok(_) => {
                bail!("is a file, and a store is a folder; `instruct add FOLDER FILE` makes one")
            }
            Err(_) => return Ok(None),
        }
        let Some(storage) = read_store(folder)? else {
            return Ok(None);
        };
        let kind = match storage {
            Storage::Text(_) => Kind::Text,
            Storage::Bytes(_) => Kind::Bytes,
            Storage::Details(_) => Kind::Rows,
        };
        Self::open_as(folder, kind, with_storage!(storage, any => any.options())).map(Some)
    }

    fn make(folder: &Path, kind: Kind, layout: Option<Layout>) -> Result<Self> {
        let store = Self::open_as(folder, kind, options_for(kind, layout))?;
        // What has been read so far was numbered for an empty store.
        ensure!(
            !store.description.metadata.has_keys,
            "another program has just made this store; try again"
        );
        Ok(store)
    }

    /// An empty map is taken to be of this `kind`.
    fn open_as(folder: &Path, kind: Kind, options: Options) -> Result<Self> {
        let index = match kind {
            Kind::Text => Storage::Text(Set::open_store(folder, options)?),
            Kind::Bytes => Storage::Bytes(Set::open_store(folder, options)?),
            Kind::Rows | Kind::Sequences => Storage::Details(Map::open_store(folder, options)?),
        };
        let description = match index.snapshot() {
            Storage::Details(map) if !map.is_empty() => described(&map)?
                .filter(|own| own.end.is_some())
                .context(FOREIGN_MAP)?,
            storage => Description {
                metadata: Metadata {
                    has_keys: storage.has_keys(),
                    ..Metadata::of(kind)
                },
                end: None,
            },
        };
        Ok(Self { index, description })
    }

    fn check_layout(&self, wanted: Option<Layout>) -> Result<()> {
        let options = with_storage!(&self.index, any => any.options());
        ensure!(
            wanted.is_none_or(|layout| options.layout(layout) == options),
            "was made with another --layout; `instruct add --layout LAYOUT NEW OLD` copies a store"
        );
        Ok(())
    }

    /// Fails unless the store can hold what has been `read`.
    fn check_takes(&self, read: &Metadata, replaces: bool) -> Result<()> {
        let own = &self.description.metadata;
        let starts_afresh = replaces || !own.has_keys;
        let remedy = match (own.kind, read.kind) {
            (own, new) if own == new || !read.has_keys => return Ok(()),
            (own, new) if own.has_details() && new.has_details() && starts_afresh => return Ok(()),
            (Kind::Bytes, Kind::Text) => "give --bytes",
            (Kind::Text, Kind::Bytes) => "leave --bytes out",
            (Kind::Rows, Kind::Text) => "--key reads a table",
            _ => "use another store",
        };
        let (new, own) = (read.kind.name(), own.kind.name());
        bail!("holds {new}, but the store holds {own}; {remedy}")
    }

    fn writer(&self, folder: &Path, replaces: bool) -> Writer<'_> {
        Writer::new(&self.index, replaces, Uncomposed::Mark, Some(folder.into()))
    }

    /// Makes the changes durable, and counts those to the user's keys.
    fn commit(&self, writer: Writer<'_>, description: Option<&Description>) -> Result<Committed> {
        let is_undescribed = matches!(&self.index, Storage::Details(map) if map.is_empty());
        let mut committed = writer.commit(description)?;
        committed.added -= usize::from(is_undescribed && description.is_some());
        with_storage!(&self.index, any => any.sync())?;
        Ok(committed)
    }
}
