//! What `Options::shifts` costs and gains.

use anyhow::Result;
use instruct_index::{Options, Set};

use super::{Bench, Report, Subject, cells};
use crate::compare::live::{Live, Search, Writer, write_rate};
use crate::compare::subject::loaded;
use crate::corpus::text_bytes;
use crate::heap;
use crate::plot::{Axis, Plot, Series};
use crate::race::Side;
use crate::table::{Table, duration, figure, times};
use crate::timing::alternate;

const SHIFTS: [usize; 4] = [1, 4, 8, 64];

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let names = SHIFTS.map(|shifts| format!("shifts({shifts})"));
    let mut table = Table::new(
        ["corpus", "measure"]
            .into_iter()
            .chain(names.iter().map(|name| &**name)),
    );
    let mut series = Vec::new();
    for &subject in subjects {
        let (name, (held, spare)) = (subject.name.as_str(), subject.held_and_spare());
        let built =
            SHIFTS.map(|shifts| heap::measure(|| loaded(Options::new().shifts(shifts), held)));
        let sets: [&Set; 4] = built.each_ref().map(|(set, _)| set);
        for length in subject.lengths {
            let queries = &subject.substrings(length);
            let sides = std::array::from_fn(|at| {
                Side::each(&names[at], queries, move |query, a| {
                    sets[at].answer(Search::Substring, query, a)
                })
            });
            let seconds: [f64; 4] = bench.race(subject, &length.to_string(), sides)?.seconds;
            let label = format!("substring of {length} characters");
            table.row(cells(&[name, &label], seconds, duration));
            if length == subject.lengths[1] {
                let points = SHIFTS
                    .iter()
                    .zip(seconds)
                    .map(|(&shifts, time)| (shifts as f64, time * 1e6));
                series.push(Series {
                    name: format!("{name}, {length} characters"),
                    points: points.collect(),
                });
            }
        }
        let heaps = built
            .each_ref()
            .map(|(_, usage)| usage.live as f64 / text_bytes(held) as f64);
        table.row(cells(&[name, "heap over text"], heaps, times));
        let mut writers = sets.map(|set| Writer::pair(set, spare));
        for (label, count) in [("writes/s, one writer", 1), ("writes/s, two writers", 2)] {
            let rates = alternate(3, &mut writers, |pair| write_rate(&mut pair[..count]));
            table.row(cells::<4>(
                &[name, label],
                std::array::from_fn(|at| rates[at]),
                figure,
            ));
        }
    }
    let plot = Plot::Lines {
        title: "Substring search by number of shifts".into(),
        x: Axis::log("shifts"),
        y: Axis::log("microseconds a query"),
        series,
    };
    Ok(Report::new().with_table(table).with_plot("shifts", plot))
}
