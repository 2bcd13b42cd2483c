//! Letter-and-number words with fixed-point coordinates, which Gerber and Excellon share.

/// No coordinate or size on a circuit board is larger than this.
pub(super) const MAX_MM: f64 = 5000.0;

/// Millimetres in an inch.
pub(super) const INCH_MM: f64 = 25.4;

/// Splits `G01X-12Y3.5` into letters and their numbers. `None` if `text` is anything else.
pub(super) fn split(text: &str) -> Option<Vec<(char, &str)>> {
    let mut words = Vec::new();
    let mut rest = text.trim();
    while let Some(letter) = rest.chars().next() {
        if !letter.is_ascii_alphabetic() {
            return None;
        }
        let after = rest[1..].trim_start();
        let digits = after.strip_prefix(['+', '-']).unwrap_or(after);
        let end = digits.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        let number = &after[..after.len() - end.len()];
        number.parse::<f64>().ok()?;
        words.push((letter.to_ascii_uppercase(), number));
        rest = end.trim_start();
    }
    Some(words)
}

/// Whether a line moves to a place, in Gerber or in Excellon.
pub(super) fn has_coordinates(line: &str) -> bool {
    let words = split(line.trim().trim_end_matches('*')).unwrap_or_default();
    words.iter().any(|word| matches!(word.0, 'X' | 'Y'))
}

/// Where the decimal point belongs in a number that is written without one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PointPlace {
    /// After this many digits: leading zeros are written, trailing ones may be left out.
    FromLeft(u8),
    /// Before this many digits: trailing zeros are written, leading ones may be left out.
    FromRight(u8),
}

impl PointPlace {
    /// The value of a number from [`split`]. A written decimal point wins.
    pub(super) fn value(self, number: &str) -> f64 {
        let whole: f64 = number.parse().unwrap_or(f64::NAN);
        let decimals = match self {
            _ if number.contains('.') => 0,
            Self::FromLeft(integers) => digit_count(number) as i32 - i32::from(integers),
            Self::FromRight(decimals) => i32::from(decimals),
        };
        whole / 10f64.powi(decimals)
    }
}

pub(super) fn digit_count(number: &str) -> usize {
    number.bytes().filter(u8::is_ascii_digit).count()
}

/// `millimetres`, if a board could have such a coordinate or size.
pub(super) fn within_reach(millimetres: f64) -> Result<f64, String> {
    if millimetres.abs() <= MAX_MM {
        Ok(millimetres)
    } else {
        Err(format!(
            "{millimetres:.0} mm is beyond any board (the limit is {MAX_MM} mm); the number format or the unit is wrong"
        ))
    }
}
