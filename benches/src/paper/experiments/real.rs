//! The paper's two tables: an English dictionary and protein sequences.

use anyhow::Result;
use fastrand::Rng;
use foldhash::{HashMap, HashSet};
use instruct_index::{ContainerStats, Layout, Query};

use crate::corpus::{Corpus, text_bytes};
use crate::heap::{self, Meter};
use crate::paper::contest::{Contest, Costs, Entrant, Standings};
use crate::paper::data::Dataset;
use crate::paper::findings::Test::{Above, AtMost};
use crate::paper::findings::{Claim, row, share};
use crate::paper::formulas::Census;
use crate::paper::strategies::{Trial, prunable, pruned};
use crate::paper::{BASIC, FULL, Findings, Lab, Scale, grown, loaded};
use crate::plot::Plot;
use crate::table::{Table, count, duration, figure, megabytes, times};

/// A row of the paper's Table 1.
struct Profile {
    keys: usize,
    symbols: usize,
    longest: usize,
    characters: usize,
    largest_container: usize,
    mean_container: f64,
    false_positives: f64,
}

/// What the paper reports of a data set. Its times are for all operations together.
struct Published {
    profile: Profile,
    standings: Standings,
    /// The bytes of the position and mark arrays.
    bits: f64,
}

const fn costs(megabytes: f64, insert: f64, hit: f64, miss: f64) -> Costs {
    Costs {
        heap: megabytes * 1e6,
        insert,
        hit,
        miss,
    }
}

const ENGLISH: Published = Published {
    profile: Profile {
        keys: 179_935,
        symbols: 26,
        longest: 45,
        characters: 1_198_635,
        largest_container: 601,
        mean_container: 7.5,
        false_positives: 0.019,
    },
    standings: Standings([
        costs(1.50, 1.42, 0.51, 0.54),
        costs(1.50, 1.29, 0.59, 0.58),
        costs(1.53, 1.61, 0.64, 0.66),
        costs(2.38, 1.82, 0.65, 0.65),
    ]),
    bits: 125e3,
};

const PROTEINS: Published = Published {
    profile: Profile {
        keys: 38_627,
        symbols: 21,
        longest: 2512,
        characters: 5_846_331,
        largest_container: 205,
        mean_container: 1.3,
        false_positives: 0.161,
    },
    standings: Standings([
        costs(15.73, 4.89, 2.28, 2.21),
        costs(15.73, 4.66, 2.44, 2.16),
        costs(15.89, 5.64, 2.64, 2.67),
        costs(25.71, 9.29, 2.70, 2.37),
    ]),
    bits: 10e6,
};

/// The same figures from this run, and some that explain them.
struct Rerun {
    name: String,
    profile: Profile,
    contest: Contest,
    stored_text: usize,
    footprint: Footprint,
    /// The false-positive rate of each of [`MISSES`].
    false_positives: [f64; 3],
}

const MISSES: [&str; 3] = ["keys held out", "one symbol changed", "random symbols"];

/// The basic index of a whole list.
struct Footprint {
    /// Heap after inserts one at a time, and then after `compact`.
    grown: usize,
    compacted: usize,
    /// Heap after the same inserts in the small layout, with every structure on.
    extended: usize,
    cells: usize,
    containers: ContainerStats,
}

impl Footprint {
    fn measure(keys: &[String]) -> Self {
        let extended = heap::measure(|| grown(FULL.layout(Layout::Small), keys))
            .1
            .live;
        let meter = Meter::start();
        let set = grown(BASIC, keys);
        let grown = meter.usage().live;
        set.compact();
        let (compacted, stats) = (meter.usage().live, set.stats());
        Self {
            grown,
            compacted,
            extended,
            cells: stats.heap.cells,
            containers: stats.suffix.unwrap_or_default(),
        }
    }
}

impl Rerun {
    fn measure(corpus: &Corpus, scale: Scale, trials: &mut Vec<Trial>) -> Result<Self> {
        let data = Dataset::of(corpus)?;
        trials.push(Trial::run(&data, &Census::of(data.stored()), scale)?);
        let false_positives = false_positives(&data, scale);
        let (census, sizes) = (Census::of(&corpus.keys), container_sizes(&corpus.keys));
        Ok(Self {
            name: corpus.name.clone(),
            profile: Profile {
                keys: corpus.keys.len(),
                symbols: census.symbols(),
                longest: census.longest(),
                characters: text_bytes(&corpus.keys),
                largest_container: sizes.iter().copied().max().unwrap_or(0),
                mean_container: sizes.iter().sum::<usize>() as f64 / sizes.len() as f64,
                false_positives: false_positives[0],
            },
            contest: Contest::run(&data, scale)?,
            stored_text: text_bytes(data.stored()),
            footprint: Footprint::measure(&corpus.keys),
            false_positives,
        })
    }
}

/// How many keys share each last triplet and position, which is what the paper calls a container.
fn container_sizes(keys: &[String]) -> Vec<usize> {
    let mut sizes = HashMap::<_, usize>::default();
    for key in keys {
        if let Some(triplet) = key.as_bytes().last_chunk::<3>() {
            *sizes.entry((triplet, key.len())).or_default() += 1;
        }
    }
    sizes.into_values().collect()
}

fn false_positives(data: &Dataset, scale: Scale) -> [f64; 3] {
    let set = loaded(BASIC, data.stored());
    let symbols = HashSet::from_iter(data.stored().iter().flat_map(|key| key.chars()));
    let mut symbols = Vec::from_iter(symbols);
    symbols.sort_unstable();
    let rng = &mut Rng::with_seed(4);
    let (mut changed, mut random) = (Vec::new(), Vec::new());
    for key in prunable(data.stored(), scale.queries) {
        let mut key = Vec::from_iter(key.chars());
        let place = rng.usize(..key.len());
        let mut draw = || symbols[rng.usize(..symbols.len())];
        key[place] = draw();
        changed.push(String::from_iter(&key));
        random.push(String::from_iter(key.iter().map(|_| draw())));
    }
    [data.misses(), &changed, &random].map(|keys| {
        let misses = prunable(keys, usize::MAX).filter(|key| !set.contains(key));
        1.0 - pruned(&set, misses.map(Query::exact))
    })
}

pub(super) fn run(lab: &mut Lab) -> Result<Findings> {
    let lists = [
        (
            &ENGLISH,
            Rerun::measure(&lab.english, lab.scale, &mut lab.trials)?,
        ),
        (
            &PROTEINS,
            Rerun::measure(&lab.proteins, lab.scale, &mut lab.trials)?,
        ),
    ];
    let mut findings = Findings::new();
    let mut bars = Vec::new();
    for (paper, here) in &lists {
        judge_profile(&mut findings, paper, here);
        for (better, noun, cost) in [
            ("less memory", "heap", Costs::HEAP),
            ("faster inserts", "insert", Costs::INSERT),
            ("faster hits", "hit", Costs::HIT),
            ("faster misses", "miss", Costs::MISS),
        ] {
            for rival in [Entrant::Burst, Entrant::Patricia] {
                let (list, trie) = (&here.name, rival.name());
                let says = format!("{list}: {better} than a {trie}");
                let claim = Claim::new(&says, "the trie's cost over ours", Above(1.0));
                let lead = here.contest.standings.lead_over(rival, cost);
                findings.judge(claim.paper(paper.standings.lead_over(rival, cost)), [lead]);
                bars.push((format!("{list}, {noun}, {trie}"), lead));
            }
        }
    }
    findings.headline(headlines(&lists));
    findings.table("Table 1: the lists", profiles(&lists));
    for (paper, here) in &lists {
        let threshold = here.contest.threshold;
        let caption = format!("Table 2, {}, with buckets of {threshold} keys", here.name);
        findings.table(&caption, standings(paper, here));
    }
    findings.table("The basic index of each whole list", footprints(&lists));
    let mut table = Table::new([&["list"][..], &MISSES].concat());
    for (_, here) in &lists {
        table.row(row([&*here.name], here.false_positives.map(share)));
    }
    findings.table("False positives, by where the misses come from", table);
    let title = "The trie's cost over that of the basic index".to_owned();
    findings.plot("real", Plot::Ratios { title, bars });
    Ok(findings)
}

fn judge_profile(findings: &mut Findings, paper: &Published, here: &Rerun) {
    let mut judge = |says: &str, measure, write, [theirs, ours]: [f64; 2], slack: f64| {
        let claim = Claim::new(
            &format!("{}: {says}", here.name),
            measure,
            AtMost(theirs * slack),
        );
        findings.judge(claim.written(write).paper(theirs), [ours]);
    };
    let (theirs, ours) = (&paper.profile, &here.profile);
    let heap = paper.standings.of(Entrant::Sorted).heap / theirs.characters as f64;
    for (measure, bytes) in [
        ("heap over text, after inserts", here.footprint.grown),
        ("heap over text, after compact", here.footprint.compacted),
        (
            "heap over text, with every search, in the small layout",
            here.footprint.extended,
        ),
    ] {
        let figures = [heap, bytes as f64 / ours.characters as f64];
        judge("the index is small", measure, times, figures, 1.0);
    }
    // These depend on the list as much as on the index, and the lists are not the paper's.
    let slack = 2.0;
    let bytes: fn(f64) -> String = |bytes| megabytes(bytes as usize);
    let figures = [paper.bits, here.footprint.cells as f64];
    judge(
        "the bits are small",
        "heap of the cells",
        bytes,
        figures,
        slack,
    );
    let figures = [theirs, ours].map(|profile| profile.mean_container);
    judge(
        "keys are well spread",
        "mean container",
        figure,
        figures,
        slack,
    );
    let figures = [theirs, ours].map(|profile| profile.largest_container as f64);
    judge(
        "keys are well spread",
        "largest container",
        figure,
        figures,
        slack,
    );
    let figures = [theirs, ours].map(|profile| profile.false_positives);
    judge(
        "most misses are pruned",
        "false positives",
        share,
        figures,
        slack,
    );
}

/// Each trie's costs over the basic index's, with the paper's figure in brackets.
fn headlines(lists: &[(&Published, Rerun)]) -> Table {
    let mut table = Table::new(["list", "trie", "heap", "an insert", "a hit", "a miss"]);
    for (paper, here) in lists {
        for rival in [Entrant::Burst, Entrant::Patricia] {
            let leads = [Costs::HEAP, Costs::INSERT, Costs::HIT, Costs::MISS].map(|cost| {
                let [ours, theirs] = [&here.contest.standings, &paper.standings]
                    .map(|standings| times(standings.lead_over(rival, cost)));
                format!("{ours} ({theirs})")
            });
            table.row(row([&here.name, rival.name()], leads));
        }
    }
    table
}

fn profiles(lists: &[(&Published, Rerun)]) -> Table {
    let mut table = Table::new([
        "list",
        "source",
        "keys",
        "symbols",
        "longest key",
        "characters",
        "largest container",
        "mean container",
        "false positives",
    ]);
    for (paper, here) in lists {
        for (source, of) in [("paper", &paper.profile), ("here", &here.profile)] {
            let counts = [
                of.keys,
                of.symbols,
                of.longest,
                of.characters,
                of.largest_container,
            ];
            let rest = [figure(of.mean_container), share(of.false_positives)];
            let figures = counts.map(count).into_iter().chain(rest);
            table.row(row([&here.name, source], figures));
        }
    }
    table
}

fn standings(paper: &Published, here: &Rerun) -> Table {
    let mut table = Table::new([
        "structure",
        "heap",
        "over text",
        "an insert",
        "a hit",
        "a miss",
        "paper: memory",
        "over text",
        "all inserts",
        "all hits",
        "all misses",
    ]);
    let figures = |costs: Costs, text: usize| {
        let heap = [
            megabytes(costs.heap as usize),
            times(costs.heap / text as f64),
        ];
        (heap.into_iter()).chain([costs.insert, costs.hit, costs.miss].map(duration))
    };
    for entrant in Entrant::ALL {
        let ours = figures(here.contest.standings.of(entrant), here.stored_text);
        let theirs = figures(paper.standings.of(entrant), paper.profile.characters);
        table.row(row([entrant.name()], ours.chain(theirs)));
    }
    table
}

fn footprints(lists: &[(&Published, Rerun)]) -> Table {
    let mut table = Table::new([
        "list",
        "heap after inserts",
        "after compact",
        "of which cells",
        "containers as built",
        "largest",
        "mean",
    ]);
    for (_, here) in lists {
        let (heap, built) = (&here.footprint, here.footprint.containers);
        let heap = [heap.grown, heap.compacted, heap.cells].map(megabytes);
        let built = [
            count(built.containers),
            count(built.largest),
            figure(built.mean()),
        ];
        table.row(row([&*here.name], heap.into_iter().chain(built)));
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_container_is_a_last_triplet_at_one_position() {
        let keys = ["ABCDA", "DBCDA", "CCDA", "ADCDB", "DA"].map(str::to_owned);
        let mut sizes = container_sizes(&keys);
        sizes.sort_unstable();
        assert_eq!(sizes, [1, 1, 2]);
    }
}
