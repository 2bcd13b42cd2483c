//! The plain lines that make up nearly all of a large job, read in one pass over their bytes.

use super::expression::decimal;
use crate::{MotionMode, limits};

/// A line of only N, G0 or G1, X, Y, Z, F and S, in capitals and with plain numbers.
#[derive(Debug, Default)]
pub(crate) struct PlainLine {
    pub mode: Option<MotionMode>,
    pub axes: [Option<f64>; 3],
    pub feed: Option<f64>,
    pub speed: Option<f64>,
    /// Its bytes, without the line's end.
    pub length: usize,
}

impl PlainLine {
    /// Reads the line that `text` starts with, if it is plain and its end is in `text`.
    #[inline(always)]
    pub fn read(text: &[u8]) -> Option<Self> {
        let (mut line, mut rest) = (Self::default(), text);
        loop {
            let (&letter, after) = rest.split_first()?;
            match letter {
                b' ' => {
                    rest = after;
                    continue;
                }
                b'\n' | b'\r' => break,
                _ => {}
            }
            let (after, value) = decimal(after)?;
            let is_repeated = match letter {
                b'X' => line.axes[0].replace(value).is_some(),
                b'Y' => line.axes[1].replace(value).is_some(),
                b'Z' => line.axes[2].replace(value).is_some(),
                b'F' => line.feed.replace(value).is_some(),
                b'S' => line.speed.replace(value).is_some(),
                b'G' if value == 0.0 => line.mode.replace(MotionMode::Rapid).is_some(),
                b'G' if value == 1.0 => line.mode.replace(MotionMode::Line).is_some(),
                b'N' => false,
                _ => return None,
            };
            if is_repeated || value.abs() > limits::WORD_VALUE {
                return None;
            }
            rest = after;
        }
        line.length = text.len() - rest.len();
        (line.length <= limits::LINE_BYTES).then_some(line)
    }
}
