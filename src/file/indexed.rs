//! A file of version 2: its segments, a map's values, and what has been found wrong with them.

use std::collections::BTreeMap;

use bytes::Bytes;
use once_cell::race::OnceBool;

use super::FileError;
use super::frame::Frame;
use super::sections::{self, ListedSection};
use crate::Layout;
use crate::part::{Number, Schema};
use crate::segment::{Array, Column, Damage, Flaw, Rule, SEGMENT, Section, Segment};
use crate::values::NewValue;

/// A file of the small layout has this section, which is empty.
pub(super) const SMALL_LAYOUT: &str = "layout.small";
const VALUE_BYTES: &str = "values.bytes";
const VALUE_STARTS: &str = "values.starts";

/// Decodes one value of a map. It runs the user's code.
pub(crate) type DecodeValue = fn(&[u8]) -> Result<NewValue, FileError>;

/// The sections of a map's values, from their bytes and from where each starts and the last ends.
pub(crate) fn value_sections(bytes: Vec<u8>, starts: Vec<u64>) -> Vec<(String, Array)> {
    vec![
        (VALUE_STARTS.to_owned(), Array::of_u64s(starts.into_iter())),
        (VALUE_BYTES.to_owned(), bytes.into()),
    ]
}

/// An opened or loaded file of version 2. Its bytes are checked as they are first read, and the first
/// flaw is kept for [`Indexed::check_undamaged`].
pub(crate) struct Indexed {
    pub schema: Schema,
    /// In the order of their keys.
    pub segments: Vec<Segment>,
    /// Only a map has this.
    pub decode: Option<DecodeValue>,
    value_bytes: Array,
    value_starts: Array,
    /// Optional sections that this release does not know.
    skipped: Vec<Array>,
    /// What follows each section, kept so that it can be checked to be zeros.
    paddings: Vec<Bytes>,
    /// Whether each segment's last key is below the next one's first, once that has been checked.
    edges_ascend: OnceBool,
    damage: Damage,
}

/// The sections of the file as a whole, or of one segment, that have not been taken yet.
#[derive(Default)]
struct SectionGroup(BTreeMap<String, ListedSection>);

impl SectionGroup {
    /// A section that is absent is empty.
    fn take(&mut self, name: &str) -> Section {
        let listed = self.0.remove(name);
        listed.map(|listed| listed.section).unwrap_or_default()
    }

    /// Moves the sections that nobody took to `skipped`, and fails if one of them is required.
    fn skip_rest(self, damage: &Damage, skipped: &mut Vec<Array>) -> Result<(), FileError> {
        for (name, listed) in self.0 {
            if listed.is_required {
                return Err(FileError::UnknownSection { name });
            }
            skipped.push(Array::checked(listed.section, Rule::Any, damage));
        }
        Ok(())
    }
}

impl Indexed {
    /// The file that `frame` starts. `next(len)` gives its next `len` bytes. Of those, this looks only
    /// at the few numbers that describe each segment.
    pub fn new(
        frame: &Frame,
        decode: Option<DecodeValue>,
        next: impl FnMut(usize) -> Result<Bytes, FileError>,
    ) -> Result<Self, FileError> {
        let misfit = || FileError::changed("its sections do not fit together");
        let (mut whole, mut groups, mut paddings) =
            (SectionGroup::default(), Vec::new(), Vec::new());
        for listed in sections::read(frame, next)? {
            if listed.name == SEGMENT {
                groups.push(SectionGroup::default());
            }
            paddings.push(listed.padding.clone());
            let group = groups.last_mut().unwrap_or(&mut whole);
            if group.0.insert(listed.name.clone(), listed).is_some() {
                return Err(misfit());
            }
        }
        let damage = Damage::default();
        let values = whole.take(VALUE_BYTES);
        let starts = Rule::Ascending(Column::plain(8, values.bytes.len()));
        let mut schema = frame.schema;
        if whole
            .0
            .get(SMALL_LAYOUT)
            .is_some_and(|own| own.section.bytes.is_empty())
        {
            whole.take(SMALL_LAYOUT);
            schema.options.layout = Layout::Small;
        }
        let mut file = Self {
            schema,
            segments: Vec::new(),
            decode,
            value_bytes: Array::checked(values, Rule::Any, &damage),
            value_starts: Array::checked(whole.take(VALUE_STARTS), starts, &damage),
            skipped: Vec::new(),
            paddings,
            edges_ascend: OnceBool::new(),
            damage,
        };
        whole.skip_rest(&file.damage, &mut file.skipped)?;
        for mut group in groups {
            let numbers = Array::checked(group.take(SEGMENT), Rule::Any, &file.damage);
            if !numbers.verify() {
                file.check_undamaged()?;
            }
            let (numbers, take) = (numbers.all(), |name: &str| group.take(name));
            let segment = Segment::from_sections(file.schema, numbers, take, &file.damage);
            // This error comes first, since an unknown section may be why the others do not fit.
            group.skip_rest(&file.damage, &mut file.skipped)?;
            file.check_undamaged()?;
            file.segments.push(segment.ok_or_else(misfit)?);
        }
        let starts = (file.len() + 1) * usize::from(file.schema.has_values);
        match file.value_starts.len() as u64 == 8 * starts as u64 {
            true => Ok(file),
            false => Err(misfit()),
        }
    }

    /// How many keys the file has.
    pub fn len(&self) -> usize {
        self.segments
            .iter()
            .map(|segment| segment.load().keys)
            .sum()
    }

    /// Fails with the first flaw that has been met.
    pub fn check_undamaged(&self) -> Result<(), FileError> {
        match self.damage.get().cloned() {
            None => Ok(()),
            Some(Flaw::Changed(reason)) => Err(FileError::changed(reason)),
            Some(Flaw::Value { key, message }) => Err(FileError::DecodeValue { key, message }),
        }
    }

    pub fn is_damaged(&self) -> bool {
        self.damage.get().is_some()
    }

    /// Whether `segment` is safe to merge. One that was built in memory is. One of this file's must
    /// pass every check, and share no key with the others.
    pub fn vouches_for(&self, segment: &Segment) -> bool {
        let edges_ascend = || {
            let side = segment.stored_side();
            let edges: Vec<_> = self.segments.iter().map(Segment::edges).collect();
            let is_before = |a: &[u8], b: &[u8]| side.compare(a, b).is_lt();
            self.segments.iter().all(|own| own.stored_side() == side)
                && edges.iter().all(|[first, last]| !is_before(last, first))
                && edges.is_sorted_by(|[_, last], [next, _]| is_before(last, next))
        };
        !segment.is_unverified()
            || self.damage.require(
                self.edges_ascend.get_or_init(edges_ascend),
                "its segments overlap",
            ) && segment.verify()
    }

    /// Checks all that can be checked without decoding a value.
    pub fn verify_bytes(&self) -> Result<(), FileError> {
        self.check_undamaged()?;
        let is_blank = |padding: &Bytes| padding.iter().all(|&byte| byte == 0);
        let values = [&self.value_starts, &self.value_bytes];
        _ = self
            .segments
            .iter()
            .all(|segment| self.vouches_for(segment))
            && self.skipped.iter().chain(values).all(Array::verify)
            && (self.damage).require(
                self.paddings.iter().all(is_blank),
                "its padding is not blank",
            );
        self.check_undamaged()
    }

    /// Checks everything, and gives `each` the values of a map in the order of their keys.
    pub fn verify(&self, mut each: impl FnMut(NewValue)) -> Result<(), FileError> {
        self.verify_bytes()?;
        (0..self.len())
            .map_while(|index| self.value(index))
            .for_each(&mut each);
        self.check_undamaged()
    }

    /// Decodes the value of key `index`, or notes why it cannot.
    pub fn value(&self, index: usize) -> Option<NewValue> {
        let decode = self.decode?;
        let [start, end] = [index, index + 1].map(|at| self.value_starts.u64(at) as usize);
        let flaw = match decode(self.value_bytes.slice(start..end)) {
            Ok(value) => return Some(value),
            Err(FileError::DecodeValue { message, .. }) => Flaw::Value {
                key: self.key(index),
                message,
            },
            Err(_) => Flaw::Changed("a value is malformed or nests too deep"),
        };
        self.damage.note(flaw);
        None
    }

    /// The key with this `index` in the whole file.
    fn key(&self, mut index: usize) -> Vec<u8> {
        for segment in &self.segments {
            match index.checked_sub(segment.load().keys) {
                Some(later) => index = later,
                None => return segment.key(Number::at(index)),
            }
        }
        Vec::new()
    }
}
