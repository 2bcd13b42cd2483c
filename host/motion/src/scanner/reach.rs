//! Refusing a move that takes the spot where the machine cannot.

use stepgate_gcode::{Beam, Bounds, Move, Shape};

use super::setup::Setup;
use crate::Error;

impl Setup {
    /// `wobble` is how far the spot swings to either side of the move.
    #[inline(always)]
    pub fn check_reach(&self, motion: &Move, wobble: f64, line: u32) -> Result<(), Error> {
        // A box drops an end that is NaN. Their sum keeps it.
        let is_number = !motion.end.iter().sum::<f64>().is_nan();
        match is_number && self.allowed.contains(&swept(motion, wobble)) {
            true => Ok(()),
            false => Err(self.out_of_reach(motion, wobble, line)),
        }
    }

    #[cold]
    fn out_of_reach(&self, motion: &Move, wobble: f64, line: u32) -> Error {
        let (allowed, swept) = (self.allowed, swept(motion, wobble));
        let mut ends = (0..motion.end.len()).flat_map(|axis| {
            [swept.min[axis], swept.max[axis], motion.end[axis]].map(|end| (axis, end))
        });
        let (index, outside) = ends
            .find(|&(axis, end)| !(allowed.min[axis]..=allowed.max[axis]).contains(&end))
            .expect("the move was found to be outside");
        let (axis, [low, high]) = (b"XYZABC"[index] as char, self.reach[index]);
        if low == high {
            return Error::NoSuchAxis { line, axis };
        }
        let wobbles = index < 2 && wobble > 0.0;
        let with = if wobbles { "with its wobble " } else { "" };
        let what = format!(
            "{with}the spot goes to {axis}{outside:.3}, and the machine reaches from {low:.3} to {high:.3}"
        );
        Error::OutOfRange { line, what }
    }
}

/// The box that must be within reach.
#[inline(always)]
fn swept(motion: &Move, wobble: f64) -> Bounds {
    let mut bounds = match motion.shape == Shape::Line && motion.beam == Beam::Off {
        // A scanner that starts outside its usable field may come in.
        true => Bounds::at(motion.end),
        false => motion.bounds(),
    };
    for axis in 0..2 {
        bounds.min[axis] -= wobble;
        bounds.max[axis] += wobble;
    }
    bounds
}
