//! What a byte of key costs as a corpus grows tenfold.

use anyhow::Result;
use instruct_index::{Options, Set};

use super::{Bench, Report, Subject, cells};
use crate::compare::subject::{Built, Growth, loaded};
use crate::corpus::text_bytes;
use crate::table::{Table, count, duration, times};
use crate::timing::alternate;

const COSTS: [&str; 3] = ["insert_all", "single inserts", "heap"];

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let mut table = Table::new([&["corpus", "keys"][..], &COSTS].concat());
    for &subject in subjects {
        let (name, all) = (&subject.name, subject.keys.as_slice());
        let tenth = &all[..all.len() / 10];
        let mut lists = [tenth, all];
        let load = |keys: &[String]| Built::<Set>::by(|| loaded(Options::new(), keys));
        let bulk = alternate(bench.long_rounds(), &mut lists, |keys| load(keys).seconds);
        let singly = [&Growth::of(tenth), subject.growth()].map(|growth| growth.built.seconds);
        let heap = [&load(tenth), subject.settled()].map(|built| built.index.stats().heap.total());
        let [few, many] = [0, 1].map(|at| {
            let costs = [bulk[at], singly[at], heap[at] as f64];
            let costs @ [bulk, singly, heap] =
                costs.map(|cost| cost / text_bytes(lists[at]) as f64);
            let row = cells(&[name, &count(lists[at].len())], [bulk, singly], duration);
            table.row(row.into_iter().chain([times(heap)]));
            costs
        });
        for (at, cost) in COSTS.iter().enumerate() {
            let ratio = format!("{cost} for each byte, at ten times the size: {name}");
            report.ratio(&ratio, many[at] / few[at]);
        }
    }
    Ok(report.with_table(table))
}
