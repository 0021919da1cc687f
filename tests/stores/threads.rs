//! Writers, large batches, merges, checkpoints and readers of the folder, all at once.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use instruct_index::{Map, MapSnapshot, Query};
use tempfile::tempdir;

use crate::{LAYOUTS, key};

const SINGLES: usize = 3000;
const BATCH: usize = 12_000;
const ROUNDS: usize = 4;

/// Single writes show as a prefix, and a batch whole.
fn assert_is_an_instant(map: &MapSnapshot<str, usize>) {
    let singles = map.search(&Query::prefix("single/").ascending());
    assert!(
        singles
            .iter()
            .map(|(_, &number)| number)
            .eq(0..singles.len())
    );
    let mut rounds = BTreeMap::new();
    map.for_each(&Query::prefix("batch/"), |_, &round| {
        *rounds.entry(round).or_insert(0) += 1
    });
    // Each round replaces half of the values of the one before.
    let last = rounds.pop_last();
    assert!(
        last.is_none_or(|(_, keys)| keys == BATCH)
            && rounds.values().all(|&keys| keys == BATCH / 2)
    );
    let others = map.count(&Query::prefix("batch/")) + usize::from(map.contains_key("count"));
    assert_eq!(map.len(), singles.len() + others);
}

#[test]
fn every_reader_sees_an_instant_and_no_write_is_lost() {
    for options in LAYOUTS {
        let (folder, is_over) = (tempdir().unwrap(), AtomicBool::new(false));
        let map = Map::<str, usize>::open_store(&folder, options).unwrap();
        let count = || map.upsert("count", |old| old.unwrap_or(&0) + 1).unwrap();
        thread::scope(|threads| {
            threads.spawn(|| {
                while !is_over.load(Relaxed) {
                    let before = map.snapshot();
                    let read = Map::<str, usize>::read_store(&folder).unwrap();
                    assert!(read.get("count") >= before.get("count"));
                    [before, read].iter().for_each(assert_is_an_instant);
                }
            });
            let singles = threads.spawn(|| {
                for number in 0..SINGLES {
                    map.insert(&format!("single/{number:05}"), number).unwrap();
                    count();
                }
            });
            let batches = threads.spawn(|| {
                for round in 0..ROUNDS {
                    let numbers = (round * BATCH / 2..).take(BATCH);
                    map.insert_all(numbers.map(|number| (format!("batch/{}", key(number)), round)))
                        .unwrap();
                    count();
                    map.sync().unwrap();
                }
            });
            let outcomes = [singles.join(), batches.join()];
            is_over.store(true, Relaxed);
            assert!(outcomes.iter().all(Result::is_ok));
        });
        let written = map.search(&Query::all().ascending());
        assert_eq!(map.get("count"), Some(SINGLES + ROUNDS));
        drop(map);
        let read = Map::<str, usize>::read_store(&folder).unwrap();
        read.verify().unwrap();
        assert!(read.search(&Query::all().ascending()) == written);
        assert_eq!(read.len(), SINGLES + (ROUNDS + 1) * BATCH / 2 + 1);
    }
}
