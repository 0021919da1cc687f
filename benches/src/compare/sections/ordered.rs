//! The first ten keys by prefix and by suffix, beside ordered sets.

use std::collections::BTreeSet;
use std::sync::RwLock;

use anyhow::Result;
use crossbeam_skiplist::SkipSet;
use instruct_index::Query;

use super::{Bench, GROWN, IN_USE, Report, SETTLED, Subject, cells, in_each_state};
use crate::compare::queries::{End, FIRST};
use crate::peers::{Bytes, first_in_btree, first_in_fst, first_in_skip_set, fst_of};
use crate::race::{Answer, Side};
use crate::table::{Table, duration, figure};

const SIDES: [&str; 6] = [SETTLED, IN_USE, GROWN, "SkipSet", "RwLock<BTreeSet>", "fst"];
const WORK: &str = "the first ten by prefix or suffix";

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let mut table = Table::new([&["corpus", "by", "keys found"][..], &SIDES].concat());
    for &subject in subjects {
        for (by, end) in [("prefix", End::Front), ("suffix", End::Back)] {
            let turned = |text: &String| -> Bytes {
                match end {
                    End::Front => text.bytes().collect(),
                    End::Back => text.bytes().rev().collect(),
                }
            };
            let keys = || subject.keys.iter().map(turned);
            let (skip, fst) = (SkipSet::from_iter(keys()), fst_of(keys()));
            let tree = RwLock::new(BTreeSet::from_iter(keys()));
            let queries = &subject.halves(end);
            let starts: &Vec<Bytes> = &queries.iter().map(turned).collect();
            // Any ten keys answer a suffix, so there the check is of their number and their ends.
            let visit = |key: &[u8], answer: &mut Answer| match end {
                End::Front => answer.visit(key),
                End::Back => answer.flag(true),
            };
            let [settled, in_use, grown] = in_each_state(
                subject,
                subject.sets(),
                queries,
                |set, text, answer| match end {
                    End::Front => {
                        set.for_each(&Query::prefix(text.as_str()).limit(FIRST), |key| {
                            answer.visit(key)
                        });
                    }
                    End::Back => set.for_each(&Query::suffix(text.as_str()).limit(FIRST), |key| {
                        answer.flag(key.ends_with(text));
                    }),
                },
            );
            let sides = [
                settled,
                in_use,
                grown,
                Side::each(SIDES[3], starts, |start, answer| {
                    first_in_skip_set(&skip, start, FIRST, |key| visit(key, answer));
                }),
                Side::each(SIDES[4], starts, |start, answer| {
                    let tree = tree.read().expect("there is no writer");
                    first_in_btree(&tree, start, FIRST, |key| visit(key, answer));
                }),
                Side::each(SIDES[5], starts, |start, answer| {
                    first_in_fst(&fst, start, FIRST, |key| visit(key, answer));
                }),
            ];
            let outcome = bench.race(subject, by, sides)?;
            let [settled, in_use, grown, _, tree, _] = outcome.seconds;
            report.speeds(
                WORK,
                SIDES[4],
                (subject, by),
                [settled, in_use, grown],
                tree,
            );
            let labels = [&subject.name, by, &figure(outcome.found)];
            table.row(cells(&labels, outcome.seconds, duration));
        }
    }
    report.worst_ratio(WORK, SIDES[4]);
    Ok(report.with_table(table))
}
