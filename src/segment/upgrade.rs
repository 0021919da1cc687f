//! Reads the `coded` sections, in which earlier releases kept a set with one structure. Only their keys
//! are taken, and a small segment is built of those.

use std::sync::atomic::AtomicBool;

use super::storage::{Array, Damage, Rule, Section};
use super::{Builder, Segment};
use crate::front_coding::{CodedKey, Format};
use crate::part::{Load, Schema};
use crate::sync::Parallelism;

const KEYS: &str = "coded.bytes";
const STRUCTURES: [&str; 8] = [
    "coded.runs",
    "coded.heads",
    "prefix.cells",
    "prefix.slots",
    "suffix.cells",
    "suffix.slots",
    "shifted.cells",
    "shifted.slots",
];
/// Every so many keys, one was stored whole. That bounds how far the keys can expand.
const KEYS_PER_RUN: usize = 16;

/// Whether a segment is of this kind, given that it is not small.
pub(super) fn is_needed(schema: Schema) -> bool {
    !schema.has_values && schema.has_one_structure()
}

/// The segment with the keys of `load`. `None` if they are not there, sorted and of the right type.
pub(super) fn rebuild(
    schema: Schema,
    load: Load,
    mut take: impl FnMut(&str) -> Section,
    damage: &Damage,
) -> Option<Segment> {
    let mut checked = |name| Array::checked(take(name), Rule::Any, damage);
    let (keys, structures) = (checked(KEYS), STRUCTURES.map(checked));
    structures.iter().all(Array::verify).then_some(())?;
    let (mut rest, mut spelled, never) = (keys.all(), Vec::new(), AtomicBool::new(false));
    let mut builder = Builder::new(schema, Load::default(), Parallelism::Caller, &never);
    for number in 0..load.keys {
        let CodedKey { shared, added } = Format::Packed.take_entry(&mut rest)?;
        let ascends = number == 0 || added > spelled.get(shared..)?;
        (ascends && (shared == 0 || number % KEYS_PER_RUN > 0)).then_some(())?;
        spelled.truncate(shared);
        spelled.extend_from_slice(added);
        let key = schema.stored_side().spell(&spelled);
        schema.check_key_len(key.len()).ok()?;
        (!schema.is_text || str::from_utf8(&key).is_ok()).then(|| builder.push(&key))?;
    }
    let [segment] = builder.finish().try_into().ok()?;
    (rest.is_empty() && segment.load == load).then_some(segment)
}
