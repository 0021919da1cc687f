//! How writes run, and the writes that depend on what is there.

use std::collections::HashSet;

use instruct_index::{Options, Update};
use pyo3::prelude::*;

use super::Index;
use crate::collection::{Collection, Kind, dispatch};
use crate::errors::write_error;
use crate::gil::{FEW_KEYS, release_unless};
use crate::holder::Holder;
use crate::interrupt;
use crate::items::Items;
use crate::key::{Object, PyKey};
use crate::key_list::KeyList;
use crate::shared::Access;
use crate::uniform::{Changes, Existing, Reads, Writes};
use crate::value::Value;

/// One write of a batch, checked and copied.
#[pyclass(frozen, module = "instruct_index._native")]
pub struct Change {
    pub(super) key: Box<[u8]>,
    /// `None` removes the key. A set ignores the value.
    pub(super) value: Option<Value>,
}

/// How long a write of some keys takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Size {
    /// Microseconds, so it keeps the GIL.
    Few,
    /// Some tens of milliseconds at most, which is too short for Ctrl-C to matter.
    Moderate,
    Large,
}

impl Size {
    pub fn of(keys: &KeyList) -> Self {
        const LARGE_BYTES: usize = 256 << 10;
        match keys.len() {
            len if len + keys.bytes().len() > LARGE_BYTES => Self::Large,
            ..=FEW_KEYS => Self::Few,
            _ => Self::Moderate,
        }
    }
}

impl Index {
    /// A new index. Nobody else has it yet, so a build that is abandoned needs no undoing.
    pub(super) fn build(
        py: Python<'_>,
        items: &Items,
        kind: Kind,
        options: Options,
    ) -> PyResult<Self> {
        let (size, items, ranking) = (Size::of(&items.keys), items.clone(), kind.ranking.clone());
        let build = move || {
            items.check_ranks(kind.ranking.clone())?;
            let collection = Collection::empty(&kind, items.key_type.unwrap_or_default(), options);
            dispatch!(collection, writable(index) => index.write_all(&items, Existing::Keep)?);
            Ok(collection)
        };
        let collection = match size {
            Size::Large => interrupt::run(py, move |_| build()),
            _ => release_unless(size == Size::Few, py, build),
        };
        Self::of(Holder::Plain(collection?), ranking, None)
    }

    pub(super) fn checked_value(&self, object: &Object<'_>) -> PyResult<Value> {
        let value = Value::from_python(object)?;
        self.ranking.check(&value).map(|()| value)
    }

    pub(super) fn checked_items(&self, items: &Items) -> PyResult<Items> {
        items.check_key_type(Some(self.key_type))?;
        items.check_ranks(self.ranking.clone())?;
        Ok(items.clone())
    }

    #[inline]
    pub(super) fn write_key<R: Send>(
        &self,
        py: Python<'_>,
        write: impl FnOnce() -> R + Send,
    ) -> PyResult<R> {
        self.unless_damaged(self.shared.write(py, Access::Concurrent, true, write)?)
    }

    pub(super) fn write_keys(
        &self,
        py: Python<'_>,
        access: Access,
        size: Size,
        write: impl FnOnce(&Collection) -> PyResult<()> + Send + 'static,
    ) -> PyResult<()> {
        if size == Size::Large {
            return self.write_long(py, access, write);
        }
        let write = || write(&*self.shared.writable()?);
        self.unless_damaged(self.shared.write(py, access, size == Size::Few, write)?)?
    }

    pub(super) fn write_long<R: Send + 'static>(
        &self,
        py: Python<'_>,
        access: Access,
        write: impl FnOnce(&Collection) -> PyResult<R> + Send + 'static,
    ) -> PyResult<R> {
        self.unless_damaged(self.shared.write_long(py, access, write)?)
    }

    /// Raises if this is a store that has failed. The library's removals then only remove nothing.
    pub(super) fn check_removal(&self, has_removed: bool) -> PyResult<()> {
        if has_removed || !self.shared.is_store() {
            return Ok(());
        }
        dispatch!(self.shared.writable()?, writable(index) => index.apply(&Changes::default()))
    }

    /// Adds `amount` to the value of `key`, or to 0, as one step.
    pub(super) fn add_to(&self, key: &Object<'_>, amount: &Value) -> PyResult<Value> {
        let mut sum = Ok(Value::None);
        let add = |old: Option<&Value>| {
            sum = old.unwrap_or(&Value::Signed(0)).plus(amount);
            if let Ok(new) = &sum
                && let Err(error) = self.ranking.check(new)
            {
                sum = Err(error);
            }
            sum.as_ref()
                .map_or(Update::Keep, |new| Update::Put(new.clone()))
        };
        dispatch!(self.shared.writable()?, maps(map) => {
            let (py, key) = (key.py(), K::from_python(key)?);
            self.write_key(py, || map.compute(key, add))?.map_err(write_error)?
        });
        sum
    }

    /// Does with `key` what `decide` says, and gives the value that it is left with. `decide` runs
    /// Python code, which must run under no lock, so its decision holds only if the value is still the
    /// one that it was given.
    pub(super) fn compute(
        &self,
        key: &Object<'_>,
        decide: impl Fn(Option<&Value>) -> PyResult<Update<Value>>,
    ) -> PyResult<Option<Value>> {
        let py = key.py();
        loop {
            let old = self
                .read(|now| Ok(dispatch!(now, map_reads(map) => map.get(K::from_python(key)?))))?;
            let decision = decide(old.as_ref())?;
            if decision == Update::Keep {
                return Ok(old);
            }
            let mut is_unchanged = false;
            let exchange = |current: Option<&Value>| {
                is_unchanged = current == old.as_ref();
                if is_unchanged {
                    decision.clone()
                } else {
                    Update::Keep
                }
            };
            let left = dispatch!(self.shared.writable()?, maps(map) => {
                let key = K::from_python(key)?;
                self.write_key(py, || map.compute(key, exchange))?.map_err(write_error)?
            });
            if is_unchanged {
                return Ok(left);
            }
            py.check_signals()?;
        }
    }
}

/// The removal of every key of `index` that is not among `kept`.
pub fn all_but<K: PyKey + ?Sized>(index: &impl Reads<K>, kept: &KeyList) -> Changes {
    let (kept, mut changes) = (kept.iter().collect::<HashSet<_>>(), Changes::default());
    index.for_each_entry(|key, _| {
        if !kept.contains(key.bytes()) {
            changes.push(key.bytes(), None);
        }
    });
    changes
}

/// The removal of each of `keys` that `index` has, and the insertion of each that it lacks.
pub fn toggles<K: PyKey + ?Sized>(index: &impl Reads<K>, keys: &KeyList) -> PyResult<Changes> {
    let mut changes = Changes::default();
    for key in keys.typed::<K>()? {
        changes.push(key.bytes(), (!index.has(key)).then_some(Value::None));
    }
    Ok(changes)
}
