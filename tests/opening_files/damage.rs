//! A changed bit never goes unnoticed, and nothing launders it.

use instruct_index::{Options, Query, Set};

use crate::exercise::queries;
use crate::{indexed, keys, layouts, on_disk, open, set_of};

#[test]
fn every_byte_is_checked() {
    for options in layouts() {
        let mut file = indexed::<str>(&set_of(options, &keys(4)));
        for at in 0..file.len() {
            file[at] ^= 1 << (at % 8);
            assert!(Set::<str>::read_from(&file[..]).is_err(), "{at}");
            file[at] ^= 1 << (at % 8);
        }
    }
}

#[test]
fn an_answer_is_right_or_damage_says_so() {
    let (mut rng, queries) = (fastrand::Rng::with_seed(1), queries::<str>());
    let (mut unmet, mut met) = (0, 0);
    for options in layouts() {
        let model: Set = set_of(options, &keys(2500));
        let answers = model.search_batch(&queries);
        for _ in 0..12 {
            let mut bytes = indexed(&model);
            let at = rng.usize(..bytes.len());
            bytes[at] ^= 1 << rng.u8(..8);
            let file = on_disk(&bytes);
            for (query, expected) in queries.iter().zip(&answers).skip(rng.usize(..5)).step_by(5) {
                let Ok(set) = open::<str>(&file) else { break };
                let (mut found, mut expected) = (set.search(query), expected.clone());
                found.sort();
                expected.sort();
                match set.damage() {
                    None => unmet += 1,
                    Some(_) => met += 1,
                }
                assert!(
                    found == expected || set.damage().is_some(),
                    "{at} {query:?}"
                );
                assert!(set.verify().is_err());
            }
        }
    }
    assert!(unmet > met && met > 0, "{unmet} {met}");
}

#[test]
fn nothing_turns_damage_into_a_file_that_passes() {
    let keys = keys(5000);
    let mut bytes = indexed::<str>(&set_of(Options::new(), &keys));
    let at = bytes.windows(8).position(|own| own == b"oak 4000").unwrap();
    bytes[at] = b'O';
    let (file, target) = (on_disk(&bytes), on_disk(b"old"));
    let routes: [fn(Set) -> Set; 4] = [
        |set| set,
        |set| Set::clone(&set),
        |set| {
            set.insert("new").unwrap();
            set.compact();
            set
        },
        |set| {
            // Enough deaths for a merge to become due.
            assert!(set.remove_matching(&Query::prefix("elm").or(Query::prefix("cloak"))) > 2000);
            set
        },
    ];
    for route in routes {
        let set = route(open(&file).unwrap());
        assert!(set.save_indexed(&target).is_err() && set.save(&target).is_err());
        assert!(set.snapshot().write_to(Vec::new()).is_err());
        #[cfg(feature = "serde")]
        assert!(serde_json::to_string(&set.snapshot()).is_err());
        assert!(set.damage().is_some() && set.snapshot().verify().is_err());
        assert_eq!(std::fs::read(&target).unwrap(), b"old");
        // What is intact, and what is written later, can still be had.
        let later: Vec<_> = (0..20_000).map(|n| format!("later {n}")).collect();
        later
            .chunks(500)
            .for_each(|keys| _ = set.insert_all(keys).unwrap());
        assert_eq!(set.count(&Query::prefix("later")), later.len());
        assert!(set.contains("żółw 2") && !set.contains("Oak 4000"));
    }
}
