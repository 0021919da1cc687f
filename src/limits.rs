//! Sizes and thresholds. Unit tests and loom shrink them, so that a few keys reach the rare paths.
//!
//! The *weight* of some keys is their bytes and one more for each. Sizes that a saved segment
//! depends on are not here, but beside the arrays that they shape.

const fn pick(shipped: usize, unit_tests: usize, loom: usize) -> usize {
    if cfg!(instruct_loom) {
        loom
    } else if cfg!(test) {
        unit_tests
    } else {
        shipped
    }
}

/// How many keys the live part of a new index takes. It files none, and a search reads them all: a
/// key's entries take twenty times the room of the key, and there may be an index for each user.
pub(crate) const UNFILED_KEYS: usize = pick(16, 3, 0);
/// The weight that it takes for each of them.
pub(crate) const UNFILED_WEIGHT_PER_KEY: usize = 128;
/// How many keys the first live part after that takes. Each full one is followed by a larger.
pub(crate) const FIRST_LIVE_KEYS: usize = pick(64, 4, 2);
/// How many keys the largest live part takes.
pub(crate) const LIVE_KEYS: usize = pick(8192, 32, 2);
/// The weight that a live part takes for each of its keys.
pub(crate) const LIVE_WEIGHT_PER_KEY: usize = pick(16, 16, 8);
/// The most keys of a write that goes to the live part. More become a segment of their own.
pub(crate) const SMALL_KEYS: usize = pick(2048, 8, 2);
/// The most weight of such a write.
pub(crate) const SMALL_WEIGHT: usize = pick(16 << 10, 128, 16);
/// How many entries wait on a container's tail before they are sorted in.
pub(crate) const SORTED_TAIL: usize = pick(64, 8, 2);
/// The same in appending containers.
pub(crate) const APPENDING_TAIL: usize = pick(1024, 24, 4);
/// The bytes of a gram in the filter of the live part. At most 8.
pub(crate) const FILTERED_GRAM: usize = pick(8, 5, 4);
/// How many items a pool of the live part allocates at a time.
pub(crate) const POOL_CHUNK: usize = pick(16, 4, 2);

/// A segment is merged with the smaller ones once they have this percentage of its weight. Less
/// would leave fewer segments to search while writes pour in, at more work for each.
pub(crate) const OUTWEIGHED_AT: usize = pick(300, 133, 100);
/// How many segments of like size wait for a merge before writers are slowed.
pub(crate) const TIER_BACKLOG: usize = pick(8, 6, 4);
/// The most weight of a segment, unless it holds a single key. It bounds the memory of a merge.
pub(crate) const SEGMENT_WEIGHT: usize = pick(256 << 20, 6 << 10, 1 << 10);
/// A merge of up to this weight runs on the thread that asked for it.
pub(crate) const INLINE_MERGE: usize = pick(32 << 10, 256, usize::MAX);
/// How many keys share a page of death stamps.
pub(crate) const STAMP_PAGE: usize = pick(64, 64, 2);

/// How many values of one bulk load share an allocation. At most 16.
pub(crate) const VALUE_PAGE: usize = pick(16, 4, 2);

/// How many locks share out the keys among writers. At most 64.
pub(crate) const KEY_LOCKS: usize = pick(64, 4, 2);
/// How many cache lines share out the announcements of those who read values.
pub(crate) const READER_LANES: usize = pick(16, 2, 1);
/// How many announcements one line holds.
pub(crate) const LANE_SLOTS: usize = pick(7, 2, 1);
/// How many commits one version takes. Its clock has 32 bits for them.
pub(crate) const VERSION_TICKS: usize = pick(1 << 30, 50, 1 << 30);

/// Checking this many entries of a long substring costs less than looking for a rarer part of it.
pub(crate) const FEW_ENTRIES: usize = pick(64, 4, 4);
/// The entries of one search from which rayon repays its cost.
pub(crate) const PARALLEL_ENTRIES: usize = pick(30_000, 8, usize::MAX);
/// The weight from which building a segment gains from rayon.
pub(crate) const PARALLEL_WEIGHT: usize = pick(64 << 10, 2 << 10, usize::MAX);

/// The bytes of keys and values from which a store's segment gets a file.
pub(crate) const FILE_BYTES: usize = pick(16 << 10, 96, 12);
/// A store's live part is full once its values have this many bytes.
pub(crate) const LIVE_VALUE_BYTES: usize = pick(1 << 20, 256, 256);
/// The longest log before a checkpoint. It bounds the time of opening after a crash.
pub(crate) const LONGEST_LOG: usize = pick(2 << 20, 2 << 10, 1 << 10);
/// The most bytes of a batch that goes to the log. A larger one writes segments and a manifest.
pub(crate) const LOGGED_BYTES: usize = pick(256 << 10, 300, 12);
/// The heap from which a store's batch moves its edits to a file.
pub(crate) const SORTER_BYTES: usize = pick(64 << 20, 2 << 10, 1 << 10);
