//! Heap and build time per key as a corpus grows tenfold.

use anyhow::Result;
use instruct_index::{Options, Set};

use super::{Bench, Report, Subject};
use crate::compare::report::Target::AtMost;
use crate::compare::subject::loaded;
use crate::heap;
use crate::race::Side;
use crate::table::{Table, count, duration, figure};

const MOST_KEYS: usize = 4_000_000;

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::new();
    let mut table = Table::new(["corpus", "keys", "heap bytes a key", "build time a key"]);
    for &subject in subjects {
        let most = MOST_KEYS.min(subject.keys.len());
        let sizes = [most / 10, most];
        let build = |size: usize| -> Set { loaded(Options::new(), &subject.keys[..size]) };
        let side = |size| Side::build(&count(size), move || build(size), Set::len).uncompared();
        let seconds = bench.race(subject, "insert_all", sizes.map(side))?.seconds;
        let time = [0, 1].map(|at| seconds[at] / sizes[at] as f64);
        let heap = sizes.map(|size| heap::measure(|| build(size)).1.live as f64 / size as f64);
        let (name, sizes) = (&subject.name, sizes.map(count));
        for at in [0, 1] {
            table.row([name, &sizes[at], &figure(heap[at]), &duration(time[at])]);
        }
        for (cost, bound, [few, many]) in [("heap", 1.0, heap), ("build time", 2.0, time)] {
            let ratio = format!(
                "{cost} a key at {} keys over {}: {name}",
                sizes[1], sizes[0]
            );
            report.target(&ratio, AtMost(bound), many / few);
        }
    }
    Ok(report.with_table(table))
}
