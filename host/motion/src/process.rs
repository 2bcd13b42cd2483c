//! The process settings, which a job may change between its parts.

use stepgate_gcode::{Delay, Process, PulseMode, Wobble};

use super::beam::demand;
use super::setup::Setup;

/// The most pulses in a burst.
const LONGEST_BURST: u32 = 32;
/// The longest delay. It catches microseconds given as seconds.
const LONGEST_DELAY_S: f64 = 1.0;
/// How far a negative delay may switch the laser ahead of the path.
const LONGEST_LEAD_S: f64 = 1e-3;

#[derive(Clone, Copy, Debug)]
pub(super) struct Settings {
    pub mode: PulseMode,
    pub pulse_pitch: f64,
    pub pulse_rate: f64,
    pub burst: u32,
    pub wobble: Option<Wobble>,
    pub skywriting: bool,
    /// In radians.
    pub corner_angle: f64,
    delays_s: [f64; 5],
}

impl Settings {
    /// As the machine has them.
    pub fn of(setup: &Setup) -> Self {
        let (laser, scanner) = (&setup.laser, &setup.scanner);
        Self {
            mode: laser.mode,
            pulse_pitch: laser.pulse_pitch,
            pulse_rate: laser.pulse_rate,
            burst: scanner.burst,
            wobble: scanner.wobble,
            skywriting: scanner.skywriting,
            corner_angle: scanner.corner_angle.to_radians(),
            delays_s: scanner.delays,
        }
    }

    pub fn delay_s(&self, delay: Delay) -> f64 {
        self.delays_s[delay as usize]
    }

    /// The laser-on and the laser-off delay.
    pub fn laser_delays_s(&self) -> [f64; 2] {
        [Delay::LaserOn, Delay::LaserOff].map(|delay| self.delay_s(delay))
    }

    pub fn wobble_radius(&self) -> f64 {
        self.wobble.map_or(0.0, |wobble| wobble.diameter / 2.0)
    }

    pub fn apply(&mut self, process: Process) {
        match process {
            Process::Mode(mode) => self.mode = mode,
            Process::Pitch(pitch) => self.pulse_pitch = pitch,
            Process::Rate(rate) => self.pulse_rate = rate,
            Process::Burst(pulses) => self.burst = pulses,
            Process::Wobble(wobble) => self.wobble = wobble,
            Process::Skywriting(angle) => {
                self.skywriting = angle.is_some();
                self.corner_angle = angle.map_or(self.corner_angle, f64::to_radians);
            }
            Process::Delay(delay, seconds) => self.delays_s[delay as usize] = seconds,
            _ => {}
        }
    }

    /// Why the machine cannot work like this, if it cannot.
    pub fn check(&self, setup: &Setup) -> Result<(), String> {
        let usable = |value: f64| value > 0.0 && value.is_finite();
        if !(1..=LONGEST_BURST).contains(&self.burst) {
            return Err(format!(
                "a burst has from 1 to {LONGEST_BURST} pulses, not {}",
                self.burst
            ));
        }
        if !usable(self.pulse_pitch) || !usable(self.pulse_rate) {
            return Err("the pulse pitch and the pulse rate must be above zero".to_owned());
        }
        for (index, delay) in self.delays_s.into_iter().enumerate() {
            let least = if index <= Delay::LaserOff as usize {
                -LONGEST_LEAD_S
            } else {
                0.0
            };
            if !(least..=LONGEST_DELAY_S).contains(&delay) {
                return Err(format!(
                    "this delay is in seconds, from {least} to {LONGEST_DELAY_S}, not {delay}"
                ));
            }
        }
        let Some(wobble) = &self.wobble else {
            return Ok(());
        };
        if !usable(wobble.diameter) || !(1.0..=10e3).contains(&wobble.frequency) {
            return Err("a wobble needs a width, and a frequency from 1 to 10000 Hz".to_owned());
        }
        let (speed, acceleration) = demand(wobble);
        let limits = setup.limits_with(None);
        let shares = [
            (speed / limits.speed[0].min(limits.speed[1]), "speed"),
            (
                acceleration / limits.acceleration[0].min(limits.acceleration[1]),
                "acceleration",
            ),
            (wobble.diameter / (2.0 * setup.half_field), "field"),
        ];
        match shares.iter().find(|(share, _)| *share > 0.9) {
            None => Ok(()),
            Some((share, what)) => Err(format!(
                "a wobble of {} mm at {} Hz needs {:.0} % of the mirrors' {what}, and may have 90 %",
                wobble.diameter,
                wobble.frequency,
                share * 100.0
            )),
        }
    }

    /// Why the laser cannot fire like this, if it cannot. `timed` asks for the fixed rate.
    #[inline(always)]
    pub fn check_pulses(&self, setup: &Setup, timed: bool) -> Result<(), String> {
        if !timed && self.mode == PulseMode::Continuous {
            return Ok(());
        }
        if setup.pulses.is_none() {
            return Err("the machine has no laser pulse output".to_owned());
        }
        let most = setup.most_triggers(self.burst);
        if (timed || self.mode == PulseMode::FixedRate) && self.pulse_rate > most * (1.0 + 1e-9) {
            let bursts = match self.burst {
                1 => String::new(),
                pulses => format!(" in bursts of {pulses}"),
            };
            return Err(format!(
                "the pulse rate is {} Hz, but the laser allows {most:.0} Hz{bursts}",
                self.pulse_rate
            ));
        }
        Ok(())
    }
}
