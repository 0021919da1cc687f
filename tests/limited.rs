//! Searches that want only their first keys, alone and in batches, beside a sorted list.

use std::collections::BTreeMap;

use fastrand::Rng;
use instruct_index::{Map, Query, Set};

type Model = BTreeMap<Vec<u8>, usize>;

const LIMITS: [usize; 7] = [0, 1, 10, 33, 200, 700, usize::MAX];

/// Many keys share more at either end than the structures are deep, and some have zeros there.
fn key(rng: &mut Rng) -> Vec<u8> {
    let [start, end] = [(); 2].map(|()| vec![b'a'; [0, 2, 12, 33, 34, 50][rng.usize(..6)]]);
    let middle = (0..rng.usize(..9)).map(|_| b"\0ab\xff"[rng.usize(..4)]);
    start.into_iter().chain(middle).chain(end).collect()
}

/// A bulk load, smaller segments and a live part, with a share of dead keys in each.
fn mixed(rng: &mut Rng, dead_in_eight: usize) -> (Map<[u8], usize>, Model) {
    let (map, mut model) = (Map::<[u8], _>::default(), Model::new());
    let bulk = Vec::from_iter((0..9000).map(|value| (key(rng), value)));
    model.extend(bulk.iter().cloned());
    map.insert_all(bulk).unwrap();
    for value in 0..1500 {
        let key = key(rng);
        map.insert(&key, value).unwrap();
        model.insert(key, value);
    }
    model.retain(|key, _| rng.usize(..8) >= dead_in_eight || map.remove(key).is_none());
    (map, model)
}

#[test]
fn a_limit_gives_the_first_present_keys_of_a_prefix_and_as_many_of_a_suffix() {
    let rng = &mut Rng::with_seed(1);
    for dead_in_eight in [0, 2] {
        let (map, model) = mixed(rng, dead_in_eight);
        for _ in 0..150 {
            let whole = key(rng);
            let (start, end) = whole.split_at(rng.usize(..=whole.len()));
            let pairs = || model.iter().map(|(key, value)| (&key[..], value));
            let starting = Vec::from_iter(pairs().filter(|(key, _)| key.starts_with(start)));
            let ending = Vec::from_iter(pairs().filter(|(key, _)| key.ends_with(end)));
            let both =
                |limit| [Query::prefix(start), Query::suffix(end)].map(|query| query.limit(limit));
            let queries = LIMITS.map(both).concat();
            let alone = Vec::from_iter(queries.iter().map(|query| map.search(query)));
            for mut answers in [alone, map.search_batch(&queries)] {
                for (limit, answers) in LIMITS.into_iter().zip(answers.chunks_mut(2)) {
                    let first = starting.iter().copied().take(limit);
                    assert!(answers[0].iter().eq(first), "{limit} of {start:?}");
                    answers[1].sort();
                    let found = Vec::from_iter(answers[1].iter());
                    assert_eq!(found.len(), ending.len().min(limit), "{limit} of {end:?}");
                    assert!(found.is_sorted_by(|a, b| a < b));
                    assert!(found.iter().all(|pair| ending.binary_search(pair).is_ok()));
                }
            }
        }
    }
}

#[test]
fn a_limit_is_reached_behind_any_number_of_dead_keys() {
    // It reads alike from both ends, so the dead come first in either structure.
    let key = |n: usize| {
        format!(
            "oak {n:04} {} oak",
            String::from_iter(format!("{n:04}").chars().rev())
        )
    };
    let set: Set = (0..4000).map(key).collect();
    let queries = [Query::prefix("oak 0"), Query::suffix("0 oak")].map(|query| query.limit(10));
    for dead in 0..100 {
        let expected = Vec::from_iter((dead..dead + 10).map(key));
        let [starting, ending] = queries.each_ref().map(|query| set.search(query));
        assert_eq!(
            set.search_batch(&queries),
            [starting.clone(), ending.clone()]
        );
        assert_eq!((Vec::from_iter(starting), ending.len()), (expected, 10));
        assert!(ending.iter().all(|key| set.contains(key)));
        assert!(set.remove(&key(dead)));
    }
}

#[test]
fn an_answer_of_a_batch_ends_with_its_own_keys_and_outlives_the_others() {
    let set: Set = ["ash", "elm", "oak", "soak"].into_iter().collect();
    set.compact();
    let mut answers = set.search_batch(&["ash", "oak", "yew", "elm"].map(Query::substring));
    let [mut oaks, none] = [(); 2].map(|()| answers.remove(1));
    drop((answers, set));
    assert_eq!((oaks.get(2), none.get(0)), (None, None));
    oaks.sort();
    assert_eq!(Vec::from_iter(oaks), ["oak", "soak"]);
}
