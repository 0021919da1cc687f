//! The extension module `instruct_index._native`. It converts keys, values, queries and errors, and
//! the Python classes beside it add the protocols of `collections.abc`.

mod arrow;
mod batch;
mod collection;
mod effort;
mod errors;
mod expression;
mod files;
mod gil;
mod holder;
mod index;
mod interrupt;
mod items;
mod key;
mod key_list;
mod options;
mod places;
mod query;
mod ranking;
mod routing;
mod shared;
mod stores;
mod uniform;
mod value;

use pyo3::prelude::*;

#[pymodule(gil_used = false)]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("LONGEST_KEY", instruct_index::Options::MAX_KEY_LEN)?;
    module.add("FileError", module.py().get_type::<errors::FileError>())?;
    module.add_class::<index::Change>()?;
    module.add_class::<index::Index>()?;
    module.add_class::<query::Query>()?;
    module.add_class::<items::Items>()?;
    module.add_class::<options::NamedOptions>()?;
    module.add_class::<routing::Routing>()?;
    module.add_function(wrap_pyfunction!(ranking::rank_of, module)?)?;
    module.add_function(wrap_pyfunction!(routing::shard_of, module)?)?;
    gil::watch_forks(module)
}
