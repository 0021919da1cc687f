//! The small layout beside the fast one and the peers: its size, its searches and its bulk load.

use anyhow::Result;
use genedex::{Alphabet, FmIndexConfig};
use instruct_index::{Layout, Options, Set};

use super::{Bench, GROWN, IN_USE, Report, SETTLED, State, Subject, cells, in_each_state};
use crate::compare::live::{Live, Search};
use crate::compare::queries::{End, FIRST};
use crate::compare::subject::loaded;
use crate::corpus::text_bytes;
use crate::heap;
use crate::peers::{PrefixTable, SuffixArray, first_in_fst, fst_of};
use crate::plot::{Axis, Plot, Series};
use crate::race::Side;
use crate::table::{Table, duration, figure, times};

const SMALL: Options = Options::new().layout(Layout::Small);
const SIZES: [&str; 7] = [
    SETTLED,
    IN_USE,
    GROWN,
    "its file",
    "peak of a load",
    "fast layout",
    "FTS5",
];
const SUBSTRINGS: [&str; 8] = [
    SETTLED,
    IN_USE,
    GROWN,
    "fast layout",
    "FTS5",
    "memmem",
    "genedex",
    "suffix array",
];
const ORDERED: [&str; 4] = [SETTLED, IN_USE, GROWN, "fst"];
const LOADS: [&str; 2] = ["small layout", "fast layout"];

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let mut sizes = Table::new([&["corpus"][..], &SIZES].concat());
    let mut substrings =
        Table::new([&["corpus", "characters", "matches"][..], &SUBSTRINGS].concat());
    let mut ordered = Table::new([&["corpus", "search"][..], &ORDERED].concat());
    let mut loads = Table::new([&["corpus"][..], &LOADS, &["speed"]].concat());
    let mut series = Vec::new();
    for &subject in subjects {
        let keys = &subject.keys;
        let built = State::ALL.map(|state| heap::measure(|| state.set(SMALL, keys)));
        let (sets, mut file) = (built.each_ref().map(|(set, _)| set), Vec::new());
        sets[0].write_indexed_to(&mut file)?;
        let [settled, in_use, grown] = built.each_ref().map(|(_, usage)| usage.live);
        let fast = subject.settled().index.stats().heap.total();
        let bytes = [settled, in_use, grown, file.len(), built[0].1.peak, fast];
        let over_text = |bytes: usize| bytes as f64 / text_bytes(keys) as f64;
        let [settled, in_use, grown, file, peak, fast] = bytes.map(over_text);
        let fts = if subject.is_large() {
            f64::NAN
        } else {
            over_text(subject.fts().index.bytes())
        };
        sizes.row(cells(
            &[&subject.name],
            [settled, in_use, grown, file, peak, fast, fts],
            times,
        ));
        for (state, ours) in State::ALL.into_iter().zip([settled, in_use, grown]) {
            report.size(
                "heap, small layout",
                "the keys' text",
                subject.case("").of(state),
                ours,
            );
        }

        let [
            _,
            small_time,
            ..,
            fast_time,
            fts_time,
            scan_time,
            array_time,
        ] = search_substrings(bench, subject, sets, &mut report, &mut substrings)?;
        if series.len() < 10 && (subject.name == "words" || subjects.len() == 1) {
            let array = heap::measure(|| SuffixArray::new(keys)).1.live;
            let point = |(name, size, seconds): (&str, f64, f64)| Series {
                name: name.to_owned(),
                points: vec![(size, 1e6 * seconds)],
            };
            series.extend(
                [
                    ("small layout", in_use, small_time),
                    ("fast layout", fast, fast_time),
                    ("suffix array with a table", over_text(array), array_time),
                    ("SQLite FTS5", fts, fts_time),
                    ("a scan", 1.0, scan_time),
                ]
                .map(point),
            );
        }
        search_in_order(bench, subject, sets, &mut report, &mut ordered)?;

        let load =
            |(name, options)| Side::build(name, move || loaded(options, keys), Set::<str>::len);
        let sides = [(LOADS[0], SMALL), (LOADS[1], Options::new())].map(load);
        let seconds @ [small, fast] = bench.race(subject, "load", sides)?.seconds;
        loads.row(
            cells(&[&subject.name], seconds, duration)
                .into_iter()
                .chain([times(fast / small)]),
        );
    }
    let plot = Plot::Lines {
        title: "Substring search: size against time".into(),
        x: Axis::log("size over the keys' text"),
        y: Axis::log("microseconds a search"),
        series,
    };
    let report = [sizes, substrings, ordered, loads]
        .into_iter()
        .fold(report, Report::with_table);
    Ok(report.with_plot("layouts", plot))
}

/// Gives the seconds at the usual length of query, without those of the FM-index.
fn search_substrings(
    bench: &mut Bench<'_>,
    subject: &Subject,
    sets: [&Set; 3],
    report: &mut Report,
    table: &mut Table,
) -> Result<[f64; 7]> {
    let (fast, array) = (&subject.settled().index, subject.suffix_array());
    let (text, buckets) = (array.text(), PrefixTable::new(array));
    let fts = (!subject.is_large()).then(|| &subject.fts().index);
    let fm_index = (subject.name == "dna").then(|| {
        FmIndexConfig::<i32>::new()
            .construct_index(&subject.keys, Alphabet::from_io_symbols(*b"ACGTN", 0))
    });
    let mut usual = [f64::NAN; 7];
    for length in [2].into_iter().chain(subject.lengths) {
        let queries = &subject.substrings(length);
        let [settled, in_use, grown] =
            in_each_state(subject, sets, queries, |set, query, answer| {
                set.answer(Search::Substring, query, answer);
            });
        let (mut seen, mut holders) = (array.seen(), Vec::new());
        let sides = [
            settled,
            in_use,
            grown,
            Side::each(SUBSTRINGS[3], queries, |query, answer| {
                fast.answer(Search::Substring, query, answer)
            }),
            Side::each(SUBSTRINGS[4], queries, |query, answer| {
                fts.inspect(|fts| fts.substring(query, |row| answer.visit(text.key(row.0))));
            })
            .only_if(fts.is_some() && length >= 3),
            Side::each(SUBSTRINGS[5], queries, |query, answer| {
                text.scan(query, |key| answer.visit(key))
            }),
            Side::each(SUBSTRINGS[6], queries, |query, answer| {
                holders.clear();
                holders.extend(
                    fm_index
                        .iter()
                        .flat_map(|own| own.locate(query.as_bytes()))
                        .map(|hit| hit.text_id),
                );
                holders.sort_unstable();
                holders.dedup();
                holders
                    .iter()
                    .for_each(|&number| answer.visit(text.key(number)));
            })
            .only_if(fm_index.is_some() && length >= 3),
            Side::each(SUBSTRINGS[7], queries, |query, answer| {
                array.visit(buckets.find(query), &mut seen, |key| answer.visit(key));
            })
            .only_if(length >= 3),
        ];
        let detail = format!("{length} characters");
        let outcome = bench.race(subject, &length.to_string(), sides)?;
        let [settled, in_use, grown, fast, fts, scan, fm, array] = outcome.seconds;
        let (work, peers) = match length {
            2 => (
                "two characters, small layout",
                vec![("a memmem scan", scan)],
            ),
            _ => (
                "substring search, small layout",
                vec![
                    ("the fast layout", fast),
                    ("a suffix array with a table", array),
                    ("SQLite FTS5", fts),
                    ("genedex", fm),
                ],
            ),
        };
        for (peer, theirs) in peers {
            report.speeds(
                work,
                peer,
                (subject, &detail),
                [settled, in_use, grown],
                theirs,
            );
        }
        let labels = [
            &subject.name[..],
            &length.to_string(),
            &figure(outcome.found),
        ];
        table.row(cells(&labels, outcome.seconds, duration));
        if length == subject.lengths[1] {
            usual = [settled, in_use, grown, fast, fts, scan, array];
        }
    }
    Ok(usual)
}

fn search_in_order(
    bench: &mut Bench<'_>,
    subject: &Subject,
    sets: [&Set; 3],
    report: &mut Report,
    table: &mut Table,
) -> Result<()> {
    let fst = fst_of(subject.boxed());
    for (name, search, texts) in [
        ("contains", Search::Contains, &subject.probes()),
        (
            "the first ten by prefix",
            Search::FirstByPrefix,
            &subject.halves(End::Front),
        ),
    ] {
        let [settled, in_use, grown] =
            in_each_state(subject, sets, texts, move |set, text, answer| {
                set.answer(search, text, answer)
            });
        let peer = Side::each(ORDERED[3], texts, |text, answer| match search {
            Search::Contains => answer.flag(fst.contains(text)),
            _ => first_in_fst(&fst, text.as_bytes(), FIRST, |key| answer.visit(key)),
        });
        let seconds @ [ours @ .., fst] = bench
            .race(subject, name, [settled, in_use, grown, peer])?
            .seconds;
        report.speeds(
            &format!("{name}, small layout"),
            "fst",
            (subject, ""),
            ours,
            fst,
        );
        table.row(cells(&[&subject.name, name], seconds, duration));
    }
    Ok(())
}
