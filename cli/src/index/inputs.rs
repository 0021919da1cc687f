//! Goes through the inputs that the user names. Each is a saved index, or text to be read.

use std::io::{self, IsTerminal};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::Index;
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
    for_each(args, |input, _| {
        let one = input.into_collection()?;
        let metadata = one.metadata.clone();
        all.append(one).map(|()| metadata)
    })?;
    Ok(all)
}

/// Checks every byte of the index at `path`.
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
