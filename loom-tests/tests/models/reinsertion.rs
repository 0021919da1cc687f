//! A key that is removed and inserted again gets a new record, and is still reported at most once.
//!
//! A repeat needs a search that starts before the removal and ends after the insert, so it is the
//! search that these races interrupt.

use instruct_index::{Query, Set};
use loom_tests::race;

use crate::fixtures::*;

/// It holds `aaa` twice. A search meets one entry first of all and the other last of all.
const RETURNING: &str = "aaaab";
/// Its 14 entries come between those two. That is more than a search takes in before it reports
/// any, so the search can report the old record and then reach an entry of the new one.
const STAYING: &str = "aaaaaaaaaaaaaaaa";

/// `search` gives the keys that hold `aaa`, with any repeats.
fn reinsert_under(search: fn(&Set) -> Keys) {
    race(
        || set(ONE_SHIFT, joined([STAYING, RETURNING])),
        search,
        |set| reinsert(set, RETURNING),
        |_, seen, ()| seen,
    )
    .one_sided()
    .gives([joined([STAYING, RETURNING]), STAYING]);
}

fn reinsert(set: &Set, key: &str) {
    remove(set, key);
    insert(set, key);
}

#[test]
fn under_an_unlimited_substring_search() {
    reinsert_under(|set| found(set, &Query::substring("aaa")));
}

/// The limit leaves room for a repeat.
#[test]
fn under_a_limited_substring_search() {
    reinsert_under(|set| found(set, &Query::substring("aaa").limit(3)));
}

#[test]
fn under_a_substring_count() {
    race(
        || set(ONE_SHIFT, joined([STAYING, RETURNING])),
        |set| set.count(&Query::substring("aaa")),
        |set| reinsert(set, RETURNING),
        |_, count, ()| count,
    )
    .one_sided()
    .gives([1, 2]);
}

/// The key's leaf is merged away and split off again. Only the order keeps it from coming twice.
#[test]
fn under_a_scan() {
    for options in [FRONT_CODED, REFERENCES] {
        race(
            move || set(options, "abc1 abc2 abc3"),
            scan,
            |set| reinsert(set, "abc3"),
            |_, seen, ()| seen,
        )
        .one_sided()
        .gives(["abc1 abc2 abc3", "abc1 abc2"]);
    }
}
