//! The header: what kind of index a file holds, with which options, and how long its body is.

use super::take_array;
use crate::part::Schema;
use crate::{ContainerKind, Layout, Options, Strategy};

/// How many bytes a header has.
pub(super) const LEN: usize = 20;

// A file has the index of its choice in each list, so a new choice goes at the end.
const FLAGS: [bool; 2] = [false, true];
const STRATEGIES: [Strategy; 3] = [Strategy::Auto, Strategy::Index, Strategy::Direct];
const CONTAINERS: [ContainerKind; 2] = [ContainerKind::Sorted, ContainerKind::Appending];

pub(super) fn encode(schema: Schema, body_len: u64) -> Vec<u8> {
    // Every field is named here, so a new option does not compile until the format has a place
    // for it.
    let Options {
        prefix,
        suffix,
        substring,
        shifts,
        max_key_len,
        strategy,
        containers,
        // A section says this.
        layout: _,
    } = schema.options;
    let flags = [schema.has_values, schema.is_text, prefix, suffix, substring];
    let mut bytes = Vec::from(flags.map(u8::from));
    bytes.push(u8::try_from(shifts).expect("`Options` takes at most 64"));
    bytes.extend([code(&STRATEGIES, strategy), code(&CONTAINERS, containers)]);
    let max_key_len = u32::try_from(max_key_len).expect("`Options` takes at most 64 MiB");
    bytes.extend(max_key_len.to_le_bytes());
    bytes.extend(body_len.to_le_bytes());
    bytes
}

/// The schema and the length of the body, unless a field is out of range.
pub(super) fn decode(mut bytes: &[u8]) -> Option<(Schema, u64)> {
    let flags = take_array(&mut bytes)?.map(|code| choice(&FLAGS, code));
    let [has_values, is_text, prefix, suffix, substring] = flags;
    let [shifts, strategy, containers] = take_array(&mut bytes)?;
    let max_key_len = usize::try_from(u32::from_le_bytes(take_array(&mut bytes)?)).ok();
    let schema = Schema {
        has_values: has_values?,
        is_text: is_text?,
        options: Options {
            prefix: prefix?,
            suffix: suffix?,
            substring: substring?,
            shifts: Some(shifts.into()).filter(|&shifts| Options::takes_shifts(shifts))?,
            max_key_len: max_key_len.filter(|&len| len <= Options::MAX_KEY_LEN)?,
            strategy: choice(&STRATEGIES, strategy)?,
            containers: choice(&CONTAINERS, containers)?,
            layout: Layout::Fast,
        },
    };
    Some((schema, u64::from_le_bytes(take_array(&mut bytes)?)))
}

fn code<T: PartialEq>(choices: &[T], chosen: T) -> u8 {
    let index = choices.iter().position(|choice| *choice == chosen);
    index.expect("every choice is listed") as u8
}

fn choice<T: Copy>(choices: &[T], code: u8) -> Option<T> {
    choices.get(usize::from(code)).copied()
}
