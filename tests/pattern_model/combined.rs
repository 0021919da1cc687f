//! `and`, `or`, `and_not` and the orders, against closures that mean the same.

use fastrand::Rng;
use instruct_index::{Distance, Query, Set};

use crate::fuzzy::Near;
use crate::support::{MIXED, TINY, for_few_texts, text};

/// Gives the edits of a key that matches.
type Model = Box<dyn Fn(&str) -> Option<usize>>;

struct Case {
    query: Query,
    model: Model,
    is_fuzzy: bool,
}

fn exactly(query: Query, model: impl Fn(&str) -> bool + 'static) -> Case {
    Case {
        query,
        model: Box::new(move |key| model(key).then_some(0)),
        is_fuzzy: false,
    }
}

fn leaf(rng: &mut Rng, alphabet: &[char]) -> Case {
    let (short, long) = (text(rng, alphabet, 2), text(rng, alphabet, 5));
    match rng.u8(..10) {
        0 => exactly(Query::exact(&*short), move |key| key == short),
        1 => exactly(Query::prefix(&*short), move |key| key.starts_with(&short)),
        2 => exactly(Query::suffix(&*short), move |key| key.ends_with(&short)),
        3 => exactly(Query::inside(&*long), move |key| long.contains(key)),
        4 => exactly(Query::range(&*short..&*long), move |key| {
            (&*short..&*long).contains(&key)
        }),
        #[cfg(feature = "patterns")]
        5 => {
            let query = Query::like(&format!("_%{short}%")).unwrap();
            exactly(query, move |key| {
                key.char_indices()
                    .skip(1)
                    .map(|(at, _)| at)
                    .chain([key.len()])
                    .any(|at| at > 0 && key[at..].starts_with(&short))
            })
        }
        6 | 7 => {
            let near = Near {
                edits: rng.usize(..3),
                ..Near::any(rng)
            };
            Case {
                query: near.query(&*long),
                model: Box::new(move |key| near.model(&long, key)),
                is_fuzzy: true,
            }
        }
        _ => exactly(Query::substring(&*short), move |key| key.contains(&short)),
    }
}

fn generate(rng: &mut Rng, alphabet: &[char], depth: u8) -> Case {
    if depth == 0 || rng.u8(..4) == 0 {
        return leaf(rng, alphabet);
    }
    let [a, b] = [(); 2].map(|()| generate(rng, alphabet, depth - 1));
    let (left, right) = (a.model, b.model);
    match rng.u8(..3) {
        0 => Case {
            query: a.query.and(b.query),
            model: Box::new(move |key| Some(left(key)? + right(key)?)),
            is_fuzzy: a.is_fuzzy || b.is_fuzzy,
        },
        1 => Case {
            query: a.query.or(b.query),
            model: Box::new(move |key| left(key).into_iter().chain(right(key)).min()),
            is_fuzzy: a.is_fuzzy || b.is_fuzzy,
        },
        _ => Case {
            query: a.query.and_not(b.query),
            model: Box::new(move |key| left(key).filter(|_| right(key).is_none())),
            is_fuzzy: a.is_fuzzy,
        },
    }
}

#[test]
fn combinations_agree_with_their_operands_in_every_order() {
    for alphabet in [MIXED, TINY] {
        for_few_texts(20, alphabet, |rng, fixture| {
            let Case {
                query,
                model,
                is_fuzzy,
            } = generate(rng, alphabet, 3);
            let mut expected = Vec::from_iter(fixture.keys.iter().map(String::as_str));
            expected.retain(|key| model(key).is_some());
            if is_fuzzy {
                fixture.check_nearest(&query, &model);
            } else {
                fixture.check(&query, |key| model(key).is_some());
                assert!(expected.iter().all(|key| query.edits(key) == Some(0)));
            }
            fixture.check_order(&query.clone().ascending(), &expected);
            expected.reverse();
            fixture.check_order(&query.descending(), &expected);
            expected.len()
        });
    }
}

fn found(set: &Set, query: Query) -> Vec<String> {
    set.search(&query).into_iter().collect()
}

#[test]
fn the_limit_and_the_order_are_those_of_the_first_operand() {
    let set: Set = ["a1", "a2", "a3", "b1", "b2"].into_iter().collect();
    let (a, b) = (|| Query::prefix("a"), || Query::prefix("b"));
    assert_eq!(
        found(&set, a().descending().limit(3).or(b())),
        ["b2", "b1", "a3"]
    );
    assert_eq!(found(&set, a().limit(1).and(Query::suffix("3"))), ["a3"]);
    assert_eq!(
        found(
            &set,
            Query::all().ascending().and_not(a().descending().limit(1))
        ),
        ["b1", "b2"]
    );
    assert_eq!(set.count(&a().or(b().limit(0))), 5);
    assert_eq!(found(&set, b().descending().ascending()), ["b1", "b2"]);
}

#[test]
fn a_distance_reaches_the_operands_so_far_and_no_copy_of_them() {
    let near = |word| Query::fuzzy(word, 1);
    let plain = near("teh").or(Query::all().and_not(near("cta")).and(Query::prefix("c")));
    let swapping = plain.clone().distance(Distance::Damerau).or(near("dgo"));
    let keys = ["the", "cat", "cow", "dog"];
    assert_eq!(
        keys.map(|key| plain.matches(key)),
        [false, true, true, false]
    );
    assert_eq!(
        keys.map(|key| swapping.matches(key)),
        [true, false, true, false]
    );
}

#[cfg(feature = "patterns")]
#[test]
fn what_is_ignored_reaches_the_operands_so_far() {
    let query = Query::prefix("e").and_not(Query::suffix("o"));
    let query = query
        .ignore_case()
        .ignore_accents()
        .and(Query::substring("t"));
    let keys = ["Été", "ÉTÉ", "ÉtÖ"];
    assert_eq!(keys.map(|key| query.matches(key)), [true, false, false]);
}

/// A stack that a recursion over these chains would overflow.
fn on_a_small_stack(test: fn()) {
    let thread = std::thread::Builder::new().stack_size(512 << 10);
    thread.spawn(test).unwrap().join().unwrap();
}

#[test]
fn a_long_chain_is_flat_from_either_end() {
    on_a_small_stack(|| {
        let set: Set = ["7", "99999", "100000"].into_iter().collect();
        let numbers = || (0..100_000).map(|n| Query::exact(&*n.to_string()));
        for (chain, matches) in [
            (numbers().reduce(Query::or).unwrap(), 2),
            (numbers().reduce(|chain, next| next.or(chain)).unwrap(), 2),
            (numbers().reduce(|chain, next| next.and(chain)).unwrap(), 0),
            (numbers().fold(Query::all(), Query::and_not), 1),
        ] {
            assert_eq!(chain.nesting(), 1);
            assert_eq!(
                set.count(&chain.clone().distance(Distance::Hamming)),
                matches
            );
            assert!(format!("{chain:?}").contains(r#"exact "99999""#));
        }
    });
}

fn negated(times: usize) -> Query {
    (0..times).fold(Query::substring("a"), |query, _| {
        Query::all().and_not(query)
    })
}

#[test]
fn the_deepest_nesting_is_searched() {
    on_a_small_stack(|| {
        let query = negated(Query::<str>::MAX_NESTING).and(Query::suffix("k"));
        assert_eq!(query.nesting(), 128);
        let set: Set = ["ash", "elk", "oak"].into_iter().collect();
        assert!(format!("{query:?}").contains(r#"substring "a""#));
        assert_eq!(query.spans("oak").count(), 1);
        assert_eq!(found(&set, query), ["oak"]);
    });
}

#[test]
#[should_panic(expected = "nest deeper than the limit of 128")]
fn deeper_nesting_is_refused() {
    let _ = negated(128).or(Query::all());
}
