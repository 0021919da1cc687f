//! Files of version 2: round trips, fixtures, damage, forgeries and the values of an opened map.

mod damage;
mod exercise;
mod fixtures;
mod forge;
mod forgeries;
#[cfg(feature = "serde")]
mod maps;
mod round_trips;
mod small;

use instruct_index::{FileError, Key, Layout, Options, Set};
use tempfile::NamedTempFile;

/// Distinct keys that share beginnings and ends, with some that are empty, short, long or repeat.
fn keys(count: usize) -> Vec<String> {
    let stems = ["oak", "elm", "żółw", "cloak"];
    let tails = [
        "",
        " of the old wood",
        "\0",
        " of the old wood beyond the river and the hill",
    ];
    let numbered = (0..).map(|n| format!("{} {n}{}", stems[n % 4], tails[n / 4 % 4]));
    let odd = ["", "a", "ż", "oak", &"a".repeat(150)].map(str::to_owned);
    odd.into_iter().chain(numbered).take(count).collect()
}

/// Every choice of structures and layout, with every strategy among them.
fn layouts() -> impl Iterator<Item = Options> {
    use instruct_index::Strategy::{Auto, Direct, Index};
    (0..16).map(|bits: usize| {
        let options = Options::new().prefix(bits & 1 == 0).suffix(bits & 2 == 0);
        options
            .layout([Layout::Fast, Layout::Small][bits / 8])
            .substring(bits & 4 == 0)
            .strategy([Auto, Index, Direct][bits % 3])
    })
}

fn set_of<K: Key + ?Sized>(options: Options, keys: &[impl AsRef<K>]) -> Set<K> {
    let set = Set::with_options(options);
    set.insert_all(keys).unwrap();
    set
}

fn indexed<K: Key + ?Sized>(set: &Set<K>) -> Vec<u8> {
    let mut file = Vec::new();
    set.write_indexed_to(&mut file).unwrap();
    file
}

fn on_disk(bytes: &[u8]) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    file
}

fn open<K: Key + ?Sized>(file: &NamedTempFile) -> Result<Set<K>, FileError> {
    // SAFETY: no test writes to a file again.
    unsafe { Set::open(file) }
}

impl forge::Forgery {
    fn section(&mut self, name: &str) -> &mut Vec<u8> {
        let mut sections = self.sections.iter_mut();
        &mut sections
            .find(|own| own.name == name.as_bytes())
            .unwrap()
            .bytes
    }
}
