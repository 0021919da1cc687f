//! `par_search` beside `search`, on large results and on small ones.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use anyhow::Result;
use instruct_index::Query;

use super::{Bench, Report, Subject, cells};
use crate::race::Side;
use crate::table::{Table, count, duration, figure, times};
use crate::timing::timed;

/// The matches from which a result is large.
const LARGE: usize = 100_000;

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut table = Table::new([
        "corpus",
        "state",
        "results",
        "queries",
        "matches",
        "search",
        "par_search",
        "two at once",
        "speed-up",
        "ceiling",
    ]);
    for &subject in subjects {
        let sized = |length, sizes: RangeInclusive<usize>| {
            let mut queries = subject.substrings(length);
            queries.retain(|query| sizes.contains(&subject.suffix_array().find(query).len()));
            queries
        };
        for (results, queries) in [
            ("large, 1 or 2 characters", large(subject, 1..=2)),
            ("large, 3 to 5 characters", large(subject, 3..=5)),
            ("middling", sized(3, 1_000..=LARGE - 1)),
            ("small", sized(subject.lengths[1], 0..=999)),
        ] {
            if queries.len() < 2 {
                continue;
            }
            let queries: Vec<Query> = queries
                .iter()
                .map(|text| Query::substring(text.as_str()))
                .collect();
            for (state, set) in subject.states() {
                let sides = [
                    Side::each("search", &queries, |query, a| {
                        a.take(set.search(query).iter())
                    }),
                    Side::each("par_search", &queries, |query, a| {
                        a.take(set.par_search(query).iter())
                    }),
                    Side::self_timed("two at once", &queries, |queries, a| {
                        let run = || -> usize {
                            queries.iter().map(|query| set.search(query).len()).sum()
                        };
                        let ((found, _), seconds) = timed(|| rayon::join(run, run));
                        a.count(found);
                        seconds / 2.0
                    })
                    .uncompared(),
                ];
                let outcome = bench.race(subject, &format!("{results}/{}", state.name()), sides)?;
                let [gain, ceiling] = [1, 2].map(|side| outcome.seconds[0] / outcome.seconds[side]);
                let (name, queries) = (subject.name.as_str(), count(queries.len()));
                let labels = [
                    name,
                    state.name(),
                    results,
                    &queries,
                    &figure(outcome.found),
                ];
                table.row(
                    cells(&labels, outcome.seconds, duration)
                        .into_iter()
                        .chain([gain, ceiling].map(times)),
                );
            }
        }
    }
    Ok(Report::default().with_table(table))
}

/// Some pieces with large results: few enough that every turn runs them all.
fn large(subject: &Subject, lengths: RangeInclusive<usize>) -> Vec<String> {
    let pieces = lengths.flat_map(|length| subject.pieces(length).take(500));
    let mut pieces = Vec::from_iter(pieces.collect::<BTreeSet<_>>());
    fastrand::Rng::with_seed(8).shuffle(&mut pieces);
    let is_large = |piece: &&str| {
        subject.suffix_array().find(piece).len() >= LARGE
            && subject
                .settled()
                .index
                .count(&Query::substring(*piece).limit(LARGE))
                == LARGE
    };
    pieces
        .into_iter()
        .filter(is_large)
        .take(4)
        .map(str::to_owned)
        .collect()
}
