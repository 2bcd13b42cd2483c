//! What the state tells of the spindle and the sensors.

use std::time::Duration;

use stepgate_protocol::{Outputs, Switch};

use super::sensors::Reading;
use super::spindle::{SPEED_TOLERANCE, VFD_LIFETIME};
use super::state::{Hold, State};

impl State {
    /// Whether the running command has the spindle on.
    pub fn spindle_is_wanted(&self) -> bool {
        self.tracker.outputs.outputs.contains(Outputs::SPINDLE)
    }

    /// The speed that the spindle's pins ask for, below zero if anticlockwise.
    pub fn spindle_rpm(&self) -> f64 {
        let now = self.tracker.outputs;
        let spindle = self.machine.spindle.as_ref();
        let spindle = spindle.filter(|_| self.spindle_is_wanted() && !self.board.is_cut());
        let rpm = spindle.map_or(0.0, |spindle| {
            spindle.speed_at(now.spindle * self.power_factor())
        });
        match now.outputs.contains(Outputs::REVERSE) {
            true => -rpm,
            false => rpm,
        }
    }

    /// Whether the work must be left in this hold, to stop the spindle or to park.
    pub fn wants_detour(&self) -> bool {
        let held = self.hold.is_some() && self.board.held && self.wanted.seek.is_none();
        let has_reason = || self.spindle.stop_wanted || self.parking_height().is_some();
        held && self.spindle_is_wanted() && self.pause.is_none() && has_reason()
    }

    /// The machine Z to rise to in this hold, if it is a door's and the machine knows where that is.
    pub fn parking_height(&self) -> Option<f64> {
        let parks = self.hold == Some(Hold::Door) && self.activity.is_gcode();
        let height = self.machine.controller.park_z.filter(|_| parks)?;
        (!self.needs_homing() && self.position()[2] < height).then_some(height)
    }

    pub fn has_vfd(&self) -> bool {
        let spindle = self.machine.spindle.as_ref();
        self.options.peripherals && spindle.is_some_and(|spindle| spindle.vfd.is_some())
    }

    /// Whether the spindle turns as it was told to, if anything reports that.
    pub fn spindle_at_speed(&self) -> Option<bool> {
        let wanted = self.spindle_rpm().abs();
        let near = |(rpm, _): (f64, _)| (rpm - wanted).abs() <= SPEED_TOLERANCE * wanted;
        let by_vfd = (self.has_vfd()).then(|| self.spindle.vfd_rpm.is_some_and(near));
        let by_line = self.machine.inputs.at_speed;
        let by_line = by_line.then(|| wanted == 0.0 || self.is_active(Switch::AtSpeed));
        by_vfd.into_iter().chain(by_line).min()
    }

    /// Why no G-code may run: a sensor is out of range or silent, or a VFD is.
    pub fn peripheral_fault(&self) -> Option<String> {
        let fresh = |(_, at): (_, Duration)| self.operator_now <= at + VFD_LIFETIME;
        let silent = self.has_vfd() && !self.spindle.vfd_rpm.is_some_and(fresh);
        let vfd = (silent && !self.modes.laser).then(|| match &self.spindle.vfd_problem {
            Some(problem) => format!("the VFD does not answer: {problem}"),
            None => "the VFD does not answer".to_owned(),
        });
        vfd.or_else(|| self.sensors.iter().find_map(|sensor| sensor.fault.clone()))
    }

    pub fn take_reading(&mut self, index: usize, mut reading: Reading) {
        reading.at = self.operator_now;
        self.sensors[index] = reading;
    }

    /// Whether a sensor or the VFD has not been heard from yet.
    pub fn awaits_readings(&self) -> bool {
        let vfd = self.spindle.vfd_rpm.is_none() && self.spindle.vfd_problem.is_none();
        self.has_vfd() && vfd || self.sensors.iter().any(|sensor| sensor.at.is_zero())
    }
}
