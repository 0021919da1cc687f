//! A common substring `and` a rare one, beside the rare one alone.

use std::collections::BTreeSet;

use anyhow::Result;
use instruct_index::Query;

use super::{Bench, Report, Subject, cells};
use crate::compare::live::{Live, Search};
use crate::race::Side;
use crate::table::{Table, duration, figure};

const SIDES: [&str; 3] = ["common and rare", "rare alone", "rare, then a filter"];

/// How many of the most frequent triplets serve as common substrings.
const COMMON: usize = 32;

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let mut table = Table::new([&["corpus", "state", "matches"][..], &SIDES].concat());
    for &subject in subjects {
        let pairs = &pairs(subject);
        for (state, set) in subject.states() {
            let sides = [
                Side::each(SIDES[0], pairs, |&[common, rare], answer| {
                    let query = Query::substring(common).and(Query::substring(rare));
                    set.for_each(&query, |key| answer.visit(key));
                }),
                Side::each(SIDES[1], pairs, |[_, rare], a| {
                    set.answer(Search::Substring, rare, a)
                })
                .uncompared(),
                Side::each(SIDES[2], pairs, |&[common, rare], answer| {
                    set.for_each(&Query::substring(rare), |key| {
                        if key.contains(common) {
                            answer.visit(key);
                        }
                    });
                }),
            ];
            let outcome = bench.race(subject, state.name(), sides)?;
            let labels = [&subject.name, state.name(), &figure(outcome.found)];
            table.row(cells(&labels, outcome.seconds, duration));
            let case = subject.case("").of(state);
            let ratio = format!("time of common and rare over rare alone: {case}");
            report.ratio(&ratio, outcome.seconds[0] / outcome.seconds[1]);
        }
    }
    Ok(report.with_table(table))
}

/// Each rare piece after a common one: where there is such, one that shares a key with it.
fn pairs(subject: &Subject) -> Vec<[&str; 2]> {
    let array = subject.suffix_array();
    let mut common = Vec::from_iter(BTreeSet::from_iter(subject.pieces(3).take(10_000)));
    common.sort_by_cached_key(|piece| std::cmp::Reverse(array.find(piece).len()));
    common.truncate(COMMON);
    let mut seen = array.seen();
    let pair = |rare| {
        let (first, mut shared) = (array.find(rare).start, None);
        array.visit(first..first + 1, &mut seen, |key| {
            shared =
                (common.iter()).find(|piece| memchr::memmem::find(key, piece.as_bytes()).is_some());
        });
        [*shared.unwrap_or(&common[0]), rare]
    };
    subject.rare_pieces().into_iter().map(pair).collect()
}
