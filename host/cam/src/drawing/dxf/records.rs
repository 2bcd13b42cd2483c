//! The grammar of DXF: pairs of a group code and a value, gathered into records.

use crate::drawing::{Notes, quoted};
use crate::error::{Error, Result};
use crate::geometry::Point;

/// A group code and its value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pair<'a> {
    pub code: u16,
    pub text: &'a str,
    /// The value, for the codes that hold numbers.
    pub number: f64,
}

/// A run of pairs, read by code.
#[derive(Clone, Copy, Debug)]
pub(super) struct Record<'a>(pub &'a [Pair<'a>]);

impl<'a> Record<'a> {
    /// The first value, which names the kind of a whole record.
    pub fn kind(self) -> &'a str {
        self.0[0].text.trim()
    }

    pub fn all(self, code: u16) -> impl Iterator<Item = &'a Pair<'a>> {
        self.0.iter().filter(move |pair| pair.code == code)
    }

    pub fn text(self, code: u16) -> Option<&'a str> {
        self.all(code).next().map(|pair| pair.text.trim())
    }

    pub fn number_or(self, code: u16, default: f64) -> f64 {
        self.all(code).next().map_or(default, |pair| pair.number)
    }

    pub fn number(self, code: u16) -> f64 {
        self.number_or(code, 0.0)
    }

    pub fn integer(self, code: u16) -> i64 {
        self.number(code) as i64
    }

    /// The point whose X has `code`.
    pub fn point(self, code: u16) -> Point {
        Point::new(self.number(code), self.number(code + 10))
    }

    /// The runs that each start with `code`.
    pub fn split(self, code: u16) -> impl Iterator<Item = Record<'a>> {
        self.0
            .chunk_by(move |_, next| next.code != code)
            .filter(move |run| run[0].code == code)
            .map(Record)
    }

    /// Every point whose X has `code`.
    pub fn points(self, code: u16) -> Vec<Point> {
        self.split(code).map(|run| run.point(code)).collect()
    }

    /// The part before the first `code`.
    pub fn until(self, code: u16) -> Self {
        Self(
            &self.0[..self
                .0
                .iter()
                .position(|pair| pair.code == code)
                .unwrap_or(self.0.len())],
        )
    }
}

/// Every pair up to the end-of-file record. Numbers are checked here, once.
pub(super) fn pairs<'a>(text: &'a str, notes: &mut Notes) -> Result<Vec<Pair<'a>>> {
    let ending = if text.contains('\n') { '\n' } else { '\r' };
    let lines = text.split(ending).map(|line| line.trim_end_matches('\r'));
    let mut lines = lines
        .zip(1..)
        .skip_while(|(line, _)| line.trim().is_empty());
    let mut pairs: Vec<Pair<'_>> = Vec::new();
    while let (Some((code, line)), Some((text, _))) = (lines.next(), lines.next()) {
        let code = match code.trim().parse() {
            Ok(999) => continue,
            Ok(code) => code,
            Err(_) if pairs.is_empty() => break,
            Err(_) => {
                return Err(Error::Damaged(format!(
                    "line {line} of the DXF should be a group code, not {}",
                    quoted(code)
                )));
            }
        };
        let mut number = 0.0;
        // Only the codes that this reader uses, so that a quirk elsewhere does no harm.
        if matches!(code, 10..=28 | 30 | 31 | 40..=53 | 60 | 62 | 67 | 70..=75 | 91..=97 | 210..=230 | 420)
        {
            // Programs that follow their computer's language write a decimal comma.
            let parsed = text
                .trim()
                .parse::<f64>()
                .or_else(|_| text.trim().replacen(',', ".", 1).parse());
            number = parsed
                .ok()
                .filter(|number| number.is_finite())
                .ok_or_else(|| {
                    Error::Damaged(format!(
                        "line {} of the DXF should be a number, not {}",
                        line + 1,
                        quoted(text)
                    ))
                })?;
        }
        if code == 0 && text.trim().trim_end_matches(['\x1a', '\0']) == "EOF" {
            if lines.any(|(line, _)| line.trim() == "SECTION") {
                notes.add("not converted: sections that follow the DXF's EOF record");
            }
            return Ok(pairs);
        }
        pairs.push(Pair { code, text, number });
    }
    Err(Error::Damaged(if pairs.is_empty() {
        "this is neither an SVG nor a DXF drawing".into()
    } else {
        "the DXF ends without its EOF record, so it has been cut short".into()
    }))
}
