//! Every substring peer against a plain filter, on keys that repeat their own pieces.

use instruct_benches::corpus::Corpus;
use instruct_benches::peers::{Fts5, Locked, PrefixTable, SuffixArray};

type Visit<'a> = &'a mut dyn FnMut(&[u8]);

#[test]
fn each_peer_reports_each_matching_key_once() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut text = |letters: &[char], lengths| -> String {
        (0..rng.usize(lengths))
            .map(|_| letters[rng.usize(..letters.len())])
            .collect()
    };
    let keys = Corpus::new("test", (0..400).map(|_| text(&['a', 'A', '"', 'ż'], 1..20))).keys;
    let (array, fts, locked) = (
        SuffixArray::new(&keys),
        Fts5::new(&keys).optimized(),
        Locked::new(&keys),
    );
    let (table, mut seen) = (PrefixTable::new(&array), array.seen());
    for key in &keys[..50] {
        assert!(locked.remove(key) && locked.insert(key) && !locked.insert(key));
    }

    for _ in 0..1000 {
        // Two of the letters are in no key: one between the keys' letters, and one above them.
        let piece = &text(&['a', 'a', 'A', 'A', '"', '"', 'ż', 'ż', 'b', '語'], 3..7);
        let matching = keys.iter().filter(|key| key.contains(piece));
        let mut expected: Vec<_> = matching.map(|key| key.as_bytes()).collect();
        expected.sort();
        let check = |peer: &str, search: &mut dyn FnMut(Visit<'_>)| {
            let mut found = Vec::new();
            search(&mut |key| found.push(key.to_vec()));
            found.sort();
            assert_eq!(found, expected, "{peer} on {piece:?}");
        };
        check("suffix array", &mut |visit| {
            array.visit(array.find(piece), &mut seen, visit)
        });
        check("table", &mut |visit| {
            array.visit(table.find(piece), &mut seen, visit)
        });
        check("FTS5", &mut |visit| {
            fts.substring(piece, |row| visit(keys[row.0].as_bytes()))
        });
        check("scan", &mut |visit| array.text().scan(piece, visit));
        check("RwLock", &mut |visit| locked.substring(piece, visit));
    }
}
