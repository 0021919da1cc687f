//! Which number in a value ranks it.

use std::sync::Arc;

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::errors::value_error;
use crate::key::Object;
use crate::value::Value;

/// Python and its pickles spell these as `False`, `True`, a `str` and an `int`.
#[derive(Clone, Default, PartialEq, Eq)]
pub enum Ranking {
    #[default]
    Unranked,
    WholeValue,
    /// A field of a dict.
    Field(Arc<str>),
    /// A position in a list. A negative one counts from the end.
    Position(isize),
}

impl Ranking {
    fn score<'v>(&self, value: &'v Value) -> Option<&'v Value> {
        match (self, value) {
            (Self::WholeValue, _) => Some(value),
            (Self::Field(name), Value::Dict(fields)) => fields.iter().find_map(|(field, score)| {
                matches!(field, Value::Text(own) if own == name).then_some(score)
            }),
            (&Self::Position(at), Value::List(items)) => match at {
                0.. => items.get(at.unsigned_abs()),
                _ => items.get(items.len().checked_add_signed(at)?),
            },
            _ => None,
        }
    }

    /// Refuses a value that cannot be ranked in this way.
    #[inline]
    pub fn check(&self, value: &Value) -> PyResult<()> {
        let expected = match (self, self.score(value).and_then(Value::number)) {
            (Self::Unranked, _) => return Ok(()),
            (_, Some(number)) if number.is_nan() => return Err(value_error("nan has no rank")),
            (_, Some(_)) => return Ok(()),
            (Self::WholeValue, None) => format!("int or float, not {}", value.type_name()),
            (Self::Field(name), None) => format!("dicts with an int or a float under {name:?}"),
            (Self::Position(at), None) => format!("lists with an int or a float at position {at}"),
        };
        Err(PyTypeError::new_err(format!(
            "a ranked map holds {expected}"
        )))
    }

    /// The bits of the value's score, arranged so that they sort as the scores do. A value without a
    /// score, which only a file can bring into a ranked map, ranks last.
    pub fn rank(&self, value: &Value) -> u64 {
        const SIGN: u64 = 1 << 63;
        match self.score(value).and_then(Value::number) {
            Some(number) if number >= 0.0 => number.to_bits() | SIGN,
            Some(number) if number < 0.0 => !number.to_bits(),
            _ => 0,
        }
    }

    /// The name under which its ranks are saved. It must change whenever [`Ranking::rank`] does.
    pub fn name(&self) -> String {
        match self {
            Self::Unranked => String::new(),
            Self::WholeValue => "python-1 value".into(),
            Self::Field(name) => format!("python-1 field {name}"),
            Self::Position(at) => format!("python-1 position {at}"),
        }
    }

    pub fn to_python<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        match self {
            Self::Unranked => false.into_bound_py_any(py),
            Self::WholeValue => true.into_bound_py_any(py),
            Self::Field(name) => name.into_bound_py_any(py),
            Self::Position(at) => at.into_bound_py_any(py),
        }
    }
}

impl FromPyObject<'_, '_> for Ranking {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if let Ok(name) = object.cast::<PyString>() {
            return Ok(Self::Field(name.to_str()?.into()));
        }
        Ok(match object.extract() {
            Ok(true) => Self::WholeValue,
            Ok(false) => Self::Unranked,
            Err(_) => Self::Position(object.extract()?),
        })
    }
}

/// The rank that `top` gives `value`, for merging the answers of shards.
#[pyfunction]
pub fn rank_of(value: &Object<'_>, ranking: Ranking) -> PyResult<u64> {
    Ok(ranking.rank(&Value::from_python(value)?))
}
