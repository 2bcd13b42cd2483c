//! The spindle, the coolant and the auxiliary outputs, as commands leave them.

use stepgate_gcode::{Action, Rotation};
use stepgate_protocol::Outputs;

use crate::SpindleConfig;
use crate::source::SourceLevels;

/// What is switched on.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Switches {
    pub outputs: Outputs,
    /// The spindle's share of its full speed.
    pub spindle: f64,
    pub source: SourceLevels,
}

impl Switches {
    pub fn set(&mut self, output: Outputs, on: bool) {
        self.outputs = self.outputs.with(output, on);
    }

    /// Applies an action, and ignores one that switches nothing. If the machine must stand still
    /// for the change, this says for how many seconds.
    pub fn apply(&mut self, action: &Action, spindle: Option<&SpindleConfig>) -> Option<f64> {
        match *action {
            Action::Spindle { rotation, speed } => return self.turn(rotation, speed, spindle?),
            Action::Coolant { mist, flood } => {
                self.set(Outputs::MIST, mist);
                self.set(Outputs::FLOOD, flood);
            }
            Action::Output { index, on } => self.set(Outputs::aux(index), on),
            Action::End => {
                self.set(Outputs::MIST, false);
                self.set(Outputs::FLOOD, false);
                return self.turn(Rotation::Stopped, 0.0, spindle?);
            }
            _ => {}
        }
        None
    }

    fn turn(&mut self, rotation: Rotation, speed: f64, config: &SpindleConfig) -> Option<f64> {
        let before = *self;
        let turns = rotation != Rotation::Stopped;
        self.set(Outputs::SPINDLE, turns);
        self.set(Outputs::REVERSE, rotation == Rotation::Anticlockwise);
        self.spindle = match turns && speed > 0.0 {
            true => share(speed.max(config.min_s), config.max_s),
            false => 0.0,
        };
        // The speed that it keeps throughout, if it keeps its direction.
        let kept = match self.signed_speed() * before.signed_speed() > 0.0 {
            true => self.spindle.min(before.spindle),
            false => 0.0,
        };
        let down_time = match turns {
            true => config.spin_down_time.max(config.spin_up_time),
            false => config.spin_down_time,
        };
        let wait =
            (before.spindle - kept) * down_time + (self.spindle - kept) * config.spin_up_time;
        (wait > 0.0 || self.outputs != before.outputs).then_some(wait)
    }

    fn signed_speed(&self) -> f64 {
        if self.outputs.contains(Outputs::REVERSE) {
            -self.spindle
        } else {
            self.spindle
        }
    }
}

/// An S word as a share of the highest, from 0 to 1.
pub(crate) fn share(s: f64, max_s: f64) -> f64 {
    if s > 0.0 { (s / max_s).min(1.0) } else { 0.0 }
}
