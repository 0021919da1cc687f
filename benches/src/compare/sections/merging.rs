//! What merging costs, and what a search pays while merges are put off.

use std::io;

use anyhow::Result;
use instruct_index::{Options, Query, Set, SetSnapshot};

use super::{Bench, Report, State, Subject, cells};
use crate::compare::queries::{End, FIRST};
use crate::compare::subject::{FITS, loaded};
use crate::race::{Answer, Side};
use crate::table::{Table, duration, times};
use crate::timing::{alternate, cpu_timed, timed};

const COSTS: [&str; 4] = [
    "building",
    "merging two halves",
    "save_indexed",
    "after one insert",
];
const STATES: [&str; 3] = ["settled", "at the end of a burst", "at the end of growing"];

type Read = fn(&SetSnapshot, &str, &mut Answer);

const READS: [(&str, Read); 3] = [
    ("substring", |set, text, answer| {
        set.for_each(&Query::substring(text), |key| answer.visit(key))
    }),
    ("first ten by prefix", |set, text, answer| {
        set.for_each(&Query::prefix(text).limit(FIRST), |key| answer.visit(key));
    }),
    ("contains", |set, text, answer| {
        answer.flag(set.contains(text))
    }),
];

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut costs = Table::new([&["corpus"][..], &COSTS, &["merging's speed"]].concat());
    let mut searches = Table::new([&["corpus", "search"][..], &STATES].concat());
    for &subject in subjects {
        let keys = &subject.keys;
        let mut sorted = Vec::from_iter(keys);
        sorted.sort_unstable();
        let save =
            |set: &Set| timed(|| set.write_indexed_to(io::sink()).expect("a sink takes all")).1;
        let mut works: [&dyn Fn() -> f64; 4] = [
            &|| cpu_timed(|| loaded::<str>(Options::new(), &sorted)).1,
            &|| {
                // The larger half first, so that no merge is due.
                let (smaller, larger) = keys.split_at(keys.len() / 2 - 1);
                let set: Set = loaded(Options::new(), larger);
                set.insert_all(smaller).expect(FITS);
                cpu_timed(|| set.compact()).1
            },
            &|| save(&subject.settled().index),
            &|| {
                let set: Set = loaded(Options::new(), &keys[1..]);
                set.insert(&keys[0]).expect(FITS);
                save(&set)
            },
        ];
        let seconds = alternate(bench.long_rounds(), &mut works, |work| work());
        let row = cells(
            &[&subject.name],
            [0, 1, 2, 3].map(|at| seconds[at]),
            duration,
        );
        costs.row(row.into_iter().chain([times(seconds[0] / seconds[1])]));

        let snapshots = State::ALL.map(|state| {
            let set: Set = Set::new();
            state.write(&set, keys);
            set.snapshot()
        });
        let texts = [
            subject.usual_substrings(),
            subject.halves(End::Front),
            subject.probes(),
        ];
        for ((name, read), texts) in READS.into_iter().zip(&texts) {
            let sides = [0, 1, 2].map(|at| {
                let set = &snapshots[at];
                Side::each(STATES[at], texts, move |text, answer| {
                    read(set, text, answer)
                })
            });
            let seconds = bench.race(subject, name, sides)?.seconds;
            searches.row(cells(&[&subject.name, name], seconds, duration));
        }
    }
    Ok(Report::default().with_table(costs).with_table(searches))
}
