//! Passes over a sorted list, against the matcher of single keys.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::pass::{FuzzyVerdict, Pass};
use super::{Guard, guards};
use crate::query::fuzzy::Fuzzy;
use crate::query::tests::{bytes, fuzzy};
use crate::search::candidates::jump::Jump;
use crate::triplet::Side;

/// `key` as `side` reads it, or back again.
fn turned(side: Side, key: &[u8]) -> Vec<u8> {
    match side {
        Side::Start => key.to_vec(),
        Side::End => key.iter().rev().copied().collect(),
    }
}

/// Keys with their edits.
type Found = BTreeMap<Vec<u8>, usize>;

/// What a pass finds among `sorted`, which are spelled for its side. Adds the keys that it never
/// reads to `skipped`.
fn walk(mut pass: Pass<'_>, sorted: &[Vec<u8>], skipped: &mut usize) -> Found {
    let (mut found, mut rest, side) = (Found::new(), sorted, pass.side());
    while let [spelled, after @ ..] = rest {
        let key = turned(side, spelled);
        let sharing = |len| after.partition_point(|next| next.starts_with(&spelled[..len]));
        let passed = match pass.read(&key) {
            FuzzyVerdict::Match { edits, settled } => {
                let same = settled.map_or(0, sharing);
                found.extend(rest[..=same].iter().map(|key| (turned(side, key), edits)));
                same
            }
            FuzzyVerdict::Miss => 0,
            FuzzyVerdict::DeadEnd => match pass.jump(&key) {
                Jump::Step => 0,
                Jump::Seek(target) => {
                    assert!(target[..] > spelled[..]);
                    after.partition_point(|next| next[..] < target[..])
                }
                Jump::Skip(len) => sharing(len),
                Jump::Stop => after.len(),
            },
        };
        *skipped += passed;
        rest = &after[passed..];
    }
    found
}

#[test]
fn passes_find_every_match_with_its_edits_and_skip_other_keys() {
    let rng = &mut Rng::with_seed(1);
    let keys = Vec::from_iter((0..1500).map(|_| bytes(rng, 7)));
    let sorted = |side| {
        Vec::from_iter(BTreeSet::from_iter(
            keys.iter().map(|key| turned(side, key)),
        ))
    };
    let sides = [Side::Start, Side::End].map(|side| (side, sorted(side)));
    let (mut walks, mut skipped) = (0, 0);
    for _ in 0..1500 {
        let fuzzy: &Fuzzy = &fuzzy(rng, 7);
        let near = keys
            .iter()
            .filter_map(|key| Some((key.clone(), fuzzy.edits_of(key)?)));
        let expected = Found::from_iter(near);
        for (side, sorted) in sides.iter().filter(|(side, _)| Pass::reads(fuzzy, *side)) {
            let pass = Pass::new(fuzzy, *side, Guard::default());
            assert_eq!(walk(pass, sorted, &mut skipped), expected, "{fuzzy:?}");
            walks += 1;
        }
        if Pass::reads(fuzzy, Side::End) && (1..fuzzy.word.len()).contains(&fuzzy.edits) {
            let mut both = Found::new();
            for ((side, sorted), guard) in sides.iter().zip(guards(fuzzy)) {
                let found = walk(Pass::new(fuzzy, *side, guard), sorted, &mut 0);
                assert!(
                    found
                        .iter()
                        .all(|(key, edits)| expected.get(key) == Some(edits)),
                    "{fuzzy:?}"
                );
                both.extend(found);
            }
            assert_eq!(both, expected, "{fuzzy:?}");
        }
    }
    assert!(
        skipped > walks * sides[0].1.len() / 3,
        "{skipped} in {walks}"
    );
}
