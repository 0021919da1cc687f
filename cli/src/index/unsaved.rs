//! What `instruct build` makes of its inputs, on its way to a file.

use std::cell::OnceCell;
use std::io::Write;
use std::path::Path;

use anyhow::Result;
use instruct_index::{FileError, Layout, Map, Options, Set};

use super::description::Description;
use super::items::Item;
use super::storage::{COMPOSED, INDEXED, Storage, Writable, with_storage};
use super::writer::{Uncomposed, Writer};
use super::{Index, inputs, keys_only};
use crate::data::Kind;
use crate::read::InputArgs;

/// An index that is ready to be written.
pub struct Unsaved {
    index: Writable,
    is_keys_only: bool,
}

/// The options of a saved index of this `kind`. Without a `layout`, sequences get the fast one: they
/// share no starts, so they gain least from the other, and are searched for many patterns at once.
pub(super) fn options_for(kind: Kind, layout: Option<Layout>) -> Options {
    match kind {
        Kind::Text => COMPOSED.layout(layout.unwrap_or(Layout::Small)),
        Kind::Bytes | Kind::Rows => INDEXED.layout(layout.unwrap_or(Layout::Small)),
        Kind::Sequences => INDEXED.layout(layout.unwrap_or(Layout::Fast)),
    }
}

impl Unsaved {
    /// The index lies in temporary files in `scratch`, or in memory if none can be made there.
    pub fn of(args: &InputArgs, layout: Option<Layout>, scratch: &Path) -> Result<Self> {
        let scratch = Scratch::at(scratch);
        let index = OnceCell::new();
        let (mut writer, read) = Writer::of_inputs(args, 0, |read| {
            let new = scratch.index(read.kind, options_for(read.kind, layout))?;
            Ok(scratch.writer(index.get_or_init(|| new)))
        })?;
        let description = Description { end: None, ..read };
        let is_set = !description.metadata.kind.has_details();
        let uncomposed = is_set.then(|| std::mem::take(&mut writer.groups));
        writer.commit(Some(&description))?;
        let mut index = index.into_inner().expect("the writer had it");
        if let Some(uncomposed) = uncomposed.filter(|groups| !groups.is_empty()) {
            // Only a map has room for spellings.
            let map = scratch.index(Kind::Rows, options_for(Kind::Rows, layout))?;
            let mut writer = scratch.writer(&map);
            writer.groups = uncomposed;
            let composed = Index::of(description.metadata.clone(), index.snapshot());
            composed.for_each_item(|item| writer.put(item))?;
            writer.commit(Some(&description))?;
            index = map;
        }
        Ok(Self {
            index,
            is_keys_only: false,
        })
    }

    /// The index of `--keys-only`. It is built in memory, as every search of it will be.
    pub fn keys_only(args: &InputArgs) -> Result<Self> {
        let all = inputs::load(args)?;
        let index = if all.keys.iter().all(|key| key.len() <= Options::MAX_KEY_LEN) {
            keys_only::storage_of(&all)?
        } else {
            // Only the other layout can cut a sequence into pieces.
            let map = Storage::Details(Map::with_options(keys_only::OPTIONS));
            let mut writer = Scratch(None).writer(&map);
            Item::all_of(&all).try_for_each(|item| writer.put(item))?;
            let (metadata, end) = (all.metadata, None);
            writer.commit(Some(&Description { metadata, end }))?;
            map
        };
        Ok(Self {
            index,
            is_keys_only: true,
        })
    }

    pub fn save(&self, path: &Path) -> Result<(), FileError> {
        with_storage!(&self.index, any => if self.is_keys_only { any.save(path) } else { any.save_indexed(path) })
    }

    pub fn write_to(&self, writer: impl Write) -> Result<(), FileError> {
        with_storage!(&self.index, any => if self.is_keys_only { any.write_to(writer) } else { any.write_indexed_to(writer) })
    }
}

/// A folder in which temporary files can be made, if there is one.
struct Scratch<'p>(Option<&'p Path>);

impl<'p> Scratch<'p> {
    fn at(folder: &'p Path) -> Self {
        let trial = Set::<str>::temporary_store(folder, INDEXED);
        Self(trial.is_ok().then_some(folder))
    }

    /// An empty index of the type that holds keys of this `kind`.
    fn index(&self, kind: Kind, options: Options) -> Result<Writable> {
        Ok(match (kind, self.0) {
            (Kind::Text, Some(folder)) => Storage::Text(Set::temporary_store(folder, options)?),
            (Kind::Bytes, Some(folder)) => Storage::Bytes(Set::temporary_store(folder, options)?),
            (_, Some(folder)) => Storage::Details(Map::temporary_store(folder, options)?),
            (Kind::Text, None) => Storage::Text(Set::with_options(options)),
            (Kind::Bytes, None) => Storage::Bytes(Set::with_options(options)),
            (_, None) => Storage::Details(Map::with_options(options)),
        })
    }

    fn writer<'w>(&self, index: &'w Writable) -> Writer<'w> {
        Writer::new(index, true, Uncomposed::SetAside, self.0.map(Into::into))
    }
}
