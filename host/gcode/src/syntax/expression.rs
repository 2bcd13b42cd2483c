//! Numbers, parameters, functions and expressions in brackets.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till1};
use nom::character::complete::{alpha1, char, digit1};
use nom::combinator::{opt, value};
use nom::sequence::{delimited, preceded, terminated};
use nom::{Parser, combinator::peek};

use super::{Parsed, Spot};
use crate::error::{Fault, Outcome, printable};
use crate::{ErrorKind, limits};

/// What follows a `#`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Key<Name> {
    Number(u32),
    Name(Name),
}

/// Where expressions find their parameters.
pub(crate) trait Parameters {
    fn get(&self, key: &Key<&[u8]>) -> Option<f64>;
}

/// Values this close are equal, and this close to a whole number are whole, as in LinuxCNC.
const TOLERANCE: f64 = 1e-4;
const LAST_PARAMETER: u32 = 5601;

/// The whole number from zero up that `value` is, if it is one.
#[inline]
pub(crate) fn whole(value: f64) -> Option<u32> {
    let nearest = (value + 0.5) as u32;
    ((f64::from(nearest) - value).abs() < TOLERANCE).then_some(nearest)
}

/// A plain decimal number with its sign. Nearly all of a job's bytes pass through here, so it
/// gathers digits in one pass and builds no error.
#[inline(always)]
pub(super) fn decimal(input: &[u8]) -> Option<(&[u8], f64)> {
    const POWERS: [f64; 16] = [
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
    ];
    let negative = input.first() == Some(&b'-');
    let start = usize::from(negative || input.first() == Some(&b'+'));
    let mut mantissa = 0_i64;
    let mut gather = |mut at: usize| {
        while let Some(digit @ b'0'..=b'9') = input.get(at) {
            mantissa = mantissa
                .wrapping_mul(10)
                .wrapping_add(i64::from(digit - b'0'));
            at += 1;
        }
        at
    };
    let point = gather(start);
    let (end, decimals) = match input.get(point) {
        Some(b'.') => {
            let end = gather(point + 1);
            (end, end - point - 1)
        }
        _ => (point, 0),
    };
    let size = match point - start + decimals {
        0 => return None,
        // Both are exact, so their quotient is rounded correctly.
        1..=15 => mantissa as f64 / POWERS[decimals],
        _ => long_decimal(&input[start..end])?,
    };
    Some((&input[end..], if negative { -size } else { size }))
}

#[cold]
fn long_decimal(digits: &[u8]) -> Option<f64> {
    std::str::from_utf8(digits).ok()?.parse().ok()
}

/// `<name>`.
pub(super) fn name(input: &[u8]) -> Parsed<'_, &[u8]> {
    let (rest, name) = delimited(char('<'), take_till1(|b| b == b'>'), char('>')).parse(input)?;
    if name.len() > limits::NAME_BYTES {
        let message = format!("a name is longer than {} bytes", limits::NAME_BYTES);
        return Err(Fault::new(ErrorKind::Limit, Spot::of(input), message, "shorten it").into());
    }
    Ok((rest, name))
}

/// Whether a value starts here, as opposed to the next word.
pub(super) fn starts_value(input: &[u8]) -> bool {
    match input.first() {
        Some(b'A'..=b'Z') => function_name(input)
            .is_ok_and(|(_, name)| matches!(name, b"ATAN" | b"EXISTS") || function(name).is_some()),
        Some(b'#' | b'[' | b'+' | b'-' | b'.' | b',' | b'0'..=b'9') => true,
        _ => false,
    }
}

fn function_name(input: &[u8]) -> Parsed<'_, &[u8]> {
    terminated(alpha1, peek(char('['))).parse(input)
}

fn function(name: &[u8]) -> Option<fn(f64) -> f64> {
    Some(match name {
        b"ABS" => f64::abs,
        b"ACOS" => |x| x.acos().to_degrees(),
        b"ASIN" => |x| x.asin().to_degrees(),
        b"COS" => |x| x.to_radians().cos(),
        b"EXP" => f64::exp,
        b"FIX" => f64::floor,
        b"FUP" => f64::ceil,
        b"LN" => f64::ln,
        b"ROUND" => f64::round,
        b"SIN" => |x| x.to_radians().sin(),
        b"SQRT" => f64::sqrt,
        b"TAN" => |x| x.to_radians().tan(),
        _ => return None,
    })
}

/// An operator's precedence, and what it does.
type Operator = (u8, fn(f64, f64) -> f64);

fn operator(input: &[u8]) -> Parsed<'_, Operator> {
    let is =
        |text: &'static str, level, apply: fn(f64, f64) -> f64| value((level, apply), tag(text));
    alt((
        is("+", 3, |a, b| a + b),
        is("-", 3, |a, b| a - b),
        is("**", 5, f64::powf),
        is("*", 4, |a, b| a * b),
        is("/", 4, |a, b| a / b),
        is("MOD", 4, f64::rem_euclid),
        is("EQ", 2, |a, b| f64::from((a - b).abs() < TOLERANCE)),
        is("NE", 2, |a, b| f64::from((a - b).abs() >= TOLERANCE)),
        is("GT", 2, |a, b| f64::from(a > b)),
        is("GE", 2, |a, b| f64::from(a >= b)),
        is("LT", 2, |a, b| f64::from(a < b)),
        is("LE", 2, |a, b| f64::from(a <= b)),
        is("AND", 1, |a, b| f64::from(a != 0.0 && b != 0.0)),
        is("OR", 1, |a, b| f64::from(a != 0.0 || b != 0.0)),
        is("XOR", 1, |a, b| f64::from((a != 0.0) != (b != 0.0))),
    ))
    .parse(input)
}

fn finite(result: f64, at: &[u8]) -> Outcome<f64> {
    if result.is_finite() {
        return Ok(result);
    }
    Err(Fault::new(
        ErrorKind::Expression,
        Spot::of(at),
        "this has no finite value",
        "look for a division by zero, an overflow, or an argument outside a function's range",
    ))
}

pub(super) fn decimal_comma(at: &[u8]) -> Fault {
    let message = "a number has a decimal comma";
    let help = "write a point, as in X1.5: set the CAM program's number format to English";
    Fault::new(ErrorKind::BadNumber, Spot::of(at), message, help)
}

/// Reads values, and knows how deep inside other values it is.
#[derive(Clone, Copy)]
pub(super) struct Evaluator<'p> {
    parameters: &'p dyn Parameters,
    depth: u32,
}

impl<'p> Evaluator<'p> {
    pub fn new(parameters: &'p dyn Parameters) -> Self {
        Self {
            parameters,
            depth: 0,
        }
    }

    /// Anything that may stand for a number.
    pub fn value(mut self, input: &[u8]) -> Parsed<'_, f64> {
        let fail = |kind, message: String, help| {
            Err(Fault::new(kind, Spot::of(input), message, help).into())
        };
        self.depth += 1;
        if self.depth > limits::EXPRESSION_DEPTH {
            let message = format!("an expression is nested over {} deep", self.depth - 1);
            return fail(ErrorKind::Limit, message, "split it, using parameters");
        }
        match (decimal(input), input) {
            (Some(([b',', b'0'..=b'9', ..], _)), _) | (_, [b',', b'0'..=b'9', ..]) => {
                Err(decimal_comma(input).into())
            }
            (Some((rest, number)), _) => Ok((rest, finite(number, input)?)),
            (_, [b'[', ..]) => self.bracketed(input),
            (_, [b'+', rest @ ..]) => self.value(rest),
            (_, [b'-', rest @ ..]) => self.value(rest).map(|(rest, value)| (rest, -value)),
            (_, [b'#', ..]) => {
                let (rest, key) = self.key(input)?;
                match self.parameters.get(&key) {
                    Some(value) => Ok((rest, value)),
                    None => {
                        let help = match key {
                            Key::Number(_) => {
                                "it belongs to another controller; the position is #5420 to #5425"
                            }
                            Key::Name(_) => {
                                "set it first; a name without a leading _ is local to its subroutine"
                            }
                        };
                        let key = printable(&input[..input.len() - rest.len()]).to_lowercase();
                        fail(ErrorKind::Expression, format!("{key} has no value"), help)
                    }
                }
            }
            (_, [b'A'..=b'Z', ..]) if starts_value(input) => self.call(input),
            _ => {
                let help = "write a number, a #parameter, a function or an [expression] here";
                fail(ErrorKind::BadNumber, "a number is missing".into(), help)
            }
        }
    }

    /// `#12`, `#<name>`, `##3` or `#[1 + 2]`.
    pub fn key(self, input: &[u8]) -> Parsed<'_, Key<&[u8]>> {
        let (rest, _) = char('#')(input)?;
        if rest.first() == Some(&b'<') {
            return name.map(Key::Name).parse(rest);
        }
        if !starts_value(rest) {
            let message = "# has no parameter's number or <name> after it";
            let help = "write #1 or #<depth>; a comment goes in parentheses or after a semicolon";
            return Err(Fault::new(ErrorKind::BadNumber, Spot::of(input), message, help).into());
        }
        let (rest, number) = self.value(rest)?;
        match whole(number) {
            Some(number @ 1..=LAST_PARAMETER) => Ok((rest, Key::Number(number))),
            _ => {
                let message = format!("there is no parameter #{number}");
                let help = "parameters have whole numbers from 1 to 5601, or names";
                Err(Fault::new(ErrorKind::Expression, Spot::of(input), message, help).into())
            }
        }
    }

    pub fn bracketed(self, input: &[u8]) -> Parsed<'_, f64> {
        delimited(char('['), |inner| self.operations(inner, 0), char(']')).parse(input)
    }

    /// Precedence climbing. Every operator groups from the left, even `**`.
    fn operations(self, input: &[u8], above: u8) -> Parsed<'_, f64> {
        let (mut rest, mut left) = self.value(input)?;
        while rest.first() != Some(&b']') {
            let (after, (level, apply)) = operator(rest)?;
            if level <= above {
                break;
            }
            let (after, right) = self.operations(after, level)?;
            left = finite(apply(left, right), rest)?;
            rest = after;
        }
        Ok((rest, left))
    }

    fn call(self, input: &[u8]) -> Parsed<'_, f64> {
        let (rest, name) = function_name(input)?;
        if name == b"EXISTS" {
            let (rest, key) = delimited(char('['), |i| self.key(i), char(']')).parse(rest)?;
            return Ok((rest, f64::from(self.parameters.get(&key).is_some())));
        }
        let (rest, argument) = self.bracketed(rest)?;
        if let Some(apply) = function(name) {
            return Ok((rest, finite(apply(argument), input)?));
        }
        let (rest, x) = preceded(char('/'), |i| self.bracketed(i)).parse(rest)?;
        Ok((rest, argument.atan2(x).to_degrees()))
    }
}

/// The text of a DEBUG comment, with its parameters replaced by their values.
pub(crate) fn substitute(mut text: &[u8], parameters: &dyn Parameters) -> String {
    let mut out = String::new();
    while let Some(hash) = memchr::memchr(b'#', text) {
        out += &printable(&text[..hash]);
        text = &text[hash + 1..];
        let window = &text[..text.len().min(limits::NAME_BYTES)];
        let found = opt(alt((name, digit1))).parse(window).ok();
        let known = found.and_then(|(rest, key)| {
            let mut key = key?.to_ascii_uppercase();
            key.retain(|byte| !byte.is_ascii_whitespace());
            let key = match window[0] {
                b'<' => Key::Name(&key[..]),
                _ => Key::Number(whole(decimal(&key)?.1)?),
            };
            Some((window.len() - rest.len(), parameters.get(&key)?))
        });
        match known {
            Some((length, value)) => {
                out += &value.to_string();
                text = &text[length..];
            }
            None => out.push('#'),
        }
    }
    out + &printable(text)
}
