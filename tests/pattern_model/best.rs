//! The best matches first, against a sort of all keys.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::ControlFlow::{Break, Continue};

use fastrand::Rng;
use instruct_index::{Layout, Map, MapSnapshot, Options, Query, Set};

use crate::fuzzy::Near;
use crate::subsequences::PATHLIKE;
use crate::support::text;
use crate::whole_words::Ignored;

const NAMES: &[char] = &['a', 'a', 'a', 'b', 'b', 'B', 'e', 'é', '-'];

/// The edits, the sum of the positions, and the terms that match only by ignoring something.
type Grade = [usize; 3];

/// The grade of a key if it matches. The flag says whether relevance counts.
type Model = dyn Fn(&str, bool) -> Option<Grade>;

struct Case {
    query: Query,
    model: Box<Model>,
}

fn position(key: &str, start: usize, end: usize) -> usize {
    let (before, first) = (key[..start].chars().last(), key[start..].chars().next());
    match before.zip(first) {
        _ if start == end => 3,
        None if end == key.len() => 0,
        None => 1,
        Some(('-', _) | (_, '-')) => 2,
        Some((before, first)) if before.is_lowercase() && first.is_uppercase() => 2,
        Some(_) => 3,
    }
}

/// A term, from what gives its edits and its position when some differences are ignored.
fn term(
    query: Query,
    text: &str,
    ignored: Ignored,
    measure: impl Fn(&str, Ignored) -> Option<[usize; 2]> + 'static,
) -> Case {
    let has_accent = ignored.accents && text.contains('é');
    let model = move |key: &str, by_relevance: bool| {
        let [edits, position] = measure(key, ignored)?;
        Some(match measure(key, Ignored::NOTHING) {
            _ if !by_relevance => [edits, 0, 0],
            Some(as_typed) if as_typed == [edits, position] => [edits, position, 0],
            _ if has_accent && !key.contains('é') => [edits, position.max(1), 1],
            _ => [edits, position, 1],
        })
    };
    Case {
        query: ignored.apply(query),
        model: Box::new(model),
    }
}

fn leaf(rng: &mut Rng) -> Case {
    let ignored = if rng.bool() {
        Ignored::any(rng)
    } else {
        Ignored::NOTHING
    };
    let (short, long) = (text(rng, NAMES, 2), text(rng, NAMES, 5));
    let literal = |query: Query, at_start: bool, at_end: bool| {
        let needle = short.clone();
        term(query, &short, ignored, move |key, ignored| {
            let (needle, folded) = (ignored.fold(&needle), ignored.fold(key));
            // Each character of these keys folds to one.
            let offsets = |text: &str| {
                Vec::from_iter(text.char_indices().map(|(at, _)| at).chain([text.len()]))
            };
            let (own, others, len) = (offsets(key), offsets(&folded), needle.chars().count());
            let fits = |&at: &usize| {
                folded[others[at]..].starts_with(&needle)
                    && (!at_start || at == 0)
                    && (!at_end || at + len + 1 == own.len())
            };
            (0..own.len())
                .filter(fits)
                .map(|at| [0, position(key, own[at], own[at + len])])
                .min()
        })
    };
    match rng.u8(..10) {
        0..3 => literal(Query::prefix(&*short), true, false),
        3 | 4 => literal(Query::substring(&*short), false, false),
        5 => literal(Query::suffix(&*short), false, true),
        6 => term(Query::range(&*short..), "", ignored, move |key, _| {
            (*key >= *short).then_some([0, 3])
        }),
        _ => {
            let edits = [0, 1, 1, 2, 3, usize::MAX][rng.usize(..6)];
            let query = Near {
                edits,
                ..Near::any(rng)
            }
            .query(&*long);
            // Other tests check a fuzzy query's edits and spans.
            let queries = [query.clone(), ignored.apply(query.clone())];
            term(query, &long, ignored, move |key, ignored| {
                let query = &queries[usize::from(ignored.case || ignored.accents)];
                let edits = query.edits(key)?;
                let positions = query
                    .spans(key)
                    .map(|span| position(key, span.start, span.end));
                Some([edits, positions.min().unwrap_or(3)])
            })
        }
    }
}

fn generate(rng: &mut Rng, depth: u8) -> Case {
    if depth == 0 || rng.bool() {
        return leaf(rng);
    }
    let [a, b] = [(); 2].map(|()| generate(rng, depth - 1));
    let (left, right) = (a.model, b.model);
    match rng.u8(..4) {
        0 => Case {
            query: a.query.or(b.query),
            model: Box::new(move |key, flag| {
                left(key, flag).into_iter().chain(right(key, flag)).min()
            }),
        },
        1 => Case {
            query: a.query.and_not(b.query),
            model: Box::new(move |key, flag| {
                left(key, flag).filter(|_| right(key, flag).is_none())
            }),
        },
        _ => Case {
            query: a.query.and(b.query),
            model: Box::new(move |key, flag| {
                let (a, b) = (left(key, flag)?, right(key, flag)?);
                Some([0, 1, 2].map(|at| a[at] + b[at]))
            }),
        },
    }
}

/// The same entries in sets and ranked maps of several layouts, all of them in use.
struct Indexes {
    ranks: BTreeMap<String, u64>,
    sets: Vec<Set>,
    /// Each map has changed since.
    snapshots: Vec<MapSnapshot<str, u64>>,
}

impl Indexes {
    fn new(rng: &mut Rng, alphabet: &[char], longest: usize) -> Self {
        let mut entry = |_| (text(rng, alphabet, longest), rng.u64(..12).pow(2) / 20);
        let [loaded, added, removed] =
            [6000, 200, 400].map(|len| Vec::from_iter((0..len).map(&mut entry)));
        let mut ranks = BTreeMap::from_iter(loaded.iter().chain(&added).cloned());
        removed.iter().for_each(|(key, _)| _ = ranks.remove(key));
        let (all, mut sets, mut snapshots) = (Options::new(), Vec::new(), Vec::new());
        for options in [
            all,
            all.suffix(false).substring(false),
            all.prefix(false),
            all.layout(Layout::Small),
        ] {
            let (set, map) = (
                Set::with_options(options),
                Map::with_options(options).ranked_by(|&rank| rank),
            );
            set.insert_all(loaded.iter().map(|entry| &entry.0)).unwrap();
            map.insert_all(loaded.iter().cloned()).unwrap();
            for (key, rank) in &added {
                set.insert(key.as_str()).unwrap();
                map.insert(key.as_str(), *rank).unwrap();
            }
            for (key, _) in &removed {
                assert_eq!(set.remove(key), map.remove(key).is_some());
            }
            snapshots.push(map.snapshot());
            if snapshots.len() == 2 {
                loaded[..500]
                    .iter()
                    .for_each(|(key, rank)| drop(map.insert(key, 6 - rank)));
            }
            sets.push(set);
        }
        Self {
            ranks,
            sets,
            snapshots,
        }
    }

    /// Checks every way to the best matches, given their grades. Returns how many there are.
    fn check<G: Ord>(
        &self,
        rng: &mut Rng,
        query: &Query,
        by_relevance: bool,
        grade: impl Fn(&str) -> Option<G>,
    ) -> usize {
        let query = &if by_relevance {
            query.clone().by_relevance()
        } else {
            query.clone()
        };
        let mut graded = Vec::from_iter(
            self.ranks
                .iter()
                .filter_map(|(key, &rank)| Some((grade(key)?, rank, &**key))),
        );
        let mut sorted = |is_ranked: bool| {
            graded.sort_by(|a, b| {
                let rest = |&(_, rank, key): &(G, u64, &str)| {
                    (
                        Reverse(is_ranked.then_some(rank)),
                        by_relevance.then_some(key.len()),
                    )
                };
                (&a.0, rest(a), a.2).cmp(&(&b.0, rest(b), b.2))
            });
            Vec::from_iter(graded.iter().map(|entry| entry.2))
        };
        let (unranked, ranked) = (sorted(false), sorted(true));
        let (count, wanted) = (rng.usize(..12), [3, 50, 700, usize::MAX][rng.usize(..4)]);
        let limited = query.clone().limit(count);
        for (set, map) in self.sets.iter().zip(&self.snapshots) {
            let check = |found: Vec<&str>, expected: &[&str], count: usize| {
                let expected = &expected[..expected.len().min(count)];
                let differs = found
                    .iter()
                    .zip(expected)
                    .position(|(a, b)| a != b)
                    .unwrap_or(0);
                let from = |keys: &[&str]| {
                    format!(
                        "{:?} of {}",
                        &keys[differs..keys.len().min(differs + 5)],
                        keys.len()
                    )
                };
                assert!(
                    found == expected,
                    "{query:?} with {:?}, from {differs}: {}, not {}",
                    set.options(),
                    from(&found),
                    from(expected)
                );
            };
            check(set.top(query, count).iter().collect(), &unranked, count);
            check(
                map.top(query, count).keys().iter().collect(),
                &ranked,
                count,
            );
            check(
                map.top_batch(std::slice::from_ref(&limited), 99)[0]
                    .keys()
                    .iter()
                    .collect(),
                &ranked,
                count,
            );
            let mut visited = [Vec::new(), Vec::new()];
            let mut visit = |list: usize, key: &str| {
                visited[list].push(key.to_owned());
                if visited[list].len() < wanted {
                    Continue(())
                } else {
                    Break(())
                }
            };
            _ = set.try_for_each_best(query, |key| visit(0, key));
            _ = map.try_for_each_best(query, |key, rank| {
                assert_eq!(*rank, self.ranks[key]);
                visit(1, key)
            });
            for (visited, expected) in visited.iter().zip([&unranked, &ranked]) {
                check(
                    visited.iter().map(String::as_str).collect(),
                    expected,
                    wanted,
                );
            }
            if by_relevance {
                check(set.par_search(&limited).iter().collect(), &unranked, count);
                check(map.search(&limited).keys().iter().collect(), &ranked, count);
                check(
                    map.search_batch(std::slice::from_ref(&limited))[0]
                        .keys()
                        .iter()
                        .collect(),
                    &ranked,
                    count,
                );
                let mut first = None;
                map.for_each(&query.clone().limit(1), |key, _| {
                    first = Some(key.to_owned())
                });
                check(first.as_deref().into_iter().collect(), &ranked, 1);
            }
        }
        ranked.len()
    }
}

#[test]
fn any_query_gives_its_matches_by_grade_and_rank() {
    let rng = &mut Rng::with_seed(35);
    let indexes = Indexes::new(rng, NAMES, 7);
    let cases = std::env::var("PATTERN_CASES").map_or(100, |cases| cases.parse().unwrap());
    let has_many = |_: &usize| {
        let (Case { query, model }, by_relevance) = (generate(rng, 2), rng.bool());
        indexes.check(rng, &query, by_relevance, |key| model(key, by_relevance)) > 12
    };
    assert!((0..cases).filter(has_many).count() > cases / 2);
}

/// A search for a few passes over keys by their folders and by its limit. One for all of them, in a set
/// without order, scores each key afresh and in full.
#[test]
fn the_best_of_a_subsequence_are_the_first_of_all_its_matches() {
    let rng = &mut Rng::with_seed(36);
    let keys =
        Vec::from_iter((0..3000).map(|_| text(rng, &PATHLIKE[5..], 3) + &text(rng, PATHLIKE, 12)));
    let sorted: Set = keys.iter().collect();
    let shuffled = Set::with_options(Options::new().prefix(false).substring(false));
    shuffled.insert_all(&keys).unwrap();
    for _ in 0..100 {
        let letters = text(rng, PATHLIKE, 5);
        let query = Ignored::any(rng)
            .apply(Query::subsequence(&*letters))
            .by_relevance();
        let all = shuffled.search(&query);
        assert_eq!(all.len(), sorted.count(&query));
        for count in [1, 10, 100] {
            assert!(
                sorted.top(&query, count).iter().eq(all.iter().take(count)),
                "{query:?}"
            );
        }
    }
}

#[test]
fn a_removal_by_relevance_takes_the_keys_that_a_search_gives() {
    let map: Map<str, u64> = Map::new().ranked_by(|&rank| rank);
    map.insert_all((0..5000).map(|n| (format!("lib{n}"), n % 1000)))
        .unwrap();
    map.insert("library", 2000).unwrap();
    let query = Query::prefix("lib").by_relevance().limit(3);
    let best = map.search(&query);
    assert!(best.keys().iter().eq(["library", "lib999", "lib1999"]));
    assert_eq!(map.remove_matching(&query), 3);
    assert!(!best.keys().iter().any(|key| map.contains_key(key)));
}

/// Enough terms that a search finds their keys in the index, and stops testing each.
#[test]
fn long_chains_of_terms_keep_their_answers() {
    let rng = &mut Rng::with_seed(40);
    let indexes = Indexes::new(rng, NAMES, 7);
    for round in 0..12 {
        let term = |_| {
            let word = text(rng, NAMES, 3) + "ab";
            rng.choice([Query::exact, Query::suffix, Query::substring])
                .unwrap()(word.as_str())
        };
        let (many, other) = (
            (0..30).map(term).reduce(Query::or).unwrap(),
            leaf(rng).query,
        );
        let query = [Query::and, Query::and_not, Query::or][round % 3](other, many);
        indexes.check(rng, &query, false, |key| query.edits(key));
    }
}
