//! Keys that repeat a few letters, where one entry stands for many offsets.

use instruct_index::{Options, Query, Set};

/// Runs of several periods and lengths, at several offsets.
fn keys() -> Vec<String> {
    let mut keys = Vec::new();
    for unit in ["a", "ab", "abc", "aabb", "é", "山", "abcde", "abcdabce"] {
        for len in [30, 32, 35, 40, 47, 75, 140] {
            for before in ["", "x", "xyz"] {
                let run = unit.repeat(len / unit.len());
                keys.extend([format!("{before}{run}"), format!("{before}{run}q{run}!")]);
            }
        }
    }
    keys.sort();
    keys.dedup();
    keys
}

fn agrees_with_a_scan(set: &Set, keys: &[String], rng: &mut fastrand::Rng) {
    for _ in 0..150 {
        let letters: Vec<char> = keys[rng.usize(..keys.len())].chars().collect();
        let start = rng.usize(..letters.len());
        let piece = String::from_iter(&letters[start..=rng.usize(start..letters.len())]);
        let expected: Vec<_> = keys.iter().filter(|key| key.contains(&piece)).collect();
        let query = Query::substring(piece.as_str());
        let mut found = set.search(&query);
        found.sort();
        assert_eq!(found.iter().collect::<Vec<_>>(), expected, "{piece}");
        assert_eq!(set.count(&query.limit(5)), expected.len().min(5), "{piece}");
    }
}

#[test]
fn every_piece_of_a_run_is_found_under_every_number_of_shifts() {
    let (keys, rng) = (keys(), &mut fastrand::Rng::with_seed(1));
    let (loaded, inserted) = keys.split_at(keys.len() / 2);
    for shifts in [1, 2, 4, 8, 16] {
        for ends in [true, false] {
            let set = Set::with_options(Options::new().shifts(shifts).prefix(ends).suffix(ends));
            set.insert_all(loaded).unwrap();
            inserted
                .iter()
                .for_each(|key| assert_eq!(set.insert(key.as_str()), Ok(true)));
            agrees_with_a_scan(&set, &keys, rng);
            loaded.iter().for_each(|key| assert!(set.remove(key)));
            agrees_with_a_scan(&set, inserted, rng);
            inserted.iter().for_each(|key| assert!(set.remove(key)));
            assert_eq!(set.stats().substring.unwrap().entries, 0);
        }
    }
}

#[test]
fn a_longer_run_of_one_letter_has_no_more_entries() {
    let entries = |letter: &str, len| {
        let set: Set = [letter.repeat(len)].into_iter().collect();
        set.stats().substring.unwrap().entries
    };
    for letter in ["a", "é", "山", "🦀"] {
        assert_eq!(entries(letter, 100), entries(letter, 100_000), "{letter}");
    }
}
