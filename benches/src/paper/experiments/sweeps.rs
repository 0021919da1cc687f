//! What the paper says of the number of keys, their length and the size of the alphabet.

use anyhow::Result;

use super::sweep::{Parameter, Point, Sweep};
use crate::paper::contest::Entrant::{Appending, Burst, Patricia, Sorted};
use crate::paper::contest::{Cost, Costs, Entrant};
use crate::paper::findings::Test::{Above, AtMost, Below};
use crate::paper::findings::{Claim, points, share};
use crate::paper::formulas::ByStrategy;
use crate::paper::{Findings, Lab};
use crate::table::count;

const LEAD: &str = "the better trie's cost over ours";
const GROWTH: &str = "last cost over first";
const SPREAD: &str = "highest cost over lowest";
const CHANGE: &str = "last rate less first";
const STRATEGIES: &str = "index time over direct";

/// Builds a claim that the basic index costs less than both tries.
fn leads(says: &str) -> Claim {
    Claim::new(says, LEAD, Above(1.0))
}

fn lead(cost: Cost) -> impl Fn(&Point) -> f64 {
    move |point| point.standings.lead(cost)
}

fn pruned(point: &Point) -> ByStrategy {
    point.trial.pruning.measured
}

fn index_over_direct(point: &Point) -> f64 {
    point.trial.sorted.mixed().ratio()
}

pub(super) fn keys(lab: &mut Lab) -> Result<Findings> {
    let parameter = Parameter {
        name: "keys",
        label: "keys",
        field: |shape| &mut shape.keys,
    };
    let values @ [.., most] = [1_000, 10_000, 100_000, 1_000_000].map(|keys| lab.scale.keys(keys));
    let sweep = Sweep::run(lab, parameter, &values)?;
    let at_most = |figure: &dyn Fn(&Point) -> f64| sweep.those(|keys| keys == most, figure);
    let with_most = |says: &str| format!("with {} keys, {says}", count(most));
    let mut findings = Findings::new();

    let claim = leads("the index needs the least memory");
    findings.judge(claim, sweep.all(lead(Costs::HEAP)));
    let claim = Claim::new("building takes about linear time", SPREAD, AtMost(2.0));
    findings.judge(claim, sweep.spread(Costs::INSERT));
    let measure = "its cost over the slowest other's";
    let claim = Claim::new("the burst trie inserts slowest", measure, Above(1.0));
    let burst_over_slowest = |point: &Point| {
        let insert = |entrant| point.standings.of(entrant).insert;
        insert(Burst) / insert(Sorted).max(insert(Appending)).max(insert(Patricia))
    };
    findings.judge(claim, sweep.all(burst_over_slowest));
    let claim = Claim::new("more keys slow searches", GROWTH, Above(1.0));
    findings.judge(claim, sweep.growth(Sorted, Costs::SEARCH));
    let says = with_most("the BST searches faster than the list");
    let claim = Claim::new(
        &says,
        "none: a segment has one kind of container",
        Above(1.0),
    );
    findings.judge(claim, []);

    let claim = Claim::new("the index strategy prunes ever less", CHANGE, Below(0.0));
    let change = sweep.ends(|first, last| pruned(last).index - pruned(first).index);
    findings.judge(claim.written(points), change);
    let says = "the direct strategy prunes about the same throughout";
    let claim = Claim::new(says, "gap between first rate and last", AtMost(0.1));
    let gap = sweep.ends(|first, last| (pruned(last).direct - pruned(first).direct).abs());
    findings.judge(claim.written(points), gap);
    let says = with_most("both strategies prune about the same");
    let claim = Claim::new(&says, "index rate less direct", AtMost(0.1));
    let gap = at_most(&|point| pruned(point).index - pruned(point).direct);
    findings.judge(claim.written(points), gap);
    let says = with_most("the direct strategy is faster");
    let claim = Claim::new(&says, STRATEGIES, Above(1.0));
    findings.judge(claim, at_most(&index_over_direct));

    sweep.show(&mut findings);
    Ok(findings)
}

pub(super) fn length(lab: &mut Lab) -> Result<Findings> {
    let parameter = Parameter {
        name: "length",
        label: "longest key",
        field: |shape| &mut shape.longest,
    };
    let values @ [.., longest] = [5, 10, 20, 40, 80];
    let sweep = Sweep::run(lab, parameter, &values)?;
    let mut findings = Findings::new();

    let claim = leads("the index needs the least memory");
    findings.judge(claim, sweep.all(lead(Costs::HEAP)));
    let measure = "bytes that the better trie gains over ours";
    let claim = Claim::new("longer keys cost the tries more", measure, Above(1.0));
    let gains = sweep.ends(|first, last| {
        let gain = |of: Entrant| last.standings.of(of).heap - first.standings.of(of).heap;
        gain(Burst).min(gain(Patricia)) / gain(Sorted)
    });
    findings.judge(claim, gains);
    let claim = Claim::new("longer keys slow inserts", GROWTH, Above(1.0));
    findings.judge(claim, sweep.growth(Sorted, Costs::INSERT));
    let claim = leads("the index inserts fastest");
    findings.judge(claim, sweep.all(lead(Costs::INSERT)));
    let claim = Claim::new("longer keys slow searches", GROWTH, Above(1.0));
    findings.judge(claim, sweep.growth(Sorted, Costs::SEARCH));
    let claim = leads("the index searches fastest");
    findings.judge(claim, sweep.all(lead(Costs::SEARCH)));

    let claim = Claim::new("the index strategy prunes ever more", CHANGE, Above(0.0));
    let change = sweep.ends(|first, last| pruned(last).index - pruned(first).index);
    findings.judge(claim.written(points), change);
    let says = "the index strategy is faster for the longest keys";
    let claim = Claim::new(says, STRATEGIES, Below(1.0));
    findings.judge(claim, sweep.those(|len| len == longest, index_over_direct));

    sweep.show(&mut findings);
    Ok(findings)
}

pub(super) fn alphabet(lab: &mut Lab) -> Result<Findings> {
    let parameter = Parameter {
        name: "alphabet",
        label: "symbols",
        field: |shape| &mut shape.symbols,
    };
    let values @ [fewest, .., most] = [2, 4, 10, 16, 26, 62];
    let sweep = Sweep::run(lab, parameter, &values)?;
    let mut findings = Findings::new();

    let claim = leads("above 15 symbols the index needs the least memory");
    findings.judge(claim, sweep.those(|k| k > 15, lead(Costs::HEAP)));
    let claim = Claim::new("the index grows only slightly", GROWTH, AtMost(1.5));
    findings.judge(claim, sweep.growth(Sorted, Costs::HEAP));
    let claim = Claim::new("the tries grow", GROWTH, Above(1.0));
    let growth = [Burst, Patricia].map(|trie| sweep.growth(trie, Costs::HEAP));
    findings.judge(claim, growth.concat());
    let claim = Claim::new("the index's inserts hardly change", SPREAD, AtMost(1.5));
    findings.judge(claim, sweep.spread(Costs::INSERT));
    let claim = Claim::new("the burst trie's inserts speed up", GROWTH, Below(1.0));
    findings.judge(claim, sweep.growth(Burst, Costs::INSERT));
    let claim = Claim::new("the Patricia trie's inserts slow down", GROWTH, Above(1.0));
    findings.judge(claim, sweep.growth(Patricia, Costs::INSERT));
    let measure = "cost at 10 over first";
    let claim = Claim::new("searches speed up until 10 symbols", measure, Below(1.0));
    findings.judge(claim, sweep.step(Costs::SEARCH, fewest, 10));
    let measure = "last cost over that at 10";
    let claim = Claim::new("searches slow down after 10 symbols", measure, Above(1.0));
    findings.judge(claim, sweep.step(Costs::SEARCH, 10, most));
    let claim = Claim::new("the index's misses speed up", GROWTH, Below(1.0));
    findings.judge(claim, sweep.growth(Sorted, Costs::MISS));

    let says = "with two symbols next to nothing is pruned";
    let claim = Claim::new(says, "false positives", Above(0.95));
    let rates = sweep.those(|k| k == 2, |point| 1.0 - pruned(point).index);
    findings.judge(claim.written(share).paper(1.0), rates);
    let claim = Claim::new("the index strategy prunes ever more", CHANGE, Above(0.0));
    let change = sweep.ends(|first, last| pruned(last).index - pruned(first).index);
    findings.judge(claim.written(points), change);

    sweep.show(&mut findings);
    Ok(findings)
}
