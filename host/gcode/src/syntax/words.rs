//! Reading a line's code into a [`Block`].

use nom::Parser;
use nom::character::complete::{char, u32 as integer};
use nom::combinator::all_consuming;
use nom::sequence::{preceded, separated_pair};

use super::codes::{self, Group, Meaning};
use super::expression::{Evaluator, decimal, decimal_comma, starts_value};
use super::{Block, Code, Key, Parameters, Parsed, Spot, span, whole};
use crate::error::{Fault, Outcome, printable};
use crate::warning::Warnings;
use crate::{ErrorKind, WarningKind, limits};

/// Fills `block` from `code`, which is the squeezed form of `text` or a tail of it.
#[inline]
pub(crate) fn read_block(
    text: &[u8],
    mut code: &[u8],
    parameters: &dyn Parameters,
    warnings: &mut Warnings,
    block: &mut Block,
) -> Outcome {
    block.clear();
    let evaluator = Evaluator::new(parameters);
    while let [first, after @ ..] = code {
        let (letter, spot) = (*first, Spot::of(code));
        if !letter.is_ascii_uppercase() {
            code = not_a_word(text, code, evaluator, block)?;
            continue;
        }
        let (rest, value) = match decimal(after) {
            Some(number) => number,
            None if starts_value(after) => evaluator.value(after)?,
            None => {
                bare_letter(letter, code, block)?;
                code = after;
                continue;
            }
        };
        if let [b',', b'0'..=b'9', ..] = rest {
            return Err(decimal_comma(code));
        }
        code = rest;
        match letter {
            b'N' => {}
            _ if value.abs() > limits::WORD_VALUE => return Err(too_large(letter, spot)),
            b'G' | b'M' => {
                if !add_code(letter, value, spot, code, warnings, block)? {
                    return skip_to_checksum(text, code);
                }
            }
            _ => {
                if let Some(earlier) = block.peek(letter) {
                    repeated_word(letter, earlier == value, spot, warnings)?;
                }
                block.set(letter, value, spot);
            }
        }
    }
    Ok(())
}

/// Returns whether the rest of the line is still to be read.
#[inline]
fn add_code(
    letter: u8,
    value: f64,
    spot: Spot,
    rest: &[u8],
    warnings: &mut Warnings,
    block: &mut Block,
) -> Outcome<bool> {
    let number = whole(if letter == b'G' { value * 10.0 } else { value });
    let number = number.and_then(|number| u16::try_from(number).ok());
    let meaning = match (letter, number) {
        (b'G', Some(tenths)) => codes::g_code(tenths),
        (b'M', Some(number)) => codes::m_code(number),
        (b'M', None) if value > 0.0 => Meaning::Harmless,
        _ => Meaning::Refused(codes::UNKNOWN),
    };
    let number = number.unwrap_or(u16::MAX);
    let code = Code { number, spot };
    let name = || format!("{}{value}", char::from(letter));
    match meaning {
        Meaning::Known(group) => match block.number(group) {
            None => block.set_code(group, code),
            Some(earlier) if earlier == number => {
                let message = || format!("{} is on the line twice; once is enough", name());
                warnings.tolerate(WarningKind::Repeated, spot, message)?;
            }
            // Safety lines put G80 beside G0.
            Some(800) if group == Group::Motion => block.set_code(group, code),
            Some(_) if group == Group::Motion && number == 800 => {}
            Some(earlier) => {
                let earlier = f64::from(earlier) / if letter == b'G' { 10.0 } else { 1.0 };
                let letter = char::from(letter);
                let message = format!("{letter}{earlier} and {} exclude each other", name());
                let help = "keep one of them, or give each a line of its own";
                return Err(Fault::new(ErrorKind::ModalConflict, spot, message, help));
            }
        },
        Meaning::Nothing => {}
        Meaning::Refused(help) => {
            let message = format!("{} is not supported", name());
            return Err(Fault::new(ErrorKind::Unsupported, spot, message, help));
        }
        Meaning::Harmless | Meaning::OwnsWords | Meaning::OwnsText => {
            let kind = match letter {
                b'G' => WarningKind::HarmlessCode,
                _ => WarningKind::VendorCode,
            };
            let message = || format!("{} belongs to another controller; it is ignored", name());
            warnings.tolerate(kind, spot, message)?;
            if owns_rest(&meaning, spot, rest, block)? {
                return Ok(false);
            }
            // G50 with axis words sets a lathe's origin.
            if letter == b'M' || number == 500 || number == 501 {
                block.vendor = Some(code);
            }
        }
    }
    Ok(true)
}

/// A printer's code takes the rest of its line, unless other codes on it would be lost or misled.
#[cold]
fn owns_rest(meaning: &Meaning, spot: Spot, rest: &[u8], block: &Block) -> Outcome<bool> {
    let is_code = |pair: &[u8]| matches!(pair, [b'G' | b'M', b'0'..=b'9']);
    match (meaning, rest) {
        (Meaning::OwnsText, _) if block.is_empty() => Ok(true),
        (Meaning::OwnsWords, _) if block.is_empty() && !rest.windows(2).any(is_code) => Ok(true),
        (Meaning::OwnsWords, [b'A'..=b'C' | b'F' | b'S' | b'X'..=b'Z', ..]) => {
            let message = "the words after this unknown code may be its own, or another code's";
            let help = "remove the code, or give it a line of its own";
            Err(Fault::new(ErrorKind::Unsupported, spot, message, help))
        }
        _ => Ok(false),
    }
}

#[cold]
fn too_large(letter: u8, spot: Spot) -> Fault {
    let message = format!("the value of {} is beyond ±1e9", char::from(letter));
    let help = "look for a lost decimal point or a wrong calculation";
    Fault::new(ErrorKind::OutOfRange, spot, message, help)
}

#[cold]
fn repeated_word(letter: u8, same: bool, spot: Spot, warnings: &mut Warnings) -> Outcome {
    let letter = char::from(letter);
    if same {
        let message = || format!("{letter} is on the line twice; the values agree");
        return warnings.tolerate(WarningKind::Repeated, spot, message);
    }
    let message = format!("{letter} is on the line twice, with different values");
    let help = "keep one of them, or give each move a line of its own";
    Err(Fault::new(ErrorKind::RepeatedWord, spot, message, help))
}

/// Marlin has a bare I for inline laser power, and bare axes after G28. Others are refused.
fn bare_letter(letter: u8, code: &[u8], block: &mut Block) -> Outcome {
    let homing = block.number(Group::NonModal) == Some(280) && b"XYZ".contains(&letter);
    let inline = letter == b'I' && !matches!(code, [b'I', b'F', b'[' | b'#', ..]);
    if (homing || inline) && !block.is_bare(letter) {
        block.set_bare(letter, Spot::of(code));
        return Ok(());
    }
    Err(Fault::new(
        ErrorKind::BadNumber,
        Spot::of(code),
        format!("{} has no number after it", char::from(letter)),
        "give it a number, or put text that is no G-code in parentheses",
    ))
}

fn not_a_word<'a>(
    text: &[u8],
    code: &'a [u8],
    evaluator: Evaluator,
    block: &mut Block,
) -> Outcome<&'a [u8]> {
    let spot = Spot::of(code);
    if code[0] == b'#' {
        let mut assignment =
            separated_pair(|i| evaluator.key(i), char('='), |i| evaluator.value(i));
        let (rest, (key, value)) = assignment.parse(code)?;
        let key = match key {
            Key::Number(number) => Key::Number(number),
            Key::Name(name) => Key::Name(name.to_vec()),
        };
        block.assignments.push((key, value, spot));
        // `#1 = #2 * 3` has lost its brackets, and has no checksum.
        if rest.first() != Some(&b'*') {
            return Ok(rest);
        }
        return verify_checksum(text, rest).map_err(|_| unexpected(text, rest));
    }
    verify_checksum(text, code)
}

fn checksum(code: &[u8]) -> Parsed<'_, u32> {
    all_consuming(preceded(char('*'), integer)).parse(code)
}

/// RepRap's checksum is the exclusive or of all bytes before the `*`.
fn verify_checksum<'a>(text: &[u8], code: &'a [u8]) -> Outcome<&'a [u8]> {
    let (rest, stated) = checksum(code).map_err(|_| unexpected(text, code))?;
    let spot = Spot::of(code);
    let summed = text[..span(text, spot).start].trim_ascii_start();
    let actual = summed.iter().fold(0, |sum, byte| sum ^ byte);
    if u32::from(actual) == stated {
        return Ok(rest);
    }
    let message = format!("the line's checksum is {actual}, not {stated}");
    let help = "the line was damaged or edited: get the file again, or remove the checksum";
    Err(Fault::new(ErrorKind::Checksum, spot, message, help))
}

fn skip_to_checksum(text: &[u8], code: &[u8]) -> Outcome {
    match memchr::memrchr(b'*', code).map(|star| &code[star..]) {
        Some(tail) if checksum(tail).is_ok() => verify_checksum(text, tail).map(|_| ()),
        _ => Ok(()),
    }
}

#[cold]
fn unexpected(text: &[u8], code: &[u8]) -> Fault {
    let help = match code {
        [b',', b'R' | b'C', ..] => "Fanuc's corner rounding is not supported: write the arc out",
        [b',', ..] => "words are separated by spaces, and decimals by a point",
        [b'+' | b'-' | b'*' | b'/', ..] => "put calculations in brackets, as in X[1 + 2]",
        [b'.' | b'0'..=b'9', ..] => "a word is one letter and one number, as in X1.5",
        [b'@' | b'^', ..] => "polar coordinates are not supported: write X and Y",
        [b')', ..] => "a comment closes here that never opened",
        _ => "remove it, or put it in a comment in parentheses",
    };
    let spot = Spot::of(code);
    let found = printable(&text[span(text, spot)]);
    let message = format!("`{}` is not G-code", found.chars().next().unwrap_or(' '));
    Fault::new(ErrorKind::Syntax, spot, message, help)
}
