//! The paper's inequalities beside the clock, on every data set so far.

use anyhow::Result;
use instruct_index::Strategy::{self, Direct, Index};

use crate::paper::findings::Test::{AtMost, Below};
use crate::paper::findings::{Claim, points, row, share};
use crate::paper::formulas::ByStrategy;
use crate::paper::strategies::{Pruning, Times, Trial};
use crate::paper::{Findings, Lab};
use crate::table::{Table, duration, figure, times};
use crate::timing::geometric_mean;

/// A way to choose a strategy.
type Rule = fn(&Trial) -> Strategy;

/// The times of one layout under one workload.
type Workload = fn(&Trial) -> ByStrategy;

/// The paper's T_s / T_c: what the position bits add to a hit, over what the hit costs without
/// them. A measurement below one percent is noise, since the bits are never free.
fn bits_over_container(trial: &Trial) -> f64 {
    (trial.sorted.hit.ratio() - 1.0).max(0.01)
}

fn index_if(wins: bool) -> Strategy {
    if wins { Index } else { Direct }
}

fn equation_10(trial: &Trial) -> Strategy {
    index_if(bits_over_container(trial) <= trial.break_even)
}

/// The inequality that equation 10 comes from, with measured rates for its probabilities.
fn equation_9(trial: &Trial) -> Strategy {
    let pruned = trial.pruning.measured;
    index_if(bits_over_container(trial) <= pruned.index - pruned.direct)
}

/// The time under `strategy` over the time under the faster one.
fn loss(times: ByStrategy, strategy: Strategy) -> f64 {
    times.of(strategy) / times.index.min(times.direct)
}

fn name(strategy: Strategy) -> String {
    format!("{strategy:?}").to_lowercase()
}

pub(super) fn run(lab: &mut Lab) -> Result<Findings> {
    let trials = &lab.trials;
    let mut findings = Findings::new();

    // The formulas assume that all symbols are equally likely.
    let uniform = || {
        trials
            .iter()
            .filter(|trial| trial.name.starts_with("uniform"))
    };
    for (says, strategy) in [
        ("equation 5 predicts what the index strategy prunes", Index),
        (
            "equation 4 predicts what the direct strategy prunes",
            Direct,
        ),
    ] {
        let claim = Claim::new(says, "its error on uniform keys", AtMost(0.1));
        let error = |of: Pruning| (of.by_symbol.of(strategy) - of.measured.of(strategy)).abs();
        findings.judge(claim.written(points), uniform().map(|at| error(at.pruning)));
    }
    let says = "equation 10 picks the faster strategy for misses";
    let claim = Claim::new(says, "its pick's time over the faster's", Below(1.1));
    let losses = (trials.iter()).map(|trial| loss(trial.sorted.miss, equation_10(trial)));
    findings.judge(claim, losses);

    findings.table("The rules compared", rules(trials));
    findings.table("Each data set", details(trials));
    Ok(findings)
}

fn rules(trials: &[Trial]) -> Table {
    let always: [(&str, Rule); 2] = [("always index", |_| Index), ("always direct", |_| Direct)];
    let sorted: [(&str, Rule); 2] = [
        ("equation 10", equation_10),
        ("equation 9, measured rates", equation_9),
    ];
    let cases: [(_, _, Workload, &[_]); 4] = [
        ("sorted", "mixed", |at| at.sorted.mixed(), &sorted),
        ("sorted", "misses", |at| at.sorted.miss, &sorted),
        ("hash", "mixed", |at| at.hashed.mixed(), &[]),
        ("hash", "misses", |at| at.hashed.miss, &[]),
    ];
    let mut table = Table::new([
        "containers",
        "searches",
        "rule",
        "picks the faster",
        "mean loss",
        "worst loss",
    ]);
    for (containers, searches, workload, rules) in cases {
        for (name, rule) in rules.iter().chain(&always) {
            let losses = Vec::from_iter(trials.iter().map(|at| loss(workload(at), rule(at))));
            let right = losses.iter().filter(|&&loss| loss <= 1.0).count();
            let figures = [
                format!("{right} of {}", losses.len()),
                times(geometric_mean(&losses)),
                times(losses.iter().copied().fold(1.0, f64::max)),
            ];
            table.row(row([containers, searches, name], figures));
        }
    }
    table
}

fn details(trials: &[Trial]) -> Table {
    let mut table = Table::new([
        "data set",
        "hit, index",
        "hit, direct",
        "miss, index",
        "miss, direct",
        "only index prunes",
        "Ts / Tc",
        "faster, mixed",
        "eq. 10",
        "eq. 9",
        "hash: index over direct",
    ]);
    for trial in trials {
        let (Times { hit, miss }, pruned) = (trial.sorted, trial.pruning.measured);
        let faster = index_if(trial.sorted.mixed().ratio() < 1.0);
        let figures = [
            &[hit.index, hit.direct, miss.index, miss.direct].map(duration)[..],
            &[share(pruned.index - pruned.direct)],
            &[figure(bits_over_container(trial))],
            &[faster, equation_10(trial), equation_9(trial)].map(name),
            &[times(trial.hashed.mixed().ratio())],
        ];
        table.row(row([&*trial.name], figures.concat()));
    }
    table
}
