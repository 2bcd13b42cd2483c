//! How closely each command must be followed, by the machine file and the job's own words.

use std::f64::consts::SQRT_2;

use stepgate_gcode::{Action, Beam, Blend, Delay, Feed, Move, Process};
use stepgate_motion::Config;
use stepgate_sim::Marking;

use crate::Machine;

/// The least by which a raster's edge may move on to its grid of pixels.
const PIXEL_ROUNDING_MM: f64 = 0.0011;

/// Follows a job, and tells the simulator what to hold each command to.
pub struct Promises {
    config: Config,
    process: Deviations,
    /// The tolerance of the last move, which holds for the corner after it too.
    last_tolerance: f64,
    /// The highest feed of a mark so far.
    top_feed: f64,
    /// Counted pulses fire along the next move.
    fires_in_passing: bool,
}

/// The settings by which a job asks for light away from its marks.
#[derive(Clone, Copy)]
struct Deviations {
    wobble_radius: f64,
    /// The laser-on and the laser-off delay.
    delays_s: [f64; 2],
    burst: u32,
}

impl Deviations {
    fn of(config: &Config) -> Self {
        let scanner = config.scanner.as_ref();
        Self {
            wobble_radius: scanner
                .and_then(|s| s.wobble)
                .map_or(0.0, |wobble| wobble.diameter / 2.0),
            delays_s: scanner.map_or([0.0; 2], |s| [s.delays[0], s.delays[1]]),
            burst: scanner.map_or(1, |s| s.burst),
        }
    }
}

impl Promises {
    /// At the start of a job.
    pub fn new(machine: &Machine) -> Self {
        let config = machine.motion_config();
        Self {
            process: Deviations::of(&config),
            last_tolerance: 0.0,
            top_feed: 0.0,
            fires_in_passing: false,
            config,
        }
    }

    /// How far the tool may be from a move, and the beam along it.
    #[inline]
    pub fn of_move(&mut self, motion: &Move) -> (f64, Marking) {
        let own = match motion.blend {
            Blend::Within(Some(tolerance)) => tolerance.max(self.config.tolerance),
            _ => self.config.tolerance,
        };
        let tolerance = own.max(std::mem::replace(&mut self.last_tolerance, own));
        if self.config.laser.is_none() {
            return (tolerance, Marking::Dark);
        }
        let fires = std::mem::take(&mut self.fires_in_passing);
        let (Beam::Constant(power) | Beam::Dynamic(power)) = motion.beam else {
            let marking = if fires {
                Marking::Allowed
            } else {
                Marking::Dark
            };
            return (tolerance + self.slip(), marking);
        };
        let length = self.config.surface.length(motion);
        self.top_feed = self.top_feed.max(match motion.feed {
            Feed::PerSecond(feed) => feed,
            Feed::Duration(seconds) => length / seconds,
            Feed::Rapid => 0.0,
        });
        let on_grid = (self.config.tolerance / 2.0).max(PIXEL_ROUNDING_MM);
        let is_straight = motion.shape == stepgate_gcode::Shape::Line;
        let slip = self.slip()
            + if is_straight && self.config.raster.pixel_runs {
                on_grid
            } else {
                0.0
            };
        let is_sure = power > 0.0 && length > slip;
        (
            tolerance + slip,
            if is_sure {
                Marking::Required
            } else {
                Marking::Allowed
            },
        )
    }

    /// Notes any other command. If it emits where the tool is, this says how closely.
    pub fn of_standstill(&mut self, action: &Action) -> Option<f64> {
        let process = &mut self.process;
        match *action {
            Action::Dwell {
                beam: Beam::Off, ..
            } => {}
            Action::Dwell { .. } => return Some(self.config.tolerance + self.slip()),
            Action::Pulses { on_the_fly, .. } => {
                self.fires_in_passing = on_the_fly;
                return Some(self.config.tolerance.max(self.last_tolerance) + self.slip());
            }
            Action::Process(Process::Wobble(wobble)) => {
                process.wobble_radius = wobble.map_or(0.0, |wobble| wobble.diameter / 2.0);
            }
            Action::Process(Process::Delay(
                delay @ (Delay::LaserOn | Delay::LaserOff),
                seconds,
            )) => {
                process.delays_s[delay as usize] = seconds;
            }
            Action::Process(Process::Burst(burst)) => process.burst = burst,
            Action::End => *process = Deviations::of(&self.config),
            _ => {}
        }
        None
    }

    /// How far the settings themselves move the light: by wobble, by delays, by the last burst of
    /// a mark, by a raster's scan offset and by the lag of the mirrors.
    #[inline]
    fn slip(&self) -> f64 {
        let (config, process) = (&self.config, &self.process);
        let pulses = config.design.laser.and_then(|laser| laser.pulses);
        let burst_clocks = match pulses {
            Some(pulses) if process.burst > 1 => {
                process.burst * (pulses.width_clocks + pulses.gap_clocks)
            }
            _ => 0,
        };
        // The gate switches on a tick, at worst.
        let ticks = if burst_clocks > 0 { 3 } else { 1 };
        let clocks = burst_clocks + ticks * stepgate_protocol::TICK_CLOCKS;
        let [on_s, off_s] = process.delays_s.map(f64::abs);
        let seconds = f64::from(clocks) / f64::from(config.design.clock_hz) + on_s.max(off_s);
        let by_mirrors = config.scanner.as_ref().map_or(0.0, |scanner| {
            // A servo is off by a quarter of its acceleration times the square of its lag.
            let squares = seconds * seconds / 2.0 + scanner.tracking_lag.powi(2) / 4.0;
            SQRT_2 * scanner.max_acceleration * squares
        });
        let by_raster =
            config.raster.scan_offset.abs() + config.raster.scan_delay.abs() * self.top_feed;
        process.wobble_radius + self.top_feed * seconds + by_mirrors + by_raster
    }
}
