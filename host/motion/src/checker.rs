//! Finds what the planner would refuse, before anything moves.

use stepgate_gcode::{Command, PixelLine};

use crate::front::Front;
use crate::{Config, Error, Planner, Start};

/// Refuses exactly the commands that [`Planner::push`] refuses, with the same errors.
///
/// It plans nothing, with one exception. Whether a conveyor of known speed carries the work out of
/// the field depends on time, so on such a machine the job is planned and its table thrown away.
pub struct Checker(Method);

enum Method {
    Rules(Box<Front>),
    Rehearsal(Box<Planner>),
}

impl Checker {
    /// A checker for a machine that rests at `start`.
    pub fn new(config: &Config, start: &Start) -> Result<Self, Error> {
        let scanner = config.scanner.as_ref();
        Ok(Self(
            match scanner.is_some_and(|s| s.conveyor_velocity != [0.0; 2]) {
                true => Method::Rehearsal(Box::new(Planner::new(config, start)?)),
                false => {
                    let (config, start) = config.unrolled(start);
                    Method::Rules(Box::new(Front::new(&config, &start)?))
                }
            },
        ))
    }

    /// Takes the job's next commands, which are a line of a raster.
    pub fn check_pixels(&mut self, pixels: &PixelLine) -> Result<(), Error> {
        match &mut self.0 {
            Method::Rules(front) => front.push_pixels(pixels, &mut ()),
            Method::Rehearsal(planner) => {
                let pushed = planner.push_pixels(pixels);
                while planner.pull().is_some() {}
                pushed
            }
        }
    }

    /// Takes the job's next command.
    #[inline]
    pub fn check(&mut self, command: &Command) -> Result<(), Error> {
        match &mut self.0 {
            Method::Rules(front) => front.push(command, &mut ()),
            Method::Rehearsal(planner) => {
                let pushed = planner.push(command);
                while planner.pull().is_some() {}
                pushed
            }
        }
    }
}
