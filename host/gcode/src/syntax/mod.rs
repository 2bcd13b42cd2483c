//! From a line of text to its words.
//!
//! A line is first squeezed into its *code*: upper case, without spaces and comments, as NIST
//! reads it. nom parsers then read the code, and evaluate expressions as they go.

mod block;
mod codes;
mod dialect;
mod expression;
mod line;
mod locate;
mod oword;
mod parsed;
mod plain;
mod words;

pub(crate) use block::{AXIS_LETTERS, Block, Code};
pub(crate) use codes::Group;
pub(crate) use dialect::recognise;
pub(crate) use expression::{Key, Parameters, substitute, whole};
pub(crate) use line::{Line, Tag, span};
pub(crate) use oword::{Keyword, Label, OWord};
pub(crate) use plain::{PlainLine, pixel_line};
pub(crate) use words::read_block;

pub(crate) use crate::spot::Spot;
use parsed::Parsed;
