//! The extension module `instruct_index._native`. It converts keys, values, queries and errors, and
//! the Python classes beside it add the protocols of `collections.abc`.

mod collection;
mod errors;
mod expression;
mod gil;
mod index;
mod key;
mod query;
mod uniform;
mod value;

use pyo3::prelude::*;

#[pymodule(gil_used = false)]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("FileError", module.py().get_type::<errors::FileError>())?;
    module.add_class::<index::Change>()?;
    module.add_class::<index::Index>()?;
    module.add_class::<query::Query>()?;
    gil::watch_forks(module)
}
