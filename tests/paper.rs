//! The worked examples of Dutta and Bhattacharya's INSTRUCT paper, as tests of `explain`.
//!
//! The paper counts positions from 1, and in a suffix search it names the position of the last
//! triplet. `Explanation::positions` counts from 0 and names where the match starts.

use instruct_index::{
    ContainerKind, Explanation, Options, Query, Set, Strategy, Structure, Triplet, Verdict,
};

/// The keys of the paper's Figure 3, which sections 4.2 to 4.6 search.
const FIGURE_3: [&str; 4] = ["ABCDA", "ADCDB", "CCDA", "BCDAAD"];

/// Every structure on, and a shifted structure for each offset, as in the paper.
const FULL: Options = Options::new().shifts(64).strategy(Strategy::Index);

/// The paper's basic index: the forward structure alone.
const BASIC: Options = FULL.prefix(false).substring(false);

/// A set of `keys` for each container kind and each way to load it. No example depends on either.
fn sets(options: Options, keys: &[&str]) -> Vec<Set> {
    let mut sets = Vec::new();
    for kind in [ContainerKind::Sorted, ContainerKind::Appending] {
        let [bulk, one_by_one]: [Set; 2] =
            [(); 2].map(|()| Set::with_options(options.containers(kind)));
        assert_eq!(bulk.insert_all(keys), Ok(keys.len()));
        for key in keys {
            assert_eq!(one_by_one.insert(key), Ok(true));
        }
        sets.extend([bulk, one_by_one]);
    }
    sets
}

/// What the paper says of a search.
#[derive(Debug, PartialEq)]
struct Account {
    verdict: Verdict,
    pruned_by: Option<Triplet>,
    positions: Vec<usize>,
    searched: Vec<Place>,
    keys: Vec<String>,
}

/// A structure, and the triplet of the container searched in it.
type Place = (Structure, Option<Triplet>);

const HASH: Place = (Structure::Hash, None);

fn container(structure: Structure, triplet: &[u8; 3]) -> Place {
    (structure, Some(Triplet(*triplet)))
}

fn pruned_by(triplet: &[u8; 3]) -> Account {
    Account {
        verdict: Verdict::Pruned,
        pruned_by: Some(Triplet(*triplet)),
        ..false_positive(&[], &[])
    }
}

fn false_positive(positions: &[usize], searched: &[Place]) -> Account {
    Account {
        verdict: Verdict::FalsePositive,
        ..found(&[], positions, searched)
    }
}

fn found(keys: &[&str], positions: &[usize], searched: &[Place]) -> Account {
    Account {
        verdict: Verdict::Found,
        pruned_by: None,
        positions: positions.to_vec(),
        searched: searched.to_vec(),
        keys: keys.iter().map(|&key| key.to_owned()).collect(),
    }
}

fn places(explanation: &Explanation) -> Vec<Place> {
    let lookups = explanation.searched.iter();
    lookups.map(|at| (at.structure, at.container)).collect()
}

#[track_caller]
fn check(sets: &[Set], query: Query, expected: Account) {
    for set in sets {
        let explanation = set.explain(&query);
        let mut keys = set.search(&query);
        keys.sort();
        assert_eq!(explanation.matches, keys.len());
        assert!(!explanation.scanned, "{query:?} scanned");
        let account = Account {
            verdict: explanation.verdict,
            pruned_by: explanation.pruned_by,
            searched: places(&explanation),
            positions: explanation.positions,
            keys: keys.into_iter().collect(),
        };
        assert_eq!(account, expected, "{query:?} with {:?}", set.options());
    }
}

/// Section 3: ABC and BCD are at the right positions, but in different keys.
#[test]
fn the_bits_alone_cannot_tell_keys_apart() {
    let keys = ["ABCA", "DBCD"];
    let bcd = container(Structure::Suffix, b"BCD");
    for (options, place) in [(BASIC, bcd), (FULL, HASH)] {
        let sets = sets(options, &keys);
        check(&sets, Query::exact("ABCD"), false_positive(&[0], &[place]));
        check(
            &sets,
            Query::exact("DBCD"),
            found(&["DBCD"], &[0], &[place]),
        );
    }
}

/// Section 4.1 and Figure 2: ACAD sets a position bit of ACA, and a position and a mark bit of CAD.
#[test]
fn an_insert_sets_a_position_bit_per_triplet_and_one_mark_bit() {
    let sets = sets(BASIC, &["ACAD"]);
    for stats in sets.iter().map(Set::stats) {
        assert_eq!(
            (stats.cells, stats.position_bits, stats.mark_bits),
            (2, 2, 1)
        );
    }
    let cad = container(Structure::Suffix, b"CAD");
    check(&sets, Query::suffix("CAD"), found(&["ACAD"], &[1], &[cad]));
    // ACA has no mark bit, and the mark bit of CAD is not at the first position.
    check(&sets, Query::exact("ACA"), pruned_by(b"ACA"));
    check(&sets, Query::exact("CAD"), pruned_by(b"CAD"));
}

/// Section 4.1: keys of one and two characters have no triplet.
#[test]
fn short_keys_are_kept_without_bits() {
    for set in sets(BASIC, &["A", "AC"]) {
        assert_eq!(set.stats().position_bits, 0);
        let verdict = |key| set.explain(&Query::exact(key)).verdict;
        assert_eq!(verdict("A"), Verdict::Found);
        assert_eq!(verdict("AC"), Verdict::Found);
        assert_eq!(verdict("CA"), Verdict::NotFound);
    }
}

/// Section 4.2: a hit, a miss that the first triplet prunes, and a false positive.
#[test]
fn exact_search() {
    let [cdb, cda] = [b"CDB", b"CDA"].map(|triplet| container(Structure::Suffix, triplet));
    for (options, cdb, cda) in [(BASIC, cdb, cda), (FULL, HASH, HASH)] {
        let sets = sets(options, &FIGURE_3);
        check(
            &sets,
            Query::exact("ADCDB"),
            found(&["ADCDB"], &[0], &[cdb]),
        );
        check(&sets, Query::exact("DCDB"), pruned_by(b"DCD"));
        check(&sets, Query::exact("ADCDA"), false_positive(&[0], &[cda]));
    }
}

/// Section 4.2: the direct strategy reads the last triplet's mark bit and no other.
#[test]
fn the_direct_strategy_prunes_by_the_mark_bit_alone() {
    let index = sets(BASIC, &FIGURE_3);
    let direct = sets(BASIC.strategy(Strategy::Direct), &FIGURE_3);
    let cda = container(Structure::Suffix, b"CDA");
    check(&index, Query::exact("DBCDA"), pruned_by(b"DBC"));
    check(&direct, Query::exact("DBCDA"), false_positive(&[0], &[cda]));
    check(&direct, Query::exact("DCDB"), pruned_by(b"CDB"));

    let strategy = |sets: &[Set]| sets[0].explain(&Query::exact("ABCDA")).strategy;
    assert_eq!(strategy(&index), Some(Strategy::Index));
    assert_eq!(strategy(&direct), Some(Strategy::Direct));
}

/// Section 4.4. For BCDA the paper's second and third bits survive: CDA ends CCDA and ABCDA there,
/// and BCD comes just before in BCDAAD and ABCDA. For DCDA only the third does.
#[test]
fn suffix_search() {
    let cda = [container(Structure::Suffix, b"CDA")];
    for options in [BASIC, FULL] {
        let sets = sets(options, &FIGURE_3);
        check(
            &sets,
            Query::suffix("BCDA"),
            found(&["ABCDA"], &[0, 1], &cda),
        );
        check(&sets, Query::suffix("ACDA"), pruned_by(b"ACD"));
        check(&sets, Query::suffix("DCDA"), false_positive(&[1], &cda));
    }
}

/// Section 4.5 has no example of its own, so this is that of section 4.4 with every string reversed.
#[test]
fn prefix_search_mirrors_suffix_search() {
    let sets = sets(FULL, &["ADCBA", "BDCDA", "ADCC", "DAADCB"]);
    let adc = [container(Structure::Prefix, b"ADC")];
    check(&sets, Query::prefix("ADCB"), found(&["ADCBA"], &[0], &adc));
    check(&sets, Query::prefix("ADCA"), pruned_by(b"DCA"));
    check(&sets, Query::prefix("ADCD"), false_positive(&[0], &adc));
}

/// Section 4.6: BCDA is sought in the reverse structure and in S1, and DCDA in S1 alone.
///
/// The first bit also stands for offsets 64, 128 and so on, which the paper's keys never reach. So
/// it sends the search to shifted structure 0 as well.
#[test]
fn substring_search() {
    let sets = sets(FULL, &FIGURE_3);
    let structures = [Structure::Prefix, Structure::Shift(0), Structure::Shift(1)];
    let bcd = structures.map(|at| container(at, b"BCD"));
    let s1 = [container(Structure::Shift(1), b"DCD")];
    let keys = ["ABCDA", "BCDAAD"];
    check(&sets, Query::substring("BCDA"), found(&keys, &[0, 1], &bcd));
    check(&sets, Query::substring("CCDD"), pruned_by(b"CDD"));
    check(&sets, Query::substring("DCDA"), false_positive(&[1], &s1));
}

/// Section 4.8: a mark bit goes with the last key that needs it, and position bits stay.
#[test]
fn removal_clears_the_mark_bit_and_leaves_the_position_bits() {
    let sets = sets(FULL, &FIGURE_3);
    for set in &sets {
        assert!(set.remove("ADCDB"));
    }
    let s1 = [container(Structure::Shift(1), b"DCD")];
    check(&sets, Query::exact("ADCDB"), pruned_by(b"CDB"));
    check(&sets, Query::substring("DCDA"), false_positive(&[1], &s1));

    sets.iter().for_each(Set::compact);
    check(&sets, Query::substring("DCDA"), pruned_by(b"DCD"));
}

/// Section 4.8: a mark bit stays while another key ends with its triplet at its position.
#[test]
fn removal_keeps_a_mark_bit_that_another_key_needs() {
    let sets = sets(BASIC, &["ABCDA", "DBCDA"]);
    for set in &sets {
        assert!(set.remove("ABCDA"));
    }
    let cda = [container(Structure::Suffix, b"CDA")];
    check(&sets, Query::exact("DBCDA"), found(&["DBCDA"], &[0], &cda));
    check(&sets, Query::exact("ABCDA"), false_positive(&[0], &cda));
}
