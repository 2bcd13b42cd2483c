//! What is wrong with one of a board's files.

use crate::Error;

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
        let line = self.line.map_or(String::new(), |line| format!(":{line}"));
        Error::Damaged(format!("{name}{line}: {}", self.cause))
    }
}

/// The start of `text`, fit to quote in a message.
pub(super) fn excerpt(text: &str) -> String {
    let start: String = text.chars().take(40).flat_map(char::escape_debug).collect();
    format!("`{start}`")
}
