//! Sizes and thresholds. Unit tests and loom shrink them, so that a few keys reach the rare paths.

const fn pick(shipped: usize, unit_tests: usize, loom: usize) -> usize {
    if cfg!(instruct_loom) {
        loom
    } else if cfg!(test) {
        unit_tests
    } else {
        shipped
    }
}

/// The most entries in a leaf of references.
pub(crate) const REFERENCE_LEAF: usize = pick(64, 8, 2);
/// The most keys in a front-coded leaf, which is searched from its start.
pub(crate) const FRONT_CODED_LEAF: usize = pick(32, 4, 2);
/// The most entries that wait on an appending leaf's list.
pub(crate) const APPENDED: usize = pick(7, 2, 1);
/// The most children of a branch within a container.
pub(crate) const CONTAINER_FANOUT: usize = pick(32, 4, 4);
/// The most children of a branch of the directory.
pub(crate) const DIRECTORY_FANOUT: usize = pick(32, 4, 4);
/// How many candidates a search lists before it thinks of marking their slots instead.
pub(crate) const LISTED: usize = pick(256, 6, 2);
/// Beyond those, it lists one for every so many slots of the store.
pub(crate) const SLOTS_PER_LISTED: usize = pick(128, 1 << 16, 1 << 16);
/// Checking this many entries of a long substring costs less than looking for a rarer part of it.
pub(crate) const FEW_ENTRIES: usize = pick(256, 4, 4);
/// How many locks share out the keys among writers, and so how many hash containers there are.
pub(crate) const STRIPES: usize = pick(64, 4, 2);
/// How many tables share out the cells.
pub(crate) const CELL_SHARDS: usize = pick(16, 2, 1);
/// How many bytes of garbage gather before they start to wait for readers.
pub(crate) const GARBAGE_BATCH: usize = pick(32 << 10, 1 << 10, 1);
/// How many times `clear` and `compact` pause for the readers of a large generation.
pub(crate) const PAUSES: usize = pick(7, 7, 0);
/// How many of a key's entries are sought together.
pub(crate) const FILING_GROUP: usize = pick(12, 12, 5);
/// How many nodes one write replaces before it stops to free them.
pub(crate) const LONG_WRITE: usize = pick(1024, 24, 4);
/// How many bytes an index may waste before it thinks of rebuilding itself.
pub(crate) const TOLERATED_WASTE: usize = pick(128 << 10, 2 << 10, 128 << 10);
/// How many pages of addresses the key store has.
pub(crate) const PAGES: usize = pick(1 << 16, 1 << 10, 1 << 10);
/// How many of those are not promised to keys, because the first slabs of each size are small.
pub(crate) const SPARE_PAGES: usize = pick(1 << 11, 1 << 9, 1 << 9);
