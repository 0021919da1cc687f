//! Pruning after most keys are deleted, before and after `compact`.

use anyhow::{Result, ensure};
use instruct_index::Strategy;

use super::base;
use crate::paper::data::{Dataset, Distribution};
use crate::paper::findings::Test::{Above, AtMost};
use crate::paper::findings::{Claim, points, row, share};
use crate::paper::formulas::ByStrategy;
use crate::paper::pieces::Kind;
use crate::paper::strategies::{Pair, prunable, pruned};
use crate::paper::{BASIC, FULL, Findings, Lab, Scale, loaded};
use crate::table::{Table, count};

/// One key in so many stays. Below one in eight the index would rebuild itself.
const KEPT_ONE_IN: usize = 5;

const SUBSTRING_LEN: usize = 6;

/// The bits of an index at one moment, and the shares of misses that they prune.
#[derive(Clone, Copy, Debug)]
struct Stage {
    position_bits: usize,
    mark_bits: usize,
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

/// The index strategy has every structure, for the substring searches.
fn pair(keys: &[String]) -> Pair {
    Pair {
        index: loaded(FULL, keys),
        direct: loaded(BASIC.strategy(Strategy::Direct), keys),
    }
}

fn measure(data: &Dataset, scale: Scale) -> Result<History> {
    let (kept, deleted) = data.stored().split_at(data.stored().len() / KEPT_ONE_IN);
    let sets = pair(data.stored());
    let substrings = (Kind::Substring
        .pieces(data.misses(), SUBSTRING_LEN)
        .take(scale.queries))
    .map(|piece| Kind::Substring.query(&piece));
    let substrings = Vec::from_iter(substrings.filter(|query| !sets.index.any(query)));
    let stage = |sets: &Pair| {
        let stats = sets.index.stats();
        let absent = prunable(deleted, scale.queries).filter(|key| !sets.index.contains(key));
        Stage {
            position_bits: stats.position_bits,
            mark_bits: stats.mark_bits,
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
        fresh: stage(&pair(kept)),
    })
}

pub(super) fn run(lab: &mut Lab) -> Result<Findings> {
    let mut table = Table::new([
        "keys",
        "when",
        "position bits",
        "mark bits",
        "never stored: index",
        "direct",
        "deleted: index",
        "direct",
        "substrings",
    ]);
    let mut histories = Vec::new();
    let [uniform, zipfian] = Distribution::BOTH.map(|of| base(of, lab.scale).generate());
    for data in [Dataset::of(&lab.english)?, uniform?, zipfian?] {
        let history = measure(&data, lab.scale)?;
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
            let bits = [at.position_bits, at.mark_bits].map(count);
            let figures = bits.into_iter().chain(rates.map(share));
            table.row(row([&data.name, when], figures));
        }
        histories.push(history);
    }

    let mut findings = Findings::new();
    let measure = "a fresh index's rate less ours, on deleted keys";
    let claim = Claim::new("stale position bits cost pruning", measure, Above(0.0));
    let lost = (histories.iter()).map(|of| of.fresh.deleted.index - of.deleted.deleted.index);
    findings.judge(claim.written(points), lost);
    let measure = "mark bits over a fresh index's";
    let claim = Claim::new("mark bits do not go stale", measure, AtMost(1.0));
    let marks =
        (histories.iter()).map(|of| of.deleted.mark_bits as f64 / of.fresh.mark_bits as f64);
    findings.judge(claim, marks);
    findings.table("Bits set, and misses pruned", table);
    Ok(findings)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn compact_prunes_as_a_fresh_index_does() {
        let data = base(Distribution::Zipfian, Scale::QUICK)
            .generate()
            .unwrap();
        let history = measure(&data, Scale::QUICK).unwrap();
        assert!(history.compacted.substring > history.deleted.substring);
        let [compacted, fresh] = [history.compacted, history.fresh].map(|at| format!("{at:?}"));
        assert_eq!(compacted, fresh);
    }
}
