//! Turns the inputs into one batch of an index, in bounded memory if that index is a store.

use std::borrow::Cow;
use std::path::PathBuf;

use anyhow::Result;
use instruct_index::{Committed, MapBatch, SetBatch};

use super::description::Description;
use super::groups::Groups;
use super::inputs;
use super::items::{Item, value_of};
use super::storage::{COMPOSED_MAX_LEN, DESCRIPTION_KEY, Details, Storage, UNCOMPOSED_MARK};
use super::storage::{Writable, says_composed, with_storage};
use crate::data::{Kind, Metadata};
use crate::messages::Progress;
use crate::read::InputArgs;

type Batch<'w> = Storage<SetBatch<'w, str>, SetBatch<'w, [u8]>, MapBatch<'w, str, Details>>;

/// What a set of composed text does with a key in another form.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Uncomposed {
    /// It holds the key behind [`UNCOMPOSED_MARK`].
    Mark,
    /// It leaves the key among [`Writer::groups`].
    SetAside,
}

/// The changes to one index, which take effect together.
pub struct Writer<'w> {
    index: &'w Writable,
    batch: Batch<'w>,
    replaces: bool,
    /// `None` for a set that takes any key as it is.
    uncomposed: Option<Uncomposed>,
    /// What is on its way into a map.
    pub groups: Groups,
}

impl<'w> Writer<'w> {
    /// If it `replaces`, the keys that it is not given go. `scratch` is a folder for temporary files.
    pub fn new(
        index: &'w Writable,
        replaces: bool,
        uncomposed: Uncomposed,
        scratch: Option<PathBuf>,
    ) -> Self {
        let batch = match (index, replaces) {
            (Storage::Text(set), false) => Storage::Text(set.batch()),
            (Storage::Text(set), true) => Storage::Text(set.replacing_batch()),
            (Storage::Bytes(set), false) => Storage::Bytes(set.batch()),
            (Storage::Bytes(set), true) => Storage::Bytes(set.replacing_batch()),
            (Storage::Details(map), false) => Storage::Details(map.batch()),
            (Storage::Details(map), true) => Storage::Details(map.replacing_batch()),
        };
        let is_composed = says_composed(with_storage!(index, any => any.options()));
        Self {
            index,
            batch,
            replaces,
            uncomposed: is_composed.then_some(uncomposed),
            groups: Groups::spilling_to(scratch),
        }
    }

    /// Reads all that `args` name into the writer that `start` makes, once the kind of keys is known.
    /// The ordinals of rows and records start at `first`. It also describes what it has read.
    pub fn of_inputs(
        args: &InputArgs,
        first: u64,
        mut start: impl FnMut(&Metadata) -> Result<Self>,
    ) -> Result<(Self, Description)> {
        let mut writer: Option<Self> = None;
        let read = inputs::for_each_item(args, first, |item| match &mut writer {
            Some(writer) => writer.put(item),
            None => writer
                .insert(start(&Metadata::with_keys(item.kind))?)
                .put(item),
        })?;
        Ok((writer.map_or_else(|| start(&read.metadata), Ok)?, read))
    }

    pub fn put(&mut self, item: Item<'_>) -> Result<()> {
        match &mut self.batch {
            Storage::Bytes(batch) => batch.insert(item.key),
            Storage::Details(_) => item.add_to(&mut self.groups)?,
            Storage::Text(batch) => {
                let key = str::from_utf8(item.key)?;
                let is_other = |_: &Uncomposed| {
                    key.len() > COMPOSED_MAX_LEN
                        || matches!(Kind::Text.searched(item.key), Cow::Owned(_))
                };
                match self.uncomposed.filter(is_other) {
                    None => batch.insert(key),
                    Some(Uncomposed::Mark) => batch.insert(&[UNCOMPOSED_MARK, key].concat()),
                    Some(Uncomposed::SetAside) => item.add_to(&mut self.groups)?,
                }
            }
        }
        Ok(())
    }

    /// Removes a key as the index holds it.
    pub fn remove(&mut self, key: &[u8]) -> Result<()> {
        match &mut self.batch {
            Storage::Text(batch) => batch.remove(str::from_utf8(key)?),
            Storage::Bytes(batch) => batch.remove(key),
            Storage::Details(batch) => batch.remove(str::from_utf8(key)?),
        }
        Ok(())
    }

    /// Makes the changes. A map gets the `description`, if there is one.
    pub fn commit(mut self, description: Option<&Description>) -> Result<Committed> {
        let progress = Progress::start();
        if let (Storage::Details(batch), Storage::Details(map), Some(description)) =
            (&mut self.batch, self.index, description)
        {
            progress.working("sorting");
            let extends = !self.replaces && !map.is_empty();
            self.groups.for_each(|key, mut details| {
                details.extend(extends.then(|| map.get(key)).flatten().unwrap_or_default());
                batch.insert(key, value_of(key, details, description.metadata.kind));
            })?;
            batch.insert(DESCRIPTION_KEY, description.encode());
        }
        let show = progress.advancing("indexing");
        Ok(with_storage!(self.batch, any => any.commit_with_progress(show))?)
    }
}
