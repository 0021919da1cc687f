//! The library's errors as Python's exceptions.

use std::fmt::Display;
use std::path::Path;

use pyo3::exceptions::{PyOSError, PyTypeError, PyValueError};
use pyo3::prelude::*;

pyo3::create_exception!(
    instruct_index,
    FileError,
    PyValueError,
    "A file is damaged, is no index, holds another kind of index, or is from a later release."
);

pub fn value_error(error: impl Display) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// A store that cannot be written raises an `OSError`. Any other refusal is a `ValueError`.
pub fn write_error(error: instruct_index::Error) -> PyErr {
    match error {
        instruct_index::Error::Store { kind, .. } => {
            std::io::Error::new(kind, error.to_string()).into()
        }
        error => value_error(error),
    }
}

/// Says "`expectation`, not TYPE".
pub fn type_error(expectation: &str, found: &Bound<'_, PyAny>) -> PyErr {
    match found.get_type().name() {
        // Displaying a Python object runs signal handlers, and would swallow a Ctrl-C.
        Ok(name) => PyTypeError::new_err(format!("{expectation}, not {}", name.to_string_lossy())),
        Err(error) => error,
    }
}

/// What the system refused is the `OSError` that `open` would raise. The rest is a [`FileError`].
pub fn file_error(error: instruct_index::FileError, path: Option<&Path>) -> PyErr {
    let message = error.to_string();
    let named = path.map_or(message.clone(), |path| {
        format!("{}: {message}", path.display())
    });
    let instruct_index::FileError::Io(error) = error else {
        return FileError::new_err(named);
    };
    let Some(code) = error.raw_os_error() else {
        return std::io::Error::new(error.kind(), named).into();
    };
    let reason = message.trim_end_matches(&format!(" (os error {code})"));
    let path = path.map(|path| path.as_os_str().to_owned());
    let windows_code = cfg!(windows).then_some(code);
    PyOSError::new_err((code, reason.to_owned(), path, windows_code))
}
