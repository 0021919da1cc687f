//! The values of a saved map.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::net::IpAddr;
use std::time::Duration;

use instruct_index::{FileError, Map, Query, Set};
use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::forge::{self, TEXT_SET};
use crate::{assert_fails, file_of, seeded};

/// Saves `value` as one type and loads it as another.
fn convert<A, B>(value: A) -> Result<B, FileError>
where
    A: Serialize + Send + Sync,
    B: DeserializeOwned + Clone + Send + Sync,
{
    let mut file = Vec::new();
    Map::<str, A>::from_iter([("key", value)]).write_to(&mut file)?;
    Ok(Map::<str, B>::read_from(&file[..])?.get("key").unwrap())
}

#[track_caller]
fn assert_comes_back<V>(value: V)
where
    V: Serialize + DeserializeOwned + Clone + Debug + PartialEq + Send + Sync,
{
    assert_eq!(convert::<V, V>(value.clone()).unwrap(), value);
}

/// A map whose one key is empty and whose value has these bytes.
fn forged(value: &[u8]) -> Vec<u8> {
    let mut fields = TEXT_SET;
    fields[0] = 1;
    let len = [value.len() as u8 | 0x80, (value.len() >> 7) as u8];
    forge::file(fields, &[&[0, 0], &len, value].concat())
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Tree {
    height: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    note: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Chain {
    End,
    Link(Box<Chain>),
}

#[test]
fn a_map_of_version_1_loads_and_is_written_alike() {
    let file = include_bytes!("../fixtures/v1-map.instruct");
    let map = Map::<str, Tree>::read_from(&file[..]).unwrap();
    let tree = |height, note: Option<&str>| Tree {
        height,
        note: note.map(str::to_owned),
    };
    let entries = map.search(&Query::all());
    assert!(entries.keys().iter().eq(["elder", "elm"]));
    assert_eq!(entries.values(), [tree(6, None), tree(300, Some("tall"))]);
    let mut again = Vec::new();
    map.write_to(&mut again).unwrap();
    assert_eq!(again, file);
}

#[test]
fn plain_values_of_every_width_come_back() {
    assert_comes_back(());
    assert_comes_back((
        true,
        'é',
        1.5f32,
        f64::INFINITY,
        Duration::new(3, 4),
        Some(0),
    ));
    assert_comes_back((u8::MAX, u16::MAX, u32::MAX, u64::MAX, u128::MAX));
    assert_comes_back((-1, i8::MIN, i16::MIN, i32::MIN, i64::MIN, i128::MIN));
    assert_comes_back(BTreeMap::from([((1, 2), Ok(3)), ((4, 5), Err(()))]));
    for len in [0, 15, 16, 31, 32, 255, 256, 65_535, 65_536] {
        assert_comes_back("a".repeat(len));
        assert_comes_back(std::ffi::CString::new("a".repeat(len)).unwrap());
        assert_comes_back(vec![7u8; len]);
        assert_comes_back((0..len).zip(0..len).collect::<BTreeMap<_, _>>());
    }
}

#[test]
fn values_that_need_a_self_describing_format_come_back() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    #[serde(untagged)]
    enum Host {
        Address(IpAddr),
        Number(u64),
    }

    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    #[serde(tag = "type")]
    enum Place {
        Nowhere,
        Garden {
            #[serde(flatten)]
            tree: Tree,
            hosts: Vec<Host>,
            gate: IpAddr,
        },
    }

    let gate = IpAddr::from([192, 0, 2, 1]);
    let tree = Tree {
        height: 3,
        note: None,
    };
    let hosts = vec![Host::Address(gate), Host::Number(9)];
    assert_comes_back([Place::Nowhere, Place::Garden { tree, hosts, gate }]);
    assert_comes_back(json!({"a": [1, -2.5, null, {"b": "c"}]}));
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Marker;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
enum Loose {
    List(Vec<u8>),
    Marked(Marker),
    Fields { marker: Marker, more: Vec<Loose> },
}

#[test]
fn a_unit_struct_comes_back_from_an_untagged_enum() {
    let both = vec![Loose::Marked(Marker), Loose::List(Vec::new())];
    assert_comes_back(Loose::Marked(Marker));
    assert_comes_back(both.clone());
    assert_comes_back(Some(Loose::Fields {
        marker: Marker,
        more: both,
    }));
    assert_comes_back((Marker, Some(Marker), Some(Some(Marker)), None::<Marker>));
}

#[test]
fn some_unit_struct_comes_back_through_any_wrapper() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    #[serde(transparent)]
    struct Noted {
        marker: Marker,
        #[serde(skip)]
        note: u64,
    }

    assert_comes_back(Some(Box::new(Marker)));
    assert_comes_back(Some(Noted {
        marker: Marker,
        note: 0,
    }));
}

#[test]
fn a_unit_struct_that_was_saved_as_an_empty_array_loads() {
    let map = Map::<str, (Marker, Option<Marker>)>::read_from(&forged(b"\x92\x90\x90")[..]);
    assert_eq!(map.unwrap().get(""), Some((Marker, Some(Marker))));
}

#[test]
fn a_wide_integer_is_refused_under_flatten_and_comes_back_beside_it() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct Outer<T> {
        beside: u128,
        #[serde(flatten)]
        inner: T,
    }

    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct Inner<T> {
        under: T,
    }

    #[track_caller]
    fn assert_refused<T: Serialize + Send + Sync>(inner: T) {
        assert_fails!(
            convert::<_, IgnoredAny>(Outer { beside: 1, inner }),
            FileError::EncodeValue { message, .. } if message.contains("flatten")
        );
    }

    assert_refused(Inner { under: 1u128 });
    assert_refused(Inner {
        under: vec![Some(i128::MIN)],
    });
    assert_refused(BTreeMap::from([("under", u128::MAX)]));
    assert_comes_back(Outer {
        beside: u128::MAX,
        inner: Inner {
            under: (u64::MAX, Marker, Some(Marker)),
        },
    });
    assert_comes_back(BTreeMap::from([(u128::MAX, i128::MIN)]));
}

#[test]
fn some_of_nothing_loads_as_none_as_documented() {
    assert_eq!(
        convert::<_, Option<Option<u8>>>(Some(None::<u8>)).unwrap(),
        None
    );
}

#[test]
fn a_type_may_gain_and_lose_fields_but_not_become_another() {
    let tree: Tree = convert(json!({"girth": 2, "height": 9})).unwrap();
    assert_eq!(
        tree,
        Tree {
            height: 9,
            note: None
        }
    );
    assert_fails!(convert::<_, u8>(300), FileError::DecodeValue { key, .. } if key == b"key");
    assert_fails!(convert::<_, u32>("3"), FileError::DecodeValue { .. });
    assert_fails!(
        convert::<_, (u8, u8)>([1, 2, 3]),
        FileError::DecodeValue { .. }
    );
    let set = file_of(&Set::<str>::new());
    assert_fails!(
        Map::<str, ()>::read_from(&set[..]),
        FileError::WrongKind { found: "set", .. }
    );
}

#[test]
fn a_message_quotes_a_file_briefly_and_without_controls() {
    let error = convert::<_, Chain>("\x1b[2J".repeat(1000))
        .unwrap_err()
        .to_string();
    assert!(error.starts_with("cannot decode the value of \"key\": unknown variant `\\u{1b}[2J"));
    assert!(error.len() < 1000 && !error.contains('\x1b'));
}

#[test]
fn what_nests_too_deep_is_refused_both_ways() {
    let chain = |links| (0..links).fold(Chain::End, |rest, _| Chain::Link(Box::new(rest)));
    assert_comes_back(chain(128));
    assert_fails!(
        convert::<_, Chain>(chain(129)),
        FileError::EncodeValue { .. }
    );
    let deep = [&b"\x81\xa4Link".repeat(2000)[..], b"\xa3End"].concat();
    assert_fails!(
        Map::<str, Chain>::read_from(&forged(&deep)[..]),
        FileError::Changed { .. }
    );
}

#[test]
fn a_value_must_be_one_item_with_true_lengths() {
    let read = |value| Map::<str, Vec<u64>>::read_from(&forged(value)[..]);
    assert_eq!(read(b"\x91\x05").unwrap().get(""), Some(vec![5]));
    for value in [
        &b""[..],
        b"\x90\x90",
        b"\xdd\xff\xff\xff\xff",
        b"\xdb\xff\xff\xff\xff",
        b"\xc1",
    ] {
        assert_fails!(read(value), FileError::Changed { .. });
    }
}

#[test]
fn a_value_that_cannot_be_saved_keeps_the_old_file() {
    #[derive(Clone, Serialize)]
    enum Secret {
        Public,
        #[serde(skip)]
        Private,
    }

    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("index");
    let map = Map::<str, Secret>::from_iter([("a", Secret::Public), ("c", Secret::Public)]);
    map.save(&path).unwrap();
    map.insert("b", Secret::Private).unwrap();
    assert_fails!(map.save(&path), FileError::EncodeValue { key, .. } if key == b"b");
    assert_eq!(Map::<str, String>::load(&path).unwrap().len(), 2);
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn every_key_keeps_its_value(
        model in btree_map(vec(0..3u8, 0..5), any::<(i64, Option<String>)>(), 0..30),
    ) {
        let mut file = Vec::new();
        Map::<[u8], _>::from_iter(model.clone()).write_to(&mut file).unwrap();
        let loaded = Map::<[u8], (i64, Option<String>)>::read_from(&file[..]).unwrap();
        prop_assert_eq!(BTreeMap::from_iter(loaded.search(&Query::all())), model);
    }

    #[test]
    fn a_forged_value_loads_exactly_when_it_is_one_item(
        marker in any::<u8>(),
        rest in vec(prop_oneof![0..3u8, any::<u8>()], 0..5),
    ) {
        let value = [&[marker], &rest[..]].concat();
        let mut unread = &value[..];
        let whole = rmp_serde::from_read::<_, IgnoredAny>(&mut unread).is_ok() && unread.is_empty();
        prop_assert_eq!(Map::<str, IgnoredAny>::read_from(&forged(&value)[..]).is_ok(), whole);
    }
}
