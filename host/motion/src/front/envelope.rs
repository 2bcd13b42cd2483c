//! The checks in which a machine with a scanner differs from one without.

use std::sync::Arc;

use stepgate_gcode::{AXES, Bounds, Move};

use crate::lookahead::SHORTEST_MOVE;
use crate::process::ProcessSettings;
use crate::scanner::Setup;
use crate::{Config, Error, Start};

/// Half the counter's range leaves room for the sums of CoreXY.
const MOST_STEPS: f64 = (1_u32 << 30) as f64;

/// Where a machine can go, and what it can do there.
pub(crate) enum Envelope {
    /// The coordinates whose steps the board can count.
    Steppers(Bounds),
    Scanner(Arc<Setup>),
}

impl Envelope {
    pub fn new(config: &Config, start: &Start) -> Result<Self, Error> {
        if let Some(scanner) = &config.scanner {
            return Ok(Self::Scanner(Arc::new(Setup::new(config, scanner, start)?)));
        }
        let furthest = |axis: usize| {
            config.axes[axis].map_or(SHORTEST_MOVE, |axis| MOST_STEPS / axis.steps_per_unit)
        };
        let ends = std::array::from_fn(|axis| [-furthest(axis), furthest(axis)]);
        Ok(Self::Steppers(Bounds::around(ends, 0.0)))
    }

    #[inline(always)]
    pub fn check_move(
        &self,
        motion: &Move,
        settings: &ProcessSettings,
        line: u32,
    ) -> Result<(), Error> {
        match self {
            Self::Steppers(countable) => {
                // A box drops an end that is NaN, so the end is tested by itself too.
                match countable.contains(&motion.bounds())
                    & countable.contains(&Bounds::at(motion.end))
                {
                    true => Ok(()),
                    false => Err(uncountable(countable, motion, line)),
                }
            }
            // A wobble takes a while to die away, so dark moves need room for it too.
            Self::Scanner(setup) => setup.check_reach(motion, settings.wobble_radius(), line),
        }
    }

    pub fn check_probe(&self, motion: &Move, line: u32) -> Result<(), Error> {
        match self {
            Self::Scanner(setup) if motion.start[..2] != motion.end[..2] || setup.focus_is_z => {
                let what = "under a scanner, only the motors of Z, A, B and C can probe".to_owned();
                Err(Error::Unsupported { line, what })
            }
            _ => Ok(()),
        }
    }

    pub fn check_settings(&self, settings: &ProcessSettings, line: u32) -> Result<(), Error> {
        if let (Self::Steppers(_), Some(setting)) = (self, settings.for_scanners()) {
            let what = format!("{setting} needs a scanner");
            return Err(Error::Unsupported { line, what });
        }
        let checked = settings
            .check()
            .and_then(|()| match (self, &settings.wobble) {
                (Self::Scanner(setup), Some(wobble)) => setup.check_wobble(wobble),
                _ => Ok(()),
            });
        checked.map_err(|what| Error::OutOfRange { line, what })
    }
}

#[cold]
fn uncountable(countable: &Bounds, motion: &Move, line: u32) -> Error {
    let bounds = motion.bounds();
    let is_outside = |&axis: &usize| {
        let ends = [bounds.min[axis], bounds.max[axis], motion.end[axis]];
        !ends.iter().all(|end| end.abs() <= countable.max[axis])
    };
    let index = (0..AXES)
        .find(is_outside)
        .expect("the move was found to be outside");
    let axis = b"XYZABC"[index] as char;
    if countable.max[index] == SHORTEST_MOVE {
        return Error::NoSuchAxis { line, axis };
    }
    let what = format!("{axis} goes beyond the 2^30 steps that the board can count");
    Error::OutOfRange { line, what }
}
