//! What is known about the numbers of a drill file, and the readings that this leaves open.

use std::fmt;
use std::str::FromStr;

use crate::pcb::words::PointPlace;

/// The unit, digits and zero convention of a drill file. Any of them may be unknown.
///
/// As text it is a list such as `mm,3:3,LZ` or `inch,TZ`. As in Excellon, `LZ` means that
/// leading zeros are written and `TZ` that trailing ones are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DrillFormat {
    pub(super) inch: Option<bool>,
    pub(super) digits: Option<(u8, u8)>,
    pub(super) leading_zeros: Option<bool>,
}

/// One definite way to read a drill file's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::pcb) struct Reading {
    pub(super) inch: bool,
    digits: (u8, u8),
    leading_zeros: bool,
}

impl DrillFormat {
    /// `self`, with its gaps filled from `other`.
    pub(super) fn or(self, other: Self) -> Self {
        Self {
            inch: self.inch.or(other.inch),
            digits: self.digits.or(other.digits),
            leading_zeros: self.leading_zeros.or(other.leading_zeros),
        }
    }

    /// Takes in one item of a header line or of the option, and says whether it was one.
    pub(super) fn learn(&mut self, item: &str) -> bool {
        let item = item.trim().to_ascii_uppercase();
        match item.as_str() {
            "INCH" | "IN" | "M72" => self.inch = Some(true),
            "METRIC" | "MM" | "M71" => self.inch = Some(false),
            "LZ" => self.leading_zeros = Some(true),
            "TZ" => self.leading_zeros = Some(false),
            _ => {
                return digits(&item)
                    .map(|digits| self.digits = Some(digits))
                    .is_some();
            }
        }
        true
    }

    /// Every reading that agrees with what is known, the most usual first.
    pub(super) fn readings(self) -> Vec<Reading> {
        let either = |known: Option<bool>| known.map_or(vec![false, true], |value| vec![value]);
        let mut readings = Vec::new();
        for inch in either(self.inch) {
            let usual = if inch { (2, 4) } else { (3, 3) };
            let others = [
                (2, 3),
                (2, 5),
                (3, 2),
                (3, 4),
                (3, 5),
                (2, 6),
                (4, 2),
                (4, 3),
                (4, 4),
                (5, 3),
            ];
            let splits = self
                .digits
                .map_or([&[usual][..], &others].concat(), |digits| vec![digits]);
            for digits in splits {
                for leading_zeros in either(self.leading_zeros) {
                    readings.push(Reading {
                        inch,
                        digits,
                        leading_zeros,
                    });
                }
            }
        }
        readings
    }

    /// The customary reading of an inch file whose longest number has so many digits: Excellon's
    /// 2:4, the 2:5 of finer files, and 4:4 from eight digits on. Metric files have no such custom.
    pub(super) fn customary(self, longest: u8) -> Option<Reading> {
        let leading_zeros = self.leading_zeros.filter(|_| self.inch == Some(true))?;
        let digits = match longest {
            ..=6 => (2, 4),
            7 if leading_zeros => (2, 5),
            _ => (longest - 4, 4),
        };
        Some(Reading {
            inch: true,
            digits,
            leading_zeros,
        })
    }

    /// Whether it counts from the left, and has fewer digits than a number of the file.
    pub(super) fn is_too_short_for(self, longest: u8) -> bool {
        self.leading_zeros == Some(true) && self.digits.is_some_and(|(a, b)| a + b < longest)
    }

    /// What is not known, in words.
    pub(super) fn unknowns(self) -> String {
        let all = [
            (self.inch.is_none(), "its unit"),
            (self.digits.is_none(), "where the decimal point goes"),
            (self.leading_zeros.is_none(), "which zeros it leaves out"),
        ];
        all.iter()
            .filter(|item| item.0)
            .map(|item| item.1)
            .collect::<Vec<_>>()
            .join(" or ")
    }
}

/// Reads `2:4`, `2.4` or `00.0000`.
fn digits(text: &str) -> Option<(u8, u8)> {
    let (integers, decimals) = text.split_once([':', '.'])?;
    let count = |part: &str| match part.parse::<u8>().ok()? {
        0 => u8::try_from(part.len()).ok(),
        count => Some(count),
    };
    Some((count(integers)?, count(decimals)?)).filter(|&(a, b)| a <= 7 && b <= 7)
}

impl FromStr for DrillFormat {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut format = Self::default();
        match text.split(',').find(|item| !format.learn(item)) {
            None => Ok(format),
            Some(item) => Err(format!(
                "`{item}` is not a unit (mm, inch), digits (such as 3:3) or a zero convention (LZ, TZ)"
            )),
        }
    }
}

impl Reading {
    pub(super) fn point_place(self) -> PointPlace {
        if self.leading_zeros {
            PointPlace::FromLeft(self.digits.0)
        } else {
            PointPlace::FromRight(self.digits.1)
        }
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = if self.inch { "inch" } else { "mm" };
        let zeros = if self.leading_zeros { "LZ" } else { "TZ" };
        write!(f, "{unit},{}:{},{zeros}", self.digits.0, self.digits.1)
    }
}
