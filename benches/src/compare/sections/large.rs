//! An index that holds more than 4 GiB of keys.

use anyhow::{Result, ensure};
use instruct_index::{Options, Query, Set};

use super::{Bench, Report, Subject};
use crate::compare::subject::Built;
use crate::table::{Table, count, duration, figure};

const KEYS: usize = 70_000;
const KEY_LEN: usize = 64 << 10;

/// The keys of one `insert_all`, which copies them before it builds.
const LOAD: usize = 3_500;

pub(super) fn measure(bench: &mut Bench<'_>, _: &[&Subject]) -> Result<Report> {
    let (keys, rng) = (bench.scaled(KEYS), &mut fastrand::Rng::with_seed(18));
    let bases =
        String::from_iter((0..KEY_LEN + keys).map(|_| ['A', 'C', 'G', 'T'][rng.usize(..4)]));
    // Keys share few leading or trailing bytes, and each ends in its number.
    let key = |number: usize| format!("{}{number:08}", &bases[number..][..KEY_LEN - 8]);
    let set: Set = Set::with_options(Options::new().substring(false));
    let Built {
        index: loads,
        seconds,
    } = Built::by(|| {
        (0..keys)
            .step_by(LOAD)
            .try_for_each(|first| {
                set.insert_all((first..keys.min(first + LOAD)).map(key))
                    .map(drop)
            })
            .inspect(|()| set.wait_for_merges())
    });
    loads?;

    for number in 0..keys {
        let key = key(number);
        let (start, end) = (&key[..64], &key[KEY_LEN - 8..]);
        let finds = |query| set.search(&query).iter().eq([key.as_str()]);
        let is_found =
            set.contains(&key) && finds(Query::prefix(start)) && finds(Query::suffix(end));
        ensure!(
            is_found && !set.contains(&key[1..]),
            "a wrong answer for key {number}"
        );
    }
    let stats = set.stats();
    ensure!(
        (stats.keys, stats.key_bytes) == (keys, keys * KEY_LEN),
        "keys are missing"
    );
    let gibibytes = |bytes: usize| figure(bytes as f64 / f64::from(1 << 30)) + " GiB";
    let mut table = Table::new(["keys", "their text", "heap", "loading"]);
    let [text, heap] = [stats.key_bytes, stats.heap.total()].map(gibibytes);
    table.row([count(stats.keys), text, heap, duration(seconds)]);
    Ok(Report::default().with_table(table))
}
