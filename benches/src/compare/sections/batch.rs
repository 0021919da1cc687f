//! `contains_batch` and `search_batch` over a sweep of batch sizes.

use anyhow::Result;
use instruct_index::{Matches, Query};
use rayon::prelude::*;

use super::{Bench, Report, State, Subject, cells};
use crate::peers::Dash;
use crate::plot::{Axis, Plot, Series};
use crate::race::{Answer, Side};
use crate::table::{Table, count, duration, times};

const SIZES: [usize; 4] = [16, 256, 4096, 16_384];

/// The largest batch of searches. Each takes far longer than a lookup.
const MOST_SEARCHES: usize = 4096;

/// The most matches that the results of one batch may hold, so that they fit in memory.
const MOST_MATCHES: usize = 4_000_000;

const LOOKUPS: [&str; 3] = [
    "contains_batch",
    "loop over contains",
    "DashSet under rayon",
];
const SEARCHES: [&str; 2] = ["search_batch", "loop over search"];

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let header = |sides: &[&str], ratio| {
        Table::new([&["corpus", "state", "batch"], sides, &[ratio]].concat())
    };
    let mut lookups = header(&LOOKUPS, "over DashSet");
    let mut searches = header(&SEARCHES, "over loop");
    let (mut report, mut series) = (Report::default(), Vec::new());
    for &subject in subjects {
        for state in State::ALL {
            let case = subject.case("").of(state);
            let for_lookups = sweep_lookups(bench, subject, state, &mut lookups)?;
            let for_searches = sweep_searches(bench, subject, state, &mut searches)?;
            if let Some(&(size, gain)) = for_searches.last() {
                let size = count(size as usize);
                let ratio = format!("search_batch speed over a loop: {case}, {size} at once");
                if state == State::Settled {
                    report.ratio(&ratio, gain);
                }
                report.speed(SEARCHES[0], "a loop of searches", case, gain);
            }
            if state == State::Settled {
                for (call, points) in [(LOOKUPS[0], for_lookups), (SEARCHES[0], for_searches)] {
                    let name = format!("{call}, {}", subject.name);
                    series.push(Series { name, points });
                }
            }
        }
    }
    let plot = Plot::Lines {
        title: "Batches, settled: speed over DashSet under rayon, and over a loop of searches"
            .into(),
        x: Axis::log("batch size"),
        y: Axis::log("ratio"),
        series,
    };
    Ok((report.with_table(lookups).with_table(searches)).with_plot("batch", plot))
}

/// Each batch size with our speed over the peer's.
type Gains = Vec<(f64, f64)>;

fn sweep_lookups(
    bench: &mut Bench<'_>,
    subject: &Subject,
    state: State,
    table: &mut Table,
) -> Result<Gains> {
    let (set, probes) = (subject.sets()[state as usize], subject.probes());
    let dash = Dash::from_iter(subject.boxed());
    let note =
        |found: Vec<bool>, answer: &mut Answer| found.iter().for_each(|&yes| answer.flag(yes));
    let one_size = |size| {
        let batches: &Vec<_> = &probes.chunks_exact(size).collect();
        let sides = [
            Side::each(LOOKUPS[0], batches, |keys, a| {
                note(set.contains_batch(keys), a)
            }),
            Side::each(LOOKUPS[1], batches, |keys, a| {
                note(keys.iter().map(|key| set.contains(key)).collect(), a);
            }),
            Side::each(LOOKUPS[2], batches, |keys, a| {
                note(
                    keys.par_iter()
                        .map(|key| dash.contains(key.as_bytes()))
                        .collect(),
                    a,
                );
            }),
        ];
        row(bench, subject, state, table, size, sides)
    };
    sizes_within(probes.len()).map(one_size).collect()
}

fn sweep_searches(
    bench: &mut Bench<'_>,
    subject: &Subject,
    state: State,
    table: &mut Table,
) -> Result<Gains> {
    let (set, texts) = (subject.sets()[state as usize], subject.usual_substrings());
    let queries: Vec<Query> = texts
        .iter()
        .map(|text| Query::substring(text.as_str()))
        .collect();
    let matches: usize = texts
        .iter()
        .map(|text| subject.suffix_array().find(text).len())
        .sum();
    let fits =
        |&size: &usize| size <= MOST_SEARCHES && size * matches / queries.len() <= MOST_MATCHES;
    let note = |found: Vec<Matches>, answer: &mut Answer| {
        found.iter().for_each(|keys| answer.take(keys.iter()));
    };
    let one_size = |size| {
        let batches: &Vec<_> = &queries.chunks_exact(size).collect();
        let sides = [
            Side::each(SEARCHES[0], batches, |batch, a| {
                note(set.search_batch(batch), a)
            }),
            Side::each(SEARCHES[1], batches, |batch, a| {
                note(batch.iter().map(|query| set.search(query)).collect(), a);
            }),
        ];
        row(bench, subject, state, table, size, sides)
    };
    sizes_within(queries.len())
        .filter(fits)
        .map(one_size)
        .collect()
}

/// The sizes of which `tasks` make six batches or more.
fn sizes_within(tasks: usize) -> impl Iterator<Item = usize> {
    SIZES.into_iter().filter(move |size| 6 * size <= tasks)
}

/// Races one batch size, and gives it with the first side's speed over the last's.
fn row<const SIDES: usize>(
    bench: &mut Bench<'_>,
    subject: &Subject,
    state: State,
    table: &mut Table,
    size: usize,
    sides: [Side<'_>; SIDES],
) -> Result<(f64, f64)> {
    let name = format!("{}/{}/{size}", sides[0].name(), state.name());
    let each = bench
        .race(subject, &name, sides)?
        .seconds
        .map(|batch| batch / size as f64);
    let gain = each[SIDES - 1] / each[0];
    table.row(
        cells(&[&subject.name, state.name(), &count(size)], each, duration)
            .into_iter()
            .chain([times(gain)]),
    );
    Ok((size as f64, gain))
}
