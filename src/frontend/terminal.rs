//! Shows progress and messages on standard error.

use std::io::IsTerminal;
use std::sync::Mutex;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::output::{self, Console, Remark};
use crate::sync::lock;

pub struct Terminal {
    is_quiet: bool,
    /// The progress bar, which is drawn only if standard error is a terminal.
    bar: Mutex<Option<ProgressBar>>,
}

impl Terminal {
    pub fn new(is_quiet: bool) -> Self {
        Self { is_quiet, bar: Mutex::default() }
    }

    /// Updates the progress bar of a study. If there is no terminal to draw on, returns a line for the log instead,
    /// once for each number of trials.
    pub fn draw_trials(&self, finished: usize, budget: usize, text: &str) -> Option<String> {
        let mut bar = lock(&self.bar);
        let is_new = bar.as_ref().is_none_or(|bar| bar.position() != finished as u64);
        let style = ProgressStyle::with_template("{bar:20} {elapsed}, {wide_msg}").ok().filter(|_| !self.is_quiet)?;
        let bar = bar.get_or_insert_with(|| ProgressBar::new(budget as u64).with_style(style));
        let line = format!("{finished}/{budget} trials, {text}");
        bar.set_position(finished as u64);
        if !std::io::stderr().is_terminal() {
            return is_new.then_some(line);
        }
        bar.set_message(line);
        bar.enable_steady_tick(Duration::from_secs(1));
        None
    }

    /// Runs `print` with any progress bar out of the way.
    pub fn above_bar(&self, print: impl FnOnce()) {
        let bar = lock(&self.bar).clone();
        match bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }
}

impl Console for Terminal {
    fn print(&self, text: &str) {
        output::print(text);
    }

    fn debug(&self, text: &str) {
        output::warn(text);
    }

    fn status(&self, text: &str) {
        if !self.is_quiet {
            self.above_bar(|| output::warn(text));
        }
    }

    fn remark(&self, remark: Remark, text: &str) {
        self.above_bar(|| output::warn(&remark.line(text)));
    }

    fn begin(&self, evaluations: usize) {
        let style = ProgressStyle::with_template("{bar:30} {human_pos}/{human_len} evaluations, {eta} left");
        *lock(&self.bar) =
            style.ok().filter(|_| !self.is_quiet).map(|style| ProgressBar::new(evaluations as u64).with_style(style));
    }

    fn advance(&self, evaluations: usize) {
        lock(&self.bar).iter().for_each(|bar| bar.inc(evaluations as u64));
    }

    fn trials(&self, finished: usize, budget: usize, text: &str) {
        self.draw_trials(finished, budget, text).iter().for_each(|line| output::warn(line));
    }

    fn end(&self) {
        lock(&self.bar).take().iter().for_each(ProgressBar::finish_and_clear);
    }
}
