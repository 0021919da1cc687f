//! A scratch folder to run the tool in, and checks of how a run ended.

use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use serde_json::Value;
use tempfile::TempDir;

pub const TOOL: &str = env!("CARGO_BIN_EXE_instruct");

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder with one file.
    pub fn with(name: &str, content: impl AsRef<[u8]>) -> Self {
        Self::new().and(name, content)
    }

    /// A folder with one file, and with `name.instruct` that `build` made of it with `options`.
    pub fn indexed(name: &str, options: &str, content: impl AsRef<[u8]>) -> Self {
        let folder = Self::with(name, content);
        let run = folder.run(&format!("build{options} {name} -o {name}.instruct"));
        assert!(run.0.status.success());
        folder
    }

    pub fn and(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The tool with `args`, which are split at each space.
    pub fn command(&self, args: &str) -> Command {
        let mut command = Command::new(TOOL);
        command.args(args.split(' ')).current_dir(&self.0);
        command
            .env_remove("NO_COLOR")
            .env_remove("CLICOLOR")
            .env_remove("CLICOLOR_FORCE");
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn spawn(&self, args: &str) -> Child {
        self.command(args).spawn().unwrap()
    }

    pub fn run(&self, args: &str) -> Run {
        self.pipe(b"", args)
    }

    /// Runs with `input`, which must fit in a pipe, on standard input.
    pub fn pipe(&self, input: impl AsRef<[u8]>, args: &str) -> Run {
        let mut child = self.spawn(args);
        // The tool may have stopped, with a reason that the test is about to check.
        let _ = child.stdin.as_mut().unwrap().write_all(input.as_ref());
        Run::of(child)
    }

    /// Checks that `search` with `options` prints `expected` for each of `patterns` by every way
    /// that it has to an answer: alone from `file`, and from `file.instruct`, by itself or not, and
    /// in a list that is streamed past, and one that is long enough to be indexed in memory.
    /// `expected` gives unlabelled lines.
    #[track_caller]
    pub fn agrees(
        &self,
        file: &str,
        options: &str,
        patterns: &[&str],
        expected: impl Fn(&str) -> String,
    ) {
        let (mut labelled, mut list) = (String::new(), String::new());
        for pattern in patterns {
            let answer = expected(pattern);
            for input in [
                file.to_owned(),
                format!("{file}.instruct"),
                format!("{file}.instruct -"),
            ] {
                let args = format!("search {options} -- {pattern} {input}");
                let run = self.run(&args);
                assert_eq!(
                    run.stdout(),
                    answer,
                    "{args}: {:?}",
                    run.0.stderr.escape_ascii().to_string()
                );
            }
            list += &format!("{pattern}\n");
            // BED names the pattern in a column of its own.
            let label = if options.contains("--bed") {
                String::new()
            } else {
                format!("{pattern}\t")
            };
            labelled += &lines(answer.lines().map(|line| format!("{label}{line}")));
        }
        fs::write(self.path("patterns"), &list).unwrap();
        let run = self.run(&format!("search {options} --queries patterns {file}"));
        assert_eq!(run.stdout(), labelled, "{options}: a list differs");
        // Standard input answers a pattern as often as it comes.
        let rounds = 130 / patterns.len() + 1;
        fs::write(self.path("patterns"), list.repeat(rounds)).unwrap();
        let mut command = self.command(&format!("search {options} --queries - {file}"));
        command.stdin(fs::File::open(self.path("patterns")).unwrap());
        let run = Run::of(command.spawn().unwrap());
        assert!(
            run.stdout() == labelled.repeat(rounds),
            "{options}: a long list differs"
        );
    }
}

pub struct Run(pub Output);

impl Run {
    pub fn of(child: Child) -> Self {
        Self(child.wait_with_output().unwrap())
    }

    pub fn stdout(&self) -> &str {
        str::from_utf8(&self.0.stdout).unwrap()
    }

    pub fn json(&self) -> Vec<Value> {
        self.stdout()
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    /// Checks the exit code, the output, and that the messages hold `message` or are as empty.
    #[track_caller]
    pub fn ends(&self, code: i32, stdout: impl AsRef<[u8]>, message: &str) {
        let stderr = String::from_utf8_lossy(&self.0.stderr);
        assert!(
            stderr.contains(message) && stderr.is_empty() == message.is_empty(),
            "expected the message {message:?}, got {stderr:?}"
        );
        let shown = |bytes: &[u8]| bytes.escape_ascii().to_string();
        assert_eq!(shown(&self.0.stdout), shown(stdout.as_ref()));
        assert_eq!(self.0.status.code(), Some(code));
    }

    #[track_caller]
    pub fn prints(&self, stdout: impl AsRef<[u8]>) {
        self.ends(0, stdout, "");
    }

    #[track_caller]
    pub fn finds_nothing(&self) {
        self.ends(1, "", "");
    }

    #[track_caller]
    pub fn fails(&self, message: &str) {
        self.ends(2, "", message);
    }
}

pub fn gzip(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(content.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

/// `text`, which has LF line ends and no marks, in each way of saving it that needs no guess.
pub fn ways_to_save(text: &str) -> Vec<Vec<u8>> {
    let (first, second) = text.as_bytes().split_at(text.len() / 2);
    let layouts = [
        text.to_owned(),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.replace('\n', "\r\r\n"),
        format!("\n{}", text.replace('\n', "\n\n \t\n")),
        text.trim_end().to_owned(),
    ];
    let mut ways = vec![[gzip(first), gzip(second)].concat()];
    for layout in layouts {
        let marked = format!("\u{feff}{layout}");
        ways.push(utf16(&marked, u16::to_le_bytes));
        ways.push(gzip(utf16(&marked, u16::to_be_bytes)));
        ways.extend([marked.into_bytes(), layout.into_bytes()]);
    }
    ways
}

/// Each of `items`, followed by a line feed.
pub fn lines(items: impl IntoIterator<Item: AsRef<str>>) -> String {
    items
        .into_iter()
        .map(|item| format!("{}\n", item.as_ref()))
        .collect()
}

/// The keys of `table` under `options`, which must need no notice.
#[track_caller]
pub fn keys(table: &str, options: &str) -> Vec<String> {
    keys_with_notice(table, options, "")
}

/// The keys of `table` under `options`, which must earn `notice`.
#[track_caller]
pub fn keys_with_notice(table: &str, options: &str, notice: &str) -> Vec<String> {
    let run = Folder::new().pipe(table, &format!("search --json {options} "));
    run.ends(0, run.stdout(), notice);
    let key = |row: Value| row["key"].as_str().unwrap().to_owned();
    run.json().into_iter().map(key).collect()
}

pub fn gunzip(packed: &[u8]) -> Vec<u8> {
    let mut content = Vec::new();
    std::io::copy(&mut GzDecoder::new(packed), &mut content).unwrap();
    content
}
