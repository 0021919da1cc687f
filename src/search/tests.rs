//! Ordinary queries that could cost far more than a plain twin. These count [steps](crate::work), and
//! other tests check the answers.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::LazyLock;

use fastrand::Rng;

use crate::{Layout, Map, Options, Query, Set, work};

const LAYOUTS: [Layout; 2] = [Layout::Fast, Layout::Small];

/// Distinct keys in random order. A third start with `a`, and a few have capitals or accents.
static KEYS: LazyLock<Vec<String>> = LazyLock::new(|| {
    let (mut rng, mut seen) = (Rng::with_seed(1), std::collections::HashSet::new());
    let letters = Vec::from_iter("abcdefghijkl".repeat(8).chars().chain("AÉé".chars()));
    let key = |index: usize| {
        let rest = (0..rng.usize(3..7)).map(|_| letters[rng.usize(..letters.len())]);
        String::from_iter(
            index
                .is_multiple_of(3)
                .then_some('a')
                .into_iter()
                .chain(rest),
        )
    };
    (0..9000)
        .map(key)
        .filter(|key| seen.insert(key.clone()))
        .collect()
});

fn set(layout: Layout) -> Set {
    let set = Set::with_options(Options::new().layout(layout));
    set.insert_all(&*KEYS).unwrap();
    set
}

fn ranked(layout: Layout) -> Map<str, u64> {
    let map = Map::with_options(Options::new().layout(layout)).ranked_by(|&rank| rank);
    map.insert_all(KEYS.iter().zip(0..)).unwrap();
    map
}

#[track_caller]
fn assert_within(what: &dyn std::fmt::Debug, steps: usize, most: usize) {
    assert!(
        (1..=most).contains(&steps),
        "{what:?} takes {steps} steps, and may take {most}"
    );
}

#[test]
fn the_best_of_a_prefix_cost_little_more_with_modifiers() {
    for map in LAYOUTS.map(ranked) {
        let top = |query: &Query| work::of(|| assert_eq!(map.top(query, 10).len(), 10));
        let (prefix, fuzzy) = (Query::prefix("a"), Query::fuzzy_prefix("a", 1));
        let plain = top(&prefix);
        assert_within(&prefix, plain, map.count(&prefix) / 8);
        for query in [
            prefix.clone().by_relevance(),
            prefix.clone().ignore_case(),
            prefix.clone().ignore_accents(),
            Query::prefix("Á")
                .ignore_case()
                .ignore_accents()
                .by_relevance(),
            Query::substring("a").by_relevance(),
            Query::all().by_relevance(),
            prefix.clone().and(Query::glob("*????").unwrap()),
            prefix.clone().and_not(Query::suffix("b")),
            fuzzy.clone().and_not(Query::suffix("b")),
            fuzzy.ignore_case().by_relevance(),
        ] {
            assert_within(&query, top(&query), 4 * plain);
        }
        let mut left = 10;
        let one_in_ten = |_: &str, rank: &u64| {
            left -= usize::from(rank % 10 == 3);
            if left == 0 { Break(()) } else { Continue(()) }
        };
        assert_within(
            &"a filter",
            work::of(|| map.try_for_each_best(&prefix, one_in_ten)),
            10 * plain,
        );
    }
}

#[test]
fn the_shortest_keys_of_a_prefix_are_found_without_the_others() {
    for set in LAYOUTS.map(set) {
        let query = Query::prefix("a").by_relevance();
        assert_within(
            &query,
            work::of(|| set.top(&query, 10)),
            set.count(&query) / 8,
        );
    }
}

#[test]
fn an_older_reader_pays_only_for_the_ranks_that_have_changed_since() {
    for map in LAYOUTS.map(ranked) {
        let query = Query::prefix("a");
        let plain = work::of(|| map.top(&query, 10));
        map.insert_all(KEYS.iter().zip((0..).map(|rank| rank / 2)))
            .unwrap();
        let (snapshot, best) = (map.snapshot(), map.top(&query, 10));
        KEYS.iter()
            .step_by(300)
            .for_each(|key| drop(map.insert(key, 1)));
        assert_within(
            &query,
            work::of(|| assert_eq!(snapshot.top(&query, 10), best)),
            3 * plain,
        );
    }
}

#[test]
fn a_fuzzy_query_widens_only_as_far_as_it_must() {
    for set in LAYOUTS.map(set) {
        let word = format!("{}z", KEYS[0]);
        let nearest = |edits| work::of(|| set.top(&Query::fuzzy(&*word, edits), 1));
        assert_within(&word, nearest(usize::MAX), 2 * nearest(1));
    }
}

#[test]
fn a_limited_search_crosses_removed_keys_once() {
    let queries = [
        Query::all(),
        Query::all().descending(),
        Query::suffix("a"),
        Query::substring("a"),
    ];
    for query in queries {
        // One segment, of which too little is removed for a merge.
        let set: Set = (0..1000).map(|number| format!("a{number:03}a")).collect();
        let (first, before) = (query.limit(1), set.snapshot());
        let pop = || work::of(|| assert!(set.remove(set.search(&first).get(0).unwrap())));
        let steps = Vec::from_iter((0..320).map(|_| pop()));
        assert_within(
            &first,
            steps[256..].iter().sum(),
            2 * steps[..64].iter().sum::<usize>(),
        );
        assert_eq!(before.search(&first.limit(999)).len(), 999);
    }
}

#[test]
fn many_terms_are_searched_for_and_not_tested_one_by_one() {
    let set = set(Layout::Fast);
    let any = |term: fn(&str) -> Query| {
        KEYS[..300]
            .iter()
            .map(|key| term(key))
            .reduce(Query::or)
            .unwrap()
    };
    let glob = Query::glob("?????").unwrap();
    let search = |query: &Query| work::of(|| set.search(query));
    let text = KEYS[..2000].concat();
    for terms in [
        any(Query::exact),
        any(Query::substring),
        Query::inside(&*text),
    ] {
        let both = search(&terms) + search(&glob);
        for (name, query) in [
            ("and not", Query::all().and_not(terms.clone())),
            ("and", glob.clone().and(terms.clone())),
            ("or", glob.clone().or(terms.clone())),
            ("descending", terms.clone().descending().limit(10)),
        ] {
            let name = format!("{name} of {:.40}", format!("{terms:?}"));
            assert_within(&name, search(&query), 3 * both);
        }
    }
}

#[test]
fn the_keys_inside_a_text_cost_little_more_with_case_and_accents_ignored() {
    for set in LAYOUTS.map(set) {
        let query = Query::inside(&*KEYS.join(" "));
        let count = |query: &Query| work::of(|| assert_eq!(set.count(query), KEYS.len()));
        assert_within(
            &"folding",
            count(&query.clone().ignore_case().ignore_accents()),
            4 * count(&query),
        );
    }
}

#[test]
fn long_runs_inside_a_longer_one_take_linear_time() {
    for layout in LAYOUTS {
        let steps = |len: usize| {
            let set: Set = Set::with_options(Options::new().layout(layout));
            set.insert_all(["a".repeat(len), "a".repeat(len) + "b"])
                .unwrap();
            let query = Query::inside(&*"a".repeat(2 * len));
            work::of(|| assert_eq!(set.count(&query) + set.count(&query.ignore_case()), 2))
        };
        assert_within(&layout, steps(4000), 11 * steps(400));
    }
}

#[test]
fn accents_are_spelled_only_as_far_as_the_index_has_them() {
    let set = set(Layout::Fast);
    let words = Vec::from_iter(KEYS.iter().filter(|key| key.len() > 5).take(50).cloned());
    let regex = Query::regex(&words.join("|")).unwrap().ignore_case();
    let count = |query: &Query| work::of(|| set.count(query));
    assert_within(
        &"accents",
        count(&regex.clone().ignore_accents()),
        5 * count(&regex),
    );
}

#[test]
fn a_subsequence_passes_over_keys_that_lack_its_letters() {
    for layout in LAYOUTS {
        let set: Set = Set::with_options(Options::new().layout(layout));
        let path = |(index, name): (usize, _)| format!("src/{}/{name}", index % 20);
        set.insert_all(KEYS.iter().enumerate().map(path)).unwrap();
        let query = Query::subsequence("sbead");
        assert_within(&query, work::of(|| set.count(&query)), KEYS.len() / 4);
        assert_within(
            &query,
            work::of(|| set.top(&query.clone().by_relevance(), 3)),
            KEYS.len() / 4,
        );
    }
}
