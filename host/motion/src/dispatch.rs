//! What the front end asks of a planner's core.

use stepgate_gcode::{Beam, Move, PixelLine};
use stepgate_protocol::Ending;

use crate::outputs::Switches;
use crate::process::ProcessSettings;

/// A counted train of pulses.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pulses {
    pub count: u32,
    /// The S word.
    pub power: f64,
    /// It fires as the next move begins, and not at rest.
    pub on_the_fly: bool,
}

/// Takes commands that have been checked, each with the line of the job that it comes from.
pub(crate) trait Core {
    fn travel(&mut self, motion: &Move, line: u32);

    /// The same as travelling each of its moves.
    fn travel_pixels(&mut self, pixels: &PixelLine);

    /// A dark move between two rests, at a feed that no override changes.
    fn probe(&mut self, motion: &Move, line: u32);

    fn dwell(&mut self, seconds: f64, beam: Beam, line: u32);

    fn fire(&mut self, pulses: Pulses, line: u32);

    /// Sets the job's outputs, and then stands still for `wait_s` if that is given.
    fn switch(&mut self, switches: Switches, wait_s: Option<f64>, line: u32);

    fn change_settings(&mut self, settings: ProcessSettings, line: u32);

    fn allow_overrides(&mut self, allowed: bool, line: u32);

    /// Comes to rest on whole steps with the beam off, so that all so far can be pulled.
    fn rest(&mut self, ending: Ending, line: u32);

    /// The job's motion is over, and its outputs are about to be switched off.
    fn end_job(&mut self) {}
}

/// The core that plans nothing.
impl Core for () {
    fn travel(&mut self, _: &Move, _: u32) {}
    fn travel_pixels(&mut self, _: &PixelLine) {}
    fn probe(&mut self, _: &Move, _: u32) {}
    fn dwell(&mut self, _: f64, _: Beam, _: u32) {}
    fn fire(&mut self, _: Pulses, _: u32) {}
    fn switch(&mut self, _: Switches, _: Option<f64>, _: u32) {}
    fn change_settings(&mut self, _: ProcessSettings, _: u32) {}
    fn allow_overrides(&mut self, _: bool, _: u32) {}
    fn rest(&mut self, _: Ending, _: u32) {}
}
