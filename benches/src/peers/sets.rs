//! Hashed and ordered sets. They hold boxed bytes, the smallest owned key.

use std::borrow::Borrow;
use std::collections::BTreeSet;
use std::ops::Bound::{Included, Unbounded};

use crossbeam_skiplist::SkipSet;
use foldhash::fast::RandomState;
use fst::{IntoStreamer, Streamer};

/// An owned key.
pub type Bytes = Box<[u8]>;

/// `DashSet` with foldhash.
pub type Dash = dashmap::DashSet<Bytes, RandomState>;

/// `papaya`'s set with foldhash.
pub type Papaya = papaya::HashSet<Bytes, RandomState>;

/// An `fst` of `keys`, which must be distinct, in a buffer with no room to spare.
pub fn fst_of(keys: impl Iterator<Item = Bytes>) -> fst::Set<Bytes> {
    let mut sorted: Vec<_> = keys.collect();
    sorted.sort_unstable();
    let built = fst::Set::from_iter(sorted).expect("the keys ascend");
    (built.map_data(Vec::into_boxed_slice)).expect("the bytes are the same")
}

/// Visits the first `limit` keys that start with `prefix`.
pub fn first_in_skip_set(
    set: &SkipSet<Bytes>,
    prefix: &[u8],
    limit: usize,
    mut visit: impl FnMut(&[u8]),
) {
    let from = set.range::<[u8], _>((Included(prefix), Unbounded));
    let matches = from.take_while(|entry| entry.starts_with(prefix));
    matches.take(limit).for_each(|entry| visit(&entry));
}

/// As [`first_in_skip_set`].
pub fn first_in_btree<K: Borrow<[u8]> + Ord>(
    set: &BTreeSet<K>,
    prefix: &[u8],
    limit: usize,
    visit: impl FnMut(&[u8]),
) {
    let from = set.range::<[u8], _>((Included(prefix), Unbounded));
    let matches = from
        .map(K::borrow)
        .take_while(|key| key.starts_with(prefix));
    matches.take(limit).for_each(visit);
}

/// As [`first_in_skip_set`].
pub fn first_in_fst(
    set: &fst::Set<Bytes>,
    prefix: &[u8],
    limit: usize,
    mut visit: impl FnMut(&[u8]),
) {
    let mut from = set.range().ge(prefix).into_stream();
    for _ in 0..limit {
        match from.next() {
            Some(key) if key.starts_with(prefix) => visit(key),
            _ => break,
        }
    }
}
