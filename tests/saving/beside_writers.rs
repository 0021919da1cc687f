//! A file saved beside writers has every key that was present throughout, and no stranger.

use std::collections::BTreeSet;
use std::thread;

use instruct_index::{Options, Set};

use crate::{file_of, keys_of};

#[test]
fn a_set_saved_beside_writers_holds_every_lasting_key() {
    let key = |n: usize| format!("{}key{n}", n % 7);
    let lasting: BTreeSet<_> = (0..2000).step_by(2).map(key).collect();
    let passing: BTreeSet<_> = (1..2000).step_by(2).map(key).collect();
    let all = Options::new();
    let none = all.prefix(false).suffix(false).substring(false);
    for options in [
        all,
        none,
        none.prefix(true),
        none.suffix(true),
        none.substring(true),
    ] {
        let set: Set = Set::with_options(options);
        set.insert_all(&lasting).unwrap();
        thread::scope(|scope| {
            let writer = scope.spawn(|| {
                for _ in 0..4 {
                    passing
                        .iter()
                        .for_each(|key| assert!(set.insert(key).unwrap()));
                    set.compact();
                    passing.iter().for_each(|key| assert!(set.remove(key)));
                }
            });
            loop {
                let mut saved = keys_of(&Set::<str>::read_from(&file_of(&set)[..]).unwrap());
                saved.retain(|key| !passing.contains(key));
                assert!(saved.iter().eq(&lasting), "{options:?}");
                if writer.is_finished() {
                    break;
                }
            }
        });
    }
}

#[cfg(feature = "serde")]
#[test]
fn writes_made_in_the_middle_of_saving_a_map_lose_no_key() {
    use std::sync::LazyLock;

    use instruct_index::{Map, Query};

    static MAP: LazyLock<Map<str, Meddler>> = LazyLock::new(Map::new);

    /// While it is saved, replaces the values on both sides of it and splits their leaves.
    #[derive(Clone)]
    struct Meddler(usize);

    impl serde::Serialize for Meddler {
        fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            for n in [(self.0 + 1) % 300, (self.0 + 299) % 300] {
                MAP.insert(&format!("key{n:03}"), Meddler(n)).unwrap();
                MAP.insert(&format!("key{n:03}+"), Meddler(n)).unwrap();
            }
            self.0.serialize(serializer)
        }
    }

    MAP.insert_all((0..300).map(|n| (format!("key{n:03}"), Meddler(n))))
        .unwrap();
    let mut file = Vec::new();
    MAP.write_to(&mut file).unwrap();
    let saved = Map::<str, usize>::read_from(&file[..])
        .unwrap()
        .search(&Query::all());
    let lasting = saved.into_iter().filter(|(key, _)| !key.ends_with('+'));
    assert!(lasting.eq((0..300).map(|n| (format!("key{n:03}"), n))));
}
