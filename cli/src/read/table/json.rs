//! JSON Lines, as a table whose columns are the fields of its objects.

use std::collections::HashSet;

use anyhow::{Result, anyhow, ensure};

use super::rows::Row;
use crate::data::{Cell, Table, json_row};

/// The names of the fields that `rows` have, in the order in which they first appear.
pub fn column_names<'r>(rows: impl Iterator<Item = &'r Row>) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for row in rows {
        names.extend(fields(row)?.into_iter().map(|(name, _)| name));
    }
    let mut seen = HashSet::new();
    names.retain(|name| seen.insert(name.clone()));
    Ok(names)
}

/// The cells of `row`, each at the position of its column in `table`.
pub fn cells<'r>(row: &'r Row, table: &Table) -> Result<Vec<Cell<'r>>> {
    let cells = table.arrange(fields(row)?);
    ensure!(
        !cells[table.key].text.contains('\0'),
        "line {}: the key holds a NUL character",
        row.line
    );
    Ok(cells)
}

fn fields(row: &Row) -> Result<Vec<(String, Cell<'_>)>> {
    json_row::fields(&row.text).map_err(|error| {
        let error = error.to_string();
        // The parser counts lines within the row.
        let cause = error.split(" at line ").next().unwrap_or_default();
        anyhow!(
            "line {}: is not one whole JSON object ({cause}); \
             jq -c '.[]' turns an array into JSON Lines, and --separator reads other tables",
            row.line
        )
    })
}
