//! What the paper says of the length of a query.

use anyhow::Result;

use super::{base, series};
use crate::paper::data::{Distribution, Shape};
use crate::paper::findings::Test::{Above, AtMost, Below};
use crate::paper::findings::{Claim, points, row, share};
use crate::paper::formulas::Census;
use crate::paper::pieces::{Kind, Searches};
use crate::paper::strategies::{Pair, Pruning, Times};
use crate::paper::{BASIC, FULL, Findings, HASHED, Lab, Scale, loaded};
use crate::plot::{Axis, Plot};
use crate::table::{Table, duration, figure};

/// From 4, because a query of one triplet that misses is always pruned.
const LENGTHS: [usize; 7] = [4, 5, 6, 8, 10, 14, 18];

/// Every kind of search for queries of one length.
struct Point {
    distribution: Distribution,
    len: usize,
    exact: Times,
    pruning: Pruning,
    searches: [Searches; 3],
    /// Equations 11 and 12.
    least_pruned: f64,
    most_positions: f64,
}

impl Point {
    fn of(&self, kind: Kind) -> Searches {
        self.searches[kind as usize]
    }
}

fn measure(shape: Shape, scale: Scale) -> Result<Vec<Point>> {
    let data = shape.generate()?;
    let (stored, census) = (data.stored(), Census::of(data.stored()));
    let (pair, full) = (Pair::loaded(BASIC, stored), loaded(FULL, stored));
    let hashed = Pair::loaded(HASHED, stored);
    let point = |len: usize| {
        let [hits, misses] = [stored, data.misses()]
            .map(|keys| Vec::from_iter(keys.iter().filter(|key| key.len() == len).cloned()));
        Ok(Point {
            distribution: shape.distribution,
            len,
            exact: pair.time(&hits, &misses, scale)?,
            pruning: Pruning::measure(&hashed, &census, &misses, scale),
            searches: Searches::of_each_kind(&full, &data, len, scale)?,
            least_pruned: census.least_pruned(len),
            most_positions: census.most_positions(len),
        })
    };
    LENGTHS.into_iter().map(point).collect()
}

pub(super) fn run(lab: &mut Lab) -> Result<Findings> {
    let [uniform, zipfian] = Distribution::BOTH.map(|of| measure(base(of, lab.scale), lab.scale));
    let lines = [uniform?, zipfian?];
    let mut findings = Findings::new();
    judge(&mut findings, &lines);
    tabulate(&mut findings, &lines);
    plot(&mut findings, &lines[1]);
    Ok(findings)
}

fn judge(findings: &mut Findings, lines: &[Vec<Point>]) {
    let all = || lines.iter().flatten();
    let measure = "index time over direct, exact search";
    let claim = Claim::new(
        "the direct strategy finds a hit faster",
        measure,
        Above(1.0),
    );
    findings.judge(claim, all().map(|point| point.exact.hit.ratio()));
    let long = || all().filter(|point| point.len > 9);
    let says = "above 9 symbols the index strategy rejects a miss faster";
    let claim = Claim::new(says, measure, Below(1.0));
    findings.judge(claim, long().map(|point| point.exact.miss.ratio()));
    let says = "above 9 symbols the index strategy is faster overall";
    let claim = Claim::new(says, measure, Below(1.0));
    findings.judge(claim, long().map(|point| point.exact.mixed().ratio()));
    let says = "the strategies compare likewise for suffixes and substrings";
    let claim = Claim::new(says, "none: these have one strategy here", Below(1.0));
    findings.judge(claim, []);

    for kind in Kind::ALL {
        let says = format!("a longer {} is pruned more often", kind.name());
        let claim = Claim::new(&says, "last rate less first", Above(0.0));
        let rate = |point: Option<&Point>| point.map_or(f64::NAN, |at| at.of(kind).pruned.index);
        let change = |line: &Vec<Point>| rate(line.last()) - rate(line.first());
        findings.judge(claim.written(points), lines.iter().map(change));
    }
    let says = "prefix and suffix searches cost about the same";
    let claim = Claim::new(says, "the slower's time over the faster's", AtMost(2.0));
    let apart = all().map(|point| {
        let [prefix, suffix, _] = point.searches.map(|of| of.hit + of.miss);
        (prefix / suffix).max(suffix / prefix)
    });
    findings.judge(claim, apart);
    let says = "a longer substring leaves fewer positions to search";
    let claim = Claim::new(says, "last mean over first", Below(1.0));
    let left =
        |point: Option<&Point>| point.map_or(f64::NAN, |at| at.of(Kind::Substring).positions);
    let change = |line: &Vec<Point>| left(line.last()) / left(line.first());
    findings.judge(claim, lines.iter().map(change));
}

fn tabulate(findings: &mut Findings, lines: &[Vec<Point>]) {
    let table = |columns: &[&str]| Table::new([&["distribution", "length"], columns].concat());
    let times = ["hit, index", "hit, direct", "miss, index", "miss, direct"];
    let mut exact = table(&[&times[..], &Pruning::COLUMNS].concat());
    let mut searches = table(&[
        "search",
        "a hit",
        "a miss",
        "index prunes",
        "direct prunes",
        "eq. 11",
        "positions left",
        "eq. 12",
    ]);
    for point in lines.iter().flatten() {
        let labels = [point.distribution.to_string(), point.len.to_string()];
        let labels = || labels.iter().map(String::as_str);
        let Times { hit, miss } = point.exact;
        let times = [hit.index, hit.direct, miss.index, miss.direct].map(duration);
        let shares = point.pruning.figures().map(share);
        exact.row(row(labels(), times.into_iter().chain(shares)));
        for (kind, of) in Kind::ALL.into_iter().zip(point.searches) {
            let positions = match kind {
                Kind::Substring => [of.positions, point.most_positions],
                _ => [f64::NAN; 2],
            };
            let figures = [
                &[of.hit, of.miss].map(duration)[..],
                &[of.pruned.index, of.pruned.direct, point.least_pruned].map(share),
                &positions.map(figure),
            ];
            searches.row(row(labels().chain([kind.name()]), figures.concat()));
        }
    }
    findings.table("Exact search in the basic index", exact);
    findings.table("Prefix, suffix and substring search", searches);
}

fn plot(findings: &mut Findings, zipfian: &[Point]) {
    type Line = (&'static str, fn(Searches) -> f64);
    let mut add = |name, title: &str, y, lines: [Line; 2]| {
        let series = Kind::ALL.into_iter().flat_map(|kind| {
            lines.map(|(line, figure)| {
                let points = zipfian.iter().map(|at| (at.len, figure(at.of(kind))));
                series(&format!("{}, {line}", kind.name()), points)
            })
        });
        let plot = Plot::Lines {
            title: format!("{title}, Zipfian keys"),
            x: Axis::linear("query length"),
            y,
            series: series.collect(),
        };
        findings.plot(name, plot);
    };
    let times: [Line; 2] = [("hit", |of| of.hit * 1e9), ("miss", |of| of.miss * 1e9)];
    add("queries-search", "A search", Axis::log("ns"), times);
    let rates: [Line; 2] = [
        ("index", |of| of.pruned.index * 100.0),
        ("direct", |of| of.pruned.direct * 100.0),
    ];
    add("queries-pruning", "Misses pruned", Axis::linear("%"), rates);
}
