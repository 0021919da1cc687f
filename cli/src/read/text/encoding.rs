//! From any encoding to UTF-8.
//!
//! An encoding that is known from the start is decoded as the file streams by. Any other is guessed
//! from the lines that are not UTF-8.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_16BE, UTF_16LE};

use super::lines::Line;
use super::stream::Stream;

/// How many bytes a code page is guessed from. The detector is slow, and more would not help it.
pub const SAMPLE_LEN: usize = 256 << 10;

/// The kind of UTF-16 that `head` is in, for a file without a byte-order mark.
pub fn sniff_utf16(head: &[u8]) -> Option<&'static Encoding> {
    // Both tests below look for code units whose high byte is zero.
    memchr::memchr(0, head)?;
    let is_line_end = |byte: &u8| matches!(byte, b'\n' | b'\r');
    let line_end_bytes = head.iter().filter(|byte| is_line_end(byte)).count();
    let (units, _) = head.as_chunks::<2>();
    if units.is_empty() || units.contains(&[0, 0]) {
        return None;
    }
    [(UTF_16LE, 0, 1), (UTF_16BE, 1, 0)]
        .into_iter()
        .find_map(|(encoding, low, high)| {
            let narrow = || units.iter().filter(|unit| unit[high] == 0);
            let line_ends = narrow().filter(|unit| is_line_end(&unit[low])).count();
            (line_ends * 2 > line_end_bytes || narrow().count() == units.len()).then_some(encoding)
        })
}

/// Reads a stream as UTF-8. Bytes that its encoding forbids are an error, not replaced.
pub struct Transcoder {
    source: BufReader<Stream>,
    decoder: Decoder,
    decoded: io::Cursor<Vec<u8>>,
    state: State,
}

enum State {
    Reading,
    Ended,
    Malformed,
}

impl Transcoder {
    pub fn new(source: Stream, encoding: &'static Encoding) -> Self {
        Self {
            source: BufReader::new(source),
            decoder: encoding.new_decoder_without_bom_handling(),
            decoded: io::Cursor::default(),
            state: State::Reading,
        }
    }

    fn decode_more(&mut self) -> io::Result<()> {
        let input = self.source.fill_buf()?;
        let last = input.is_empty();
        let output = self.decoded.get_mut();
        output.resize(32 << 10, 0);
        let (result, read, written) = self
            .decoder
            .decode_to_utf8_without_replacement(input, output, last);
        output.truncate(written);
        self.decoded.set_position(0);
        self.source.consume(read);
        match result {
            DecoderResult::Malformed(..) => self.state = State::Malformed,
            DecoderResult::InputEmpty if last => self.state = State::Ended,
            _ => {}
        }
        Ok(())
    }
}

impl Read for Transcoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty() {
            match self.state {
                State::Reading => self.decode_more()?,
                State::Ended => break,
                State::Malformed => {
                    let name = self.decoder.encoding().name();
                    return Err(io::Error::other(format!("is not valid {name}")));
                }
            }
        }
        self.decoded.read(buffer)
    }
}

/// Counts how many of the lines that are not ASCII are valid UTF-8, and how many are not.
#[derive(Default)]
pub struct EncodingCounts {
    utf8: usize,
    others: usize,
    /// The number of the first line that is not UTF-8.
    pub first_other: Option<usize>,
}

impl EncodingCounts {
    /// Counts `line`, and says whether it is valid UTF-8.
    pub fn count(&mut self, line: Line<'_>) -> bool {
        let is_utf8 = str::from_utf8(line.text).is_ok();
        if is_utf8 {
            self.utf8 += 1;
        } else {
            self.others += 1;
            self.first_other.get_or_insert(line.number);
        }
        is_utf8
    }

    /// Whether so few lines are valid UTF-8 that they too may be in `code_page`.
    ///
    /// A short line in a code page can be valid UTF-8 by chance, most often in East Asian ones.
    pub fn utf8_is_chance(&self, code_page: &'static Encoding) -> bool {
        let one_in = if code_page.is_single_byte() { 20 } else { 4 };
        self.utf8 <= (self.utf8 + self.others) / one_in
    }
}

/// The likeliest code page of `sample`, which is not UTF-8.
pub fn guess(sample: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, false);
    detector.feed(b"\n", true);
    detector.guess(None, Utf8Detection::Deny)
}

/// Decodes `text`, or gives `None` if `encoding` forbids some of the bytes.
pub fn decode<'a>(text: &'a [u8], encoding: &'static Encoding) -> Option<Cow<'a, str>> {
    encoding.decode_without_bom_handling_and_without_replacement(text)
}

/// Whether `text` has an escape that switches to a Japanese, Korean or Chinese character set. The
/// escapes that colour a terminal's text never look like these.
pub fn has_iso_2022_escape(text: &[u8]) -> bool {
    let is_switch = |bytes: &[u8]| {
        matches!(
            bytes,
            &[0x1b, b'$', b'@' | b'A' | b'B' | b'(' | b')'] | &[0x1b, b'(', b'I']
        )
    };
    text.windows(3).any(is_switch)
}
