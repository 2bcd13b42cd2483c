//! What a laser source is told besides its power: the period of a free-running pulse clock, and a
//! MOPA source's pulse width. Each rides on a channel that such a machine has no other use for.

use stepgate_gcode::PulseMode;
use stepgate_protocol::{Channel, Curve, Design};

use crate::process::ProcessSettings;
use crate::{Config, LaserConfig};

/// A source wants this many periods of a new clock before it emits.
const SETTLING_PERIODS: u32 = 3;

/// The levels of the trigger and the spindle channel. Zero leaves the machine's own setting.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct SourceLevels([u16; 2]);

impl SourceLevels {
    /// Takes `wanted` over, and gives the curves that make the change.
    #[inline]
    pub fn change_to(&mut self, wanted: Self) -> impl Iterator<Item = (Channel, Curve)> + use<> {
        let before = std::mem::replace(self, wanted);
        let changed = (0..2).filter(move |&index| before.0[index] != wanted.0[index]);
        changed.map(move |index| {
            let level = f64::from(wanted.0[index]) / f64::from(u16::MAX);
            (
                [Channel::Trigger, Channel::Spindle][index],
                Curve::level(level, 0.0, 0.0),
            )
        })
    }
}

/// What the source allows, and how long it takes to change.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SourceRules {
    laser: LaserConfig,
    clock_hz: u32,
    pub runs_free: bool,
    width_change_clocks: u32,
}

impl SourceRules {
    pub fn of(config: &Config) -> Self {
        let design = &config.design;
        Self {
            laser: config.laser.unwrap_or_default(),
            clock_hz: design.clock_hz,
            runs_free: design.options().clock_period_clocks > 0,
            width_change_clocks: design.width_change_clocks(),
        }
    }

    /// Why the source cannot be set so, if it cannot.
    pub fn check(&self, settings: &ProcessSettings) -> Result<(), String> {
        if settings.optical_width_ns > 0 && self.width_change_clocks == 0 {
            return Err("the source takes no pulse width; a MOPA source needs laser.optical_width in the machine file".into());
        }
        if !self.runs_free {
            return Ok(());
        }
        if settings.mode == PulseMode::Synchronised {
            return Err("a free-running pulse clock cannot follow position".into());
        }
        if settings.burst > 1 {
            return Err("a free-running pulse clock cannot fire bursts".into());
        }
        let [low, high] = self.laser.clock_range(self.clock_hz);
        match (low..=high).contains(&settings.pulse_rate) {
            true => Ok(()),
            false => Err(format!(
                "the pulse rate is {} Hz, but the laser allows {low:.0} to {high:.0} Hz",
                settings.pulse_rate
            )),
        }
    }

    /// Why triggered pulses would come too seldom at `feed`, if they would.
    #[inline]
    pub fn check_lowest_rate(&self, settings: &ProcessSettings, feed: f64) -> Result<(), String> {
        let least = self.laser.min_pulse_rate;
        let rate = match settings.mode {
            _ if least == 0.0 => return Ok(()),
            PulseMode::Continuous => return Ok(()),
            PulseMode::FixedRate => settings.pulse_rate,
            PulseMode::Synchronised if settings.skywriting => feed / settings.pulse_pitch,
            PulseMode::Synchronised => {
                return Err(format!(
                    "without skywriting, synchronised pulses slow to nothing at a mark's ends, and the laser needs at least {least} Hz"
                ));
            }
        };
        match rate >= least {
            true => Ok(()),
            false => Err(format!(
                "the pulse rate is {rate:.0} Hz, but the laser needs at least {least} Hz"
            )),
        }
    }

    /// Sets `levels` for a change of settings, and says for how many seconds the beam must wait.
    pub fn change(
        &self,
        [old, new]: [&ProcessSettings; 2],
        levels: &mut SourceLevels,
    ) -> Option<f64> {
        let mut clocks = 0;
        let period = |settings: &ProcessSettings| {
            self.laser.clock_period(settings.pulse_rate, self.clock_hz)
        };
        if self.runs_free && period(old) != period(new) {
            levels.0[0] = (period(new) - Design::PERIOD_BIAS) as u16;
            clocks = period(old) + SETTLING_PERIODS * period(new);
        }
        if old.optical_width_ns != new.optical_width_ns {
            levels.0[1] = new.optical_width_ns;
            clocks = clocks.max(self.width_change_clocks);
        }
        // The wait is rounded to ticks, and the level takes one to arrive.
        let spare = 4 * stepgate_protocol::TICK_CLOCKS;
        (clocks > 0).then(|| f64::from(clocks + spare) / f64::from(self.clock_hz))
    }
}

#[doc(hidden)]
impl LaserConfig {
    /// The lowest and the highest rate of a free-running clock, by the source and by the gateware.
    pub fn clock_range(&self, clock_hz: u32) -> [f64; 2] {
        let [slowest, fastest] = [65536.0, 20.0].map(|clocks| f64::from(clock_hz) / clocks);
        [
            self.min_pulse_rate.max(slowest),
            self.max_pulse_rate.min(fastest),
        ]
    }

    /// The whole clocks that come nearest to `rate` inside that range.
    pub fn clock_period(&self, rate: f64, clock_hz: u32) -> u32 {
        let [longest, shortest] = self
            .clock_range(clock_hz)
            .map(|it| f64::from(clock_hz) / it);
        let nearest = (f64::from(clock_hz) / rate).round();
        nearest
            .min((longest + 1e-6).floor())
            .max((shortest - 1e-6).ceil()) as u32
    }
}

/// The most pixels a second whose powers a parallel port can latch, each in its turn.
pub(crate) fn latched_pixel_rate(design: &Design) -> f64 {
    let port = design.laser.and_then(|laser| laser.port_clocks);
    port.map_or(f64::MAX, |clocks| {
        0.99 * f64::from(design.clock_hz) / f64::from(3 * clocks + 2)
    })
}
