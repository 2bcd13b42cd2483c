//! Lets nom's parsers fail with a [`Fault`].

use super::Spot;
use crate::ErrorKind;
use crate::error::Fault;

pub(super) type Parsed<'a, T> = nom::IResult<&'a [u8], T, Fault>;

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
