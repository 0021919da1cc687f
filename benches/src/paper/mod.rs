//! The experiments of Dutta and Bhattacharya's INSTRUCT paper, rerun.
//! `benches/results/paper-results.md` gives the method.

mod burst;
mod contest;
mod data;
mod experiments;
mod findings;
mod formulas;
mod pieces;
mod strategies;

use anyhow::Result;
use instruct_index::{Options, Set, Strategy};

pub use experiments::{EXPERIMENTS, Experiment};
pub use findings::{Findings, summary, tally};

use crate::corpus::Corpus;
use crate::publish::Pages;
use crate::race::{Rounds, Side, race};
use strategies::Trial;

/// The pages that the experiments write.
pub const PAGES: Pages = Pages {
    overview: "docs/paper.md",
    overview_blocks: &["headlines", "losses"],
    tables: "benches/results/paper-results.md",
};

/// The paper's basic index: the suffix structure alone, behind every position bit.
const BASIC: Options = FULL.prefix(false).substring(false);
/// The basic index has small segments, where triplets share cells. This one has a cell for each, as the
/// paper does, and its exact searches end in a hash container, as with every structure on.
const HASHED: Options = BASIC.suffix(false);

/// The paper's extended index: every structure.
const FULL: Options = Options::new().strategy(Strategy::Index);

/// Why a write of an experiment's key succeeds.
const FITS: &str = "the keys are within the index's limits";

/// How much work a run does.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    /// What every number of keys is divided by.
    divisor: usize,
    /// How many queries give a pruning rate, and the fewest in a timed list.
    queries: usize,
    /// How many turns each side of a race gets.
    rounds: usize,
}

impl Scale {
    /// The run whose figures are published.
    pub const FULL: Self = Self {
        divisor: 1,
        queries: 20_000,
        rounds: 5,
    };

    /// A run that shows only that everything works.
    pub const QUICK: Self = Self {
        divisor: 50,
        queries: 300,
        rounds: 1,
    };

    fn keys(self, at_full_scale: usize) -> usize {
        at_full_scale.div_ceil(self.divisor)
    }

    /// How many times to time a build of so many keys. A long one varies less.
    fn build_rounds(self, keys: usize) -> usize {
        self.rounds.min(if keys > 500_000 { 1 } else { 3 })
    }

    /// The seconds that each of `searches` takes on one of `queries`, or not a number if there
    /// are none. They must agree on how many keys they find.
    fn time<const N: usize>(
        self,
        name: &str,
        queries: &[String],
        searches: [&dyn Fn(&str) -> usize; N],
    ) -> Result<[f64; N]> {
        if queries.is_empty() {
            return Ok([f64::NAN; N]);
        }
        // A short list is repeated, so that a turn lasts long enough for the clock.
        let repeated = queries.iter().map(String::as_str).cycle();
        let tasks = Vec::from_iter(repeated.take(queries.len().max(self.queries)));
        let mut place = 0;
        let sides = searches.map(|search| {
            place += 1;
            Side::each(&format!("side {place}"), &tasks, move |query, answer| {
                answer.count(search(query));
            })
        });
        Ok(race(&mut Rounds(self.rounds), name, sides)?.seconds)
    }
}

/// A run in progress.
pub struct Lab {
    scale: Scale,
    english: Corpus,
    proteins: Corpus,
    /// Both strategies on each data set so far. The strategy experiment judges them together.
    trials: Vec<Trial>,
}

impl Lab {
    /// Loads the two real lists.
    pub fn new(scale: Scale) -> Result<Self> {
        let mut proteins = Corpus::load("proteins")?;
        let mut english = Corpus::new("English", random_word::all(random_word::Lang::En));
        for corpus in [&mut english, &mut proteins] {
            corpus.keys.truncate(scale.keys(corpus.keys.len()));
        }
        Ok(Self {
            scale,
            english,
            proteins,
            trials: Vec::new(),
        })
    }
}

/// A set whose `keys` all lie in one sealed segment, however few they are.
fn loaded(options: Options, keys: &[String]) -> Set {
    let set = Set::with_options(options);
    set.insert_all(keys).expect(FITS);
    set.compact();
    set
}

/// The first of `keys`, as many as make a write so small that the live part takes it.
fn few(keys: &[String]) -> &[String] {
    const MOST_KEYS: usize = 2_000;
    const MOST_BYTES: usize = 16_000;
    let mut bytes = 0;
    let fitting = keys.iter().take(MOST_KEYS).take_while(|key| {
        bytes += key.len() + 1;
        bytes <= MOST_BYTES
    });
    &keys[..fitting.count()]
}

/// A set whose `keys`, which must be [`few`], all lie in the live part. It files them one by one.
fn live(options: Options, keys: &[String]) -> Set {
    let set = Set::with_options(options);
    set.insert_all(keys).expect(FITS);
    set
}

/// A set that took `keys` one at a time, once its merges have ended.
fn grown(options: Options, keys: &[String]) -> Set {
    let set: Set = Set::with_options(options);
    for key in keys {
        set.insert(key).expect(FITS);
    }
    set.wait_for_merges();
    set
}

/// The seconds that `build` takes.
fn building<T>(build: impl FnOnce() -> T) -> f64 {
    crate::timing::timed(build).1
}

/// Not a number if there are no `values`.
fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let add = |(sum, count), value| (sum + value, count + 1.0);
    let (sum, count) = values.into_iter().fold((0.0, 0.0), add);
    sum / count
}
