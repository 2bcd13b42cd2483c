//! From a line of text to its words.
//!
//! A line is first squeezed into its *code*: upper case, without spaces and comments, as NIST
//! reads it. nom parsers then read the code, and evaluate expressions as they go.

mod block;
mod codes;
mod dialect;
mod expression;
mod line;
mod oword;
mod plain;
mod words;

pub(crate) use block::{AXIS_LETTERS, Block, Code};
pub(crate) use codes::Group;
pub(crate) use dialect::{name_foreign, recognise};
pub(crate) use expression::{Key, Parameters, substitute, whole};
pub(crate) use line::{Line, Tag, span};
pub(crate) use oword::{Keyword, Label, OWord};
pub(crate) use plain::PlainLine;
pub(crate) use words::read_block;

use crate::ErrorKind;
use crate::error::Fault;

/// A place in a line, as the bytes of code from there to the end. A parser knows that much for
/// free; the column is worked out only for an error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Spot(u32);

impl Spot {
    /// The line as a whole.
    pub const LINE: Self = Self(u32::MAX);

    pub fn precedes(self, other: Self) -> bool {
        self.0 > other.0
    }

    #[inline]
    fn of(rest: &[u8]) -> Self {
        Self(rest.len() as u32)
    }
}

type Parsed<'a, T> = nom::IResult<&'a [u8], T, Fault>;

impl nom::error::ParseError<&[u8]> for Fault {
    fn from_error_kind(rest: &[u8], _: nom::error::ErrorKind) -> Self {
        let help = "look for a missing bracket, operator or `=`";
        Fault::new(ErrorKind::Syntax, Spot::of(rest), "unexpected text", help)
    }

    fn append(_: &[u8], _: nom::error::ErrorKind, first: Self) -> Self {
        first
    }
}

impl From<Fault> for nom::Err<Fault> {
    fn from(fault: Fault) -> Self {
        Self::Failure(fault)
    }
}

impl From<nom::Err<Fault>> for Fault {
    fn from(error: nom::Err<Fault>) -> Self {
        match error {
            nom::Err::Error(fault) | nom::Err::Failure(fault) => fault,
            nom::Err::Incomplete(_) => {
                nom::error::ParseError::from_error_kind(&b""[..], nom::error::ErrorKind::Eof)
            }
        }
    }
}
