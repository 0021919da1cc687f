//! The longest that one thread waits for another: a read beside a refresh, a write beside
//! snapshots, and a lone writer beside its merges.

use std::hint::black_box;
use std::thread;

use anyhow::{Result, ensure};
use instruct_index::{Map, MapSnapshot, Options, Query, Set};

use super::{Bench, Report, Subject};
use crate::compare::subject::{Built, FITS, Growth, loaded};
use crate::table::{Table, count, duration, percent, times};
use crate::timing::{alternate_many, median, timed};

const KEYS: usize = 1_000_000;
const OVERWRITES: usize = 2_000_000;

type Numbers = Map<str, u64>;

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let all = &subjects[0].keys;
    let keys = &all[..all.len().min(KEYS)];
    Ok(Report::default()
        .with_table(reads_beside_refreshes(bench, keys)?)
        .with_table(writes_beside_snapshots(bench, keys))
        .with_table(write_beside_a_drop(bench, keys))
        .with_table(lone_writer(bench, keys)))
}

/// Calls `call` over and over while `work` runs on another thread. It gives the seconds of the
/// longest call, and those of the work.
fn longest_beside(work: impl FnOnce() + Send, mut call: impl FnMut()) -> [f64; 2] {
    thread::scope(|threads| {
        let working = threads.spawn(|| timed(work).1);
        let mut longest = timed(&mut call).1;
        while !working.is_finished() {
            longest = longest.max(timed(&mut call).1);
        }
        [longest, working.join().expect("the work panicked")]
    })
}

fn reads_beside_refreshes(bench: &Bench<'_>, keys: &[String]) -> Result<Table> {
    let set: Set = loaded(Options::new(), keys);
    let queries = Vec::from_iter(keys[..128].iter().map(|key| Query::substring(key.as_str())));
    let (probes, common) = (&keys[..keys.len().min(4096)], Query::substring("owa"));
    let matches = set.count(&common);
    ensure!(
        set.par_search(&common).len() == matches,
        "the searches differ"
    );
    let reads: [(&str, &dyn Fn() -> bool); 3] = [
        ("search_batch of 128", &|| {
            !set.search_batch(&queries)
                .iter()
                .any(|found| found.is_empty())
        }),
        ("contains_batch of 4,096", &|| {
            !set.contains_batch(probes).contains(&false)
        }),
        ("par_search", &|| set.par_search(&common).len() == matches),
    ];
    // After an insert, a save has to build its segment again.
    let save = || {
        set.insert(&format!("#{}", set.len())).expect(FITS);
        set.write_indexed_to(std::io::sink())
            .expect("a sink takes all");
    };
    let refreshes: [(&str, &(dyn Fn() + Sync)); 2] = [
        ("replace_all", &|| set.replace_all(keys).expect(FITS)),
        ("save_indexed", &save),
    ];
    let mut table = Table::new([
        "read",
        "beside",
        "alone",
        "longest",
        "the refresh",
        "share of it",
    ]);
    for (refresh_name, refresh) in refreshes {
        let seconds = alternate_many(bench.long_rounds(), &mut reads.clone(), |&mut (_, read)| {
            let alone = median((0..15).map(|_| timed(read).1).collect());
            let [longest, all] = longest_beside(refresh, || assert!(read()));
            [alone, longest, all, longest / all]
        });
        for ((name, _), [alone, longest, all, share]) in reads.iter().zip(seconds) {
            let labels = [name, refresh_name].map(str::to_owned).into_iter();
            table.row(
                labels
                    .chain([alone, longest, all].map(duration))
                    .chain([percent(share)]),
            );
        }
    }
    Ok(table)
}

fn numbers(keys: &[String]) -> Numbers {
    keys.iter().map(|key| (key, 0)).collect()
}

/// Each snapshot is of an instant of its own, with writes between them.
fn writes_beside_snapshots(bench: &Bench<'_>, keys: &[String]) -> Table {
    let (old, new) = keys.split_at(keys.len() / 4 * 3);
    let mut counts = [0, 1_000, 10_000].map(|snapshots| bench.scaled(snapshots));
    let seconds = alternate_many(bench.long_rounds(), &mut counts, |&mut snapshots| {
        let map = numbers(old);
        let hold = |key: &String| {
            map.insert(key, 1).expect(FITS);
            map.snapshot()
        };
        let held: Vec<MapSnapshot<str, u64>> =
            old.iter().cycle().take(snapshots).map(hold).collect();
        let each = |keys: &[String]| {
            let write = || {
                keys.iter()
                    .for_each(|key| _ = black_box(map.insert(key, 2)));
                map.wait_for_merges();
            };
            Built::by(write).seconds / keys.len() as f64
        };
        [each(new), each(&old[..new.len()]), timed(|| drop(held)).1]
    });
    let mut table = Table::new([
        "snapshots held",
        "a new key",
        "over none",
        "a new value",
        "over none",
        "dropping them all",
    ]);
    for (snapshots, [insert, overwrite, dropping]) in counts.into_iter().zip(seconds.clone()) {
        table.row([
            count(snapshots),
            duration(insert),
            times(insert / seconds[0][0]),
            duration(overwrite),
            times(overwrite / seconds[0][1]),
            duration(if snapshots > 0 { dropping } else { f64::NAN }),
        ]);
    }
    table
}

fn write_beside_a_drop(bench: &Bench<'_>, keys: &[String]) -> Table {
    let doubled = keys.iter().flat_map(|key| [key.clone(), format!("{key}!")]);
    let keys = Vec::from_iter(doubled.take(OVERWRITES));
    let map = numbers(&keys);
    let seconds = alternate_many(bench.long_rounds(), &mut [()], |()| {
        let snapshot = map.snapshot();
        keys.iter().for_each(|key| _ = map.insert(key, 1));
        let mut keys = keys.iter().cycle();
        longest_beside(
            || drop(snapshot),
            || _ = keys.next().map(|key| map.insert(key, 2)),
        )
    });
    let mut table = Table::new([
        "values that a snapshot keeps",
        "longest write beside its drop",
        "the drop",
    ]);
    table.row(
        [count(keys.len())]
            .into_iter()
            .chain(seconds[0].map(duration)),
    );
    table
}

fn lone_writer(bench: &Bench<'_>, keys: &[String]) -> Table {
    let seconds = alternate_many(bench.long_rounds(), &mut [()], |()| {
        let [.., longest] = Growth::of(keys).latencies.percentiles();
        let bulk = Built::<Set>::by(|| loaded(Options::new(), keys)).seconds;
        [longest, bulk, longest / bulk]
    });
    let [longest, bulk, share] = seconds[0];
    let mut table = Table::new([
        "keys",
        "longest single insert",
        "their bulk load",
        "share of it",
    ]);
    table.row([
        count(keys.len()),
        duration(longest),
        duration(bulk),
        percent(share),
    ]);
    table
}
