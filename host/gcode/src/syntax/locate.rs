//! Turns a fault into the error that a user reads.

use super::dialect::name_foreign;
use super::span;
use crate::error::{Error, Fault};

impl Fault {
    /// Finds the fault's place in the text of its line.
    #[cold]
    pub fn locate(self, line: u32, text: &[u8]) -> Error {
        let fault = name_foreign(self, text);
        let span = span(text, fault.spot);
        fault.at(line, text, span)
    }
}
