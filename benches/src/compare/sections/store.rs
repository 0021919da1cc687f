//! A store beside an index in memory and beside embedded databases.

use std::fs;
use std::path::Path;
use std::thread;

use anyhow::{Result, ensure};
use instruct_index::{Layout, Map, Options, Query, Set};
use tempfile::tempdir;

use super::{Bench, Report, State, Subject, cells};
use crate::compare::live::{Live, Search};
use crate::compare::queries::End;
use crate::compare::states::{Fill, rank_of};
use crate::peers::{DURABLE_SETS, Fts5, MakeDurable, RowId};
use crate::race::Side;
use crate::table::{Table, duration, times};
use crate::timing::{alternate, alternate_many, median, timed};

const OPENS: &str = "a store opens in a temporary folder";
const LAYOUTS: [(&str, Layout); 2] = [("fast", Layout::Fast), ("small", Layout::Small)];

/// FTS5 takes only this many keys, which keeps it small and favours it.
const FTS_KEYS: usize = 20_000;
/// How many keys a turn of synced inserts has.
const SYNCED_KEYS: usize = 1_000;
const THREADS: [usize; 2] = [1, 8];

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let tables = [
        inserts(bench, subjects, &mut report),
        synced_inserts(bench, subjects[0], &mut report),
        searches(bench, subjects, &mut report)?,
        openings(bench, subjects[0])?,
    ];
    Ok(tables.into_iter().fold(report, Report::with_table))
}

fn bytes_in(folder: &Path) -> f64 {
    let files = fs::read_dir(folder).expect(OPENS);
    files
        .filter_map(|file| Some(file.ok()?.metadata().ok()?.len() as f64))
        .sum()
}

/// The bytes that this process has sent on their way to a disk, where the system tells.
fn bytes_written() -> f64 {
    let counters = fs::read_to_string("/proc/self/io").unwrap_or_default();
    let line = counters
        .lines()
        .find_map(|line| line.strip_prefix("write_bytes: "));
    line.and_then(|bytes| bytes.parse().ok())
        .unwrap_or(f64::NAN)
}

/// Inserts `keys` singly and waits for the merges. It gives the seconds for each.
fn grow(set: &Set, keys: &[String]) -> f64 {
    let ((), seconds) = timed(|| {
        assert!(
            keys.iter().all(|key| Live::add(set, key)),
            "a write was lost"
        );
        set.wait_for_merges();
    });
    seconds / keys.len() as f64
}

/// [`grow`] in a store. It also gives the bytes written over the text, and the folder over its compacted size.
fn grow_store(options: Options, keys: &[String]) -> [f64; 3] {
    let (folder, before) = (tempdir().expect(OPENS), bytes_written());
    let open = || Set::open_store(&folder, options).expect(OPENS);
    let seconds = grow(&open(), keys);
    let text = crate::corpus::text_bytes(keys) as f64;
    let (written, at_rest) = (bytes_written() - before, bytes_in(folder.path()));
    open().compact();
    [seconds, written / text, at_rest / bytes_in(folder.path())]
}

fn grow_fts(keys: &[String]) -> f64 {
    let (folder, keys) = (tempdir().expect(OPENS), &keys[..keys.len().min(FTS_KEYS)]);
    let fts = Fts5::with_write_ahead_log(&folder.path().join("keys"));
    let (are_in, seconds) = timed(|| {
        (0..)
            .map(RowId)
            .zip(keys)
            .all(|(row, key)| fts.insert(row, key))
    });
    assert!(are_in, "a write was lost");
    seconds / keys.len() as f64
}

fn inserts(bench: &Bench<'_>, subjects: &[&Subject], report: &mut Report) -> Table {
    let mut table = Table::new([
        "corpus",
        "layout",
        "an insert",
        "in memory",
        "FTS5",
        "written over text",
        "folder over compacted",
    ]);
    for (&subject, (name, layout)) in subjects
        .iter()
        .flat_map(|own| LAYOUTS.map(|layout| (own, layout)))
    {
        let (keys, options) = (&subject.keys, Options::new().layout(layout));
        let mut sides: [&dyn Fn() -> [f64; 3]; 3] = [
            &|| grow_store(options, keys),
            &|| [grow(&Set::with_options(options), keys); 3],
            &|| [grow_fts(keys); 3],
        ];
        let figures = alternate_many(bench.long_rounds(), &mut sides, |side| side());
        let ([store, written, folder], memory, fts) = (figures[0], figures[1][0], figures[2][0]);
        let row = cells(&[&subject.name, name], [store, memory, fts], duration);
        table.row(row.into_iter().chain([written, folder].map(times)));
        for (peer, theirs) in [
            ("an index in memory", memory),
            ("SQLite FTS5 with a log", fts),
        ] {
            report.speed(
                "single inserts into a store",
                peer,
                subject.case(name),
                theirs / store,
            );
        }
    }
    table
}

fn synced_inserts(bench: &Bench<'_>, subject: &Subject, report: &mut Report) -> Table {
    let mut table = Table::new(
        ["threads"]
            .into_iter()
            .chain(DURABLE_SETS.map(|(name, _)| name)),
    );
    let keys = &subject.keys[..subject.keys.len().min(bench.scaled(SYNCED_KEYS).max(16))];
    let ours = THREADS.map(|threads| {
        let turn = |&mut (_, make): &mut (&str, MakeDurable)| {
            let folder = tempdir().expect(OPENS);
            let set = &*make(folder.path());
            let ((), seconds) = timed(|| {
                thread::scope(|scope| {
                    for share in keys.chunks(keys.len().div_ceil(threads)) {
                        scope.spawn(move || share.iter().for_each(|key| set.insert_and_sync(key)));
                    }
                });
            });
            assert_eq!(set.keys(), keys.len(), "a write was lost");
            seconds / keys.len() as f64
        };
        let seconds = alternate(bench.selection.rounds, &mut { DURABLE_SETS }, turn);
        table.row(
            [threads.to_string()]
                .into_iter()
                .chain(seconds.iter().copied().map(duration)),
        );
        for ((peer, _), theirs) in DURABLE_SETS.iter().zip(&seconds).skip(1) {
            let case = subject.case(&format!("threads: {threads}"));
            report.speed("an insert and a sync", peer, case, theirs / seconds[0]);
        }
        seconds[0]
    });
    report.ratio(
        "speed of synced inserts, eight threads over one",
        ours[0] / ours[1],
    );
    table
}

fn searches(bench: &mut Bench<'_>, subjects: &[&Subject], report: &mut Report) -> Result<Table> {
    let mut table = Table::new(["corpus", "search", "state", "store", "in memory"]);
    for &subject in subjects {
        for (state, in_memory) in subject.states().take(2) {
            let folder = tempdir()?;
            let store = state.fill(Set::open_store(&folder, Options::new())?, &subject.keys);
            for (name, search, texts) in [
                ("contains", Search::Contains, subject.probes()),
                (
                    "the first ten by prefix",
                    Search::FirstByPrefix,
                    subject.halves(End::Front),
                ),
                ("substring", Search::Substring, subject.usual_substrings()),
            ] {
                let mut sides = [("store", &store), ("in memory", in_memory)].map(|(name, set)| {
                    Side::each(name, &texts, move |text, answer| {
                        set.answer(search, text, answer)
                    })
                });
                // This brings in the pages of the files, and has their blocks checked.
                sides[0].advance(texts.len());
                let seconds @ [store, memory] = bench.race(subject, name, sides)?.seconds;
                table.row(cells(
                    &[&subject.name, name, state.name()],
                    seconds,
                    duration,
                ));
                let case = subject.case(name).of(state);
                report.speed(
                    "searches of a store",
                    "an index in memory",
                    case,
                    memory / store,
                );
            }
        }
    }
    Ok(table)
}

/// A ranked map of ever more of the keys.
fn openings(bench: &Bench<'_>, subject: &Subject) -> Result<Table> {
    let mut table = Table::new([
        "keys",
        "loading",
        "open, top and close",
        "the same, ranked afresh",
    ]);
    for share in [100, 10, 1] {
        let (folder, keys) = (tempdir()?, &subject.keys[..subject.keys.len() / share]);
        let open = |name| {
            let map = Map::<str, u64>::open_store(&folder, Options::new()).expect(OPENS);
            map.ranked_as(name, |&rank| rank)
        };
        let ((), loading) = timed(|| State::Settled.fill(open("rank"), keys).wait());
        let best = |name| {
            timed(|| {
                open(name)
                    .top(&Query::all(), 1)
                    .get(0)
                    .map(|(_, &rank)| rank)
            })
        };
        let mut row = vec![crate::table::count(keys.len()), duration(loading)];
        for name in ["rank", ""] {
            let turns = Vec::from_iter((0..bench.selection.rounds).map(|_| best(name)));
            ensure!(
                turns.iter().all(|&(top, _)| top == Some(rank_of(0))),
                "the best key is another"
            );
            row.push(duration(median(
                turns.into_iter().map(|(_, seconds)| seconds).collect(),
            )));
        }
        table.row(row);
    }
    Ok(table)
}
