//! What is wrong with one of a board's files.

use stepgate_files::TableError;

use crate::Error;
use crate::geometry::Point;

/// A fault in a file whose name the reader does not know.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Fault {
    pub line: Option<usize>,
    pub cause: String,
}

impl Fault {
    pub(super) fn at(line: usize, cause: impl Into<String>) -> Self {
        Self {
            line: Some(line),
            cause: cause.into(),
        }
    }

    pub(super) fn whole_file(cause: impl Into<String>) -> Self {
        Self {
            line: None,
            cause: cause.into(),
        }
    }

    pub(super) fn in_file(self, name: &str) -> Error {
        Error::Damaged(self.worded(name))
    }

    fn worded(&self, name: &str) -> String {
        let line = self.line.map_or(String::new(), |line| format!(":{line}"));
        format!("{name}{line}: {}", self.cause)
    }
}

impl From<TableError> for Fault {
    fn from(error: TableError) -> Self {
        Self::at(error.line, error.cause)
    }
}

/// What a reader passed over or had to interpret. Each kind is kept once, with its first line.
#[derive(Clone, Debug, Default)]
pub(super) struct Doubts(Vec<Fault>);

impl Doubts {
    pub(super) fn add(&mut self, line: usize, cause: &str) {
        if self.0.iter().all(|known| known.cause != cause) {
            self.0.push(Fault::at(line, cause));
        }
    }

    /// As warnings about the file `name`.
    pub(super) fn in_file(&self, name: &str) -> impl Iterator<Item = String> {
        self.0.iter().map(move |doubt| doubt.worded(name))
    }
}

/// The first few of `places`, for a message.
pub(super) fn listed(places: &[Point]) -> String {
    const LISTED: usize = 6;
    let mut places = places.to_vec();
    places.dedup();
    let named = places.iter().take(LISTED);
    let named: Vec<_> = named
        .map(|Point { x, y }| format!("X{x:.2} Y{y:.2}"))
        .collect();
    match places.len().saturating_sub(LISTED) {
        0 => named.join(", "),
        more => format!("{} and {more} more", named.join(", ")),
    }
}

/// The start of `text`, fit to quote in a message.
pub(super) fn excerpt(text: &str) -> String {
    let start: String = text.chars().take(40).flat_map(char::escape_debug).collect();
    format!("`{start}`")
}
