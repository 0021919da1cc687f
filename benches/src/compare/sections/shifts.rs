//! What `Options::shifts` costs and gains.

use anyhow::Result;
use instruct_index::{Options, Set};

use super::{Bench, Report, State, Subject, cells};
use crate::compare::live::{Live, Search};
use crate::compare::subject::Built;
use crate::corpus::text_bytes;
use crate::plot::{Axis, Plot, Series};
use crate::race::Side;
use crate::table::{Table, duration, times};

const SHIFTS: [usize; 3] = [1, 4, 64];

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let names = SHIFTS.map(|shifts| format!("shifts({shifts})"));
    let columns = names.each_ref().map(String::as_str);
    let mut table = Table::new([&["corpus", "state", "measure"][..], &columns].concat());
    let mut series = Vec::new();
    for &subject in subjects {
        let (keys, queries) = (&subject.keys, &subject.usual_substrings());
        for state in State::ALL {
            let built: [Built<Set>; 3] =
                SHIFTS.map(|shifts| Built::by(|| state.set(Options::new().shifts(shifts), keys)));
            let sides = std::array::from_fn(|at| {
                let set = &built[at].index;
                Side::each(&names[at], queries, |query, a| {
                    set.answer(Search::Substring, query, a)
                })
            });
            let seconds: [f64; 3] = bench.race(subject, state.name(), sides)?.seconds;
            let labels = |measure| [subject.name.as_str(), state.name(), measure];
            table.row(cells(&labels("a substring search"), seconds, duration));
            let building = built.each_ref().map(|built| built.seconds);
            table.row(cells(&labels("building"), building, duration));
            let heaps = built.map(|built| built.index.stats().heap.total() as f64);
            let heaps = heaps.map(|heap| heap / text_bytes(keys) as f64);
            table.row(cells(&labels("heap over text"), heaps, times));
            let points = SHIFTS.iter().zip(seconds);
            series.push(Series {
                name: subject.case("").of(state).to_string(),
                points: points
                    .map(|(&shifts, time)| (shifts as f64, time * 1e6))
                    .collect(),
            });
        }
    }
    let plot = Plot::Lines {
        title: "Substring search by number of shifts".into(),
        x: Axis::log("shifts"),
        y: Axis::log("microseconds a query"),
        series,
    };
    Ok(Report::default()
        .with_table(table)
        .with_plot("shifts", plot))
}
