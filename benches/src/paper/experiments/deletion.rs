//! Pruning after some keys are deleted, in each kind of part, before and after `compact`.

use anyhow::{Result, ensure};
use instruct_index::{Options, Set, Strategy};

use super::base;
use crate::paper::data::{Dataset, Distribution};
use crate::paper::findings::Test::{Above, AtMost};
use crate::paper::findings::{Claim, points, row, share};
use crate::paper::formulas::ByStrategy;
use crate::paper::pieces::Kind;
use crate::paper::strategies::{Pair, prunable, pruned};
use crate::paper::{FULL, Findings, HASHED, Lab, Scale, few, live, loaded};
use crate::table::{Table, count};

/// One key in so many goes. A segment of which a quarter is dead would be built again.
const DELETED_ONE_IN: usize = 5;

const SUBSTRING_LEN: usize = 6;

/// Where the keys lie when they are deleted.
#[derive(Clone, Copy, Debug)]
enum Part {
    Live,
    Segment,
}

impl Part {
    fn name(self) -> &'static str {
        match self {
            Self::Live => "the live part",
            Self::Segment => "a segment",
        }
    }

    /// Those of `keys` that it has room for.
    fn takes(self, keys: &[String]) -> &[String] {
        match self {
            Self::Live => few(keys),
            Self::Segment => keys,
        }
    }

    /// The index strategy has every structure, for the substring searches.
    fn pair(self, keys: &[String]) -> Pair {
        let fill: fn(Options, &[String]) -> Set = match self {
            Self::Live => live,
            Self::Segment => loaded,
        };
        Pair {
            index: fill(FULL, keys),
            direct: fill(HASHED.strategy(Strategy::Direct), keys),
        }
    }
}

/// The bits of an index at one moment, and the shares of misses that they prune.
#[derive(Clone, Copy, Debug)]
struct Stage {
    position_bits: usize,
    never_stored: ByStrategy,
    deleted: ByStrategy,
    substring: f64,
}

struct History {
    full: Stage,
    deleted: Stage,
    compacted: Stage,
    /// An index that only ever held the keys that stay.
    fresh: Stage,
}

fn measure(data: &Dataset, part: Part, scale: Scale) -> Result<History> {
    let stored = part.takes(data.stored());
    let (deleted, kept) = stored.split_at(stored.len() / DELETED_ONE_IN);
    let sets = part.pair(stored);
    let substrings = (Kind::Substring
        .pieces(data.misses(), SUBSTRING_LEN)
        .take(scale.queries))
    .map(|piece| Kind::Substring.query(&piece));
    let substrings = Vec::from_iter(substrings.filter(|query| !sets.index.any(query)));
    let stage = |sets: &Pair| {
        let absent = prunable(deleted, scale.queries).filter(|key| !sets.index.contains(key));
        Stage {
            position_bits: sets.index.stats().position_bits,
            never_stored: sets.pruned(prunable(data.misses(), scale.queries)),
            deleted: sets.pruned(absent),
            substring: pruned(&sets.index, substrings.iter().cloned()),
        }
    };

    let full = stage(&sets);
    for key in deleted {
        let removed = sets.index.remove(key) && sets.direct.remove(key);
        ensure!(removed, "{}: {key:?} was not there to remove", data.name);
    }
    let deleted = stage(&sets);
    ensure!(
        deleted.position_bits == full.position_bits,
        "{}: the index rebuilt itself, so no bit is stale",
        data.name
    );
    sets.index.compact();
    sets.direct.compact();
    Ok(History {
        full,
        deleted,
        compacted: stage(&sets),
        fresh: stage(&part.pair(kept)),
    })
}

pub(super) fn run(lab: &mut Lab) -> Result<Findings> {
    let mut table = Table::new([
        "keys",
        "in",
        "when",
        "position bits",
        "never stored: index",
        "direct",
        "deleted: index",
        "direct",
        "substrings",
    ]);
    let [uniform, zipfian] = Distribution::BOTH.map(|of| base(of, lab.scale).generate());
    let datasets = [Dataset::of(&lab.english)?, uniform?, zipfian?];
    let mut findings = Findings::new();
    for part in [Part::Live, Part::Segment] {
        let mut histories = Vec::new();
        for data in &datasets {
            let history = measure(data, part, lab.scale)?;
            for (when, at) in [
                ("before deleting", history.full),
                ("after deleting", history.deleted),
                ("after compact", history.compacted),
                ("built from the rest", history.fresh),
            ] {
                let (never, deleted) = (at.never_stored, at.deleted);
                let rates = [
                    never.index,
                    never.direct,
                    deleted.index,
                    deleted.direct,
                    at.substring,
                ];
                let figures = [count(at.position_bits)]
                    .into_iter()
                    .chain(rates.map(share));
                table.row(row([&data.name, part.name(), when], figures));
            }
            histories.push(history);
        }
        for (says, strategy, test) in [
            (
                "stale position bits cost pruning",
                Strategy::Index,
                Above(0.0),
            ),
            ("mark bits do not go stale", Strategy::Direct, AtMost(0.0)),
        ] {
            let says = format!("in {}, {says}", part.name());
            let measure = format!("a fresh index's rate less ours: deleted keys, {strategy:?}");
            let lost =
                |of: &History| of.fresh.deleted.of(strategy) - of.deleted.deleted.of(strategy);
            let claim = Claim::new(&says, &measure.to_lowercase(), test).written(points);
            // Where the marks alone prune every deleted key, position bits have nothing to lose.
            let tells =
                |of: &&History| strategy == Strategy::Direct || of.deleted.deleted.direct < 1.0;
            findings.judge(claim, histories.iter().filter(tells).map(lost));
        }
    }
    findings.table("Bits set, and misses pruned", table);
    Ok(findings)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn history(part: Part) -> History {
        let data = base(Distribution::Zipfian, Scale::FULL).generate().unwrap();
        measure(&data.sample(3_000).unwrap(), part, Scale::QUICK).unwrap()
    }

    #[test]
    fn compact_prunes_as_a_fresh_index_does() {
        let history = history(Part::Segment);
        assert!(history.compacted.deleted.index > history.deleted.deleted.index);
        let [compacted, fresh] = [history.compacted, history.fresh].map(|at| format!("{at:?}"));
        assert_eq!(compacted, fresh);
    }

    /// Fails if [`few`] keys no longer land in the live part, which the experiments rely on.
    #[test]
    fn only_the_live_part_clears_marks() {
        let [live, segment] = [Part::Live, Part::Segment].map(history);
        assert!(live.deleted.deleted.direct > 0.5, "{:?}", live.deleted);
        assert_eq!(live.deleted.deleted.direct, live.fresh.deleted.direct);
        assert_eq!(segment.deleted.deleted.direct, 0.0);
    }
}
