//! Stretches of motion to segments.
//!
//! A segment is its stretch's own cubic, between the ticks nearest to the stretch's ends. The
//! compiler follows the engine's integers with a [`Track`] for each motor and steers what rounding
//! has left into later segments, so nothing adds up however long the job.

use stepgate_gcode::AXES;
use stepgate_protocol::{Channel, Curve, Ending, Outputs, Segment, Track};

use super::abridge::Abridger;
use super::beam::{Beam, LaserState};
use crate::cubic::Cubic;
use crate::lookahead::{Dynamics, MARGIN, Stretch};
use crate::outputs::Switches;
use crate::raster::PixelClock;
use crate::source::SourceLevels;
use crate::vector::{Vector, greater, lesser};
use crate::{Config, Kinematics, Start};

/// An error of this many steps is removed at once, whatever acceleration that takes.
const LARGEST_ERROR: f64 = 0.01;

/// All that a move or a wait sets besides the motors.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct OutputState {
    pub switches: Switches,
    pub laser: LaserState,
}

struct Motor {
    axis: usize,
    steps_per_unit: f64,
    track: Track,
    /// The last curve was [`Curve::REST`], so a segment need not name it to stay there.
    rests: bool,
    /// The steps that a segment may steer by, for each tick squared and for each tick cubed.
    steering: [f64; 2],
}

impl Motor {
    #[inline]
    fn follow(&mut self, segment: &mut Segment, [position, c1, mut c2, mut c3]: [f64; 4]) {
        let is_still = c1 == 0.0 && c2 == 0.0 && c3 == 0.0;
        let mut error = position - self.track.position();
        let is_close = error.abs() < LARGEST_ERROR;
        if is_still && is_close {
            if !std::mem::replace(&mut self.rests, true) {
                segment.set(Channel::MOTORS[self.axis], Curve::REST);
            }
            return;
        }
        let ticks = f64::from(segment.ticks);
        let per_tick = 1.0 / ticks;
        if is_close {
            let most = ticks * ticks * lesser(self.steering[0], self.steering[1] * ticks);
            error = greater(-most, lesser(most, error));
        }
        c2 += 3.0 * error * per_tick * per_tick;
        c3 -= 2.0 * error * per_tick * per_tick * per_tick;
        let curve = Curve::cubic(c1, c2, c3);
        segment.set(Channel::MOTORS[self.axis], curve);
        self.track.load(curve);
        self.track.advance(segment.ticks);
        self.rests = false;
    }
}

pub(super) struct Compiler {
    tick_hz: f64,
    kinematics: Kinematics,
    motors: Vec<Motor>,
    beam: Option<Beam>,
    pixels: PixelClock,
    has_spindle: bool,
    spindle: Option<Curve>,
    source: SourceLevels,
    /// The operator's factor on the laser's power and the spindle's speed.
    pub power_factor: f64,
    pub abridger: Option<Abridger>,

    stretch: Stretch,
    state: OutputState,
    line: u32,
    ending: Ending,
    /// The ticks into the stretch at which the next segment starts.
    time: f64,
    ticks_left: u64,
    /// By how many ticks the table ends after the stretch.
    overhang: f64,
}

impl Compiler {
    pub fn new(config: &Config, dynamics: &Dynamics, start: &Start) -> Self {
        let tick_hz = config.design.tick_hz();
        let [rate, jerk] = [dynamics.least_acceleration, dynamics.least_jerk];
        let motors = config.axes.iter().enumerate().filter_map(|(axis, config)| {
            let steps_per_unit = config.as_ref()?.steps_per_unit;
            let spare = MARGIN / 8.0 * steps_per_unit / (tick_hz * tick_hz);
            Some(Motor {
                axis,
                steps_per_unit,
                track: Track::at(start.units[axis]),
                rests: false,
                steering: [spare * rate / 6.0, spare * jerk / (12.0 * tick_hz)],
            })
        });
        Self {
            tick_hz,
            kinematics: config.kinematics,
            motors: motors.collect(),
            beam: Beam::new(&config.design),
            pixels: PixelClock::default(),
            has_spindle: config.design.spindle_pwm_hz.is_some(),
            spindle: None,
            source: SourceLevels::default(),
            power_factor: 1.0,
            abridger: Abridger::new(config),
            stretch: Stretch::still(Vector::ZERO, 0.0),
            state: OutputState::default(),
            line: 0,
            ending: Ending::Rest,
            time: 0.0,
            ticks_left: 0,
            overhang: 0.0,
        }
    }

    /// Takes the next stretch. Call it only when [`Compiler::pull`] has nothing.
    #[inline]
    pub fn load(&mut self, stretch: &Stretch, state: &OutputState, line: u32, ending: Ending) {
        let ticks = stretch.seconds * self.tick_hz - self.overhang;
        self.time = self.overhang;
        self.ticks_left = (ticks + 0.5) as u64;
        self.overhang = self.ticks_left as f64 - ticks;
        if ending != Ending::Moving {
            (self.ticks_left, self.overhang) = (self.ticks_left.max(1), 0.0);
        }
        (self.stretch, self.state, self.line, self.ending) = (*stretch, *state, line, ending);
        if let Some(beam) = &mut self.beam {
            beam.begin(&state.laser);
        }
        if let Some(abridger) = &mut self.abridger
            && !self.beam.as_ref().is_some_and(Beam::is_firing)
        {
            abridger.shorten(
                &mut self.stretch,
                &mut self.ticks_left,
                &mut self.state.laser,
                line,
            );
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.ticks_left == 0
    }

    /// The next segment of a stretch that is not used up.
    #[inline]
    pub fn pull(&mut self) -> Segment {
        let per_tick = 1.0 / self.tick_hz;
        let axes = self.stretch.axes.after(self.time * per_tick);
        let mut segment = Segment::lasting(self.ticks_left.min(u16::MAX.into()) as u16);
        segment.line = self.line;
        segment.outputs = self.state.switches.outputs;
        if let Some(beam) = &mut self.beam {
            beam.apply(&mut segment, &self.state.laser, &axes, self.power_factor);
            self.pixels.apply(&mut segment, self.state.laser.run, || {
                let Cubic([_, c1, c2, c3]) = self.stretch.distance.after(self.time * per_tick);
                [c1 * per_tick, c2 * per_tick.powi(2), c3 * per_tick.powi(3)]
            });
        }
        for (channel, curve) in self.source.change_to(self.state.switches.source) {
            segment.set(channel, curve);
        }
        if self.has_spindle {
            let curve = Curve::level(self.state.switches.spindle * self.power_factor, 0.0, 0.0);
            if self.spindle.replace(curve) != Some(curve) {
                segment.set(Channel::Spindle, curve);
            }
        }
        let Cubic(terms) = axes;
        let [c0, c1, c2, c3]: [[f64; AXES]; 4] =
            terms.map(|term| self.kinematics.to_motors(term.0));
        for motor in &mut self.motors {
            let (axis, scale) = (motor.axis, motor.steps_per_unit);
            let speed = scale * per_tick;
            let curve = [
                c0[axis] * scale,
                c1[axis] * speed,
                c2[axis] * speed * per_tick,
                c3[axis] * speed * per_tick * per_tick,
            ];
            motor.follow(&mut segment, curve);
        }
        self.time += f64::from(segment.ticks);
        self.ticks_left -= u64::from(segment.ticks);
        if self.ending != Ending::Moving {
            segment.ending = self.ending_of(&segment);
        }
        segment
    }

    /// How a segment ends whose stretch ends at rest.
    fn ending_of(&mut self, segment: &Segment) -> Ending {
        if self.is_empty() && self.beam.as_ref().is_some_and(Beam::is_firing) {
            // Stand still until the last pulse has fired.
            self.stretch = Stretch::still(self.stretch.axes.at(self.stretch.seconds), 0.0);
            self.state.laser = LaserState::default();
            self.ticks_left = u64::MAX;
        } else if self.ticks_left > u64::MAX / 2 && !self.beam.as_ref().is_some_and(Beam::is_firing)
        {
            self.ticks_left = 0;
        }
        // Waiting here would close the shutter, with no time for it to open again.
        match self.is_empty() && !segment.outputs.contains(Outputs::SHUTTER) {
            true => self.ending,
            false => Ending::Moving,
        }
    }
}
