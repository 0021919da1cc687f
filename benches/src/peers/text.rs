//! All keys in one buffer, a line each: what a scan reads and a suffix array sorts.

use memchr::memmem::Finder;
use regex::Regex;

/// Keys joined by line feeds.
#[derive(Debug)]
pub struct Text {
    lines: String,
    /// Where each key starts, and where one more would.
    starts: Vec<u32>,
}

impl Text {
    /// Joins `keys`, none of which may hold a line feed.
    pub fn new(keys: &[String]) -> Self {
        let mut lines = keys.join("\n") + "\n";
        lines.shrink_to_fit();
        let offset = |end| u32::try_from(end + 1).expect("the text is under 4 GiB");
        let ends = memchr::memchr_iter(b'\n', lines.as_bytes());
        let starts: Box<[u32]> = [0].into_iter().chain(ends.map(offset)).collect();
        assert_eq!(starts.len(), keys.len() + 1, "a key holds a line feed");
        let starts = starts.into_vec();
        Self { lines, starts }
    }

    /// The whole buffer.
    pub fn bytes(&self) -> &[u8] {
        self.lines.as_bytes()
    }

    /// The keys in their order.
    pub fn keys(&self) -> impl ExactSizeIterator<Item = &str> {
        (self.starts.windows(2)).map(|line| &self.lines[line[0] as usize..line[1] as usize - 1])
    }

    /// The key with this number.
    #[inline]
    pub fn key(&self, number: usize) -> &[u8] {
        &self.bytes()[self.starts[number] as usize..self.starts[number + 1] as usize - 1]
    }

    /// Visits the keys that contain `piece`, with `memmem` over the whole buffer.
    pub fn scan(&self, piece: &str, visit: impl FnMut(&[u8])) {
        let finder = Finder::new(piece);
        self.lines_found(
            |from| Some(from + finder.find(&self.bytes()[from..])?),
            visit,
        );
    }

    /// Visits the keys in which `regex` matches, running it over the whole buffer as grep does.
    /// It must be in multi-line mode, and match neither a line feed nor the empty string.
    pub fn grep(&self, regex: &Regex, visit: impl FnMut(&[u8])) {
        self.lines_found(|from| regex.shortest_match_at(&self.lines, from), visit);
    }

    /// Visits the keys that contain `piece`, of 1 to 64 bytes, with at most two bytes changed. It
    /// is the bit-parallel scan of Baeza-Yates and Gonnet, with a word for each number of changes.
    pub fn scan_with_two_mismatches(&self, piece: &str, visit: impl FnMut(&str)) {
        let mut places = [0_u64; 256];
        for (at, byte) in piece.bytes().enumerate() {
            places[usize::from(byte)] |= 1 << at;
        }
        let whole = 1 << (piece.len() - 1);
        let matches = |key: &&str| {
            let mut within = [0_u64; 3];
            key.bytes().any(|byte| {
                let [none, one, two] = within.map(|ends| ends << 1 | 1);
                let same = places[usize::from(byte)];
                within = [none & same, one & same | none, two & same | one];
                within[2] & whole != 0
            })
        };
        self.keys().filter(matches).for_each(visit);
    }

    /// Visits the line around each offset that `find` gives, and goes on after that line.
    fn lines_found(&self, find: impl Fn(usize) -> Option<usize>, mut visit: impl FnMut(&[u8])) {
        let (bytes, mut from) = (self.bytes(), 0);
        while let Some(at) = find(from) {
            let start = memchr::memrchr(b'\n', &bytes[..at]).map_or(0, |feed| feed + 1);
            let end = at + memchr::memchr(b'\n', &bytes[at..]).expect("every line ends");
            visit(&bytes[start..end]);
            from = end + 1;
        }
    }
}
