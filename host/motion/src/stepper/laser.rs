//! The laser's settings, as a job's process words leave them.

use stepgate_gcode::{Beam, Process, PulseMode};
use stepgate_protocol::{Curve, Design};

use super::beam::{Light, Train, Trigger};
use crate::outputs::share;
use crate::{Error, LaserConfig};

/// The most pulses in a burst.
const LONGEST_BURST: u32 = 32;

#[derive(Clone, Copy)]
pub(super) struct Laser {
    pub config: LaserConfig,
    burst: u32,
    /// From one pulse of a burst to the next, if the board has a trigger output.
    burst_period: Option<f64>,
    /// The most triggers a second that the engine can count.
    engine_rate: f64,
}

impl Laser {
    pub fn new(config: LaserConfig, design: &Design) -> Self {
        let pulses = design.laser.and_then(|laser| laser.pulses);
        let clocks = pulses.map(|pulses| pulses.width_clocks + pulses.gap_clocks);
        Self {
            config,
            burst: 1,
            burst_period: clocks.map(|clocks| f64::from(clocks) / f64::from(design.clock_hz)),
            engine_rate: Curve::MAX_SPEED * design.tick_hz(),
        }
    }

    /// Applies a process word other than the choice of source.
    pub fn set(&mut self, process: Process, line: u32) -> Result<(), Error> {
        let out_of_range = |what: String| Err(Error::OutOfRange { line, what });
        let needs_scanner = |what: &str| {
            Err(Error::Unsupported {
                line,
                what: format!("{what} needs a scanner"),
            })
        };
        match process {
            Process::Mode(mode) => self.config.mode = mode,
            Process::Pitch(pitch) if pitch >= 1e-6 => self.config.pulse_pitch = pitch,
            Process::Pitch(_) => {
                return out_of_range("the pulse pitch must be at least 0.000001 mm".into());
            }
            Process::Rate(rate) if rate >= 0.01 => self.config.pulse_rate = rate,
            Process::Rate(_) => {
                return out_of_range("the pulse rate must be at least 0.01 Hz".into());
            }
            Process::Burst(count @ 1..=LONGEST_BURST) => self.burst = count,
            Process::Burst(count) => {
                return out_of_range(format!(
                    "a burst has 1 to {LONGEST_BURST} pulses, not {count}"
                ));
            }
            Process::Wobble(None) | Process::Skywriting(None) | Process::Delay(_, 0.0) => {}
            Process::Wobble(_) => return needs_scanner("wobble"),
            Process::Skywriting(_) => return needs_scanner("skywriting"),
            _ => return needs_scanner("this process setting"),
        }
        Ok(())
    }

    /// The most triggers a second.
    fn top_rate(&self, line: u32) -> Result<f64, Error> {
        let period = self.burst_period.ok_or_else(|| Error::Unsupported {
            line,
            what: "pulses need a trigger output, and the machine has none".to_owned(),
        })?;
        let of_bursts = if self.burst > 1 {
            1.0 / (f64::from(self.burst) * period)
        } else {
            f64::INFINITY
        };
        Ok(self
            .config
            .max_pulse_rate
            .min(self.engine_rate)
            .min(of_bursts))
    }

    fn fixed_rate(&self, line: u32) -> Result<f64, Error> {
        let (rate, most) = (self.config.pulse_rate, self.top_rate(line)?);
        if rate > most {
            let what = format!("{rate} triggers a second are too many: the laser allows {most:.0}");
            return Err(Error::OutOfRange { line, what });
        }
        Ok(rate)
    }

    /// The light of a move at `feed`, of which the share `on_work` is travel over the work, and
    /// the highest speed that its pulses allow.
    pub fn light(
        &self,
        beam: Beam,
        feed: f64,
        on_work: f64,
        line: u32,
    ) -> Result<(Light, f64), Error> {
        let (s, is_dynamic) = match beam {
            Beam::Constant(s) => (s, false),
            Beam::Dynamic(s) if feed > 0.0 => (s, true),
            _ => return Ok((Light::default(), f64::INFINITY)),
        };
        let per_length = on_work / self.config.pulse_pitch;
        let (trigger, ceiling) = match self.config.mode {
            PulseMode::Continuous => (Trigger::None, f64::INFINITY),
            PulseMode::FixedRate => (Trigger::PerSecond(self.fixed_rate(line)?), f64::INFINITY),
            PulseMode::Synchronised => (
                Trigger::PerLength(per_length),
                0.995 * self.top_rate(line)? / per_length,
            ),
        };
        let level = share(s, self.config.max_s);
        let extra_pulses = (self.burst - 1) as u8;
        let light = Light {
            gate: level > 0.0,
            level,
            is_dynamic,
            feed,
            trigger,
            extra_pulses,
            train: None,
            run: None,
        };
        Ok((light, ceiling))
    }

    pub fn train(&self, serial: u32, count: u32, s: f64, line: u32) -> Result<Train, Error> {
        Ok(Train {
            serial,
            count,
            level: share(s, self.config.max_s),
            rate: self.fixed_rate(line)?,
            extra_pulses: (self.burst - 1) as u8,
            burst_seconds: f64::from(self.burst) * self.burst_period.unwrap_or(0.0),
        })
    }
}
