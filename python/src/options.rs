//! The options of a set or a map, as Python names them.

use instruct_index::{Layout, Options};
use pyo3::prelude::*;

use crate::errors::value_error;
use crate::query::Count;

/// The options that the user has named. `None` leaves one as it is.
#[pyclass(frozen, module = "instruct_index._native")]
#[derive(Clone, Copy)]
pub struct NamedOptions {
    layout: Option<Layout>,
    prefix: Option<bool>,
    suffix: Option<bool>,
    substring: Option<bool>,
    max_key_len: Option<usize>,
}

#[pymethods]
impl NamedOptions {
    #[new]
    fn new(
        layout: Option<&str>,
        prefix: Option<bool>,
        suffix: Option<bool>,
        substring: Option<bool>,
        max_key_len: Option<Count>,
    ) -> PyResult<Self> {
        let (max_key_len, most) = (max_key_len.map(|len| len.0), Options::MAX_KEY_LEN);
        if max_key_len > Some(most) {
            return Err(value_error(format!("max_key_len must be at most {most}")));
        }
        let layout = layout.map(|name| match name {
            "fast" => Ok(Layout::Fast),
            "small" => Ok(Layout::Small),
            _ => Err(value_error(format!(
                r#"a layout is "fast" or "small", not {name:?}"#
            ))),
        });
        Ok(Self {
            layout: layout.transpose()?,
            prefix,
            suffix,
            substring,
            max_key_len,
        })
    }
}

impl NamedOptions {
    /// `base`, but for the options that are named.
    pub fn over(self, base: Options) -> Options {
        let options = self.layout.map_or(base, |own| base.layout(own));
        let options = self.prefix.map_or(options, |own| options.prefix(own));
        let options = self.suffix.map_or(options, |own| options.suffix(own));
        let options = self.substring.map_or(options, |own| options.substring(own));
        self.max_key_len
            .map_or(options, |own| options.max_key_len(own))
    }
}
