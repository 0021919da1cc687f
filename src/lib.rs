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
//! [`Set`] and [`Map`] take `str` or `[u8]` keys, a [`Query`] says what to find, and [`Options`]
//! say which structures to keep. The design follows the INSTRUCT paper of Dutta and Bhattacharya:
//! each triplet of bytes has bits that tell where in keys it occurs. They prune a search, and
//! sorted containers answer what is left.
//!
//! # Costs
//!
//! With `n` bytes of keys in the index, a key or query of `m` bytes, and `k` places that match:
//!
//! | operation | time |
//! | --- | --- |
//! | `contains`, `get` | O(`m`), expected; O(`m` log `n`) in a set with one structure |
//! | prefix, suffix, range | O(`m` log `n` + `k`) |
//! | substring | O(shifts × log `n` + `k`) up to 31 bytes; a longer one checks the places of a rare 31 of them |
//! | a search whose structure is off | O(`n`) |
//! | `insert`, `remove` | O(`m` log `n`), amortised: an entry for each character |
//! | `insert_all` into an empty index, `compact` | O(`n` log `n`) |
//!
//! Writes are the weak side: without the substring structures they are several times cheaper. With
//! everything on, the heap is about seven times the keys' text, and more where most triplets are
//! unique. A set with only the prefix or only the suffix structure is about the size of its text.
//!
//! An index holds about 3.9 GiB of keys, counting 4 to 16 bytes of header and some padding for each.
//! When removals have left it nearly empty, or new keys do not fit the room that old ones left, the
//! write that notices rebuilds it, as a hash table resizes. Other writers wait for that.
//!
//! # Consistency
//!
//! 1. `insert`, `remove`, `upsert`, `get_or_insert_with`, `contains` and `get` are linearizable. A
//!    key enters and leaves all structures at one instant: once any search has seen it, every search
//!    that starts later sees it.
//! 2. A search is not a snapshot. A matching key that is there from its start to its end is reported
//!    exactly once, even while its value is replaced, and a key that is never there is not reported.
//!    A key that comes or goes meanwhile is reported at most once, however often it does.
//! 3. `contains`, `get`, `len`, `search`, `count`, `any` and `for_each` run on the calling thread and
//!    take none of the index's locks, so they finish wherever a writer is stopped. `par_search` and
//!    the batch methods wait for rayon's pool when the work is large, and for nothing else.
//! 4. Writers lock the key and, briefly, each container that they change. Writes to different keys
//!    run in parallel.
//! 5. Your code (a visitor, a closure, an iterator, `Clone`, `Drop`) never runs under a lock. It may
//!    call any method, use rayon or panic. Results are owned; no guard is handed out.
//! 6. `insert_all` checks every key first and adds none if one is refused. Others may see its keys
//!    appear one by one.
//! 7. Removed keys and values are freed by later writes, once the reads that could see them have
//!    ended, and at the latest when the index is dropped. A visitor that does not return holds back
//!    all that is replaced in its own index meanwhile.
//!
//! # Features
//!
//! - `patterns` (default): glob, `LIKE`, regex and case-blind queries.
//! - `serde`: `Serialize` and `Deserialize` for sets and maps, and saving a map.

mod collections;
mod error;
mod file;
mod index;
mod key;
mod live;
mod options;
mod part;
mod query;
mod search;
mod segment;
mod sync;
mod triplet;
mod values;

pub use collections::{Entries, Map, MapBatch, MapSnapshot, Matches, Set, SetBatch, SetSnapshot};
pub use error::Error;
pub use file::FileError;
pub use key::Key;
pub use options::{ContainerKind, Options, Strategy};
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
