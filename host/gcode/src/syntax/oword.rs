//! The lines that steer a program: `o100 while [...]` and its kin.

use std::fmt;

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_while1};
use nom::character::complete::{char, u32 as integer};
use nom::combinator::{all_consuming, eof, opt, value};
use nom::multi::many0;

use super::expression::{Evaluator, name};
use super::{Parameters, Parsed, Spot, whole};
use crate::ErrorKind;
use crate::error::{Fault, Outcome, printable};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Label {
    Number(u32),
    Name(Vec<u8>),
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(f, "o{number}"),
            Self::Name(name) => write!(f, "o<{}>", printable(name).to_lowercase()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keyword {
    Sub,
    EndSub,
    Call,
    Return,
    If,
    ElseIf,
    Else,
    EndIf,
    Do,
    While,
    EndWhile,
    Repeat,
    EndRepeat,
    Break,
    Continue,
    /// No keyword: Fanuc's program number.
    Program,
}

impl fmt::Display for Keyword {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// An O-word whose arguments are not evaluated yet: in a branch not taken they must not be.
pub(crate) struct OWord<'a> {
    pub label: Label,
    pub keyword: Keyword,
    arguments: &'a [u8],
}

fn keyword(input: &[u8]) -> Parsed<'_, Keyword> {
    alt((
        value(Keyword::Sub, tag("SUB")),
        value(Keyword::EndSub, tag("ENDSUB")),
        value(Keyword::Call, tag("CALL")),
        value(Keyword::Return, tag("RETURN")),
        value(Keyword::If, tag("IF")),
        value(Keyword::ElseIf, tag("ELSEIF")),
        value(Keyword::Else, tag("ELSE")),
        value(Keyword::EndIf, tag("ENDIF")),
        value(Keyword::Do, tag("DO")),
        value(Keyword::While, tag("WHILE")),
        value(Keyword::EndWhile, tag("ENDWHILE")),
        value(Keyword::Repeat, tag("REPEAT")),
        value(Keyword::EndRepeat, tag("ENDREPEAT")),
        value(Keyword::Break, tag("BREAK")),
        value(Keyword::Continue, tag("CONTINUE")),
        value(Keyword::Program, eof),
    ))
    .parse(input)
}

impl<'a> OWord<'a> {
    /// The code from its `O` on, if the line is an O-word. Fanuc's `:` stands for `O`.
    #[inline]
    pub fn find(code: &[u8]) -> Option<&[u8]> {
        match code {
            [b'O' | b':', ..] => Some(code),
            [b'N', after @ ..] => {
                let digits: Parsed<_> = take_while1(|b: u8| b.is_ascii_digit())(after);
                let (rest, _) = digits.ok()?;
                (rest.first() == Some(&b'O')).then_some(rest)
            }
            _ => None,
        }
    }

    /// Reads what [`find`](Self::find) returned.
    pub fn read(code: &'a [u8], parameters: &dyn Parameters) -> Outcome<Self> {
        let computed = |input| {
            let (rest, number) = Evaluator::new(parameters).value(input)?;
            match whole(number) {
                Some(number) => Ok((rest, Label::Number(number))),
                None => char('\0').map(|_| Label::Number(0)).parse(input),
            }
        };
        let named = name.map(|name| Label::Name(name.to_vec()));
        let label = alt((integer.map(Label::Number), named, computed));
        let (arguments, (label, keyword)) = (label, keyword).parse(&code[1..]).map_err(|_| {
            let help = "write a whole number or a <name>, then sub, call, if, while, do or repeat";
            Fault::new(ErrorKind::Flow, Spot::of(code), "this is no O-word", help)
        })?;
        Ok(Self {
            label,
            keyword,
            arguments,
        })
    }

    /// The one expression of a condition or a count.
    pub fn argument(&self, parameters: &dyn Parameters) -> Outcome<f64> {
        self.optional_argument(parameters)?.ok_or_else(|| {
            let message = format!("{} needs an expression in brackets", self.keyword);
            let help = "write it like `o1 if [#1 GT 0]`";
            Fault::new(ErrorKind::Flow, Spot::LINE, message, help)
        })
    }

    pub fn optional_argument(&self, parameters: &dyn Parameters) -> Outcome<Option<f64>> {
        let mut parser = all_consuming(opt(|input| bracketed(input, parameters)));
        Ok(parser.parse(self.arguments)?.1)
    }

    pub fn arguments(&self, parameters: &dyn Parameters) -> Outcome<Vec<f64>> {
        let mut parser = all_consuming(many0(|input| bracketed(input, parameters)));
        Ok(parser.parse(self.arguments)?.1)
    }

    /// Refuses words after a keyword that takes none: they would be lost.
    pub fn no_arguments(&self) -> Outcome {
        if self.arguments.is_empty() {
            return Ok(());
        }
        let message = format!("there is more on the line after {}", self.keyword);
        let help = "give it a line of its own";
        Err(Fault::new(
            ErrorKind::Flow,
            Spot::of(self.arguments),
            message,
            help,
        ))
    }
}

/// Once a bracket has opened, an error inside it is final.
fn bracketed<'a>(input: &'a [u8], parameters: &dyn Parameters) -> Parsed<'a, f64> {
    char('[')(input)?;
    nom::combinator::cut(|input| Evaluator::new(parameters).bracketed(input)).parse(input)
}
