//! Writes JSON objects, one a line.

use std::fmt::Write;

use serde_json::Value;

use crate::messages::is_hazard;

/// One line of JSON, with its fields in the order given.
#[derive(Default)]
pub struct JsonLine(String);

impl JsonLine {
    pub fn field(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.start_field(name);
        self.push_value(&value.into());
        self
    }

    pub fn object(mut self, name: &str, object: Self) -> Self {
        self.start_field(name);
        self.push_object(object);
        self
    }

    pub fn objects(mut self, name: &str, objects: Vec<Self>) -> Self {
        self.start_field(name);
        self.0.push('[');
        for (index, object) in objects.into_iter().enumerate() {
            if index > 0 {
                self.0.push(',');
            }
            self.push_object(object);
        }
        self.0.push(']');
        self
    }

    /// Adds a string field. If `text` is not UTF-8, the string has U+FFFD for its bad bytes, and a
    /// second field has the exact bytes.
    pub fn text(self, name: &str, text: &[u8]) -> Self {
        let line = self.field(name, String::from_utf8_lossy(text));
        match str::from_utf8(text) {
            Ok(_) => line,
            Err(_) => line.field(&format!("{name}_bytes"), text),
        }
    }

    /// Ends the object, and adds it to `out`.
    pub fn end(self, out: &mut Vec<u8>) {
        out.push(b'{');
        out.extend_from_slice(self.0.as_bytes());
        out.extend_from_slice(b"}\n");
    }

    fn start_field(&mut self, name: &str) {
        if !self.0.is_empty() {
            self.0.push(',');
        }
        self.push_value(&name.into());
        self.0.push(':');
    }

    fn push_object(&mut self, Self(fields): Self) {
        self.0.extend(["{", &fields, "}"]);
    }

    fn push_value(&mut self, value: &Value) {
        // `serde_json` escapes only the hazards that JSON forbids, so we escape the rest.
        for c in value.to_string().chars() {
            if is_hazard(c) {
                // Writing to a `String` cannot fail.
                let _ = write!(self.0, "\\u{:04x}", u32::from(c));
            } else {
                self.0.push(c);
            }
        }
    }
}
