//! A line of JSON Lines as a row.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use super::cell::Cell;

/// An object that is nested more deeply is one cell, which holds its JSON.
const MAX_DEPTH: usize = 8;

/// The fields of the object in `row` with their names, in the order written.
///
/// The fields of a nested object are named by their path, as in `user.name`. A string is decoded,
/// `null` is an empty cell, and any other value is its JSON.
pub fn fields(row: &str) -> serde_json::Result<Vec<(String, Cell<'_>)>> {
    let mut fields = Vec::new();
    add_fields(row, row, "", 1, &mut fields)?;
    fields.sort_by_key(|(_, cell)| cell.span.start);
    Ok(fields)
}

/// Adds the fields of `object`, which is a slice of `row`, with `path` before their names.
fn add_fields<'r>(
    row: &'r str,
    object: &'r str,
    path: &str,
    depth: usize,
    fields: &mut Vec<(String, Cell<'r>)>,
) -> serde_json::Result<()> {
    for (name, value) in serde_json::from_str::<BTreeMap<String, &RawValue>>(object)? {
        let json = value.get();
        let text = match json.as_bytes() {
            [b'{', ..] if depth < MAX_DEPTH => {
                add_fields(row, json, &format!("{path}{name}."), depth + 1, fields)?;
                continue;
            }
            [b'"', ..] => serde_json::from_str::<String>(json)?.into(),
            b"null" => "".into(),
            _ => json.into(),
        };
        let start = json.as_ptr().addr() - row.as_ptr().addr();
        let span = start..start + json.len();
        fields.push((format!("{path}{name}"), Cell { text, span }));
    }
    Ok(())
}
