//! The paper's advice on containers: a list for growing data, a tree for stable data.
//!
//! Only the live part has both kinds, and they differ only where a triplet has many entries. So
//! the claims are judged on a live part alone, with two symbols.

use anyhow::Result;
use instruct_index::{ContainerKind, Options, Set};

use super::base;
use crate::heap;
use crate::paper::contest::Entrant;
use crate::paper::data::{Dataset, Distribution, Shape};
use crate::paper::findings::Test::{Above, Below};
use crate::paper::findings::{Claim, row};
use crate::paper::pieces::Kind;
use crate::paper::{BASIC, FULL, Findings, Lab, Scale, building, few, grown, live};
use crate::table::{Table, duration, megabytes};
use crate::timing::alternate;

const KINDS: [ContainerKind; 2] = [ContainerKind::Sorted, ContainerKind::Appending];

/// The proteins that go in one at a time with every structure on: an entry for each residue.
const PROTEINS: usize = 1_500;

const PIECE_LEN: usize = 8;

/// How many times a live part is built for each time that a whole index is. It takes far less.
const LIVE_BUILDS: usize = 25;

/// Each figure for each of [`KINDS`].
struct Comparison {
    heap: [usize; 2],
    insert: [f64; 2],
    search: [f64; 2],
}

/// An index, and the search that its containers answer. An exact one would hash instead.
struct Layout {
    name: &'static str,
    options: Options,
    search: Kind,
}

const LAYOUTS: [Layout; 2] = [
    Layout {
        name: "basic index",
        options: BASIC,
        search: Kind::Suffix,
    },
    Layout {
        name: "every structure",
        options: FULL,
        search: Kind::Substring,
    },
];

/// Where the keys end up.
#[derive(Clone, Copy, PartialEq)]
enum Fill {
    LivePart,
    Grown,
}

fn compare(layout: &Layout, fill: Fill, data: &Dataset, scale: Scale) -> Result<Comparison> {
    let rounds = scale.build_rounds(data.stored().len());
    let (stored, fill, rounds): (_, fn(_, &_) -> Set, _) = match fill {
        Fill::LivePart => (few(data.stored()), live, rounds * LIVE_BUILDS),
        Fill::Grown => (data.stored(), grown, rounds),
    };
    let build = |kind| fill(layout.options.containers(kind), stored);
    let built = KINDS.map(|kind| heap::measure(|| build(kind)));
    let [sorted, appending] =
        (built.each_ref()).map(|(set, _)| |piece: &str| set.count(&layout.search.query(piece)));
    let insert = alternate(rounds, &mut KINDS.clone(), |kind| building(|| build(*kind)));
    let mut pieces = Vec::from_iter(layout.search.pieces(stored, PIECE_LEN));
    fastrand::Rng::with_seed(5).shuffle(&mut pieces);
    Ok(Comparison {
        heap: built.each_ref().map(|(_, usage)| usage.live),
        insert: [0, 1].map(|kind| insert[kind] / stored.len() as f64),
        search: scale.time(&data.name, &pieces, [&sorted, &appending])?,
    })
}

pub(super) fn run(lab: &mut Lab) -> Result<Findings> {
    let proteins = lab.proteins.sample(lab.scale.keys(PROTEINS));
    let binary = |distribution| -> Result<Dataset> {
        let shape = Shape {
            symbols: 2,
            ..base(distribution, lab.scale)
        };
        let mut data = shape.generate()?;
        data.name = format!("{distribution} k=2");
        Ok(data)
    };
    let cases = [
        (Fill::LivePart, binary(Distribution::Uniform)?),
        (Fill::LivePart, binary(Distribution::Zipfian)?),
        (Fill::Grown, Dataset::of(&lab.english)?),
        (Fill::Grown, Dataset::new("a sample of proteins", proteins)?),
        (
            Fill::Grown,
            base(Distribution::Zipfian, lab.scale).generate()?,
        ),
    ];
    let mut findings = Findings::new();
    let columns = [
        "index",
        "keys",
        "containers",
        "heap",
        "an insert",
        "a search",
    ];
    let mut tables = [Table::new(columns), Table::new(columns)];
    for layout in &LAYOUTS {
        let (mut inserts, mut searches) = (Vec::new(), Vec::new());
        for (fill, data) in &cases {
            let of = compare(layout, *fill, data, lab.scale)?;
            if *fill == Fill::LivePart {
                inserts.push(of.insert[1] / of.insert[0]);
                searches.push(of.search[1] / of.search[0]);
            }
            for (kind, entrant) in [Entrant::Sorted, Entrant::Appending].iter().enumerate() {
                let figures = [
                    megabytes(of.heap[kind]),
                    duration(of.insert[kind]),
                    duration(of.search[kind]),
                ];
                tables[*fill as usize].row(row([layout.name, &data.name, entrant.name()], figures));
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
    let [alone, whole] = tables;
    findings.table("A live part alone", alone);
    findings.table("A whole index, filled one key at a time", whole);
    Ok(findings)
}
