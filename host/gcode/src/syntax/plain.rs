//! The plain lines that make up nearly all of a large job, read in one pass over their bytes.

use super::expression::decimal;
use crate::{MotionMode, limits};

/// A line of only N, G0 or G1, X, Y, Z, F and S, in capitals and with plain numbers.
#[derive(Debug, Default)]
pub(crate) struct PlainLine {
    /// A bit for each letter that is there.
    present: u32,
    values: [f64; LETTERS.len()],
    /// Its bytes, without the line's end.
    pub length: usize,
}

const LETTERS: [u8; 7] = *b"XYZFSGN";

/// Each byte's place in [`LETTERS`], or one past them.
const PLACES: [u8; 256] = {
    let (mut table, mut place) = ([LETTERS.len() as u8; 256], 0);
    while place < LETTERS.len() {
        table[LETTERS[place] as usize] = place as u8;
        place += 1;
    }
    table
};

impl PlainLine {
    /// Reads the line that `text` starts with, if it is plain and its end is in `text`.
    #[inline(never)]
    pub fn read(&mut self, text: &[u8]) -> Option<()> {
        let (mut present, mut rest) = (0, text);
        loop {
            let (&letter, after) = rest.split_first()?;
            let place = usize::from(PLACES[usize::from(letter)]);
            let Some(slot) = self.values.get_mut(place) else {
                match letter {
                    b' ' => rest = after,
                    b'\n' | b'\r' => break,
                    _ => return None,
                }
                continue;
            };
            (rest, *slot) = decimal(after)?;
            if present & 1 << place != 0 || slot.abs() > limits::WORD_VALUE {
                return None;
            }
            present |= 1 << place;
        }
        (self.present, self.length) = (present, text.len() - rest.len());
        let is_straight = self.get(b'G').is_none_or(|code| code == 0.0 || code == 1.0);
        (is_straight && self.length <= limits::LINE_BYTES).then_some(())
    }

    /// The number after one of the letters.
    #[inline(always)]
    pub fn get(&self, letter: u8) -> Option<f64> {
        let place = usize::from(PLACES[usize::from(letter)]);
        (self.present & 1 << place != 0).then(|| self.values[place])
    }

    #[inline(always)]
    pub fn mode(&self) -> Option<MotionMode> {
        self.get(b'G').map(|code| match code == 0.0 {
            true => MotionMode::Rapid,
            false => MotionMode::Line,
        })
    }
}

/// Reads a line of only this axis's `letter` and then S, with or without a G1 before them.
/// Returns what follows the line's end, the coordinate, and S if it is there.
#[inline(always)]
pub(crate) fn pixel_line(text: &[u8], letter: u8) -> Option<(&[u8], f64, Option<f64>)> {
    fn unspaced(text: &[u8]) -> &[u8] {
        text.strip_prefix(b" ").unwrap_or(text)
    }
    let rest = match text {
        [first, rest @ ..] if *first == letter => rest,
        [b'G', b'1', rest @ ..] | [b'G', b'0', b'1', rest @ ..] => {
            unspaced(rest).strip_prefix(&[letter])?
        }
        _ => return None,
    };
    let (rest, coordinate) = decimal(rest)?;
    let (rest, power) = match unspaced(rest) {
        [b'S', rest @ ..] => decimal(rest).map(|(rest, power)| (rest, Some(power)))?,
        rest => (rest, None),
    };
    match rest {
        [b'\n', after @ ..] | [b'\r', b'\n', after @ ..] => Some((after, coordinate, power)),
        _ => None,
    }
}
