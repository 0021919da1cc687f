//! `contains` beside hashed and ordered sets.

use std::collections::BTreeSet;
use std::sync::RwLock;

use anyhow::Result;
use crossbeam_skiplist::SkipSet;

use super::{Bench, GROWN, IN_USE, Report, SETTLED, Subject, cells, in_each_state};
use crate::peers::{Dash, Papaya, fst_of};
use crate::race::Side;
use crate::table::{Table, duration};

const SIDES: [&str; 8] = [
    SETTLED,
    IN_USE,
    GROWN,
    "DashSet",
    "papaya",
    "fst",
    "RwLock<BTreeSet>",
    "SkipSet",
];

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let mut table = Table::new([&["corpus"][..], &SIDES].concat());
    for &subject in subjects {
        let probes = &subject.probes();
        let dash = Dash::from_iter(subject.boxed());
        let papaya = Papaya::from_iter(subject.boxed());
        let fst = fst_of(subject.boxed());
        let tree = RwLock::new(BTreeSet::from_iter(subject.boxed()));
        let skip = SkipSet::from_iter(subject.boxed());
        let [settled, in_use, grown] =
            in_each_state(subject, subject.sets(), probes, |set, key, a| {
                a.flag(set.contains(key))
            });
        let sides = [
            settled,
            in_use,
            grown,
            Side::each(SIDES[3], probes, |key, a| {
                a.flag(dash.contains(key.as_bytes()))
            }),
            Side::each(SIDES[4], probes, |key, a| {
                a.flag(papaya.pin().contains(key.as_bytes()))
            }),
            Side::each(SIDES[5], probes, |key, a| a.flag(fst.contains(key))),
            Side::each(SIDES[6], probes, |key, a| {
                a.flag(tree.read().is_ok_and(|tree| tree.contains(key.as_bytes())));
            }),
            Side::each(SIDES[7], probes, |key, a| {
                a.flag(skip.contains(key.as_bytes()))
            }),
        ];
        let seconds = bench.race(subject, "contains", sides)?.seconds;
        let [settled, in_use, grown, dash, ..] = seconds;
        report.speeds(
            "contains",
            SIDES[3],
            (subject, ""),
            [settled, in_use, grown],
            dash,
        );
        table.row(cells(&[&subject.name], seconds, duration));
    }
    Ok(report.with_table(table))
}
