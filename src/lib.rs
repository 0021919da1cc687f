//! A set and a map of strings that many threads share and change while they search it by exact
//! key, prefix, suffix or substring. Readers never wait.
//!
//! ```
//! use instruct_index::{Query, Set};
//!
//! let paths: Set = Set::new();
//! paths.insert_all(["src/lib.rs", "src/main.rs", "docs/library.md"])?;
//! std::thread::scope(|threads| {
//!     threads.spawn(|| paths.insert("tests/lib.rs"));
//!     threads.spawn(|| assert!(paths.count(&Query::substring("lib")) >= 2));
//! });
//! let first = paths.search(&Query::prefix("src/").limit(1));
//! assert_eq!(first.get(0), Some("src/lib.rs"));
//! # Ok::<(), instruct_index::Error>(())
//! ```
//!
//! | to | use |
//! | --- | --- |
//! | hold `str` or `[u8]` keys | [`Set`], [`Map`] |
//! | say what to find: a literal, a range, a pattern, a fuzzy word, or a combination | [`Query`] |
//! | read one instant many times | [`Set::snapshot`] |
//! | change many keys at one instant | [`Set::batch`], [`Set::replace_all`] |
//! | get the best matches | [`Map::top`], [`Map::ranked_by`], [`Query::by_relevance`] |
//! | save, and start again without building | [`Set::save_indexed`], [`Set::open`] |
//! | keep every write on disk, and more than memory holds | [`Set::open_store`], [`Set::read_store`] |
//! | trade searches for memory and faster writes | [`Layout`], [`Options`] |
//!
//! The design follows the INSTRUCT paper of Dutta and Bhattacharya: each triplet of bytes has bits
//! that tell where in keys it occurs. They prune a search, and sorted vectors answer what is left.
//! Writes go to a small live part, which is sealed into immutable segments that are merged in turn.
//!
//! # Costs
//!
//! With `n` bytes of keys in the index, a key or query of `m` bytes, and `k` places that match:
//!
//! | operation | time |
//! | --- | --- |
//! | `contains`, `get` | O(`m`), expected; O(`m` log `n`) in the small layout, or with one structure |
//! | prefix, suffix, range | O(`m` log `n` + `k`) |
//! | `count` of a prefix or a range | O(`m` log `n`) once settled |
//! | substring | O(log `n` + `k`) up to 34 bytes; a longer one checks the places of a rare 34 of them |
//! | a search whose structure is off | O(`n`) |
//! | `snapshot`, `len` | O(1) |
//! | `insert`, `remove` | O(`m`) at once, and a share of later merges: a key is built again O(log `n`) times |
//! | `insert_all` into an empty index, `compact` | O(`n` log `n`) |
//!
//! A read does that in each part. An index has one for each 256 MiB of keys after a bulk load or
//! [`compact`](Set::compact). While single writes pour in it has O(log `n`) more, most of which it
//! merges once they slow down.
//!
//! With everything on, the heap is about six times the keys' text, and more where most triplets are
//! unique. The substring structures are most of that, and most of a write. In [`Layout::Small`] words
//! and paths take less than their text, and a substring or a suffix reads the runs of keys that have
//! all its triplets.
//!
//! # Consistency
//!
//! 1. Every read and write of keys is linearizable. A search, a count, a batch of lookups, a clone
//!    and a save each see one instant.
//! 2. A snapshot keeps its instant. It is owned, has every method that reads, and may outlive its
//!    index.
//! 3. A batch, `insert_all`, `replace_all`, `remove_matching`, `rename` and `rename_prefix` take
//!    effect at one instant, or not at all. [`Map::compute`] reads and writes one key at one instant.
//! 4. Reads stay on the calling thread and take none of the index's locks, so they finish wherever a
//!    writer or a merge is stopped. `par_search` and the batch lookups take what help rayon's pool
//!    has free, and never queue behind other work in it.
//! 5. Writers of different keys file their entries in parallel, and only the commit is serial. Where
//!    merges fall behind, writers slow down evenly, and no one write waits for a large merge.
//! 6. Your code (a visitor, a closure, an iterator, `Clone`, `Drop`) never runs under a lock. It may
//!    call any method, use rayon or panic. Results are owned; no guard is handed out.
//! 7. Removed keys and values are freed as readers move on, and at the latest with the index and its
//!    snapshots. A snapshot, or a visitor that does not return, keeps its own instant alive, and not
//!    what is written after it.
//! 8. An idle index uses no CPU and holds no thread. A large merge has a thread, which may stay until
//!    writes slow down. Where none can be started, everything still works.
//!
//! # Features
//!
//! - `patterns` (default): glob, `LIKE`, regex and subsequence queries, whole words, and ignoring case or accents.
//! - `serde`: `Serialize` and `Deserialize` for sets, maps and snapshots, and saving or storing a map.

mod collections;
mod cpu;
mod error;
mod file;
mod front_coding;
mod index;
mod key;
mod limits;
mod live;
mod options;
mod part;
mod query;
mod search;
mod segment;
mod store;
mod sync;
mod triplet;
mod values;
mod view;
mod work;

pub use collections::{
    Entries, Map, MapBatch, MapSnapshot, Matches, Set, SetBatch, SetSnapshot, Update,
};
pub use error::Error;
pub use file::FileError;
pub use index::Committed;
pub use key::Key;
pub use options::{ContainerKind, Layout, Options, Strategy};
#[cfg(feature = "patterns")]
pub use query::pattern::PatternError;
pub use query::{Distance, Query};
pub use search::{ContainerStats, Explanation, HeapStats, Lookup, Stats, Structure, Verdict};
pub use triplet::Triplet;

/// The iterators over the results of a search.
pub mod iter {
    pub use crate::collections::{EntriesIntoIter, EntriesIter, MatchesIntoIter, MatchesIter};
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(all(doctest, feature = "patterns"))]
#[doc = include_str!("../docs/guide.md")]
struct Guide;

#[cfg(doctest)]
#[doc = include_str!("../docs/store.md")]
struct Stores;

// The model tests and the soak run twice: against the shipped sizes, and here against the tiny ones.
#[cfg(test)]
extern crate self as instruct_index;
#[cfg(test)]
#[path = "../tests/model.rs"]
mod model;
#[cfg(test)]
#[path = "../tests/soak/main.rs"]
mod soak;
#[cfg(instruct_loom)]
pub use sync::steer;
