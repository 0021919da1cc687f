//! The best answer first, by example.

use std::ops::ControlFlow;

use instruct_index::{Map, Query, Set};

fn best(set: &Set, query: &Query<str>, count: usize) -> Vec<String> {
    set.top(query, count).iter().map(String::from).collect()
}

#[test]
fn the_nearest_keys_need_no_bound_on_the_edits() {
    let words: Set = ["receive", "relieve", "deceive", "zebra"]
        .into_iter()
        .collect();
    assert_eq!(
        best(&words, &Query::fuzzy("receve", usize::MAX), 1),
        ["receive"]
    );
    let queries = ["zebar", "decieve"].map(|word| Query::fuzzy(word, usize::MAX));
    let answers = words.top_batch(&queries, 1);
    assert_eq!(
        (answers[0].get(0), answers[1].get(0)),
        (Some("zebra"), Some("deceive"))
    );
}

#[test]
fn by_relevance_prefers_the_whole_key_then_its_start_then_the_start_of_a_word() {
    let installs: Map<str, u64> = Map::new().ranked_by(|&count| count);
    let packages = [
        ("legit", 900),
        ("python3-git", 500),
        ("gitk", 20),
        ("git-lfs", 70),
        ("git", 1),
    ];
    installs.insert_all(packages).unwrap();
    let found = installs.top(&Query::substring("git").by_relevance(), 5);
    assert_eq!(
        Vec::from_iter(found.keys().iter()),
        ["git", "git-lfs", "gitk", "python3-git", "legit"]
    );
    // Without it, the order is the released one.
    assert_eq!(installs.top(&Query::substring("git"), 1).values(), [900]);

    let words: Set = ["Buch", "Bücher"].into_iter().collect();
    assert_eq!(
        best(
            &words,
            &Query::prefix("Büch").ignore_accents().by_relevance(),
            1
        ),
        ["Bücher"]
    );
}

#[test]
fn a_subsequence_is_ranked_as_an_editor_would() {
    let paths: Set = [
        "share/doc/standard-input-or-hash.txt",
        "usr/include/stdio.h",
        "usr/include/stdlib.h",
    ]
    .into_iter()
    .collect();
    let query = Query::subsequence("stdioh");
    assert_eq!(paths.count(&query), 2);
    assert_eq!(
        best(&paths, &query.by_relevance(), 1),
        ["usr/include/stdio.h"]
    );
    assert_eq!(
        Vec::from_iter(Query::subsequence("abd").spans("abcd")),
        [0..2, 3..4]
    );
}

#[test]
fn matches_are_visited_best_first_so_the_caller_can_filter_and_page() {
    let sizes: Map<str, u64> = Map::new().ranked_by(|&size| size);
    sizes
        .insert_all((0..10_000).map(|n| (format!("lib{n}"), n)))
        .unwrap();
    let mut even = vec![];
    let _ = sizes.try_for_each_best(&Query::prefix("lib"), |_, &size| {
        even.extend((size % 2 == 0).then_some(size));
        if even.len() < 3 {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    });
    assert_eq!(even, [9_998, 9_996, 9_994]);
}

#[test]
fn keys_are_found_in_a_text_with_their_places() {
    let cities: Set = ["Rome", "Ur", "York", "New York"].into_iter().collect();
    let text = "Romeo left ROME for New York";
    let places = |query: &Query<str>| {
        let mut places = vec![];
        cities.for_each_place(query, |key, place| places.push((key.to_owned(), place)));
        places
    };
    let place = |key: &str, range| (key.to_owned(), range);
    // By start, and then the longest first.
    assert_eq!(
        places(&Query::inside(text)),
        [
            place("Rome", 0..4),
            place("New York", 20..28),
            place("York", 24..28)
        ]
    );
    let words = Query::inside(text).ignore_case().whole_words();
    assert_eq!(
        places(&words)[..2],
        [place("Rome", 11..15), place("New York", 20..28)]
    );
    assert_eq!(cities.count(&Query::substring("ork").whole_words()), 0);
    assert_eq!(cities.count(&Query::substring("York").whole_words()), 2);
}
