//! The progress bar, which appears on a terminal once a load has taken a while.

use std::io::{self, IsTerminal, Read};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::escape::escaped;
use super::notices::Notices;

/// How long work must take before the bar appears.
const DELAY: Duration = Duration::from_millis(500);
const FRAME: Duration = Duration::from_millis(100);

/// Shows what the run is doing until it is dropped, and then leaves no trace.
pub struct Progress {
    bar: ProgressBar,
    painter: Option<Painter>,
}

/// The thread that draws. It ends when `stop` is dropped.
struct Painter {
    stop: Sender<()>,
    thread: JoinHandle<()>,
}

impl Progress {
    /// Starts a bar on standard error, if that is a terminal.
    pub fn start() -> Self {
        let mut progress = Self::hidden();
        if io::stderr().is_terminal() {
            let (stop, stopped) = mpsc::channel();
            let bar = progress.bar.clone();
            let thread = thread::spawn(move || {
                let runs_after =
                    |time| stopped.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
                if runs_after(DELAY) {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                    while runs_after(FRAME) {
                        bar.tick();
                    }
                }
            });
            progress.painter = Some(Painter { stop, thread });
        }
        progress
    }

    /// A bar that never appears. Its notices are still shown.
    pub fn hidden() -> Self {
        Self {
            bar: ProgressBar::hidden(),
            painter: None,
        }
    }

    /// Follows the bytes taken from `reader`, of which there are `len` if that is known.
    pub fn reading<R: Read>(&self, name: &str, len: Option<u64>, reader: R) -> impl Read + use<R> {
        self.bar.set_position(0);
        self.bar.set_length(len.unwrap_or(0));
        let template = match len {
            Some(_) => "[{bar:24}] {bytes}/{total_bytes} {wide_msg}",
            None => "{spinner} {bytes} {wide_msg}",
        };
        self.show(template, &format!("reading {name}"));
        self.bar.wrap_read(reader)
    }

    /// Shows a spinner for work whose length is unknown.
    pub fn working(&self, what: &str) {
        self.show("{spinner} {elapsed} {wide_msg}", what);
    }

    /// Shows a bar for work that tells the returned function what share of it is done.
    pub fn advancing(&self, what: &str) -> impl Fn(f64) {
        const STEPS: u64 = 1000;
        self.bar.set_position(0);
        self.bar.set_length(STEPS);
        self.show("[{bar:24}] {percent}% {wide_msg}", what);
        |share| self.bar.set_position((share * STEPS as f64) as u64)
    }

    /// The notices for the file called `name`, which keep clear of this bar.
    pub fn notices(&self, name: &str) -> Notices {
        Notices::new(self.bar.clone(), name)
    }

    fn show(&self, template: &str, message: &str) {
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        self.bar
            .set_style(style.progress_chars("=> ").tick_chars("-\\|/ "));
        self.bar.set_message(escaped(message.as_bytes()));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(Painter { stop, thread }) = self.painter.take() {
            drop(stop);
            // A painter that panicked has said so, and the run needs nothing from it.
            let _ = thread.join();
        }
        self.bar.finish_and_clear();
    }
}
