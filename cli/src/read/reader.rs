//! Tells the format of one file, and reads it in that format.

use anyhow::Result;

use super::entry::{Comments, Entry, Visit};
use super::hosts;
use super::list::{self, PaddingNotice};
use super::options::{Format, InputArgs};
use super::sequences::{self, Detection};
use super::table::{self, SAMPLE_LINES};
use super::text::{DecodedLines, LineFinder, Prepared, Role, Stream, head_lines};
use crate::data::{Kind, Metadata};
use crate::messages::Notices;

/// A file of keys, rows or records.
pub struct Reader<'a> {
    lines: DecodedLines,
    args: &'a InputArgs,
    format: Format,
    is_text: bool,
    notices: Notices,
}

impl<'a> Reader<'a> {
    pub fn new(stream: Stream, args: &'a InputArgs, notices: Notices) -> Result<Self> {
        let prepared = Prepared::new(stream, args.list_kind(), args.encoding, args.null, &notices)?;
        let is_text = prepared.is_text();
        let format = match args.format {
            Some(format) => format,
            None if args.key.is_some() || !is_text => Format::Lines,
            None => guess_format(prepared.head(), Comments(&args.comment), &notices),
        };
        let max_len = args.max_len(matches!(format, Format::Fasta | Format::Fastq));
        Ok(Self {
            lines: prepared.lines(Role::Keys, max_len, &notices),
            args,
            format,
            is_text,
            notices,
        })
    }

    pub fn kind(&self) -> Kind {
        match self.format {
            Format::Fasta | Format::Fastq => Kind::Sequences,
            _ if self.args.key.is_some() => Kind::Rows,
            Format::Lines | Format::Hosts => self.args.list_kind(),
        }
    }

    /// Hands over each entry as it is read, and returns what was learned of the file. The lines of
    /// a list that `finder` does not pick may be left out.
    pub fn for_each(
        mut self,
        finder: Option<LineFinder<'_>>,
        mut visit: impl Visit,
    ) -> Result<Metadata> {
        let mut metadata = Metadata::of(self.kind());
        let visit = &mut |entry: Entry<'_>| {
            metadata.note(entry.key);
            visit(entry)
        };
        let comments = Comments(&self.args.comment);
        let (lines, notices) = (&mut self.lines, &self.notices);
        match (&self.args.key, self.format) {
            (Some(key), _) => {
                let table = table::read(lines, key, self.args, notices, visit)?;
                metadata.tables.extend(table.map(|table| (0, table)));
            }
            (None, Format::Lines) => {
                let is_due = self.is_text;
                list::read(
                    lines,
                    comments,
                    PaddingNotice { is_due },
                    finder,
                    notices,
                    visit,
                )?;
            }
            (None, Format::Hosts) => hosts::read(lines, comments, notices, visit)?,
            (None, format @ (Format::Fasta | Format::Fastq)) => {
                let mut parser = sequences::Parser::new(format, comments, lines.max_len());
                while let Some(line) = lines.next()? {
                    parser.take(line, visit)?;
                }
                parser.finish(visit)?;
            }
        }
        metadata.code_page = self.lines.code_page();
        Ok(metadata)
    }
}

/// The format of a file that starts with `head`. A table or a block list is read as a plain list
/// unless the user says otherwise, so those only get a notice.
fn guess_format(head: &[u8], comments: Comments<'_>, notices: &Notices) -> Format {
    match sequences::detect(head, comments) {
        Detection::Sure(Format::Lines) => {}
        Detection::Sure(format) => return format,
        Detection::Unsure(format, guess) => {
            notices.guess(None, guess, "--format");
            return format;
        }
    }
    // A long preamble of comments would hide what follows it.
    let sample: Vec<_> = head_lines(head)
        .filter(|line| !line.starts_with(b"#") && !comments.cover(line))
        .take(SAMPLE_LINES)
        .map(String::from_utf8_lossy)
        .collect();
    let advice = if hosts::is_block_list(&sample) {
        Some(("a block list", "--format hosts", "its names"))
    } else {
        table::option_for(&sample).map(|option| ("a table", option, "one column"))
    };
    if let Some((what, option, part)) = advice {
        notices.say(format_args!(
            "looks like {what}, but each whole line is a key; \
             {option} searches {part}, and --format lines ends this notice"
        ));
    }
    Format::Lines
}
