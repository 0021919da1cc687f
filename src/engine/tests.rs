//! A full index, which only the tiny store of unit tests can reach.

use std::iter;

use crate::store::CAPACITY;
use crate::{Error, Options, Query, Set};

fn exact_only() -> Set {
    Set::with_options(Options::new().prefix(false).suffix(false).substring(false))
}

fn keys_of(len: usize) -> impl Iterator<Item = String> {
    (0..).map(move |n| format!("{n:08}") + &"-".repeat(len - 8))
}

#[test]
fn a_full_index_refuses_keys_and_takes_them_again_after_a_removal() {
    let set = exact_only();
    let refused = keys_of(200_000)
        .find(|key| set.insert(key).is_err())
        .unwrap();
    let (len, full) = (set.len(), Error::Full { capacity: CAPACITY });
    assert_eq!(set.insert(&refused), Err(full.clone()));
    assert_eq!(set.insert_all(["small", &refused]), Err(full));
    assert_eq!((set.len(), set.count(&Query::all())), (len, len));

    let first = keys_of(200_000).next().unwrap();
    assert_eq!(set.insert(&first), Ok(false));
    assert!(set.remove(&first));
    assert_eq!(set.insert(&refused), Ok(true));
    set.clear();
    assert_eq!(set.insert_all(keys_of(200_000).take(len)), Ok(len));
}

#[test]
fn addresses_that_a_parked_reader_holds_do_not_fill_the_index() {
    let set = exact_only();
    let kept = (CAPACITY / (1 << 19)) as usize;
    set.insert_all(keys_of(200_000).take(kept).chain(iter::once("here".into())))
        .unwrap();
    set.for_each(&Query::exact("here"), |_| {
        for key in keys_of(300_000).take(8 * kept) {
            assert_eq!(set.insert(&key), Ok(true));
            assert!(set.remove(&key));
        }
    });
    assert_eq!(set.count(&Query::all()), kept + 1);
}
