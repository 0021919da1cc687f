//! Two writers that share out a corpus, beside one that inserts it all.

use std::thread;

use anyhow::Result;
use instruct_index::{Options, Set};

use super::{Bench, Report, Subject, cells};
use crate::compare::live::Live;
use crate::peers::Locked;
use crate::table::{Table, figure, times};
use crate::timing::{alternate, timed};

type Empty = fn() -> Box<dyn Live>;

const INDEXES: [(&str, Empty); 3] = [
    ("substring off", || {
        Box::new(Set::with_options(Options::new().substring(false)))
    }),
    ("every structure", || Box::new(Set::new())),
    ("a locked trigram map", || Box::new(Locked::default())),
];

/// The inserts a second of `writers` together, until their merges are done.
fn rate(index: &dyn Live, keys: &[String], writers: usize) -> f64 {
    let ((), seconds) = timed(|| {
        thread::scope(|scope| {
            for share in keys.chunks(keys.len().div_ceil(writers)) {
                scope.spawn(|| assert!(share.iter().all(|key| index.add(key))));
            }
        });
        index.finish();
    });
    keys.len() as f64 / seconds
}

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut table = Table::new([
        "corpus",
        "index",
        "inserts/s, one writer",
        "two writers",
        "gain",
    ]);
    for &subject in subjects {
        for (index, empty) in INDEXES {
            let rates = alternate(bench.long_rounds(), &mut [1, 2], |&mut writers| {
                rate(&*empty(), &subject.keys, writers)
            });
            let gain = rates[1] / rates[0];
            let row = cells(&[&subject.name, index], [rates[0], rates[1]], figure);
            table.row(row.into_iter().chain([times(gain)]));
        }
    }
    Ok(Report::default().with_table(table))
}
