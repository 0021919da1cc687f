//! The sections of `benches/results/paper-results.md`.

mod containers;
mod deletion;
mod queries;
mod real;
mod strategy;
mod sweep;
mod sweeps;

use anyhow::Result;

use super::data::{Distribution, Shape};
use super::{Findings, Lab, Scale};
use crate::plot::Series;

/// A group of measurements with one block of the page.
pub struct Experiment {
    /// Its name in the page's markers.
    pub name: &'static str,
    /// What its claims are about.
    pub subject: &'static str,
    /// Measures and judges.
    pub run: fn(&mut Lab) -> Result<Findings>,
}

impl Experiment {
    const fn new(
        name: &'static str,
        subject: &'static str,
        run: fn(&mut Lab) -> Result<Findings>,
    ) -> Self {
        Self { name, subject, run }
    }
}

/// Every experiment, in the order in which they must run.
pub static EXPERIMENTS: &[Experiment] = &[
    Experiment::new("real", "words and proteins", real::run),
    Experiment::new("keys", "the number of keys", sweeps::keys),
    Experiment::new("length", "key length", sweeps::length),
    Experiment::new("alphabet", "alphabet size", sweeps::alphabet),
    Experiment::new("queries", "query length", queries::run),
    Experiment::new("strategy", "choosing a strategy", strategy::run),
    Experiment::new("containers", "container kinds", containers::run),
    Experiment::new("deletion", "deletion", deletion::run),
];

/// The synthetic data set that each sweep varies.
fn base(distribution: Distribution, scale: Scale) -> Shape {
    Shape {
        distribution,
        keys: scale.keys(50_000),
        longest: 20,
        symbols: 26,
    }
}

fn series(name: &str, points: impl Iterator<Item = (usize, f64)>) -> Series {
    Series {
        name: name.to_owned(),
        points: points.map(|(x, y)| (x as f64, y)).collect(),
    }
}
