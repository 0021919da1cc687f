//! Goes through the inputs that the user names. Each is a saved index, a store, or text to be read.

use std::io::{self, IsTerminal};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::Index;
use super::description::Description;
use super::items::Item;
use super::saved::Saved;
use crate::data::{Collection, Kind, Metadata};
use crate::messages::{Progress, warn};
use crate::read::file::{self, PREAMBLE_LEN, is_dash, is_index, name_of};
use crate::read::{Entry, InputArgs, Reader};

/// One input, ready to be taken.
pub enum Input<'a> {
    /// A saved index that can answer where it lies.
    Index(Box<Index>),
    /// The built-in list, or a saved index that had to be read whole.
    Loaded(Collection),
    Text(Box<Reader<'a>>),
}

impl Input<'_> {
    /// Reads the whole input into memory.
    pub fn into_collection(self) -> Result<Collection> {
        match self {
            Self::Index(index) => index.to_collection(),
            Self::Loaded(collection) => Ok(collection),
            Self::Text(reader) => {
                let mut all = Collection::default();
                let metadata = reader.for_each(None, |entry: Entry<'_>| {
                    all.push(entry.key, entry.detail);
                    Ok(())
                })?;
                Ok(Collection { metadata, ..all })
            }
        }
    }

    /// Adds the whole input to `all`, and returns what is known of it.
    pub fn append_to(self, all: &mut Collection) -> Result<Metadata> {
        let one = self.into_collection()?;
        let metadata = one.metadata.clone();
        all.append(one).map(|()| metadata)
    }

    /// Hands over its items without holding them, and returns what is known of it.
    fn for_each_item(self, mut visit: impl FnMut(Item<'_>) -> Result<()>) -> Result<Metadata> {
        match self {
            Self::Index(index) => index.for_each_item(visit).map(|()| index.metadata),
            Self::Loaded(all) => {
                Item::all_of(&all).try_for_each(visit)?;
                Ok(all.metadata)
            }
            Self::Text(reader) => {
                let (kind, mut ordinals) = (reader.kind(), 0..);
                reader.for_each(None, |Entry { key, detail, .. }: Entry<'_>| {
                    let detail = detail.and_then(|text| Some((ordinals.next()?, text)));
                    visit(Item { kind, key, detail })
                })
            }
        }
    }
}

/// Hands each input to `take` with its name, and returns what is known of all of them together.
/// `take` returns what it has learned of the one.
pub fn for_each<'a>(
    args: &'a InputArgs,
    mut take: impl FnMut(Input<'a>, &str) -> Result<Metadata>,
) -> Result<Metadata> {
    let progress = if args.paths().any(is_dash) && io::stdin().is_terminal() {
        warn("reading keys from the terminal, one a line; Ctrl-D ends them");
        Progress::hidden()
    } else {
        Progress::start()
    };
    let mut all = Metadata::default();
    if args.demo {
        let mut words = Collection::new(Metadata::of(args.list_kind()));
        for word in random_word::all(random_word::Lang::En) {
            words.push(word.as_bytes(), None);
        }
        all = take(Input::Loaded(words), "the built-in list")?;
    }
    for path in args.paths() {
        let name = name_of(path);
        let taken = open(path, args, &progress).and_then(|input| take(input, &name));
        taken.and_then(|one| all.admit(&one)).context(name)?;
    }
    ensure!(
        args.rank.is_none() || all.kind == Kind::Rows || !all.has_keys,
        "--rank takes a column of a table, and --key reads one"
    );
    Ok(all)
}

/// Reads all that `args` name into one collection.
pub fn load(args: &InputArgs) -> Result<Collection> {
    let mut all = Collection::default();
    for_each(args, |input, _| input.append_to(&mut all))?;
    Ok(all)
}

/// Hands over the items of all that `args` name, which are of one kind, and describes them. The
/// ordinals of rows and records start at `first`.
pub fn for_each_item(
    args: &InputArgs,
    first: u64,
    mut visit: impl FnMut(Item<'_>) -> Result<()>,
) -> Result<Description> {
    let (mut seen, mut end) = (Metadata::default(), first);
    let metadata = for_each(args, |input, _| {
        let before = end;
        let one = input.for_each_item(|item| {
            if !seen.has_keys || seen.kind != item.kind {
                seen.admit(&Metadata::with_keys(item.kind))?;
            }
            let item = item.after(before);
            if let Some((ordinal, _)) = item.detail {
                end = end.max(ordinal.saturating_add(1));
            }
            visit(item)
        })?;
        let tables = one.tables.range(..(end - before) as usize);
        (seen.tables).extend(tables.map(|(at, table)| (before as usize + at, table.clone())));
        Ok(one)
    })?;
    let (tables, end) = (seen.tables, Some(end));
    let metadata = Metadata { tables, ..metadata };
    Ok(Description { metadata, end })
}

/// Checks every byte of the index or the store at `path`.
pub fn verify(path: &Path) -> Result<()> {
    let progress = Progress::start();
    let saved = match Saved::open(path)? {
        Some(saved) => saved,
        None => {
            let stream = file::open(path, PREAMBLE_LEN, &progress)?;
            ensure!(is_index(stream.head()), "is not a saved index");
            Saved::read(stream)?
        }
    };
    progress.working("checking");
    saved.verify()
}

fn open<'a>(path: &Path, args: &'a InputArgs, progress: &Progress) -> Result<Input<'a>> {
    if let Some(mut saved) = Saved::open(path)? {
        return Ok(if saved.answers_in_place(args)? {
            Input::Index(Box::new(saved.index))
        } else {
            Input::Loaded(saved.into_collection(args)?)
        });
    }
    let stream = file::open(path, args.head_len(), progress)?;
    if is_index(stream.head()) {
        return Ok(Input::Loaded(Saved::read(stream)?.into_collection(args)?));
    }
    let reader = Reader::new(stream, args, progress.notices(&name_of(path)))?;
    Ok(Input::Text(Box::new(reader)))
}
