//! The process settings, which a job may change between its parts.

use stepgate_gcode::{Delay, Process, PulseMode, Wobble};

use stepgate_protocol::design::Pulses;

use crate::Config;

/// The most pulses in a burst.
const LONGEST_BURST: u32 = 32;
/// The longest delay. It catches microseconds given as seconds.
const LONGEST_DELAY_S: f64 = 1.0;
/// How far a negative delay may switch the laser ahead of the path.
const LONGEST_LEAD_S: f64 = 1e-3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct ProcessSettings {
    pub mode: PulseMode,
    pub pulse_pitch: f64,
    pub pulse_rate: f64,
    pub burst: u32,
    /// Zero for a source that takes none.
    pub optical_width_ns: u16,
    pub wobble: Option<Wobble>,
    pub skywriting: bool,
    /// In radians.
    pub corner_angle: f64,
    delays_s: [f64; 5],
}

impl ProcessSettings {
    /// As the machine has them.
    pub fn of(config: &Config) -> Self {
        let (laser, scanner) = (config.laser.unwrap_or_default(), config.scanner.as_ref());
        Self {
            mode: laser.mode,
            pulse_pitch: laser.pulse_pitch,
            pulse_rate: laser.pulse_rate,
            burst: scanner.map_or(1, |scanner| scanner.burst),
            optical_width_ns: config.design.options().optical_width_ns,
            wobble: scanner.and_then(|scanner| scanner.wobble),
            skywriting: scanner.is_some_and(|scanner| scanner.skywriting),
            corner_angle: scanner.map_or(0.0, |scanner| scanner.corner_angle.to_radians()),
            delays_s: scanner.map_or([0.0; 5], |scanner| scanner.delays),
        }
    }

    /// Those of each of two sources, if they differ.
    pub fn of_sources(config: &Config) -> Option<[Self; 2]> {
        let (first, mut second) = (Self::of(config), Self::of(config));
        (second.mode, second.pulse_pitch, second.pulse_rate) = config.laser?.second?;
        Some([first, second])
    }

    /// Takes the settings that are a source's own.
    pub fn take_source(&mut self, source: &Self) {
        self.mode = source.mode;
        (self.pulse_pitch, self.pulse_rate) = (source.pulse_pitch, source.pulse_rate);
    }

    /// The first setting in use that only mirrors can follow.
    pub fn for_scanners(&self) -> Option<&'static str> {
        let uses = [
            (self.wobble.is_some(), "wobble"),
            (self.skywriting, "skywriting"),
            (self.delays_s != [0.0; 5], "a delay"),
        ];
        uses.into_iter()
            .find_map(|(is_used, what)| is_used.then_some(what))
    }

    /// The same as counted pulses have them.
    pub fn at_fixed_rate(mut self) -> Self {
        self.mode = PulseMode::FixedRate;
        self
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
            Process::OpticalWidth(nanoseconds) => self.optical_width_ns = nanoseconds,
            Process::Wobble(wobble) => self.wobble = wobble,
            Process::Skywriting(angle) => {
                self.skywriting = angle.is_some();
                self.corner_angle = angle.map_or(self.corner_angle, f64::to_radians);
            }
            Process::Delay(delay, seconds) => self.delays_s[delay as usize] = seconds,
            _ => {}
        }
    }

    /// Why no machine can work like this, if none can.
    pub fn check(&self) -> Result<(), String> {
        let usable = |value: f64| value > 0.0 && value.is_finite();
        if !(1..=LONGEST_BURST).contains(&self.burst) {
            return Err(format!(
                "a burst has from 1 to {LONGEST_BURST} pulses, not {}",
                self.burst
            ));
        }
        if !(1e-6..f64::INFINITY).contains(&self.pulse_pitch) {
            return Err("the pulse pitch must be at least 0.000001 mm".to_owned());
        }
        if !(0.01..f64::INFINITY).contains(&self.pulse_rate) {
            return Err("the pulse rate must be at least 0.01 Hz".to_owned());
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
        Ok(())
    }
}

/// How fast the board and the source can fire.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PulseTiming {
    /// None without a trigger output.
    pulses: Option<Pulses>,
    clock_s: f64,
    max_rate: f64,
}

impl PulseTiming {
    pub fn of(config: &Config) -> Self {
        Self {
            pulses: config.design.laser.and_then(|laser| laser.pulses),
            clock_s: 1.0 / f64::from(config.design.clock_hz),
            max_rate: config.laser.unwrap_or_default().max_pulse_rate,
        }
    }

    pub fn has_output(&self) -> bool {
        self.pulses.is_some()
    }

    /// From the start of a burst to its end.
    pub fn burst_s(&self, burst: u32) -> f64 {
        let clocks = self.pulses.map_or(0, |pulses| {
            burst * pulses.width_clocks + (burst - 1) * pulses.gap_clocks
        });
        f64::from(clocks) * self.clock_s
    }

    /// The most triggers a second.
    pub fn most_triggers(&self, burst: u32) -> f64 {
        let pause_clocks = match self.pulses {
            Some(pulses) if burst > 1 => pulses.gap_clocks,
            _ => 1,
        };
        let period_s = self.burst_s(burst) + f64::from(pause_clocks) * self.clock_s;
        // The engine counts a little under one trigger in two clocks.
        self.max_rate.min(1.0 / period_s.max(2.1 * self.clock_s))
    }
}
