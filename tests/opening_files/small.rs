//! The small layout on keys that stretch it, in memory and from a file, against plain searches.

use fastrand::Rng;
use instruct_index::{Layout, Options, Query, Set};

use crate::{indexed, on_disk, open, set_of};

const SMALL: Options = Options::new().layout(Layout::Small);

/// Keys of `alphabet` with up to `longest` characters, many of which start as another does.
fn keys(alphabet: &str, count: usize, longest: usize, rng: &mut Rng) -> Vec<String> {
    let (alphabet, mut keys) = (Vec::from_iter(alphabet.chars()), vec![String::new()]);
    for _ in 0..count {
        let len = rng.usize(..=longest) >> rng.u8(..3);
        let start = rng.choice(&keys).unwrap().chars().take(rng.usize(..=len));
        let rest = std::iter::repeat_with(|| *rng.choice(&alphabet).unwrap());
        keys.push(start.chain(rest).take(len).collect());
    }
    keys.sort();
    keys.dedup();
    keys
}

fn check(set: &Set, keys: &[String], rng: &mut Rng) {
    for _ in 0..150 {
        let key = Vec::from_iter(rng.choice(keys).unwrap().chars());
        let longest = key.len().min(1 << rng.u8(2..13));
        let len = rng.usize(..=longest);
        let start = rng.usize(..=key.len() - len);
        let [piece, end] = [start, key.len() - len].map(|at| String::from_iter(&key[at..at + len]));
        let agrees = |query: Query, is_match: &dyn Fn(&str) -> bool| {
            let found = set.search(&query);
            let mut found = Vec::from_iter(found.iter());
            found.sort_unstable();
            assert!(
                found.iter().eq(keys.iter().filter(|key| is_match(key))),
                "{query:?}"
            );
            assert_eq!(set.count(&query), found.len(), "{query:?}");
        };
        agrees(Query::substring(&piece), &|key| key.contains(&piece));
        agrees(Query::suffix(&end), &|key| key.ends_with(&end));
        agrees(Query::prefix(&piece), &|key| key.starts_with(&piece));
        assert_eq!(set.contains(&piece), keys.binary_search(&piece).is_ok());
    }
}

#[test]
fn any_alphabet_and_any_length_of_key_is_searched_rightly() {
    let rng = &mut Rng::with_seed(1);
    let han = String::from_iter('\u{4e00}'..'\u{5600}');
    let alphabets = [
        "a",
        "a\0",
        "ACGT",
        "etaoinshrdlucmfwyp/._",
        "аоеинтсрвлкмдпуя ż🌳",
        &han,
    ];
    for (alphabet, round) in alphabets.into_iter().zip(0..) {
        for (count, longest) in [(4000, 14), (400, 700), (30, 20_000)] {
            let keys = keys(alphabet, count, longest, rng);
            let set: Set = set_of(SMALL, &keys);
            match round % 2 {
                0 => check(&set, &keys, rng),
                _ => check(&open(&on_disk(&indexed(&set))).unwrap(), &keys, rng),
            }
            check(&set_of(SMALL.substring(false), &keys), &keys, rng);
        }
    }
}

#[test]
fn a_save_keeps_the_layout() {
    for keys in [&[][..], &["oak", "elm"]] {
        let (set, mut file): (Set, _) = (set_of(SMALL, keys), Vec::new());
        set.write_to(&mut file).unwrap();
        let loaded: Set = Set::read_from(&file[..]).unwrap();
        assert_eq!((loaded.options(), loaded.len()), (SMALL, keys.len()));
    }
}
