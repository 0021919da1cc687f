//! Reads a column of strings through Arrow's PyCapsule interface, without making Python objects.
//!
//! The structs and the layouts of their buffers are those of Arrow's C data interface and C stream
//! interface. Those carry no buffer sizes, so every consumer has to trust the producer's offsets.
//! That trust is the reason for each `unsafe` block here. UTF-8 is not trusted: keys are checked
//! before they are used as `str`.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ops::Range;
use std::{mem, slice};

use pyo3::exceptions::{PyOSError, PyTypeError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyList};

use crate::errors::value_error;
use crate::key::{KeyType, Object};
use crate::key_list::KeyList;

#[repr(C)]
struct Schema {
    format: *const c_char,
    name: *const c_char,
    metadata: *const c_char,
    flags: i64,
    n_children: i64,
    children: *const *const Schema,
    dictionary: *const Schema,
    release: Option<unsafe extern "C" fn(*mut Schema)>,
    private_data: *mut c_void,
}

#[repr(C)]
struct Array {
    length: i64,
    null_count: i64,
    offset: i64,
    n_buffers: i64,
    n_children: i64,
    buffers: *const *const u8,
    children: *const *const Array,
    dictionary: *const Array,
    release: Option<unsafe extern "C" fn(*mut Array)>,
    private_data: *mut c_void,
}

type Fetch<T> = Option<unsafe extern "C" fn(*mut Stream, *mut T) -> c_int>;

#[repr(C)]
struct Stream {
    get_schema: Fetch<Schema>,
    get_next: Fetch<Array>,
    get_last_error: Option<unsafe extern "C" fn(*mut Stream) -> *const c_char>,
    release: Option<unsafe extern "C" fn(*mut Stream)>,
    private_data: *mut c_void,
}

// Only the structs that a stream fills are ever dropped here. A capsule releases its own.
impl Drop for Schema {
    fn drop(&mut self) {
        if let Some(release) = self.release {
            // SAFETY: the producer's callback, called once for the struct that it filled.
            unsafe { release(self) }
        }
    }
}

impl Drop for Array {
    fn drop(&mut self) {
        if let Some(release) = self.release {
            // SAFETY: as for a schema.
            unsafe { release(self) }
        }
    }
}

/// Reads the integer at an index of a buffer.
type ReadInteger = unsafe fn(*const u8, usize) -> usize;

/// # Safety
///
/// `buffer` must hold more than `at` integers of type `T`.
unsafe fn integer<T: TryInto<usize>>(buffer: *const u8, at: usize) -> usize {
    // SAFETY: the caller's promise.
    let integer = unsafe { buffer.cast::<T>().add(at).read_unaligned() };
    integer.try_into().unwrap_or(usize::MAX)
}

/// # Safety
///
/// `buffer` must hold `len` bytes from `start` on. It may be null if `len` is 0.
unsafe fn bytes<'a>(buffer: *const u8, start: usize, len: usize) -> &'a [u8] {
    match len {
        0 => &[],
        // SAFETY: the caller's promise.
        _ => unsafe { slice::from_raw_parts(buffer.add(start), len) },
    }
}

fn malformed() -> PyErr {
    value_error("the Arrow column is malformed")
}

/// How an array holds its strings.
enum Layout {
    /// End to end in one buffer, with the offset of each in another.
    Offsets(ReadInteger),
    /// In views of 16 bytes, each of which holds a short string or points to a long one.
    Views,
    FixedWidth(usize),
    /// As indexes into another array.
    Dictionary(ReadInteger, Box<Layout>),
    /// Every slot is null.
    Nulls,
    /// It holds numbers, times or the like.
    NoStrings,
}

/// What one slot of a column holds.
enum Slot<'a> {
    Key(&'a [u8]),
    Null,
    NoString,
}

impl Schema {
    /// The layout of its arrays, and the type of their keys. That is `Text` if they have none.
    fn layout(&self) -> PyResult<(Layout, KeyType)> {
        if self.release.is_none() {
            return Err(value_error("the Arrow schema has been released"));
        }
        // SAFETY: a schema that is not released has a format, and a dictionary or null.
        let (format, dictionary) =
            unsafe { (CStr::from_ptr(self.format), self.dictionary.as_ref()) };
        let format = &*format.to_string_lossy();
        let unknown = || value_error(format!("{format:?} is no Arrow format that is known here"));
        if let Some(dictionary) = dictionary {
            let index: ReadInteger = match format {
                "c" | "C" => integer::<u8>,
                "s" | "S" => integer::<u16>,
                "i" | "I" => integer::<u32>,
                "l" | "L" => integer::<u64>,
                _ => return Err(unknown()),
            };
            let (values, key_type) = dictionary.layout()?;
            return Ok((Layout::Dictionary(index, Box::new(values)), key_type));
        }
        Ok(match format {
            "u" => (Layout::Offsets(integer::<i32>), KeyType::Text),
            "U" => (Layout::Offsets(integer::<i64>), KeyType::Text),
            "vu" => (Layout::Views, KeyType::Text),
            "z" => (Layout::Offsets(integer::<i32>), KeyType::Bytes),
            "Z" => (Layout::Offsets(integer::<i64>), KeyType::Bytes),
            "vz" => (Layout::Views, KeyType::Bytes),
            "n" => (Layout::Nulls, KeyType::Text),
            _ if format.starts_with("w:") => {
                let width = format[2..].parse().map_err(|_| unknown())?;
                (Layout::FixedWidth(width), KeyType::Bytes)
            }
            _ if format.starts_with('+') => {
                return Err(PyTypeError::new_err(format!(
                    "keys come as one plain column, not a table or a nested Arrow type ({format})"
                )));
            }
            _ => (Layout::NoStrings, KeyType::Text),
        })
    }
}

impl Array {
    /// # Safety
    ///
    /// The array must be valid, not released, and of this `layout`.
    unsafe fn slot(&self, layout: &Layout, at: usize) -> PyResult<Slot<'_>> {
        const INLINE_LEN: usize = 12;
        if at >= self.length as usize {
            return Err(malformed());
        }
        if let Layout::Nulls = layout {
            return Ok(Slot::Null);
        }
        let at = at + self.offset as usize;
        // SAFETY: each layout has the buffers that are read for it, with an entry for each slot.
        unsafe {
            let buffer = |number: usize| *self.buffers.add(number);
            let validity = buffer(0);
            if self.null_count != 0
                && !validity.is_null()
                && *validity.add(at / 8) >> (at % 8) & 1 == 0
            {
                return Ok(Slot::Null);
            }
            let (data, start, len) = match layout {
                Layout::Offsets(offset) => {
                    let (start, end) = (offset(buffer(1), at), offset(buffer(1), at + 1));
                    let len = end.checked_sub(start).filter(|_| end != usize::MAX);
                    (buffer(2), start, len.ok_or_else(malformed)?)
                }
                // A view is four 32-bit fields: the length, and then either the string, or its
                // first bytes, the number of its buffer and its offset there.
                Layout::Views => {
                    let field = |number| integer::<u32>(buffer(1), 4 * at + number);
                    match field(0) {
                        len @ ..=INLINE_LEN => (buffer(1), 16 * at + 4, len),
                        len if field(2) + 3 < self.n_buffers as usize => {
                            (buffer(2 + field(2)), field(3), len)
                        }
                        _ => return Err(malformed()),
                    }
                }
                Layout::FixedWidth(width) => (buffer(1), at * width, *width),
                Layout::Dictionary(index, values) => {
                    let dictionary = self.dictionary.as_ref().ok_or_else(malformed)?;
                    return dictionary.slot(values, index(buffer(1), at));
                }
                Layout::Nulls | Layout::NoStrings => return Ok(Slot::NoString),
            };
            Ok(Slot::Key(bytes(data, start, len)))
        }
    }
}

/// Has the stream fill a struct.
///
/// # Safety
///
/// `fetch` must be a callback of `stream`, and `T` a struct for which all zeros mean "released".
unsafe fn fetch<T>(py: Python<'_>, stream: *mut Stream, fetch: Fetch<T>) -> PyResult<T> {
    let fetch = fetch.ok_or_else(|| value_error("the Arrow stream lacks a callback"))?;
    // SAFETY: the caller's promise. A stream may be used from any one thread at a time.
    unsafe {
        let mut filled = mem::zeroed::<T>();
        // A producer may wait for threads of its own that need the GIL.
        let addresses = (stream as usize, &raw mut filled as usize);
        let code = py.detach(move || fetch(addresses.0 as *mut Stream, addresses.1 as *mut T));
        if code == 0 {
            return Ok(filled);
        }
        let message = (*stream).get_last_error.map(|get| get(stream));
        let message = message.filter(|text| !text.is_null());
        let message = message.map(|text| CStr::from_ptr(text).to_string_lossy().into_owned());
        Err(PyOSError::new_err((
            code,
            message.unwrap_or("the Arrow stream failed".into()),
        )))
    }
}

fn contents<T>(capsule: &Bound<'_, PyCapsule>, name: &CStr) -> PyResult<*mut T> {
    Ok(capsule.pointer_checked(Some(name))?.as_ptr().cast())
}

/// The contents of an Arrow column.
#[derive(Default)]
pub struct Column {
    /// The type of its strings, and `Text` if it has none.
    pub key_type: KeyType,
    pub keys: KeyList,
    /// For each slot, whether it is among `keys`.
    pub is_key: Vec<bool>,
    /// Whether some slot is neither a string nor null.
    pub has_other_values: bool,
}

impl Column {
    /// # Safety
    ///
    /// The array must be valid or released, and of this `layout`.
    unsafe fn append(&mut self, py: Python<'_>, array: &Array, layout: &Layout) -> PyResult<()> {
        const SLOTS_BETWEEN_POLLS: usize = 1 << 14;
        if array.release.is_none() {
            return Err(value_error("the Arrow array has been released"));
        }
        let len = array.length.max(0) as usize;
        for start in (0..len).step_by(SLOTS_BETWEEN_POLLS) {
            let slots = start..len.min(start + SLOTS_BETWEEN_POLLS);
            // SAFETY: the caller's promise.
            unsafe {
                match *layout {
                    Layout::Offsets(offset) if array.null_count == 0 => {
                        self.append_run(array, offset, slots)?;
                    }
                    _ => {
                        for at in slots {
                            self.push(array.slot(layout, at)?);
                        }
                    }
                }
            }
            py.check_signals()?;
        }
        Ok(())
    }

    #[inline]
    fn push(&mut self, slot: Slot<'_>) {
        self.is_key.push(matches!(slot, Slot::Key(_)));
        match slot {
            Slot::Key(key) => self.keys.push(key),
            Slot::Null => {}
            Slot::NoString => self.has_other_values = true,
        }
    }

    /// Copies strings that lie end to end in one step.
    ///
    /// # Safety
    ///
    /// The array must be valid, have these `slots`, and have offsets that `offset` reads.
    unsafe fn append_run(
        &mut self,
        array: &Array,
        offset: ReadInteger,
        slots: Range<usize>,
    ) -> PyResult<()> {
        // SAFETY: the second buffer has one offset more than there are slots, into the third.
        unsafe {
            let (offsets, data) = (*array.buffers.add(1), *array.buffers.add(2));
            let bounds = slots.start..slots.end + 1;
            let bounds =
                Vec::from_iter(bounds.map(|at| offset(offsets, at + array.offset as usize)));
            let (start, end) = (bounds[0], bounds[slots.len()]);
            if !bounds.is_sorted() || end == usize::MAX {
                return Err(malformed());
            }
            let ends = bounds[1..].iter().map(|end| end - start);
            self.keys.extend(bytes(data, start, end - start), ends);
        }
        self.is_key.resize(self.is_key.len() + slots.len(), true);
        Ok(())
    }
}

/// Copies `column`, or gives `None` if it is no Arrow column.
pub fn read(column: &Object<'_>) -> PyResult<Option<Column>> {
    // Asking a list for Arrow's methods would take as long as a small batch does.
    if column.is_exact_instance_of::<PyList>() {
        return Ok(None);
    }
    let (py, mut copy) = (column.py(), Column::default());
    let layout;
    if let Some(export) = column.getattr_opt(intern!(py, "__arrow_c_array__"))? {
        let capsules: (Bound<'_, PyCapsule>, Bound<'_, PyCapsule>) = export.call0()?.extract()?;
        let schema = contents::<Schema>(&capsules.0, c"arrow_schema")?;
        let array = contents::<Array>(&capsules.1, c"arrow_array")?;
        // SAFETY: capsules of these names hold an array and its schema for as long as they live.
        unsafe {
            (layout, copy.key_type) = (*schema).layout()?;
            copy.append(py, &*array, &layout)?;
        }
    } else if let Some(export) = column.getattr_opt(intern!(py, "__arrow_c_stream__"))? {
        let capsule: Bound<'_, PyCapsule> = export.call0()?.extract()?;
        let stream = contents::<Stream>(&capsule, c"arrow_array_stream")?;
        // SAFETY: a capsule of this name holds a stream for as long as it lives.
        unsafe {
            if (*stream).release.is_none() {
                return Err(value_error("the Arrow stream has been released"));
            }
            (layout, copy.key_type) = fetch(py, stream, (*stream).get_schema)?.layout()?;
            // An array that is already released marks the end.
            while let array = fetch(py, stream, (*stream).get_next)?
                && array.release.is_some()
            {
                copy.append(py, &array, &layout)?;
            }
        }
    } else {
        return Ok(None);
    }
    Ok(Some(copy))
}
