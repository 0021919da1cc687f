//! Through serde, a set and a map look like a `BTreeSet` and a `BTreeMap`.

use std::collections::BTreeMap;

use instruct_index::{Map, Query, Set};
use proptest::collection::{btree_map, btree_set, vec};
use proptest::prelude::*;

use crate::{keys_of, seeded};

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn a_text_set_is_a_btree_set_in_json(model in btree_set("[aé\"\n]{0,4}", 0..20)) {
        let json = serde_json::to_string(&Set::<str>::from_iter(&model)).unwrap();
        prop_assert_eq!(&json, &serde_json::to_string(&model).unwrap());
        let set: Set = serde_json::from_str(&json).unwrap();
        prop_assert_eq!(keys_of(&set), Vec::from_iter(model));
    }

    #[test]
    fn a_byte_map_is_a_btree_map_where_lengths_come_first(
        model in btree_map(vec(any::<u8>(), 0..4), any::<i32>(), 0..20),
    ) {
        let packed = rmp_serde::to_vec(&Map::<[u8], _>::from_iter(model.clone())).unwrap();
        prop_assert_eq!(&packed, &rmp_serde::to_vec(&model).unwrap());
        let map: Map<[u8], i32> = rmp_serde::from_slice(&packed).unwrap();
        prop_assert_eq!(BTreeMap::from_iter(map.search(&Query::all())), model);
    }
}

#[test]
fn keys_may_come_in_any_order_and_the_last_value_wins() {
    let map: Map<str, u8> = serde_json::from_str(r#"{"b":1,"a":2,"b":3}"#).unwrap();
    assert_eq!(serde_json::to_string(&map).unwrap(), r#"{"a":2,"b":3}"#);
}

#[test]
fn a_key_past_the_limit_is_an_error() {
    let key = "a".repeat((1 << 20) + 1);
    let set = serde_json::from_str::<Set>(&format!("[\"{key}\"]")).unwrap_err();
    let map = serde_json::from_str::<Map<str, u8>>(&format!("{{\"{key}\":1}}")).unwrap_err();
    for error in [set, map] {
        assert!(error.to_string().contains("longer than the limit"));
    }
}
