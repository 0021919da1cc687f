//! Every measurement at each value of one parameter, on uniform and on Zipfian keys.

use anyhow::Result;

use super::{base, series};
use crate::paper::contest::{Contest, Cost, Costs, Entrant, Standings};
use crate::paper::data::{Distribution, Shape};
use crate::paper::findings::{row, share};
use crate::paper::formulas::Census;
use crate::paper::pieces::{Kind, Searches};
use crate::paper::strategies::{Pruning, Trial};
use crate::paper::{FULL, Findings, Lab, loaded};
use crate::plot::{Axis, Plot, Series};
use crate::table::{Table, count, duration, megabytes};

/// The length of prefix, suffix and substring queries while another parameter varies.
const QUERY_LEN: usize = 5;

/// What a sweep varies.
pub(super) struct Parameter {
    /// Its name in the plots' file names.
    pub name: &'static str,
    /// Its name on an axis or a column.
    pub label: &'static str,
    pub field: fn(&mut Shape) -> &mut usize,
}

pub(super) struct Point {
    pub distribution: Distribution,
    pub value: usize,
    pub standings: Standings,
    threshold: usize,
    pub trial: Trial,
    searches: [Searches; 3],
    /// Equation 11 for those searches.
    least_pruned: f64,
}

impl Point {
    /// The costs of the basic index with sorted containers.
    pub fn ours(&self) -> Costs {
        self.standings.of(Entrant::Sorted)
    }
}

pub(super) struct Sweep {
    parameter: Parameter,
    points: Vec<Point>,
}

impl Sweep {
    /// `values` ascend.
    pub fn run(lab: &mut Lab, parameter: Parameter, values: &[usize]) -> Result<Self> {
        let (scale, mut points) = (lab.scale, Vec::new());
        for distribution in Distribution::BOTH {
            for &value in values {
                let mut shape = base(distribution, scale);
                *(parameter.field)(&mut shape) = value;
                let data = shape.generate()?;
                let (census, contest) = (Census::of(data.stored()), Contest::run(&data, scale)?);
                let trial = Trial::run(&data, &census, scale)?;
                // The sweeps cross at the base shape, which is to count once.
                if !lab.trials.iter().any(|other| other.name == trial.name) {
                    lab.trials.push(trial.clone());
                }
                let full = loaded(FULL, data.stored());
                points.push(Point {
                    distribution,
                    value,
                    standings: contest.standings,
                    threshold: contest.threshold,
                    trial,
                    searches: Searches::of_each_kind(&full, &data, QUERY_LEN, scale)?,
                    least_pruned: census.least_pruned(QUERY_LEN),
                });
            }
        }
        Ok(Self { parameter, points })
    }

    fn line(&self, distribution: Distribution) -> impl Iterator<Item = &Point> {
        (self.points.iter()).filter(move |point| point.distribution == distribution)
    }

    /// `figure` at every point.
    pub fn all(&self, figure: impl Fn(&Point) -> f64) -> Vec<f64> {
        self.those(|_| true, figure)
    }

    /// `figure` at the points whose value is `chosen`.
    pub fn those(
        &self,
        chosen: impl Fn(usize) -> bool,
        figure: impl Fn(&Point) -> f64,
    ) -> Vec<f64> {
        let points = self.points.iter().filter(|point| chosen(point.value));
        points.map(figure).collect()
    }

    /// For each distribution, `figure` of its first and last points.
    pub fn ends(&self, figure: impl Fn(&Point, &Point) -> f64) -> [f64; 2] {
        Distribution::BOTH.map(|distribution| {
            let line = || self.line(distribution);
            let ends = line().next().zip(line().last());
            ends.map_or(f64::NAN, |(first, last)| figure(first, last))
        })
    }

    /// For each distribution, how many times as much `entrant` costs at the end as at the start.
    pub fn growth(&self, entrant: Entrant, cost: Cost) -> [f64; 2] {
        self.ends(|first, last| {
            cost(last.standings.of(entrant)) / cost(first.standings.of(entrant))
        })
    }

    /// For each distribution, our cost at the value `to` over that at the value `from`.
    pub fn step(&self, cost: Cost, from: usize, to: usize) -> [f64; 2] {
        Distribution::BOTH.map(|distribution| {
            let at = |value| {
                let point = self.line(distribution).find(|point| point.value == value);
                point.map_or(f64::NAN, |point| cost(point.ours()))
            };
            at(to) / at(from)
        })
    }

    /// For each distribution, our highest cost over our lowest.
    pub fn spread(&self, cost: Cost) -> [f64; 2] {
        Distribution::BOTH.map(|distribution| {
            let costs = || self.line(distribution).map(|point| cost(point.ours()));
            costs().fold(0.0, f64::max) / costs().fold(f64::INFINITY, f64::min)
        })
    }

    /// Adds the tables and plots.
    pub fn show(&self, findings: &mut Findings) {
        let mut costs = self.table(&["structure", "heap", "an insert", "a hit", "a miss"]);
        let mut pruning = self.table(&Pruning::COLUMNS);
        let mut searches = self.table(&[
            "search",
            "a hit",
            "a miss",
            "index prunes",
            "direct prunes",
            "eq. 11",
        ]);
        for point in &self.points {
            let labels = [point.distribution.to_string(), count(point.value)];
            let labels = || labels.iter().map(String::as_str);
            for entrant in Entrant::ALL {
                let name = match entrant {
                    Entrant::Burst => format!("{}, {}", entrant.name(), point.threshold),
                    _ => entrant.name().to_owned(),
                };
                let of = point.standings.of(entrant);
                let times = [of.insert, of.hit, of.miss].map(duration);
                let figures = [name, megabytes(of.heap as usize)].into_iter().chain(times);
                costs.row(row(labels(), figures));
            }
            pruning.row(row(labels(), point.trial.pruning.figures().map(share)));
            for (kind, of) in Kind::ALL.into_iter().zip(point.searches) {
                let shares = [of.pruned.index, of.pruned.direct, point.least_pruned].map(share);
                let figures = [of.hit, of.miss].map(duration).into_iter().chain(shares);
                searches.row(row(labels().chain([kind.name()]), figures));
            }
        }
        findings.table("Exact search: the basic index and the tries", costs);
        findings.table("Exact search: misses pruned", pruning);
        findings.table(&format!("Searches for {QUERY_LEN} symbols"), searches);

        for (name, title, unit, per_unit, cost) in [
            ("heap", "Heap", "MB", 1e-6, Costs::HEAP),
            ("insert", "An insert", "ns", 1e9, Costs::INSERT),
            ("search", "An exact search", "ns", 1e9, Costs::SEARCH),
        ] {
            let series = Entrant::ALL.map(|entrant| {
                let figure = |at: &Point| (at.value, cost(at.standings.of(entrant)) * per_unit);
                series(entrant.name(), self.line(Distribution::Zipfian).map(figure))
            });
            let title = format!("{title}, Zipfian keys");
            self.plot(findings, name, title, Axis::log(unit), series.into());
        }
        for distribution in Distribution::BOTH {
            let lines = [
                ("index", 0),
                ("direct", 3),
                ("eq. 5", 1),
                ("index, by triplet", 2),
            ];
            let series = lines.map(|(name, column)| {
                let figure = |at: &Point| (at.value, at.trial.pruning.figures()[column] * 100.0);
                series(name, self.line(distribution).map(figure))
            });
            let name = format!("pruning-{distribution}").to_lowercase();
            let title = format!("Exact misses pruned, {distribution} keys");
            self.plot(findings, &name, title, Axis::linear("%"), series.into());
        }
    }

    fn table(&self, columns: &[&str]) -> Table {
        Table::new([&["distribution", self.parameter.label], columns].concat())
    }

    fn plot(&self, to: &mut Findings, name: &str, title: String, y: Axis, series: Vec<Series>) {
        let x = Axis::log(self.parameter.label);
        let plot = Plot::Lines {
            title,
            x,
            y,
            series,
        };
        to.plot(&format!("{}-{name}", self.parameter.name), plot);
    }
}
