//! A progress bar on standard error.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Work that ends sooner than this shows no bar.
const QUIET_FOR: Duration = Duration::from_millis(400);

/// A bar that shows only on a terminal and only for long work. It clears itself when dropped.
#[derive(Clone, Debug)]
pub struct Progress(ProgressBar);

impl Progress {
    /// A bar for `total` units of work, labelled with a verb such as "Planning".
    pub fn new(label: &'static str, total: u64) -> Self {
        let style =
            ProgressStyle::with_template("{prefix} [{bar:32}] {percent:>3}%  {eta} left  {msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar())
                .progress_chars("=> ");
        let bar = ProgressBar::new(total).with_style(style).with_prefix(label);
        Self(bar.with_finish(ProgressFinish::AndClear))
    }

    /// A bar that never shows.
    pub fn hidden() -> Self {
        Self(ProgressBar::hidden())
    }

    /// Records that `done` units are done in all. It reads the clock, so call it in batches.
    pub fn set(&self, done: u64) {
        if self.is_showing() {
            self.0.set_position(done);
        }
    }

    /// Shows a few words beside the bar.
    pub fn note(&self, text: impl FnOnce() -> String) {
        if self.is_showing() {
            self.0.set_message(text());
        }
    }

    /// Prints a warning without tearing the bar.
    pub fn warn(&self, message: impl std::fmt::Display) {
        self.0.suspend(|| super::warn(message));
    }

    /// Runs `print` without tearing the bar.
    pub fn above(&self, print: impl FnOnce()) {
        self.0.suspend(print);
    }

    /// Removes the bar, even though readers still hold clones of it.
    pub fn clear(&self) {
        self.0.finish_and_clear();
    }

    fn is_showing(&self) -> bool {
        !self.0.is_hidden() && !self.0.is_finished() && self.0.elapsed() >= QUIET_FOR
    }
}

impl stepgate_control::job::Progress for Progress {
    fn set(&self, bytes: u64) {
        self.set(bytes);
    }
}
