//! A file of version 2: its segments, a map's values, and what has been found wrong with them.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::ops::Range;
use std::rc::Rc;

use bytes::Bytes;
use once_cell::race::OnceBool;

use super::frame::Frame;
use super::sections::{self, ListedSection, NewSection};
use super::{Expected, FileError};
use crate::Layout;
use crate::part::{Number, Schema};
use crate::segment::{Array, Column, Damage, RankArrays, Rule, SEGMENT, Section, Segment};
use crate::values::NewValue;

/// A file of the small layout has this section, which is empty.
const SMALL_LAYOUT: &str = "layout.small";
const VALUE_BYTES: &str = "values.bytes";
const VALUE_STARTS: &str = "values.starts";
const RANKING: &str = "ranks.name";
const RANKS: [&str; 2] = ["ranks.keys", "ranks.blocks"];

/// Decodes one value of a map. It runs the user's code.
pub(crate) type DecodeValue = fn(&[u8]) -> Result<NewValue, FileError>;

/// Takes the encoded values of a map, one by one.
pub(crate) type EachValue<'e> = &'e mut dyn FnMut(&[u8]) -> io::Result<()>;

/// The sections of a file with these `segments`, in the order of the file. Each may have ranks, which are
/// saved if their function has a name. In a map, `values` gives those of all keys in their order, as often
/// as it is asked.
pub(super) fn sections_of<'s>(
    schema: Schema,
    segments: &[(Segment, Option<RankArrays>)],
    ranking: Option<&str>,
    values: impl Fn(EachValue<'_>) -> io::Result<()> + 's,
) -> Vec<NewSection<'s>> {
    let mut sections = Vec::new();
    if schema.options.layout == Layout::Small {
        sections.push(NewSection::of(SMALL_LAYOUT, Array::default()));
    }
    if schema.has_values {
        sections.extend(value_sections(values));
    }
    let name = ranking.map(|name| Array::from(name.as_bytes().to_vec()));
    sections.extend(name.map(|name| NewSection::of(RANKING, name).optional()));
    for (segment, ranks) in segments {
        let own = segment.sections().into_iter();
        sections.extend(own.map(|(name, array)| NewSection::of(&name, array)));
        if let Some(RankArrays { keys, blocks }) = ranks.clone().filter(|_| ranking.is_some()) {
            let named = RANKS.into_iter().zip([keys, blocks]);
            sections.extend(named.map(|(name, array)| NewSection::of(name, array).optional()));
        }
    }
    sections
}

fn value_sections<'s>(
    values: impl Fn(EachValue<'_>) -> io::Result<()> + 's,
) -> [NewSection<'s>; 2] {
    let (mut count, mut len) = (0, 0);
    _ = values(&mut |value| {
        (count, len) = (count + 1, len + value.len() as u64);
        Ok(())
    });
    let values = Rc::new(values);
    let same = Rc::clone(&values);
    let starts = move |out: &mut dyn Write| {
        let mut end = 0_u64;
        out.write_all(&end.to_le_bytes())?;
        same(&mut |value| {
            end += value.len() as u64;
            out.write_all(&end.to_le_bytes())
        })
    };
    let bytes = move |out: &mut dyn Write| values(&mut |value| out.write_all(value));
    [
        NewSection::streamed(VALUE_STARTS, 8 * (count + 1), starts),
        NewSection::streamed(VALUE_BYTES, len, bytes),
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
    /// What the function is called that made the saved ranks, and those of each segment.
    ranking: Array,
    pub ranks: Vec<Option<RankArrays>>,
    value_bytes: Array,
    value_starts: Array,
    /// Optional sections that this release does not know.
    skipped: Vec<Array>,
    /// What follows each section, kept so that it can be checked to be zeros.
    paddings: Vec<Bytes>,
    /// Whether each segment's last key is below the next one's first, once that has been checked.
    edges_ascend: OnceBool,
    pub damage: Damage,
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
    /// The file that is the whole of `bytes`.
    pub fn mapped(mut bytes: Bytes, expected: Expected, damage: Damage) -> Result<Self, FileError> {
        let frame = Frame::read(&bytes[..], expected)?;
        let mut next = |len| match len <= bytes.len() {
            true => Ok(bytes.split_to(len)),
            false => Err(FileError::Cut),
        };
        next(Frame::OVERHEAD + frame.body.len())?;
        let file = Self::new(&frame, expected.decode, damage, next)?;
        match bytes.is_empty() {
            true => Ok(file),
            false => Err(FileError::changed("bytes follow its end")),
        }
    }

    /// The file that `frame` starts. `next(len)` gives its next `len` bytes. Of those, this looks only
    /// at the few numbers that describe each segment.
    pub fn new(
        frame: &Frame,
        decode: Option<DecodeValue>,
        damage: Damage,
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
            ranking: Array::checked(whole.take(RANKING), Rule::Any, &damage),
            ranks: Vec::new(),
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
            let [keys, blocks] =
                RANKS.map(|name| Array::checked(group.take(name), Rule::Any, &file.damage));
            let ranks = (keys.len() + blocks.len() > 0).then_some(RankArrays { keys, blocks });
            // This error comes first, since an unknown section may be why the others do not fit.
            group.skip_rest(&file.damage, &mut file.skipped)?;
            file.check_undamaged()?;
            let fits = |segment: &Segment| ranks.iter().all(|own| own.fit(segment.load().keys));
            file.segments.push(segment.filter(fits).ok_or_else(misfit)?);
            file.ranks.push(ranks);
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
        FileError::of_damage(&self.damage).map_or(Ok(()), Err)
    }

    /// The ranks of the segment whose first key has this `index`, if a function of this `name` made them.
    pub fn ranks_named(&self, name: &str, mut index: usize) -> Option<RankArrays> {
        let mut segments = self.segments.iter().zip(&self.ranks);
        while index > 0 {
            index -= segments.next()?.0.load().keys;
        }
        segments
            .next()?
            .1
            .clone()
            .filter(|_| self.ranking.all() == name.as_bytes())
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
        let ranks = (self.ranks.iter().flatten()).flat_map(|own| [&own.keys, &own.blocks]);
        let values = ranks.chain([&self.ranking, &self.value_starts, &self.value_bytes]);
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
        let decoded = self.decode?(self.encoded_value(index));
        (decoded.map_err(|error| self.damage.note(error.into_flaw(&self.key(index))))).ok()
    }

    /// Where the value of key `index` lies among the bytes of all.
    #[inline]
    pub fn value_range(&self, index: usize) -> Range<usize> {
        let [start, end] = [index, index + 1].map(|at| self.value_starts.u64(at) as usize);
        start..end
    }

    /// The bytes of the value of key `index`. There are none if they are damaged.
    #[inline]
    pub fn encoded_value(&self, index: usize) -> &[u8] {
        self.value_bytes.slice(self.value_range(index))
    }

    pub fn values_len(&self) -> usize {
        self.value_bytes.len()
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
