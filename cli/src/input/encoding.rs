//! From any encoding to UTF-8.
//!
//! An encoding that is known from the start is decoded as the file streams by. Any other writes
//! ASCII as ASCII, so the file is split into lines first and then judged by all of them: its only
//! accent may be on the last.

use std::io::{self, BufRead, BufReader, Read};

use anyhow::{Result, bail};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_16BE, UTF_16LE};

use super::lines::{KeptLines, Line};
use super::stream::Stream;

/// The detector is slow, and more text than this does not change its mind.
const SAMPLE_BYTES: usize = 256 << 10;

/// The kind of UTF-16 that `head` is in, for a file without a byte-order mark.
pub fn sniff_utf16(head: &[u8]) -> Option<&'static Encoding> {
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

/// The first of `lines` that is not UTF-8.
pub fn first_not_utf8(lines: &KeptLines) -> Option<Line<'_>> {
    if lines.texts.is_ascii() {
        return None;
    }
    lines.iter().find(|line| str::from_utf8(line.text).is_err())
}

/// The likeliest code page of `lines`, of which line `first` is not UTF-8.
///
/// It is an error if too many others are: decoding the file either way would garble some.
pub fn guess(lines: &KeptLines, first: usize) -> Result<&'static Encoding> {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let (mut fed, mut telling, mut utf8) = (0, 0, 0);
    for text in lines.texts.iter().filter(|text| !text.is_ascii()) {
        telling += 1;
        utf8 += usize::from(str::from_utf8(text).is_ok());
        if fed < SAMPLE_BYTES {
            detector.feed(text, false);
            detector.feed(b"\n", false);
            fed += text.len();
        }
    }
    detector.feed(b"", true);
    let encoding = detector.guess(None, Utf8Detection::Deny);
    // A short line in a code page can be valid UTF-8 by chance, most often in East Asian ones.
    let by_chance = telling / if encoding.is_single_byte() { 20 } else { 4 };
    if utf8 > by_chance {
        bail!(
            "line {first}: is not valid UTF-8, though other lines are; mend it, name the file's \
             encoding with --encoding, or take lines as they are with --bytes"
        );
    }
    Ok(encoding)
}

pub fn decode(lines: &KeptLines, encoding: &'static Encoding) -> Result<KeptLines> {
    let mut decoded = KeptLines::default();
    for Line { number, text } in lines.iter() {
        let Some(text) = encoding.decode_without_bom_handling_and_without_replacement(text) else {
            bail!(
                "line {number}: is neither UTF-8 nor {}; name the file's encoding with --encoding",
                encoding.name()
            );
        };
        decoded.push(Line {
            number,
            text: text.as_bytes(),
        });
    }
    Ok(decoded)
}
