//! `rename_prefix` beside a plain map, and beside other writers.

mod support;

use std::collections::BTreeMap;
use std::thread;

use fastrand::Rng;
use instruct_index::{Error, Map, Options, Query, Set};
use support::index::Layout;
use support::tracked::{Census, Tracked};

type Plain = BTreeMap<String, u64>;

fn rename_plainly(plain: &mut Plain, from: &str, to: &str) -> usize {
    let (moved, mut rest): (Plain, Plain) =
        (std::mem::take(plain).into_iter()).partition(|(key, _)| key.starts_with(from));
    let renamed = |(key, &value): (&String, _)| (format!("{to}{}", &key[from.len()..]), value);
    rest.extend(moved.iter().map(renamed));
    *plain = rest;
    moved.len()
}

fn text(rng: &mut Rng, longest: usize) -> String {
    let len = rng.usize(..=longest);
    (0..len).map(|_| ['a', 'b', 'ż'][rng.usize(..3)]).collect()
}

/// Few keys go to the live part and many to a segment, and new names often overlap old ones.
#[test]
fn it_agrees_with_a_plain_map() {
    Layout::each(|Layout { options, .. }| {
        let rng = &mut Rng::with_seed(1);
        let map = Map::<str, u64>::with_options(options).ranked_by(|&value| value);
        let (set, mut plain) = (Set::<str>::with_options(options), Plain::new());
        for round in 0..30 {
            let count = if round % 10 == 0 { 9000 } else { 40 };
            let new = Vec::from_iter((0..count).map(|_| (text(rng, 12), rng.u64(..))));
            map.insert_all(new.clone()).unwrap();
            set.insert_all(new.iter().map(|(key, _)| key)).unwrap();
            plain.extend(new);

            let (from, to, before) = (text(rng, 4), text(rng, 4), map.snapshot());
            let old = plain.clone();
            let moved = rename_plainly(&mut plain, &from, &to);
            assert_eq!(map.rename_prefix(&from, &to), Ok(moved), "{from} to {to}");
            assert_eq!(set.rename_prefix(&from, &to), Ok(moved), "{from} to {to}");
            let all = Query::all();
            assert!(map.search(&all).into_iter().eq(plain.clone()));
            assert!(set.search(&all).iter().eq(plain.keys()));
            assert!(before.search(&all).into_iter().eq(old));
            assert_eq!([map.len(), set.len()], [plain.len(); 2]);
            assert_eq!(map.top(&all, 1).values().first(), plain.values().max());
        }
    });
}

#[test]
fn a_name_that_is_too_long_changes_nothing() {
    let set: Set = Set::with_options(Options::new().max_key_len(5));
    set.insert_all(["a/b", "a/bcd"]).unwrap();
    let refusal = set.rename_prefix("a/", "ab/");
    assert!(matches!(refusal, Err(Error::KeyTooLong { len: 6, .. })));
    assert_eq!(format!("{set:?}"), r#"{"a/b", "a/bcd"}"#);
    assert_eq!(set.rename_prefix("none/", "far too long"), Ok(0));
}

#[test]
fn values_move_uncloned_and_those_in_the_way_are_dropped() {
    for keys in [3, 5000] {
        let census = Census::default();
        let map = Map::<str, Tracked<'_>>::new();
        let names = (0..keys).flat_map(|n| ["a/", "a/a/", "b/"].map(|top| format!("{top}{n}")));
        map.insert_all(names.map(|name| (name, census.value())))
            .unwrap();
        assert_eq!(map.rename_prefix("a/", "a/a/"), Ok(2 * keys));
        assert_eq!(census.alive(), 3 * keys);
        assert_eq!(map.rename_prefix("a/a/", "b/"), Ok(2 * keys));
        assert_eq!(census.alive(), 2 * keys);
        map.for_each(&Query::all(), |_, value| value.assert_alive());
    }
}

/// The writer names each file in both folders at once, so its write holds wherever the file is.
#[test]
fn no_removed_key_comes_back_and_no_inserted_one_is_lost() {
    const FILES: usize = 6000;
    let files: Set = (0..FILES).map(|n| format!("a/{n}")).collect();
    thread::scope(|threads| {
        let writer = threads.spawn(|| {
            for n in 0..FILES / 2 {
                let mut batch = files.batch();
                ["a", "b"]
                    .iter()
                    .for_each(|top| batch.remove(&format!("{top}/{n}")));
                batch.insert(&format!("a/{}", FILES + n));
                batch.commit().unwrap();
            }
        });
        while !writer.is_finished() {
            files.rename_prefix("a/", "b/").unwrap();
            assert_eq!(files.len(), FILES);
            files.rename_prefix("b/", "a/").unwrap();
        }
    });
    let expected: Set = (FILES / 2..FILES / 2 * 3)
        .map(|n| format!("a/{n}"))
        .collect();
    assert!(files.search(&Query::all()) == expected.search(&Query::all()));
}
