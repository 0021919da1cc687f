//! Saved ranks: used under their own name, and under no other.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use instruct_index::{Map, MapSnapshot, Query};
use tempfile::tempdir;

use crate::{LAYOUTS, key};

const KEYS: usize = 20_000;

type Visits = Map<str, u64>;

/// Counts how often a rank is worked out.
#[derive(Clone, Default)]
struct Calls(Arc<AtomicUsize>);

impl Calls {
    fn of(&self, rank: fn(u64) -> u64) -> impl Fn(&u64) -> u64 + Send + Sync + use<> {
        let calls = self.clone();
        move |&value| {
            calls.0.fetch_add(1, Relaxed);
            rank(value)
        }
    }

    /// Whether there have been few since this was last asked.
    fn were_few(&self) -> bool {
        self.0.swap(0, Relaxed) < KEYS / 20
    }
}

fn entries() -> impl Iterator<Item = (String, u64)> {
    (0..KEYS).map(|number| (key(number), number as u64 * 31 % 5003))
}

#[track_caller]
fn assert_ranked(map: &MapSnapshot<str, u64>, rank: fn(u64) -> u64) {
    for query in [Query::all(), Query::prefix("12"), Query::substring("e 77")] {
        let found = map.search(&query);
        let mut expected = Vec::from_iter(found.iter());
        expected.sort_by_key(|&(key, &value)| (std::cmp::Reverse(rank(value)), key));
        assert_eq!(Vec::from_iter(map.top(&query, 20).iter()), expected[..20]);
    }
}

const UP: fn(u64) -> u64 = |value| value;
const DOWN: fn(u64) -> u64 = |value| !value;
/// It differs from `UP` for too few values for a sample to show.
const NEARLY_UP: fn(u64) -> u64 = |value| if value == 7 { 9000 } else { value };

#[test]
fn a_store_believes_the_ranks_of_the_same_name_only() {
    for options in LAYOUTS {
        let (folder, calls) = (tempdir().unwrap(), Calls::default());
        let open = || Visits::open_store(&folder, options).unwrap();
        open().insert_all(entries()).unwrap();
        // Each name and function, and whether the one before has saved its ranks.
        let turns = [
            ("up", UP, false),
            ("up", UP, true),
            ("", NEARLY_UP, false),
            ("up", UP, true),
            ("nearly", NEARLY_UP, false),
            ("nearly", DOWN, false),
            ("nearly", DOWN, true),
        ];
        for (name, rank, is_saved) in turns {
            let map = open().ranked_as(name, calls.of(rank));
            assert_eq!(calls.were_few(), is_saved, "{name}");
            let before = map.snapshot();
            map.remove(map.top(&Query::all(), 1).get(0).unwrap().0);
            map.upsert(&key(5), |old| old.unwrap_or(&0) + 2000).unwrap();
            assert_ranked(&before, rank);
            assert_ranked(&map.snapshot(), rank);
            calls.were_few();
        }
        let read = Visits::read_store(&folder).unwrap();
        assert_ranked(&read.clone().ranked_as("nearly", calls.of(DOWN)), DOWN);
        assert!(calls.were_few());
        assert_ranked(&read.ranked_by(|&value| value), UP);
    }
}

#[test]
fn an_opened_file_has_its_ranks_and_takes_new_ones() {
    for options in LAYOUTS {
        let (folder, calls) = (tempdir().unwrap(), Calls::default());
        let (path, map) = (folder.path().join("visits"), Visits::with_options(options));
        map.insert_all(entries()).unwrap();
        map.ranked_as("up", |&value| value)
            .save_indexed(&path)
            .unwrap();
        // SAFETY: nothing changes the file.
        let open = || unsafe { Visits::open(&path) }.unwrap();

        let map = open();
        map.insert(&key(1), 8000).unwrap();
        map.remove(&key(2));
        let map = map.ranked_as("up", calls.of(UP));
        assert!(calls.were_few());
        let before = map.snapshot();
        for number in (0..KEYS).step_by(97) {
            map.insert(&key(number), (number % 2 * number) as u64)
                .unwrap();
            map.remove(map.top(&Query::all(), 1).get(0).unwrap().0);
        }
        assert_ranked(&before, UP);
        assert_ranked(&map.snapshot(), UP);
        assert_ranked(&before.ranked_by(calls.of(DOWN)), DOWN);
        map.compact();
        assert_ranked(&map.snapshot(), UP);

        assert_ranked(&open().ranked_by(calls.of(NEARLY_UP)).snapshot(), NEARLY_UP);
        assert_ranked(&open().ranked_as("up", calls.of(DOWN)).snapshot(), DOWN);
        assert_ranked(
            &Visits::load(&path)
                .unwrap()
                .ranked_as("up", calls.of(UP))
                .snapshot(),
            UP,
        );
    }
}
