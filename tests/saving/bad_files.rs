//! A bad file is an error that says what is wrong with it.

use std::io::{self, ErrorKind, Read};

use instruct_index::{FileError, Set};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::forge::{self, TEXT_SET};
use crate::{assert_fails, file_of, keys_of, seeded};

const GOOD: &[u8] = include_bytes!("../fixtures/v1-text-set.instruct");

fn read(file: &[u8]) -> Result<Set, FileError> {
    Set::read_from(file)
}

#[track_caller]
fn assert_changed(file: &[u8], because: &str) {
    assert_fails!(read(file), FileError::Changed { reason, .. } if reason.contains(because));
}

#[test]
fn every_cut_is_called_a_cut() {
    for len in 0..GOOD.len() {
        assert_fails!(read(&GOOD[..len]), FileError::Cut);
    }
}

/// The magic number, the version and the lengths too.
#[test]
fn every_change_of_one_byte_is_called_a_change() {
    for at in 0..GOOD.len() {
        for flip in 1..=u8::MAX {
            let mut file = GOOD.to_vec();
            file[at] ^= flip;
            assert_fails!(read(&file), FileError::Changed { .. });
        }
    }
}

#[test]
fn other_files_are_foreign() {
    let png = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0";
    for file in [
        &b"a"[..],
        b"elm\noak\n",
        b"a list of more than sixteen bytes",
        png,
        &[0; 99],
    ] {
        assert_fails!(read(file), FileError::Foreign);
    }
}

#[test]
fn a_later_version_is_newer_whatever_follows() {
    assert_fails!(
        read(&forge::preamble(3)),
        FileError::Newer {
            version: 3,
            supported: 2,
            ..
        }
    );
    assert_fails!(read(&forge::preamble(0)), FileError::Changed { .. });
}

#[test]
fn the_wrong_key_type_or_kind_is_named() {
    let message = Set::<[u8]>::read_from(GOOD).unwrap_err().to_string();
    assert_eq!(message, "the index file holds str keys, not [u8] keys");
    let bytes = file_of(&Set::<[u8]>::new());
    assert_fails!(read(&bytes), FileError::WrongKeyType { found: "[u8]", .. });
    let map = include_bytes!("../fixtures/v1-map.instruct");
    assert_fails!(
        read(map),
        FileError::WrongKind {
            found: "map",
            expected: "set",
            ..
        }
    );
}

#[test]
fn load_refuses_trailing_bytes_and_reports_a_missing_file() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("index");
    assert_fails!(Set::<str>::load(&path), FileError::Io(e) if e.kind() == ErrorKind::NotFound);
    std::fs::write(&path, [GOOD, b"\n"].concat()).unwrap();
    assert_fails!(Set::<str>::load(&path), FileError::Changed { .. });
}

struct Failing(ErrorKind);

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(self.0.into())
    }
}

#[test]
fn a_failing_reader_or_writer_is_reported() {
    let set = read(GOOD).unwrap();
    for len in 0..GOOD.len() {
        let failing = |kind| Set::<str>::read_from(GOOD[..len].chain(Failing(kind)));
        assert_fails!(failing(ErrorKind::TimedOut), FileError::Io(e) if e.kind() == ErrorKind::TimedOut);
        assert_fails!(failing(ErrorKind::UnexpectedEof), FileError::Cut);
        let mut room = vec![0; len];
        assert_fails!(set.write_to(&mut room[..]), FileError::Io(_));
        assert_fails!(
            set.write_to(io::BufWriter::new(&mut room[..])),
            FileError::Io(_)
        );
    }
}

/// No machine has this much memory, so trusting any of these lengths would abort the test.
#[test]
fn a_length_alone_allocates_nothing() {
    for len in [1 << 60, u64::MAX - 1, u64::MAX] {
        assert_fails!(
            read(&forge::file_claiming(TEXT_SET, len, b"\0\x01a")),
            FileError::Cut
        );
    }
    let huge = b"\xff\xff\xff\xff\xff\xff\xff\xff\x7f";
    assert_changed(
        &forge::file(TEXT_SET, &[b"\0", &huge[..]].concat()),
        "malformed",
    );
    assert_changed(
        &forge::file(TEXT_SET, &[&huge[..], b"\0"].concat()),
        "malformed",
    );
    assert_changed(&forge::file(TEXT_SET, &[0xff; 40]), "malformed");
}

#[test]
fn a_small_file_cannot_expand_without_bound() {
    // A key of 16,384 bytes, then keys that share all of it and add a letter.
    let with_copies = |copies: u8| {
        let mut body = [&b"\0\x80\x80\x01"[..], &[b'a'; 1 << 14]].concat();
        body.extend((0..copies).flat_map(|letter| [0x80, 0x80, 1, 1, letter]));
        forge::file(TEXT_SET, &body)
    };
    assert_eq!(read(&with_copies(31)).unwrap().len(), 32);
    assert_changed(&with_copies(32), "expand");
}

#[test]
fn options_out_of_range_are_errors() {
    let flags = (0..5).map(|at| (at, 2));
    for (at, byte) in flags.chain([(5, 0), (5, 3), (5, 128), (6, 3), (7, 2), (11, 4)]) {
        let mut fields = TEXT_SET;
        fields[at] = byte;
        assert_changed(&forge::file(fields, b""), "out of range");
    }
}

#[test]
fn keys_that_break_a_rule_are_errors() {
    for (body, because) in [
        (&b"\0\x01b\0\x01a"[..], "order"),
        (b"\0\x01a\0\x01a", "order"),
        (b"\0\x01a\x01\0", "order"),
        (b"\0\0\0\0", "order"),
        (b"\0\x01a\x02\x01b", "malformed"),
        (b"\0\x02a", "malformed"),
        (b"\0", "malformed"),
        (b"\0\x01\xff", "UTF-8"),
        // Text when joined, but neither key is text alone.
        (b"\0\x02a\xc3\0\x01\xa9", "UTF-8"),
    ] {
        assert_changed(&forge::file(TEXT_SET, body), because);
    }
    let mut two_bytes_at_most = TEXT_SET;
    two_bytes_at_most[8..].copy_from_slice(&2u32.to_le_bytes());
    assert_changed(
        &forge::file(two_bytes_at_most, b"\0\x02ab\x02\x01c"),
        "limit",
    );
}

/// What a plain reading makes of entries, each a shared length and the added bytes.
fn expand(entries: &[(u8, Vec<u8>)]) -> Option<Vec<String>> {
    let mut keys = Vec::<String>::new();
    for (shared, added) in entries {
        let previous = keys.last().map_or("", String::as_str).as_bytes();
        let key = [previous.get(..usize::from(*shared))?, added].concat();
        keys.push(String::from_utf8(key).ok()?);
    }
    keys.is_sorted_by(|a, b| a < b).then_some(keys)
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn any_splice_is_an_error(ends in any::<[Index; 2]>(), new in vec(any::<u8>(), 0..9)) {
        let [a, b] = ends.map(|end| end.index(GOOD.len()));
        let mut file = GOOD.to_vec();
        file.splice(a.min(b)..a.max(b), new);
        prop_assert_eq!(read(&file).is_ok(), file.starts_with(GOOD));
    }

    #[test]
    fn forged_entries_load_exactly_when_they_keep_the_rules(
        entries in vec(
            (select(vec![0u8, 0, 0, 1, 2]), vec(select(b"aabbc\xc3\xa9".to_vec()), 0..4)),
            0..4,
        ),
    ) {
        let mut body = Vec::new();
        for (shared, added) in &entries {
            body.extend([*shared, added.len() as u8].iter().chain(added));
        }
        let loaded = read(&forge::file(TEXT_SET, &body));
        prop_assert_eq!(loaded.ok().map(|set| keys_of(&set)), expand(&entries));
    }
}
