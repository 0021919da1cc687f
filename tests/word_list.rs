//! The four searches on a real word list, compared with brute force.

use instruct_index::{ContainerKind, Options, Query, Set};
use random_word::Lang;

fn agrees_with_brute_force(set: &Set, words: &[&str]) {
    let mut sorted = words.to_vec();
    sorted.sort_unstable();
    sorted.dedup();
    assert!(set.search(&Query::all()).iter().eq(sorted.iter().copied()));
    assert!(set.contains_batch(words).into_iter().all(|found| found));

    let mut rng = fastrand::Rng::with_seed(7);
    let (mut queries, mut answers) = (Vec::new(), Vec::new());
    for round in 0..45 {
        let word = words[rng.usize(..words.len())];
        let len = (1 + round % 9).min(word.len());
        let start = rng.usize(..=word.len() - len);
        let mut text = word[start..start + len].to_owned();
        if round % 4 == 3 {
            text.insert(len / 2, rng.lowercase());
        }
        let mut check = |query: Query, matches: &dyn Fn(&str) -> bool| {
            let expected: Vec<&str> = sorted.iter().copied().filter(|key| matches(key)).collect();
            for mut found in [set.search(&query), set.par_search(&query)] {
                found.sort();
                assert_eq!(found.iter().collect::<Vec<_>>(), expected, "{query:?}");
            }
            queries.push(query);
            answers.push(expected.len());
        };
        check(Query::exact(&text), &|key| key == text);
        check(Query::prefix(&text), &|key| key.starts_with(&text));
        check(Query::suffix(&text), &|key| key.ends_with(&text));
        check(Query::substring(&text), &|key| key.contains(&text));
    }
    let batch = set.search_batch(&queries);
    assert!(batch.iter().map(|found| found.len()).eq(answers));
}

#[test]
fn a_bulk_load() {
    let words = random_word::all(Lang::En);
    let suffix_only = Options::new().prefix(false).substring(false);
    for options in [Options::new(), suffix_only] {
        let set = Set::with_options(options);
        set.insert_all(words).unwrap();
        agrees_with_brute_force(&set, words);
    }
}

#[test]
fn inserts_and_removals_in_random_order() {
    let mut words = random_word::all(Lang::En).to_vec();
    fastrand::Rng::with_seed(3).shuffle(&mut words);
    let (kept, removed) = words[..90_000].split_at(30_000);
    for kind in [ContainerKind::Sorted, ContainerKind::Appending] {
        let set = Set::with_options(Options::new().containers(kind));
        for word in removed {
            assert_eq!(set.insert(*word), Ok(true));
        }
        assert_eq!(set.insert_all(kept), Ok(kept.len()));
        for word in removed {
            assert!(set.remove(*word));
        }
        agrees_with_brute_force(&set, kept);
    }
}
