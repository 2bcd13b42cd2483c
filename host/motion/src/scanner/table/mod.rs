//! Compiles pieces into segments.
//!
//! The mirrors' commands take a while to arrive and the mirrors trail them, so everything else,
//! the laser and the motors, runs that much later in the table.

mod belt;
mod lane;
mod laser;
mod timeline;
mod window;

use std::collections::VecDeque;
use std::sync::Arc;

use stepgate_gcode::AXES;
use stepgate_protocol::{Channel, Curve, Ending, Outputs, Segment, TICK_CLOCKS};

use super::piece::{OutputState, PROMPT_S, Piece, STAGE, coordinate_of};
use super::setup::Setup;
use crate::cubic::Cubic;
use crate::source::SourceLevels;
use lane::{Fit, Lane};
use laser::{Laser, POWER_LEAD_TICKS};
use timeline::Timeline;
use window::{Window, nearest_tick};

/// A piece is cut to this many ticks, so that each span fits a segment.
const LONGEST_TICKS: f64 = 60_000.0;
/// Through curved optics, a piece is cut to this share of the field.
const LONGEST_TRAVEL: f64 = 1.0 / 64.0;
/// How far a motor may be from its path, in steps.
const MOTOR_FIT: f64 = 0.05;

pub(super) struct Compiler {
    setup: Arc<Setup>,
    motors: Vec<(usize, Lane)>,
    mirrors: Vec<Lane>,
    laser: Laser,
    spindle: f64,
    source: SourceLevels,
    timeline: Timeline,
    /// The mirrors' time, and how much later the rest runs, in ticks.
    now: f64,
    delay: f64,
    /// When, and with how much waiting, the timeline is next asked for segments.
    next_release: (f64, usize),
    /// When a conveyor's travel began to count, and the first line that it carried out of reach.
    tracking_since: Option<f64>,
    /// The same for a table that is planned for the belt. That holds to the table's end.
    belt_since: Option<f64>,
    pub carried_off: Option<(u32, f64)>,
    /// The first tick of each milestone with its number, and the highest number so far.
    pub milestones: VecDeque<(u64, u64)>,
    milestone: u64,
    /// Whether no curve may stay open for longer than [`PROMPT_S`].
    pub is_prompt: bool,
}

impl Compiler {
    pub fn new(setup: Arc<Setup>, units: &[i64; Channel::COUNT]) -> Self {
        let (tick_hz, limits) = (setup.design.tick_hz(), setup.full_limits);
        let lane = |channel: Channel, position: f64, acceleration: f64, wall: f64| {
            let scale = setup.scales[channel.index()];
            let fit = Fit {
                position,
                speed: f64::MAX,
                acceleration: acceleration * scale / (tick_hz * tick_hz),
                wall: wall * scale,
            };
            (scale > 0.0).then(|| Lane::new(channel, fit, units[channel.index()]))
        };
        let motors = (0..AXES).filter_map(|axis| {
            let limit = limits.acceleration[coordinate_of(axis)];
            Some((
                axis,
                lane(Channel::MOTORS[axis], MOTOR_FIT, limit, f64::MAX)?,
            ))
        });
        let scanner = &setup.scanner;
        let fit = setup.fit * setup.scales[Channel::MirrorX.index()];
        let mirrors = Channel::MIRRORS.into_iter().filter_map(|channel| {
            let wall = if channel == Channel::Focus {
                f64::MAX
            } else {
                scanner.usable_field / 2.0
            };
            lane(channel, fit, 1.001 * scanner.max_acceleration, wall)
        });
        let clocks = f64::from(setup.design.mirror_delay_clocks());
        let mut compiler = Self {
            motors: motors.collect(),
            mirrors: mirrors.collect(),
            laser: Laser::new(),
            spindle: 0.0,
            source: SourceLevels::default(),
            timeline: Timeline::default(),
            now: 0.0,
            delay: clocks / f64::from(TICK_CLOCKS) + scanner.tracking_lag * tick_hz,
            next_release: (0.0, 0),
            tracking_since: None,
            belt_since: None,
            carried_off: None,
            milestones: VecDeque::new(),
            milestone: 0,
            is_prompt: false,
            setup,
        };
        compiler.resume_at(0);
        compiler
    }

    /// A compiler that takes the job up at `piece`, only to see how many words it makes.
    pub fn trial(setup: Arc<Setup>, piece: &Piece) -> Self {
        let mut units = [0; Channel::COUNT];
        let curves = motor_curves(&setup, piece).into_iter();
        let curves = curves.chain(mirror_curves(&setup, piece));
        for ((units, scale), curve) in units.iter_mut().zip(setup.scales).zip(curves) {
            *units = (curve.0[0] * scale).round() as i64;
        }
        Self::new(setup, &units)
    }

    pub fn pull(&mut self) -> Option<Segment> {
        self.timeline.segments.pop_front()
    }

    pub fn push(&mut self, piece: &Piece) {
        let mut parts = piece.seconds * self.setup.design.tick_hz() / LONGEST_TICKS;
        if !self.setup.scanner.is_linear() {
            let travel = |axis: usize| {
                let [low, high] = piece.curves[axis].range(piece.seconds);
                high - low + self.setup.scanner.conveyor_velocity[axis].abs() * piece.seconds
            };
            let scanner = &self.setup.scanner;
            let on_round_work = scanner.wrap.map_or(f64::MAX, |wrap| wrap.radius / 8.0);
            let longest = on_round_work.min(LONGEST_TRAVEL * scanner.field);
            parts = parts.max(travel(0).max(travel(1)) / longest);
        }
        if parts <= 1.0 {
            return self.compile(piece);
        }
        let (mut rest, seconds) = (piece.clone(), piece.seconds / parts.ceil());
        for _ in 0..parts.ceil() as u64 {
            self.compile(&rest.take_front(seconds));
        }
    }

    fn compile(&mut self, piece: &Piece) {
        let (setup, timeline) = (&*self.setup, &mut self.timeline);
        let tick_hz = setup.design.tick_hz();
        let end = self.now + piece.seconds * tick_hz;
        let [early, late] = [0.0, self.delay].map(|delay| Window {
            start: self.now + delay,
            end: end + delay,
            tick_s: 1.0 / tick_hz,
        });
        timeline.line(late.start as u64, piece.state.progress());
        if piece.state.milestone > self.milestone {
            self.milestone = piece.state.milestone;
            (self.milestones).push_back((late.start as u64, self.milestone));
        }
        let tracks = piece.state.outputs.contains(Outputs::TRACK);
        if tracks && setup.scanner.belt.is_some() && self.belt_since.is_none() {
            // The belt counts from the part's first clock, and not a lag later.
            self.belt_since = Some(self.now);
            timeline.switch(self.now, Default::default(), piece.state.outputs, None);
        }
        let curves = match setup.scanner.belt.zip(self.belt_since) {
            Some((plan, since)) => {
                let times = [self.now - since, self.delay].map(|ticks| ticks / tick_hz);
                belt::curves_on_belt(setup, plan, piece, times, mirror_curves)
            }
            None => mirror_curves(setup, piece),
        };
        let scales = &setup.scales[Channel::MirrorX.index()..];
        for ((lane, curve), &scale) in self.mirrors.iter_mut().zip(&curves).zip(scales) {
            early.lead(lane, curve, scale, timeline);
        }
        if !self.motors.is_empty() {
            let curves = motor_curves(setup, piece);
            for (axis, lane) in &mut self.motors {
                late.lead(lane, &curves[*axis], setup.scales[*axis], timeline);
            }
        }
        self.laser.push(piece, &late, timeline);
        for (channel, curve) in self.source.change_to(piece.state.source) {
            timeline.curve(nearest_tick(late.start) + 1, channel, curve);
        }
        self.set_spindle(piece.state.spindle, nearest_tick(late.start));
        if self.setup.scanner.conveyor_velocity != [0.0; 2] {
            self.watch_conveyor(piece, end);
        }
        self.now = end;
        if self.now > self.next_release.0 || self.timeline.waiting() > self.next_release.1 {
            let mut wait = LONGEST_TICKS / 2.0;
            if self.is_prompt {
                wait = PROMPT_S * tick_hz;
                let motors = self.motors.iter_mut().map(|(_, lane)| lane);
                let lanes = motors.chain(&mut self.mirrors).chain(self.laser.lanes());
                let is_old = |tick: u64| (tick as f64) < self.now - wait;
                for lane in lanes.filter(|lane| lane.open_since().is_some_and(is_old)) {
                    lane.commit(&mut self.timeline);
                }
            }
            let lanes = self
                .motors
                .iter()
                .map(|(_, lane)| lane)
                .chain(&self.mirrors);
            let open = lanes
                .filter_map(Lane::open_since)
                .chain(self.laser.open_since());
            let latest = (self.now as u64).saturating_sub(POWER_LEAD_TICKS + 2);
            self.timeline
                .release(open.fold(latest, u64::min), self.is_prompt);
            self.next_release = (self.now + wait, 2 * self.timeline.waiting() + 64);
        }
    }

    /// End the table at rest, with the outputs of `state`.
    pub fn rest(&mut self, state: &OutputState, ending: Ending) {
        let time = self.now + self.delay;
        self.timeline.line(time as u64, state.progress());
        for lane in self
            .motors
            .iter_mut()
            .map(|(_, lane)| lane)
            .chain(&mut self.mirrors)
        {
            lane.stop(0, &mut self.timeline);
        }
        self.laser.rest(state, time, &mut self.timeline);
        self.set_spindle(state.spindle, nearest_tick(time));
        let end = self.timeline.end_tick().max(time as u64 + 2);
        self.timeline.finish(end, ending);
        self.resume_at(end);
        if !state.outputs.contains(Outputs::TRACK) {
            self.tracking_since = None;
        }
    }

    fn resume_at(&mut self, tick: u64) {
        self.now = tick as f64;
        self.mirrors.iter_mut().for_each(|lane| lane.skip_to(tick));
        let late = nearest_tick(self.now + self.delay);
        self.motors
            .iter_mut()
            .for_each(|(_, lane)| lane.skip_to(late));
        self.laser.resume_at(tick);
    }

    fn set_spindle(&mut self, level: f64, tick: u64) {
        if level != self.spindle {
            self.spindle = level;
            self.timeline
                .curve(tick, Channel::Spindle, Curve::level(level, 0.0, 0.0));
        }
    }

    /// Note the first line on which a conveyor at its usual speed carries the spot out of the usable field.
    fn watch_conveyor(&mut self, piece: &Piece, end: f64) {
        let since = *self.tracking_since.get_or_insert(self.now);
        let (scanner, tick_hz) = (&self.setup.scanner, self.setup.design.tick_hz());
        let outside = |axis: usize| {
            let velocity = scanner.conveyor_velocity[axis];
            let belt = Cubic::parabola(velocity * (self.now - since) / tick_hz, velocity, 0.0);
            let mirror = piece.curves[axis] - piece.curves[STAGE + axis];
            let [low, high] = (mirror + belt).range(piece.seconds);
            high.max(-low) > scanner.usable_field / 2.0 + 1e-6
        };
        if self.carried_off.is_none() && (outside(0) || outside(1)) {
            self.carried_off = Some((piece.state.line, (end - since) / tick_hz));
        }
    }
}

/// Each motor's travel, in millimetres or degrees.
fn motor_curves(setup: &Setup, piece: &Piece) -> [Cubic; AXES] {
    let mut curves: [Cubic; AXES] = std::array::from_fn(|axis| piece.curves[axis]);
    curves[..2].copy_from_slice(&piece.curves[STAGE..STAGE + 2]);
    setup.kinematics.to_motors(curves)
}

/// The commands of the two mirrors and the focus, in millimetres.
fn mirror_curves(setup: &Setup, piece: &Piece) -> [Cubic; 3] {
    let [x, y] = [0, 1].map(|axis| piece.curves[axis] - piece.curves[STAGE + axis]);
    let optics = &setup.scanner.optics;
    let [across, along] = optics.to_head([x, y]);
    let mut curves = [across, along, Cubic::default()];
    if !setup.scanner.is_linear() {
        let command = |mut spot: [f64; 2]| {
            if let Some(wrap) = setup.scanner.wrap {
                spot[wrap.flat] = wrap.aside(spot[wrap.flat]);
            }
            let [x, y] = optics.command(spot);
            [x, y, optics.defocus(spot)]
        };
        let [from, to] = [0.0, piece.seconds].map(|t| {
            // A central difference over a microsecond: the optics bend over millimetres.
            const STEP_S: f64 = 1e-6;
            let ahead = |step: f64| command([x, y].map(|c| c.at(t) + step * c.velocity(t)));
            let (before, after) = (ahead(-STEP_S), ahead(STEP_S));
            [0, 1, 2].map(|i| {
                (
                    (before[i] + after[i]) / 2.0,
                    (after[i] - before[i]) / (2.0 * STEP_S),
                )
            })
        });
        curves = [0, 1, 2].map(|i| Cubic::hermite(piece.seconds, from[i], to[i]));
    }
    if setup.focus_is_z {
        curves[2] = curves[2] - piece.curves[2];
    }
    curves
}
