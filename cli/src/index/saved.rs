//! Opens what `instruct build` and `instruct add` write. Every later version must read it, and
//! docs/cli.md describes it.
//!
//! Every file is in the library's format. It is an [`Index`] as it lies in memory, or else one of
//! [`keys_only`]. A folder is one of the library's stores.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use anyhow::{Result, anyhow, bail, ensure};
use instruct_index::{FileError, Map, Query, Set};

use super::description::{Description, FOREIGN_MAP};
use super::storage::{DESCRIPTION_KEY, DetailMap, Storage, UNCOMPOSED_MARK, Writable};
use super::storage::{says_composed, with_storage};
use super::{Index, keys_only};
use crate::data::{Collection, Kind, Metadata, Table};
use crate::read::InputArgs;
use crate::read::file::{PREAMBLE_LEN, is_dash, is_index};

/// The start of a file in the library's first format, which cannot be opened in place.
const FIRST_VERSION: &[u8] = b"\x89INSTRCT\x01\0\0\0";

/// An index that was opened or read.
pub struct Saved {
    pub index: Index,
    /// It is a map in the layout of [`keys_only`], which must be read to tell what it holds.
    is_keys_only: bool,
}

impl Saved {
    /// The index at `path`, if that is a store or a file that can be opened in place.
    pub fn open(path: &Path) -> Result<Option<Self>> {
        if !is_dash(path) && path.is_dir() {
            return read_store(path)?
                .map(|store| Self::of(store, true))
                .transpose();
        }
        let mut head = Vec::new();
        // Reading would disturb a pipe. What else goes wrong is reported when the file is read.
        let is_read = !is_dash(path)
            && fs::metadata(path).is_ok_and(|metadata| metadata.is_file())
            && File::open(path)
                .and_then(|file| file.take(PREAMBLE_LEN as u64).read_to_end(&mut head))
                .is_ok();
        if !is_read || !is_index(&head) || head.starts_with(FIRST_VERSION) {
            return Ok(None);
        }
        // SAFETY: `build` replaces an index and never changes one in place, and the manual asks
        // the same of every other program.
        let storage = unsafe {
            first_that_fits([
                &|| Set::open(path).map(Storage::Text),
                &|| Set::open(path).map(Storage::Bytes),
                &|| Map::open(path).map(Storage::Details),
            ])
        };
        Self::of(storage?.snapshot(), false).map(Some)
    }

    pub fn read(mut reader: impl Read) -> Result<Self> {
        // Whole, since it may be a pipe and it is tried as each type in turn.
        let mut file = Vec::new();
        reader.read_to_end(&mut file)?;
        let rest = std::cell::Cell::new(0);
        let whole = |read: fn(&mut &[u8]) -> Result<Writable, FileError>| {
            let mut unread = &file[..];
            read(&mut unread).inspect(|_| rest.set(unread.len()))
        };
        let storage = first_that_fits([
            &|| whole(|file| Set::read_from(file).map(Storage::Text)),
            &|| whole(|file| Set::read_from(file).map(Storage::Bytes)),
            &|| whole(|file| Map::read_from(file).map(Storage::Details)),
        ])?;
        ensure!(
            rest.get() == 0,
            "other data follows the index; `instruct build` joins indexes"
        );
        Self::of(storage.snapshot(), false)
    }

    fn of(storage: Storage, is_store: bool) -> Result<Self> {
        let metadata = match &storage {
            Storage::Text(_) => Ok(Some(Metadata::of(Kind::Text))),
            Storage::Bytes(_) => Ok(Some(Metadata::of(Kind::Bytes))),
            // A store has no description until its first `add` has ended.
            Storage::Details(map) if is_store && map.is_empty() => Ok(Some(Metadata::default())),
            Storage::Details(map) => described(map).map(|own| own.map(|own| own.metadata)),
        };
        let mut index = Index::of(Metadata::default(), storage);
        if let Storage::Text(set) = &index.storage
            && says_composed(set.options())
        {
            index.marked = set.count(&Query::prefix(UNCOMPOSED_MARK));
        }
        index.check()?;
        let metadata = metadata?;
        let is_keys_only = metadata.is_none();
        index.metadata = metadata.unwrap_or_default();
        index.metadata.has_keys = index.storage.has_keys();
        Ok(Self {
            index,
            is_keys_only,
        })
    }

    /// Whether it answers as `args` ask without being read whole. It takes their `--rank`.
    pub fn answers_in_place(&mut self, args: &InputArgs) -> Result<bool> {
        let (metadata, options) = (&self.index.metadata, self.index.options());
        let is_ready = match self.index.storage {
            Storage::Text(_) => says_composed(options),
            _ => !self.is_keys_only && options == options.prefix(true).suffix(true).substring(true),
        };
        let has_key = args.key.as_ref().is_none_or(|column| {
            let is_key = |table: &Table| column.position(&table.names).ok() == Some(table.key);
            metadata.kind == Kind::Rows && metadata.tables.values().all(is_key)
        });
        if !is_ready || !has_key || metadata.kind == Kind::Text && args.bytes {
            return Ok(false);
        }
        if let Some(column) = &args.rank {
            self.index.metadata.change_rank(column)?;
        }
        Ok(true)
    }

    /// All that it holds, as `args` ask for it.
    pub fn into_collection(self, args: &InputArgs) -> Result<Collection> {
        let mut all = self.to_collection()?;
        if all.metadata.kind == Kind::Text {
            all.metadata.kind = args.list_kind();
        }
        if let Some(column) = &args.key {
            all.change_key(column)?;
        }
        if let Some(column) = args.rank.as_ref().filter(|_| all.metadata.has_keys) {
            all.metadata.change_rank(column)?;
        }
        Ok(all)
    }

    pub fn verify(&self) -> Result<()> {
        with_storage!(&self.index.storage, any => any.verify())?;
        if self.is_keys_only {
            self.to_collection()?;
        }
        Ok(())
    }

    fn to_collection(&self) -> Result<Collection> {
        let all = match &self.index.storage {
            Storage::Details(map) if self.is_keys_only => keys_only::collection_of(map),
            _ => self.index.to_collection(),
        };
        self.index
            .check()
            .map_err(|error| match error.downcast_ref() {
                Some(FileError::DecodeValue { .. }) => anyhow!(FOREIGN_MAP),
                _ => error,
            })?;
        let all = all?;
        let mut firsts = all.metadata.tables.keys();
        ensure!(firsts.all(|&first| first <= all.keys.len()), FOREIGN_MAP);
        Ok(all)
    }
}

/// The present instant of the store in `folder`, if there is one.
pub(super) fn read_store(folder: &Path) -> Result<Option<Storage>> {
    let storage = first_that_fits([
        &|| Set::read_store(folder).map(Storage::Text),
        &|| Set::read_store(folder).map(Storage::Bytes),
        &|| Map::read_store(folder).map(Storage::Details),
    ]);
    match storage {
        Err(error) if matches!(error.downcast_ref(), Some(FileError::NotAStore)) => Ok(None),
        storage => storage.map(Some),
    }
}

/// The storage from the first of `tries` that asks for the type that the file has.
fn first_that_fits<S>(tries: [&dyn Fn() -> Result<S, FileError>; 3]) -> Result<S> {
    for read in tries {
        match read() {
            Err(
                FileError::WrongKeyType { .. }
                | FileError::WrongKind { .. }
                | FileError::DecodeValue { .. },
            ) => {}
            storage => return Ok(storage?),
        }
    }
    bail!(FOREIGN_MAP)
}

/// What `map` says of itself under [`DESCRIPTION_KEY`], if it has that key.
pub(super) fn described(map: &DetailMap) -> Result<Option<Description>> {
    // In the other layout, a cell may be spelled as that key is.
    let entries = map
        .get(DESCRIPTION_KEY)
        .filter(|_| !map.any(&Query::prefix(keys_only::ROWS)));
    Description::decode(&entries.unwrap_or_default(), map.len() > 1)
}
