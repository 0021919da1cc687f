//! `contains` beside hashed and ordered sets.

use std::collections::BTreeSet;
use std::sync::RwLock;

use anyhow::Result;
use crossbeam_skiplist::SkipSet;

use super::{Bench, OURS, Report, Subject, cells};
use crate::compare::report::Target::AtLeast;
use crate::peers::{Dash, Papaya, fst_of};
use crate::race::Side;
use crate::table::{Table, duration};

const SIDES: [&str; 6] = [
    OURS,
    "DashSet",
    "papaya",
    "fst",
    "RwLock<BTreeSet>",
    "SkipSet",
];

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::new();
    let mut table = Table::new([&["corpus"][..], &SIDES].concat());
    for &subject in subjects {
        let (set, probes) = (subject.set(), &subject.probes());
        let dash = Dash::from_iter(subject.boxed());
        let papaya = Papaya::from_iter(subject.boxed());
        let fst = fst_of(subject.boxed());
        let tree = RwLock::new(BTreeSet::from_iter(subject.boxed()));
        let skip = SkipSet::from_iter(subject.boxed());
        let sides = [
            Side::each(SIDES[0], probes, |key, a| a.flag(set.contains(key))),
            Side::each(SIDES[1], probes, |key, a| {
                a.flag(dash.contains(key.as_bytes()))
            }),
            Side::each(SIDES[2], probes, |key, a| {
                a.flag(papaya.pin().contains(key.as_bytes()))
            }),
            Side::each(SIDES[3], probes, |key, a| a.flag(fst.contains(key))),
            Side::each(SIDES[4], probes, |key, a| {
                a.flag(tree.read().is_ok_and(|tree| tree.contains(key.as_bytes())));
            }),
            Side::each(SIDES[5], probes, |key, a| {
                a.flag(skip.contains(key.as_bytes()))
            }),
        ];
        let seconds = bench.race(subject, "contains", sides)?.seconds;
        let ratio = format!("contains speed over DashSet: {}", subject.name);
        report.target(&ratio, AtLeast(0.8), seconds[1] / seconds[0]);
        table.row(cells(&[&subject.name], seconds, duration));
    }
    Ok(report.with_table(table))
}
