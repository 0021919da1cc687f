//! The bytes of a segment, which may lie on the heap or in a file that nobody has checked yet.

mod array;
mod bisect;
mod checks;
mod packed;
pub(super) mod pages;
mod shape;

pub(crate) use array::Array;
pub(super) use bisect::{partition, partition_ahead};
pub(super) use checks::Passed;
pub(crate) use checks::{CHECKED_BLOCK, Column, Damage, Flaw, Rule, Section};
pub(super) use packed::{Packed, fill, narrow, pack, unpack};
pub(super) use shape::Shape;

/// An array with the name of its section in a file, and what its blocks must keep to.
pub(super) struct Named<'s> {
    pub(super) name: String,
    pub(super) array: &'s mut Array,
    pub(super) rule: Rule,
}

impl<'s> Named<'s> {
    pub(super) fn new(group: &str, name: &str, array: &'s mut Array, rule: Rule) -> Self {
        let name = format!("{group}.{name}");
        Self { name, array, rule }
    }
}
