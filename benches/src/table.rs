//! Markdown tables that also line up in a terminal, and the way figures are written in them.

use std::fmt;

/// A table whose cells are plain text: nothing in them is read as Markdown or by a terminal.
#[derive(Clone, Debug)]
pub struct Table {
    /// The header first.
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A table with these column titles and no rows.
    pub fn new(header: impl IntoIterator<Item: AsRef<str>>) -> Self {
        Self {
            rows: vec![escape_all(header)],
        }
    }

    /// Adds a row.
    ///
    /// # Panics
    ///
    /// If it has not one cell for each column.
    pub fn row(&mut self, cells: impl IntoIterator<Item: AsRef<str>>) {
        let cells = escape_all(cells);
        assert_eq!(cells.len(), self.rows[0].len(), "cells in {cells:?}");
        self.rows.push(cells);
    }

    /// Whether it has only its header.
    pub fn is_empty(&self) -> bool {
        self.rows.len() == 1
    }
}

/// Columns of figures are set to the right.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_figure = |cell: &String| cell.chars().next().is_none_or(|c| c.is_ascii_digit());
        let mut lines = vec![String::from("|"); self.rows.len() + 1];
        for column in 0..self.rows[0].len() {
            let cells = || self.rows.iter().map(|row| &row[column]);
            let width = cells().fold(3, |width, cell| cell.chars().count().max(width));
            let right = !self.is_empty() && cells().skip(1).all(is_figure);
            let rule = "-".repeat(width - 1) + if right { ":" } else { "-" };
            let ruled = cells().take(1).chain([&rule]).chain(cells().skip(1));
            for (line, cell) in lines.iter_mut().zip(ruled) {
                *line += &match right {
                    true => format!(" {cell:>width$} |"),
                    false => format!(" {cell:<width$} |"),
                };
            }
        }
        lines.iter().try_for_each(|line| writeln!(f, "{line}"))
    }
}

/// One row of a table, without the padding that lines it up with others.
pub fn line(cells: impl IntoIterator<Item: AsRef<str>>) -> String {
    format!("| {} |", escape_all(cells).join(" | "))
}

fn escape_all(cells: impl IntoIterator<Item: AsRef<str>>) -> Vec<String> {
    cells
        .into_iter()
        .map(|cell| escape(cell.as_ref()))
        .collect()
}

/// `text` as Markdown that shows just that text, on one line.
pub fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for c in printable(text).chars() {
        if r"\`*_[]<>|&~$".contains(c) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}

/// `text` with a replacement character for each control character.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// A figure to three significant digits, or whole if it is larger: `0.0123`, `4.50`, `12,345`.
pub fn figure(value: f64) -> String {
    if !value.is_finite() {
        String::new()
    } else if value == 0.0 || value >= 99.95 {
        count(value.round() as usize)
    } else {
        let decimals = (2.0 - (value.abs() * 1.0005).log10().floor()).clamp(0.0, 9.0) as usize;
        format!("{value:.decimals$}")
    }
}

/// A whole number with its thousands set off.
pub fn count(value: usize) -> String {
    match value {
        ..1000 => value.to_string(),
        _ => format!("{},{:03}", count(value / 1000), value % 1000),
    }
}

/// A ratio: `1.25x`.
pub fn times(ratio: f64) -> String {
    with_unit(ratio, "x")
}

/// A share of one: `12.5%`.
pub fn percent(share: f64) -> String {
    with_unit(share * 100.0, "%")
}

/// Seconds in the unit that suits them: `126 ns`, `1.30 µs`, `2.50 s`.
pub fn duration(seconds: f64) -> String {
    match seconds {
        ..1e-6 => with_unit(seconds * 1e9, " ns"),
        ..1e-3 => with_unit(seconds * 1e6, " µs"),
        ..1.0 => with_unit(seconds * 1e3, " ms"),
        _ => with_unit(seconds, " s"),
    }
}

/// Bytes in millions: `6.26 MB`.
pub fn megabytes(bytes: usize) -> String {
    with_unit(bytes as f64 / 1e6, " MB")
}

/// Empty for what was not measured.
fn with_unit(value: f64, unit: &str) -> String {
    figure(value) + if value.is_finite() { unit } else { "" }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_figures_go_right() {
        let mut table = Table::new(["name", "time"]);
        table.row(["a|<b>\n", "1 s"]);
        let expected =
            "| name      | time |\n| --------- | ---: |\n| a\\|\\<b\\>\u{fffd} |  1 s |\n";
        assert_eq!(table.to_string(), expected);
    }

    #[test]
    fn figures_keep_three_digits() {
        let written = [0.01234, 4.5, 9.999, 99.99, 12_345.6, f64::NAN].map(figure);
        assert_eq!(written, ["0.0123", "4.50", "10.0", "100", "12,346", ""]);
        assert_eq!(duration(1.3e-6), "1.30 µs");
    }
}
