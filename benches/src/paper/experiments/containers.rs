//! The paper's advice on containers: a list for growing data, a tree for stable data.

use anyhow::Result;
use instruct_index::{ContainerKind, Options, Set};

use super::base;
use crate::heap;
use crate::paper::contest::Entrant;
use crate::paper::data::{Dataset, Distribution};
use crate::paper::findings::Test::{Above, Below};
use crate::paper::findings::{Claim, row};
use crate::paper::pieces::Kind;
use crate::paper::{BASIC, FULL, Findings, Lab, Scale, grown};
use crate::table::{Table, duration, megabytes};
use crate::timing::{alternate, timed};

const KINDS: [ContainerKind; 2] = [ContainerKind::Sorted, ContainerKind::Appending];

/// The proteins that go in one at a time with every structure on: an entry for each residue.
const PROTEINS: usize = 1_500;

const SUBSTRING_LEN: usize = 6;

/// Each figure for each of [`KINDS`].
struct Comparison {
    heap: [usize; 2],
    insert: [f64; 2],
    search: [f64; 2],
}

/// An index, and the search that its sorted containers answer.
struct Layout {
    name: &'static str,
    options: Options,
    queries: fn(&Dataset) -> Vec<String>,
    search: fn(&Set, &str) -> usize,
}

const LAYOUTS: [Layout; 2] = [
    Layout {
        name: "basic index",
        options: BASIC,
        queries: Dataset::hits,
        search: |set, key| set.contains(key).into(),
    },
    Layout {
        name: "every structure",
        options: FULL,
        queries: |data| (Kind::Substring.pieces(&data.hits(), SUBSTRING_LEN)).collect(),
        search: |set, piece| set.count(&Kind::Substring.query(piece)),
    },
];

fn compare(layout: &Layout, data: &Dataset, scale: Scale) -> Result<Comparison> {
    let stored = data.stored();
    let build = |kind| grown(layout.options.containers(kind), stored);
    let built = KINDS.map(|kind| heap::measure(|| build(kind)));
    let [sorted, appending] =
        (built.each_ref()).map(|(set, _)| |text: &str| (layout.search)(set, text));
    let (rounds, mut kinds) = (scale.build_rounds(stored.len()), KINDS);
    let insert = alternate(rounds, &mut kinds, |kind| timed(|| build(*kind)).1);
    Ok(Comparison {
        heap: built.each_ref().map(|(_, usage)| usage.live),
        insert: [0, 1].map(|kind| insert[kind] / stored.len() as f64),
        search: scale.time(&data.name, &(layout.queries)(data), [&sorted, &appending])?,
    })
}

pub(super) fn run(lab: &mut Lab) -> Result<Findings> {
    let proteins = lab.proteins.sample(lab.scale.keys(PROTEINS));
    let datasets = [
        Dataset::of(&lab.english)?,
        Dataset::new("a sample of proteins", proteins)?,
        base(Distribution::Zipfian, lab.scale).generate()?,
    ];
    let mut findings = Findings::new();
    let mut table = Table::new([
        "index",
        "keys",
        "containers",
        "heap",
        "an insert",
        "a search",
    ]);
    for layout in &LAYOUTS {
        let (mut inserts, mut searches) = (Vec::new(), Vec::new());
        for data in &datasets {
            let of = compare(layout, data, lab.scale)?;
            inserts.push(of.insert[1] / of.insert[0]);
            searches.push(of.search[1] / of.search[0]);
            for (kind, entrant) in [Entrant::Sorted, Entrant::Appending].iter().enumerate() {
                let figures = [
                    megabytes(of.heap[kind]),
                    duration(of.insert[kind]),
                    duration(of.search[kind]),
                ];
                table.row(row([layout.name, &data.name, entrant.name()], figures));
            }
        }
        let claim = |says: &str, test| {
            Claim::new(
                &format!("{}: {says}", layout.name),
                "list time over BST",
                test,
            )
        };
        findings.judge(claim("the list inserts faster", Below(1.0)), inserts);
        findings.judge(claim("the BST searches faster", Above(1.0)), searches);
    }
    findings.table("Both kinds, filled one key at a time", table);
    Ok(findings)
}
