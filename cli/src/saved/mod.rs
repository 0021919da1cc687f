//! What `instruct build` writes. It is promised for ever; docs/cli.md describes it.
//!
//! Every file is in the library's format. It is an [`Index`] as it lies in memory, or else one of
//! [`keys_only`].

mod keys_only;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use instruct_index::{FileError, Map, Options, Query, Set};
use serde_json::{Value, json};

use crate::args::InputArgs;
use crate::collection::{About, Collection, Kind};
use crate::index::{Details, INDEXED, Index, MARK, Store, is_composed, with_store};
use crate::input;
use crate::table::Table;

/// How many bytes tell an index from any other file, in every version of the library's format.
pub const PREAMBLE_LEN: usize = 16;
/// How the files start that the library cannot open in place.
const FIRST_VERSION: &[u8] = b"\x89INSTRCT\x01\0\0\0";

const LAYOUT: u64 = 2;
const FOREIGN_MAP: &str = "holds a map that `instruct build` did not write";

/// A set has nothing but its options to say that all its keys are composed, so an odd limit says
/// it. The keys of any other set must be read to be composed.
const COMPOSED_MAX_LEN: usize = Options::MAX_KEY_LEN - 1;
const COMPOSED: Options = INDEXED.max_key_len(COMPOSED_MAX_LEN);

/// An index that is ready to be written.
pub struct Unsaved {
    store: Store,
    is_small: bool,
}

impl Unsaved {
    pub fn of(collection: &Collection, is_small: bool) -> Result<Self> {
        let about = &collection.about;
        let longest = collection.keys.iter().map(<[u8]>::len).max().unwrap_or(0);
        let options = match about.kind {
            _ if is_small && longest <= Options::MAX_KEY_LEN => {
                let store = keys_only::store_of(collection)?;
                return Ok(Self { store, is_small });
            }
            _ if is_small => keys_only::OPTIONS,
            Kind::Text if longest <= COMPOSED_MAX_LEN && is_composed(collection) => COMPOSED,
            _ => INDEXED,
        };
        let store = Index::new(collection, options)?.store;
        if let Store::Details(map) = &store {
            let mut description = vec![(LAYOUT, about.kind.name().to_owned())];
            description.extend(describe_tables(about));
            map.insert(MARK, description)?;
        }
        Ok(Self { store, is_small })
    }

    pub fn save(&self, path: &Path) -> Result<(), FileError> {
        with_store!(&self.store, any => if self.is_small { any.save(path) } else { any.save_indexed(path) })
    }

    pub fn write_to(&self, writer: impl Write) -> Result<(), FileError> {
        with_store!(&self.store, any => if self.is_small { any.write_to(writer) } else { any.write_indexed_to(writer) })
    }
}

/// Whether a file that starts with `head` is an index, even one cut or changed in its first bytes.
pub fn is_index(head: &[u8]) -> bool {
    let preamble = &head[..head.len().min(PREAMBLE_LEN)];
    !head.is_empty() && !matches!(Set::<str>::read_from(preamble), Err(FileError::Foreign))
}

/// An index that was opened or read.
pub struct Saved {
    pub index: Index,
    /// It is a map in the layout of [`keys_only`], which must be read to tell what it holds.
    is_keys_only: bool,
}

impl Saved {
    /// The index at `path`, if that is a file that can be opened in place.
    pub fn open(path: &Path) -> Result<Option<Self>> {
        let mut head = Vec::new();
        // Reading would disturb a pipe. What else goes wrong is reported when the file is read.
        let is_read = fs::metadata(path).is_ok_and(|metadata| metadata.is_file())
            && File::open(path)
                .and_then(|file| file.take(PREAMBLE_LEN as u64).read_to_end(&mut head))
                .is_ok();
        if !is_read || !is_index(&head) || head.starts_with(FIRST_VERSION) {
            return Ok(None);
        }
        // SAFETY: `build` replaces an index and never changes one in place, and the manual asks
        // the same of every other program.
        let store = unsafe {
            first_that_fits([
                &|| Set::open(path).map(Store::Text),
                &|| Set::open(path).map(Store::Bytes),
                &|| Map::open(path).map(Store::Details),
            ])
        };
        Self::of(store?).map(Some)
    }

    pub fn read(mut reader: impl Read) -> Result<Self> {
        // Whole, since it may be a pipe and it is tried as each type in turn.
        let mut file = Vec::new();
        reader.read_to_end(&mut file)?;
        let rest = std::cell::Cell::new(0);
        let whole = |read: fn(&mut &[u8]) -> Result<Store, FileError>| {
            let mut unread = &file[..];
            read(&mut unread).inspect(|_| rest.set(unread.len()))
        };
        let store = first_that_fits([
            &|| whole(|file| Set::read_from(file).map(Store::Text)),
            &|| whole(|file| Set::read_from(file).map(Store::Bytes)),
            &|| whole(|file| Map::read_from(file).map(Store::Details)),
        ])?;
        ensure!(
            rest.get() == 0,
            "other data follows the index; `instruct build` joins indexes"
        );
        Self::of(store)
    }

    fn of(store: Store) -> Result<Self> {
        let about = match &store {
            Store::Text(_) => Ok(Some(About::of(Kind::Text))),
            Store::Bytes(_) => Ok(Some(About::of(Kind::Bytes))),
            Store::Details(map) => about(map),
        };
        let mut index = Index {
            about: About::default(),
            store,
        };
        index.check()?;
        let about = about?;
        let is_keys_only = about.is_none();
        index.about = about.unwrap_or_default();
        Ok(Self {
            index,
            is_keys_only,
        })
    }

    /// Whether it answers as `args` ask without being read whole. It takes their `--rank`.
    pub fn answers_in_place(&mut self, args: &InputArgs) -> Result<bool> {
        let (about, options) = (&self.index.about, self.index.options());
        let is_ready = match self.index.store {
            Store::Text(_) => options == COMPOSED,
            _ => !self.is_keys_only && options == options.prefix(true).suffix(true).substring(true),
        };
        let has_key = args.key.as_ref().is_none_or(|column| {
            let is_key = |table: &Table| column.place(&table.names).ok() == Some(table.key);
            about.kind == Kind::Rows && about.tables.values().all(is_key)
        });
        if !is_ready || !has_key || about.kind == Kind::Text && args.bytes {
            return Ok(false);
        }
        if let Some(column) = &args.rank {
            self.index.about.change_rank(column)?;
        }
        Ok(true)
    }

    /// All that it holds, as `args` ask for it.
    pub fn into_collection(self, args: &InputArgs) -> Result<Collection> {
        let mut all = self.to_collection()?;
        if all.about.kind == Kind::Text {
            all.about.kind = input::list_kind(args);
        }
        if let Some(column) = &args.key {
            all.change_key(column)?;
        }
        if let Some(column) = args.rank.as_ref().filter(|_| !all.is_blank) {
            all.about.change_rank(column)?;
        }
        Ok(all)
    }

    pub fn verify(&self) -> Result<()> {
        with_store!(&self.index.store, any => any.verify())?;
        if self.is_keys_only {
            self.to_collection()?;
        }
        Ok(())
    }

    fn to_collection(&self) -> Result<Collection> {
        let all = match &self.index.store {
            Store::Details(map) if self.is_keys_only => keys_only::collection_of(map),
            _ => self.index.to_collection(),
        };
        self.index
            .check()
            .map_err(|error| match error.downcast_ref() {
                Some(FileError::DecodeValue { .. }) => anyhow!(FOREIGN_MAP),
                _ => error,
            })?;
        let all = all?;
        let mut firsts = all.about.tables.keys();
        ensure!(firsts.all(|&first| first <= all.keys.len()), FOREIGN_MAP);
        Ok(all)
    }
}

/// The store from the first of `tries` that asks for the type that the file has.
fn first_that_fits(tries: [&dyn Fn() -> Result<Store, FileError>; 3]) -> Result<Store> {
    for read in tries {
        match read() {
            Err(
                FileError::WrongKeyType { .. }
                | FileError::WrongKind { .. }
                | FileError::DecodeValue { .. },
            ) => {}
            store => return Ok(store?),
        }
    }
    bail!(FOREIGN_MAP)
}

/// What `map` says of itself under the mark, if it has that.
fn about(map: &Map<str, Details>) -> Result<Option<About>> {
    // In the other layout, a cell may be saved as the mark is.
    let description = map
        .get(MARK)
        .filter(|_| !map.any(&Query::prefix(keys_only::ROWS)));
    let Some([(layout, name), tables @ ..]) = description.as_deref() else {
        return Ok(None);
    };
    check_layout(name, *layout, LAYOUT)?;
    let mut kinds = [Kind::Text, Kind::Sequences, Kind::Rows].into_iter();
    let kind = kinds
        .find(|kind| kind.name() == name)
        .context(FOREIGN_MAP)?;
    Ok(Some(About {
        tables: tables_of(tables, kind == Kind::Rows && map.len() > 1)?,
        ..About::of(kind)
    }))
}

fn check_layout(content: &str, layout: u64, known: u64) -> Result<()> {
    ensure!(
        layout == known,
        "holds {content} in layout {layout}, and this instruct reads layout {known}; \
         install a newer one"
    );
    Ok(())
}

/// Each table in JSON, at the place of its first row.
fn describe_tables(about: &About) -> Details {
    let describe = |(&first, table): (&usize, &Table)| {
        let separator = table.separator.to_string();
        let mut fields = json!({"separator": separator, "names": table.names, "key": table.key});
        if let Some(rank) = table.rank {
            fields["rank"] = rank.into();
        }
        (first as u64, fields.to_string())
    };
    about.tables.iter().map(describe).collect()
}

fn tables_of(descriptions: &[(u64, String)], has_rows: bool) -> Result<BTreeMap<usize, Table>> {
    let table = |(first, description): &(u64, String)| {
        let mut fields: Value = serde_json::from_str(description).ok()?;
        let column = |field: &Value| field.as_u64()?.try_into().ok();
        let table = Table {
            separator: fields.get("separator")?.as_str()?.parse().ok()?,
            names: serde_json::from_value(fields.get_mut("names")?.take()).ok()?,
            key: column(fields.get("key")?)?,
            rank: fields.get("rank").and_then(column),
        };
        Some((usize::try_from(*first).ok()?, table))
    };
    let tables: Option<BTreeMap<_, _>> = descriptions.iter().map(table).collect();
    tables
        .filter(|tables| !has_rows || tables.contains_key(&0))
        .context(FOREIGN_MAP)
}
