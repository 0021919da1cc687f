//! Lists of keys, distinct and in a random order that is the same in every run.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use fastrand::Rng;

use crate::generated;

/// The lists that `benches/corpora.sh` unpacks.
pub const UNPACKED: [&str; 5] = ["words", "proteins", "dna", "paths", "polish"];

/// The lists made from a seed: two-byte letters, ideographs, and keys with long shared runs.
pub const GENERATED: [&str; 3] = ["cyrillic", "cjk", "runs"];

/// The top of the checkout.
pub fn checkout() -> &'static Path {
    let benches = Path::new(env!("CARGO_MANIFEST_DIR"));
    benches.parent().unwrap_or(benches)
}

/// Where the unpacked lists are: `INSTRUCT_CORPORA` if set, else `corpora/` in the checkout.
pub fn folder() -> PathBuf {
    std::env::var_os("INSTRUCT_CORPORA").map_or_else(|| checkout().join("corpora"), PathBuf::from)
}

/// A named list of keys.
#[derive(Clone, Debug)]
pub struct Corpus {
    /// What tables call it.
    pub name: String,
    /// Distinct and shuffled, so that any slice is a random sample.
    pub keys: Vec<String>,
}

impl Corpus {
    /// Loads one of [`UNPACKED`] or [`GENERATED`], or else the file of that name.
    pub fn load(name: &str) -> Result<Self> {
        Ok(match name {
            "cyrillic" => Self::new(name, generated::cyrillic(&Self::load("words")?.keys)),
            "cjk" => Self::new(name, generated::cjk()),
            "runs" => Self::new(name, generated::runs()),
            _ if UNPACKED.contains(&name) => {
                Self::read(name, &folder().join(format!("{name}.txt")))
                    .context("run benches/corpora.sh to unpack the corpora")?
            }
            _ => Self::read(name, Path::new(name))?,
        })
    }

    /// Reads a UTF-8 file with one key a line. Blank lines and a byte-order mark are skipped.
    pub fn read(name: &str, path: &Path) -> Result<Self> {
        let text = fs::read_to_string(path).with_context(|| format!("cannot read {path:?}"))?;
        let lines = text.trim_start_matches('\u{feff}').lines();
        let corpus = Self::new(name, lines.filter(|line| !line.is_empty()));
        ensure!(!corpus.keys.is_empty(), "{path:?} holds no keys");
        Ok(corpus)
    }

    /// The distinct `keys`, shuffled.
    pub fn new(name: &str, keys: impl IntoIterator<Item: AsRef<str> + Ord>) -> Self {
        let mut keys: Vec<_> = keys.into_iter().collect();
        keys.sort_unstable();
        keys.dedup();
        Rng::with_seed(1).shuffle(&mut keys);
        Self {
            name: name.to_owned(),
            // Allocated after the shuffle, so that walking the list is not itself a cache miss a key.
            keys: keys.iter().map(|key| key.as_ref().to_owned()).collect(),
        }
    }

    /// A random sample of `count` keys, or all if there are fewer.
    pub fn sample(&self, count: usize) -> &[String] {
        &self.keys[..count.min(self.keys.len())]
    }
}

/// The bytes of all `keys` together, with no separators.
pub fn text_bytes(keys: &[impl AsRef<[u8]>]) -> usize {
    keys.iter().map(|key| key.as_ref().len()).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_as_windows_saves_it_gives_its_distinct_keys() {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, "\u{feff}oak\r\n\r\nelm\r\noak").unwrap();
        let mut keys = Corpus::read("trees", file.path()).unwrap().keys;
        keys.sort();
        assert_eq!(keys, ["elm", "oak"]);

        fs::write(&file, "\n\n").unwrap();
        assert!(Corpus::read("none", file.path()).is_err());
    }
}
