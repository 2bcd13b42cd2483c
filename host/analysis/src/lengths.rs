//! A histogram of the cutting moves' lengths.

use serde::Serialize;
use stepgate_gcode::{Feed, Move};

/// The upper end of each class, in millimetres. The last class has none.
const ENDS: [f64; 8] = [0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0];

/// The cutting moves from one length up to another.
#[derive(Serialize)]
pub struct LengthClass {
    from_mm: f64,
    to_mm: Option<f64>,
    /// How many there are.
    pub moves: u64,
}

impl LengthClass {
    /// Its range in words.
    pub fn name(&self) -> String {
        match (self.from_mm, self.to_mm) {
            (0.0, Some(to)) => format!("under {to} mm"),
            (from, Some(to)) => format!("{from} to {to} mm"),
            (from, None) => format!("{from} mm or more"),
        }
    }
}

#[derive(Default)]
pub(crate) struct Histogram([u64; ENDS.len() + 1]);

impl Histogram {
    pub fn add(&mut self, motion: &Move) {
        if motion.feed != Feed::Rapid {
            let length = motion.length();
            self.0[ENDS.partition_point(|&end| end <= length)] += 1;
        }
    }

    pub fn classes(&self) -> Vec<LengthClass> {
        let starts = std::iter::once(0.0).chain(ENDS);
        let class = |(index, (from_mm, moves)): (usize, _)| LengthClass {
            from_mm,
            to_mm: ENDS.get(index).copied(),
            moves,
        };
        starts.zip(self.0).enumerate().map(class).collect()
    }
}
