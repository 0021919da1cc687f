//! Messages on standard error, and the one way in which a reader says what it has guessed.

use std::fmt::Display;
use std::io::{self, Write};

use indicatif::ProgressBar;

use super::escape::escaped;

/// Writes a message to standard error. It may quote a file, so it is escaped.
pub fn warn(message: impl Display) {
    let message = escaped(message.to_string().as_bytes());
    // There is nowhere left to report a failure.
    let _ = writeln!(io::stderr(), "instruct: {message}");
}

/// Tells the user of the guesses and doubts about one file. The default value stays silent.
#[derive(Clone, Default)]
pub struct Notices {
    /// The progress bar to keep clear of, and the name of the file.
    shown: Option<(ProgressBar, String)>,
}

impl Notices {
    pub(super) fn new(bar: ProgressBar, file_name: &str) -> Self {
        Self {
            shown: Some((bar, file_name.to_owned())),
        }
    }

    pub fn say(&self, message: impl Display) {
        if let Some((bar, name)) = &self.shown {
            bar.suspend(|| warn(format_args!("{name}: {message}")));
        }
    }

    /// Says what was guessed, at which line if one gave the evidence, and which flag overrides it.
    pub fn guess(&self, line: Option<usize>, guess: impl Display, flag: &str) {
        let line = line.map_or(String::new(), |line| format!("line {line}: "));
        self.say(format_args!("{line}{guess}; {flag} overrides"));
    }
}

/// Collects the notices that many lines of a file may earn, so that each is said once.
#[derive(Default)]
pub struct LineNotices(Vec<Repeated>);

struct Repeated {
    message: String,
    flag: Option<&'static str>,
    first_line: usize,
    last_line: usize,
    lines: usize,
}

impl LineNotices {
    /// Notes that `message` is true of `line`.
    pub fn add(&mut self, line: usize, message: &str) {
        self.count(line, message, None);
    }

    /// Notes a guess about `line`, which `flag` overrides.
    pub fn add_guess(&mut self, line: usize, guess: &str, flag: &'static str) {
        self.count(line, guess, Some(flag));
    }

    fn count(&mut self, line: usize, message: &str, flag: Option<&'static str>) {
        match self.0.iter_mut().find(|known| known.message == message) {
            Some(known) => {
                known.lines += usize::from(line != known.last_line);
                known.last_line = line;
            }
            None => self.0.push(Repeated {
                message: message.to_owned(),
                flag,
                first_line: line,
                last_line: line,
                lines: 1,
            }),
        }
    }

    /// Says each notice, with its first line and the number of lines that earned it.
    pub fn say_all(self, notices: &Notices) {
        for repeated in self.0 {
            let message = match repeated.lines {
                1 => repeated.message,
                lines => format!("{} ({lines} such lines)", repeated.message),
            };
            match repeated.flag {
                Some(flag) => notices.guess(Some(repeated.first_line), message, flag),
                None => notices.say(format_args!("line {}: {message}", repeated.first_line)),
            }
        }
    }
}
