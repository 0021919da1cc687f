//! `count` of a prefix and of a range, as the matches grow in number.

use anyhow::Result;
use instruct_index::Query;

use super::{Bench, GROWN, IN_USE, Report, SETTLED, Subject, cells, in_each_state};
use crate::race::{Outcome, Side};
use crate::table::{Table, count, duration, figure};

const SIDES: [&str; 4] = [SETTLED, IN_USE, GROWN, "a sorted vector"];
const QUERIES: usize = 50_000;

/// Both from the fewest matches to the most.
const PREFIX_LENGTHS: [usize; 3] = [5, 3, 1];
const RANGE_WIDTHS: [usize; 3] = [10, 1_000, 100_000];

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let mut table = Table::new([&["corpus", "count of", "matches"][..], &SIDES].concat());
    for &subject in subjects {
        let mut sorted = Vec::from_iter(subject.keys.iter().map(String::as_str));
        sorted.sort_unstable();
        let prefixes = PREFIX_LENGTHS.map(|length| prefixes(bench, subject, &sorted, length));
        let ranges = RANGE_WIDTHS.map(|width| ranges(bench, subject, &sorted, width));
        for (kind, outcomes) in [("a prefix", prefixes), ("a range", ranges)] {
            let outcomes: Vec<_> = outcomes.into_iter().collect::<Result<_>>()?;
            for outcome in &outcomes {
                let labels = [&subject.name, kind, &figure(outcome.found)];
                table.row(cells(&labels, outcome.seconds, duration));
            }
            let name = &subject.name;
            let ratio = format!("count of {kind}, most matches over fewest: {name}, settled");
            let growth = outcomes[2].seconds[0] / outcomes[0].seconds[0];
            report.ratio(&ratio, growth);
        }
    }
    Ok(report.with_table(table))
}

fn prefixes(
    bench: &mut Bench<'_>,
    subject: &Subject,
    sorted: &[&str],
    length: usize,
) -> Result<Outcome<4>> {
    let starts = &subject.starts(length, QUERIES);
    let [settled, in_use, grown] =
        in_each_state(subject, subject.sets(), starts, |set, start, answer| {
            answer.count(set.count(&Query::prefix(start.as_str())));
        });
    let vector = Side::each(SIDES[3], starts, |start, answer| {
        let from = &sorted[sorted.partition_point(|key| *key < start.as_str())..];
        answer.count(from.partition_point(|key| key.starts_with(start)));
    });
    bench.race(
        subject,
        &format!("prefix/{length}"),
        [settled, in_use, grown, vector],
    )
}

fn ranges(
    bench: &mut Bench<'_>,
    subject: &Subject,
    sorted: &[&str],
    width: usize,
) -> Result<Outcome<4>> {
    let (rng, width) = (
        &mut fastrand::Rng::with_seed(12),
        width.min(sorted.len() / 2),
    );
    let ranges = &Vec::from_iter((0..QUERIES).map(|_| {
        let first = rng.usize(..sorted.len() - width);
        [first, first + width].map(|at| sorted[at].to_owned())
    }));
    let [settled, in_use, grown] = in_each_state(
        subject,
        subject.sets(),
        ranges,
        |set, [from, to], answer| {
            answer.count(set.count(&Query::range(from.as_str()..to.as_str())));
        },
    );
    let vector = Side::each(SIDES[3], ranges, |[from, to], answer| {
        let below = |bound: &str| sorted.partition_point(|key| *key < bound);
        answer.count(below(to) - below(from));
    });
    bench.race(
        subject,
        &format!("range/{}", count(width)),
        [settled, in_use, grown, vector],
    )
}
