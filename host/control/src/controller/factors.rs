//! What the [overrides](super::overrides) put into the next frame.

use stepgate_gcode::Rotation;
use stepgate_protocol::{Extension, FULL_SPEED};

use super::state::State;

impl State {
    /// The rate of time that the feed and rapid overrides ask for, unless a conveyor sets it.
    pub fn override_rate(&self) -> u16 {
        if let Some(rate) = self.belt.gear.as_ref().and_then(|gear| gear.rate) {
            return rate;
        }
        match self.activity.is_gcode() {
            true => self.feeds.rate(self.board.tick, self.overrides_in_force()),
            false => FULL_SPEED,
        }
    }

    /// The factor on the laser's power, or on the spindle's speed signal.
    pub fn power_factor(&self) -> f64 {
        let cap = (self.spin_ups.front()).filter(|cap| cap.0 <= self.tracker.running);
        let percent = (self.overrides_in_force().power).min(cap.map_or(u8::MAX, |cap| cap.1));
        let signal = self.tracker.outputs.spindle;
        let factor = f64::from(percent) / 100.0;
        match &self.machine.spindle {
            _ if percent == 100 || self.test_beam.is_some() => 1.0,
            // The override is on the speed, which need not be in proportion to the signal.
            Some(spindle) if !self.modes.laser && signal > 0.0 => {
                let share = factor * spindle.speed_at(signal) / spindle.max_s;
                spindle.signal_for(share.min(1.0)) / signal
            }
            _ => factor,
        }
    }

    /// `extension` with the settings that are the controller's.
    pub fn extension(&self, mut extension: Extension) -> Extension {
        let fixed = |factor: f64| (factor * f64::from(Extension::UNITY)).round() as u16;
        extension.power_scale = fixed(self.power_factor());
        // M3 keeps its power under a lower feed, where M4 follows the speed.
        extension.dimming_gain =
            match self.modes.laser && self.modes.modal.rotation == Rotation::Clockwise {
                true => fixed(f64::from(FULL_SPEED) / f64::from(self.override_rate())),
                false => Extension::UNITY,
            };
        if let Some(gear) = self.belt.gear.as_ref().filter(|gear| gear.rate.is_some()) {
            extension.dimming_gain = fixed(gear.gearing);
        }
        (extension.aiming, extension.start_on) = (self.is_aiming(), self.start_on());
        extension.keep_outputs = self.wanted.flush && self.wanted.keeps_outputs;
        extension.parking = self.wanted.parking;
        extension.idle_sources = self.wanted.sources.map(|used| !used);
        self.coolant.state_in(&mut extension);
        extension
    }
}
