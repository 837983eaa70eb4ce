//! Progress and messages, on standard error.

use std::sync::Mutex;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::output;
use crate::script::Console;
use crate::sync::lock;

pub struct Terminal {
    is_quiet: bool,
    /// It draws only on a terminal.
    bar: Mutex<Option<ProgressBar>>,
}

impl Terminal {
    pub fn new(is_quiet: bool) -> Self {
        Self { is_quiet, bar: Mutex::default() }
    }
}

impl Console for Terminal {
    fn print(&self, text: &str) {
        output::print(text);
    }

    fn note(&self, text: &str) {
        if !self.is_quiet {
            output::warn(text);
        }
    }

    fn warn(&self, text: &str) {
        output::warn(text);
    }

    fn begin(&self, evaluations: usize) {
        let style = ProgressStyle::with_template("{bar:30} {human_pos}/{human_len} evaluations, {eta} left");
        *lock(&self.bar) =
            style.ok().filter(|_| !self.is_quiet).map(|style| ProgressBar::new(evaluations as u64).with_style(style));
    }

    fn advance(&self, evaluations: usize) {
        lock(&self.bar).iter().for_each(|bar| bar.inc(evaluations as u64));
    }

    fn end(&self) {
        lock(&self.bar).take().iter().for_each(ProgressBar::finish_and_clear);
    }
}

/// Quicker work shows no spinner.
const PATIENCE: Duration = Duration::from_secs(1);

/// Shows the stage and the time of work whose length is unknown.
pub struct Spinner(ProgressBar);

impl Spinner {
    pub fn start(stage: &'static str) -> Self {
        let style =
            ProgressStyle::with_template("{spinner} {msg}, {elapsed}").unwrap_or(ProgressStyle::default_spinner());
        let bar =
            ProgressBar::with_draw_target(None, ProgressDrawTarget::hidden()).with_style(style).with_message(stage);
        let later = bar.clone();
        // Without the thread there is merely no spinner.
        let _ = std::thread::Builder::new().spawn(move || {
            std::thread::sleep(PATIENCE);
            if !later.is_finished() {
                later.set_draw_target(ProgressDrawTarget::stderr());
                later.enable_steady_tick(PATIENCE / 10);
            }
        });
        Self(bar)
    }

    pub fn show(&self, stage: &'static str) {
        self.0.set_message(stage);
    }

    pub fn stop(&self) {
        self.0.finish_and_clear();
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        self.stop();
    }
}
