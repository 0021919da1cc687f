//! What is saved answers as it did, and its file does not depend on its history.

use instruct_index::{FileError, Options, Query, Set};

use crate::exercise::queries;
use crate::forge::{Forgery, Section};
use crate::{indexed, keys, layouts, on_disk, open, set_of};

pub fn assert_alike(set: &Set, model: &Set) {
    assert_eq!((set.options(), set.len()), (model.options(), model.len()));
    for query in queries::<str>() {
        let [mut found, mut expected] = [set, model].map(|set| set.search(&query));
        found.sort();
        expected.sort();
        assert_eq!(found, expected, "{query:?}");
    }
    assert!(set.damage().is_none());
}

#[test]
fn opened_and_loaded_sets_answer_and_change_as_the_original() {
    for (options, count) in layouts().flat_map(|options| [0, 1, 6000].map(|n| (options, n))) {
        let model: Set = set_of(options, &keys(count));
        let file = on_disk(&indexed(&model));
        let copies: [Set; 2] = [open(&file).unwrap(), Set::load(&file).unwrap()];
        copies.iter().for_each(|set| assert_alike(set, &model));
        for set in copies.iter().chain([&model]) {
            set.insert_all(["oak", "soak"]).unwrap();
            set.remove_matching(&Query::substring("oak 1"));
        }
        for set in &copies {
            assert_alike(set, &model);
            set.compact();
            set.verify().unwrap();
            assert_eq!(indexed(set), indexed(&model));
        }
    }
}

#[test]
fn the_same_keys_give_the_same_file_whatever_the_history() {
    let keys = keys(3000);
    for options in layouts() {
        let expected = indexed::<str>(&set_of(options, &keys));
        let grown: Set = set_of(options, &["gone"]);
        keys.iter()
            .rev()
            .for_each(|key| _ = grown.insert(key).unwrap());
        grown.remove("gone");
        let (before, mut of_snapshot) = (grown.snapshot(), Vec::new());
        assert!(indexed(&grown) == expected);
        grown.clear();
        before.write_indexed_to(&mut of_snapshot).unwrap();
        assert!(of_snapshot == expected);
        assert!(indexed::<str>(&open(&on_disk(&expected)).unwrap()) == expected);
    }
}

#[test]
fn a_stream_is_read_to_the_end_of_the_index_and_a_file_must_end_there() {
    let file = indexed::<str>(&set_of(Options::new(), &keys(20)));
    let longer = [&file[..], b"more"].concat();
    let mut stream = &longer[..];
    assert_eq!(Set::<str>::read_from(&mut stream).unwrap().len(), 20);
    assert_eq!(stream, b"more");
    let longer = on_disk(&longer);
    assert!(matches!(
        open::<str>(&longer),
        Err(FileError::Changed { .. })
    ));
    assert!(matches!(
        Set::<str>::load(&longer),
        Err(FileError::Changed { .. })
    ));
    for len in (0..file.len()).step_by(61) {
        assert!(matches!(
            open::<str>(&on_disk(&file[..len])),
            Err(FileError::Cut)
        ));
        assert!(matches!(
            Set::<str>::read_from(&file[..len]),
            Err(FileError::Cut)
        ));
    }
    let header = on_disk(&file[..40]);
    assert!(matches!(
        open::<[u8]>(&header),
        Err(FileError::WrongKeyType { .. })
    ));
}

#[test]
fn a_section_of_a_later_release_is_skipped_or_refused_by_name() {
    let model: Set = set_of(Options::new(), &keys(20));
    let plain = Forgery::of(&indexed(&model)).unwrap();
    assert!(plain.to_bytes() == indexed(&model));
    for (at, required) in [(0, 0), (0, 1), (3, 0), (3, 1)] {
        let (mut later, name, bytes) = (plain.clone(), b"later".to_vec(), vec![7; 100]);
        later.sections.insert(
            at,
            Section {
                name,
                required,
                bytes,
            },
        );
        match open(&on_disk(&later.to_bytes())) {
            Ok(set) if required == 0 => assert_alike(&set, &model),
            Err(FileError::UnknownSection { name, .. }) if required == 1 => {
                assert_eq!(name, "later")
            }
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn segments_follow_each_other_in_the_order_of_their_keys() {
    let mut keys = keys(200);
    keys.sort();
    let model: Set = set_of(Options::new(), &keys);
    let joined = |parts: [&[String]; 2]| {
        let [mut first, second] =
            parts.map(|part| Forgery::of(&indexed::<str>(&set_of(Options::new(), part))).unwrap());
        first.sections.extend(second.sections);
        open::<str>(&on_disk(&first.to_bytes())).unwrap()
    };
    let set = joined([&keys[..80], &keys[80..]]);
    assert_alike(&set, &model);
    assert!(indexed(&set) == indexed(&model));
    assert!(joined([&keys[..81], &keys[80..]]).verify().is_err());
}

#[test]
fn the_heap_of_an_opened_set_leaves_its_file_out() {
    let file = on_disk(&indexed::<str>(&set_of(Options::new(), &keys(20_000))));
    let size = file.as_file().metadata().unwrap().len() as usize;
    let [opened, loaded]: [Set; 2] = [open(&file).unwrap(), Set::load(&file).unwrap()];
    let [opened, loaded] = [opened, loaded].map(|set| set.stats().heap.total());
    assert!(opened < size / 10, "{opened} for a file of {size}");
    assert!(loaded > size / 10 * 9, "{loaded} for a file of {size}");
}
