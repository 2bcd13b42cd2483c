//! Turns moves into blocks: chords for curves, the rests of the delays, and skywriting's turns.

use std::sync::Arc;

use stepgate_gcode::{AXES, Beam, Blend, Delay, Feed, Move, Position, PulseMode};
use stepgate_protocol::Outputs;

use super::block::{Block, Kind, Limits, norm};
use super::chords::chords;
use super::settling::Settling;
use super::sight::Sight;
use crate::Overrides;
use crate::dispatch::Pulses;
use crate::outputs::share;
use crate::process::ProcessSettings;
use crate::raster::PixelRun;
use crate::scanner::piece::{LaserState, OutputState, Point, STAGE, Shot, Trigger};
use crate::scanner::setup::Setup;
use crate::slowdown::{Cause, Slowdowns};

/// Under G61, moves that meet at less than this many radians count as tangent.
const TANGENT: f64 = 0.01;
/// Rounding alone can make a straight line turn by this angle.
const STRAIGHT: f64 = 1e-6;

/// What is remembered of the last move.
#[derive(Clone, Copy)]
struct Previous {
    heading: Position,
    blend: Blend,
    rapid: bool,
    lit: bool,
    skywritten: bool,
}

pub(in crate::scanner) struct Path {
    setup: Arc<Setup>,
    pub settings: ProcessSettings,
    pub overrides: Overrides,
    /// The outputs and the line of what comes next.
    pub state: OutputState,
    pub slowdowns: Slowdowns,
    pub blocks: Vec<Block>,
    /// Where the last block ends.
    at: Point,
    previous: Option<Previous>,
    /// The last of the dark moves that skywriting may replace.
    held: Option<Move>,
    /// The line of the first of them, or else of the last block. A turn counts as that line's.
    turn_line: u32,
    shot: Option<Box<Shot>>,
    mark: u32,
    pub sight: Sight,
    settling: Settling,
    /// How the mark that is under way fires, if the next light may carry it on.
    open_mark: Option<Trigger>,
}

impl Path {
    pub fn new(setup: Arc<Setup>, settings: ProcessSettings, at: Point) -> Self {
        Self {
            sight: Sight([at[STAGE], at[STAGE + 1]]),
            settling: Settling::default(),
            state: OutputState {
                reversed: setup.smoothing.reversed,
                ..OutputState::default()
            },
            setup,
            settings,
            overrides: Overrides::default(),
            slowdowns: Slowdowns::default(),
            blocks: Vec::new(),
            at,
            previous: None,
            held: None,
            turn_line: 0,
            shot: None,
            mark: 0,
            open_mark: None,
        }
    }

    pub fn travel(&mut self, motion: &Move, pixels: Option<Arc<PixelRun>>) {
        if self.shot.is_some() && pixels.is_some() {
            // Counted pulses would hold the pixels back, so they fire at rest first.
            self.stop();
        }
        let lit = motion.beam != Beam::Off;
        let skywritten = self.settings.skywriting
            && self.setup.laser.shutter_delay.is_none()
            && self.shot.is_none()
            && self
                .setup
                .mirrors_alone_make(motion, &self.at, &self.settings);
        if skywritten && !lit {
            if self.held.replace(*motion).is_none() {
                self.turn_line = self.state.progress();
            }
            return;
        }
        let corner = self.previous.map_or(0.0, |previous| {
            let heading = heading(motion, 0.0);
            let cosine: f64 = heading
                .iter()
                .zip(previous.heading)
                .map(|(a, b)| a * b)
                .sum();
            cosine.clamp(-1.0, 1.0).acos()
        });
        let sharp = corner > self.settings.corner_angle.max(STRAIGHT);
        if skywritten {
            let carries_on = self.previous.is_some_and(|previous| previous.skywritten);
            if !carries_on || sharp || self.held.is_some() {
                self.turn_to(&motion.start, Some(motion));
            }
        } else {
            self.land();
            let delay = self.previous.and_then(|previous| match previous {
                Previous { lit: true, .. } if motion.feed == Feed::Rapid => Some(Delay::Mark),
                Previous { lit: true, .. } if lit && sharp => Some(Delay::Corner),
                Previous { rapid: true, .. } if lit => Some(Delay::Jump),
                _ => None,
            });
            if let Some(delay) = delay.filter(|&delay| self.settings.delay_s(delay) > 0.0) {
                let beam = if delay == Delay::Corner {
                    motion.beam
                } else {
                    Beam::Off
                };
                self.dwell(self.settings.delay_s(delay), beam);
            }
            if lit {
                self.open_shutter();
            } else if self.shot.is_none() {
                self.close_shutter();
            }
        }
        if skywritten {
            self.bring_into_sight(motion, &[motion.end]);
        }
        self.follow(motion, pixels, corner, None);
        if let Some(previous) = &mut self.previous {
            previous.skywritten = skywritten;
        }
    }

    /// Whether counted pulses wait for the next move, whose length then limits its speed.
    pub fn has_shot(&self) -> bool {
        self.shot.is_some()
    }

    /// Jump, and meanwhile take the stage to a new place.
    pub fn shift(&mut self, motion: &Move, stage: [f64; 2]) {
        self.stop();
        self.close_shutter();
        self.follow(motion, None, 0.0, Some(stage));
        if let Some(previous) = &mut self.previous {
            previous.blend = Blend::ExactStop;
        }
    }

    pub fn dwell(&mut self, seconds: f64, beam: Beam) {
        self.stop();
        let mut light = None;
        // Power that follows the speed is off at rest.
        if matches!(beam, Beam::Constant(_)) {
            self.open_shutter();
            light = self.light(beam, 0.0, None);
        }
        self.add(Block::rest(
            self.at,
            seconds,
            OutputState {
                laser: light,
                ..self.state
            },
        ));
    }

    /// The spot waits at a mark's start until the shutter is fully open.
    fn open_shutter(&mut self) {
        let closed = !self.state.outputs.contains(Outputs::SHUTTER);
        if let Some(seconds) = self.setup.laser.shutter_delay.filter(|_| closed) {
            self.state.outputs = self.state.outputs.with(Outputs::SHUTTER, true);
            self.dwell(seconds, Beam::Off);
        }
    }

    pub fn close_shutter(&mut self) {
        self.state.outputs = self.state.outputs.with(Outputs::SHUTTER, false);
    }

    /// Fire `count` triggers, starting where the last move ends.
    pub fn fire(&mut self, pulses: Pulses) {
        let Pulses {
            count,
            power,
            on_the_fly,
        } = pulses;
        if let Some(held) = self.held.filter(|_| on_the_fly) {
            self.held = Some(Move {
                end: held.start,
                ..held
            });
            self.land();
            self.follow(&held, None, 0.0, None);
        }
        if self.shot.is_some() || !on_the_fly {
            self.stop();
        }
        self.open_shutter();
        self.open_mark = None;
        let Some(light) = self.light(Beam::Constant(power), 0.0, None) else {
            return;
        };
        self.open_mark = None;
        let period_s = 1.0 / self.settings.pulse_rate;
        // The gate closes half-way between the end of the last burst and the next trigger.
        let burst_s = self.setup.pulses.burst_s(self.settings.burst).min(period_s);
        self.shot = (count > 0 && light.level > 0.0).then(|| {
            Box::new(Shot {
                laser: LaserState {
                    trigger: Trigger::Rate(self.settings.pulse_rate),
                    ..light
                },
                seconds: f64::from(count) * period_s - (period_s - burst_s) / 2.0,
            })
        });
        if !on_the_fly {
            self.stop();
        }
    }

    /// Finish all that is held back, so that the spot can stop where the last move ends.
    pub fn stop(&mut self) {
        self.land();
        if self.shot.is_some() {
            self.add(Block::rest(self.at, self.shot_s(), self.state.dark()));
        }
        self.previous = None;
    }

    /// Stop with the beam off and the shutter closed. Returns where.
    pub fn rest(&mut self) -> Point {
        self.stop();
        self.close_shutter();
        self.settling = Settling::default();
        (self.open_mark, self.turn_line) = (None, self.state.progress());
        self.at
    }

    /// The time that the waiting shot needs before the next may start.
    fn shot_s(&self) -> f64 {
        let period_s = 1.0 / self.settings.pulse_rate;
        self.shot
            .as_ref()
            .map_or(0.0, |shot| (shot.seconds / period_s).ceil() * period_s)
    }

    /// End skywriting at rest, where the job expects the spot.
    fn land(&mut self) {
        let target = self.held.map_or(spot(&self.at), |held| held.end);
        if target != spot(&self.at) || self.previous.is_some_and(|previous| previous.skywritten) {
            self.turn_to(&target, None);
        }
        self.held = None;
    }

    /// Leaves the last mark at speed, for `target`. From there `mark` goes on, if there is one.
    fn turn_to(&mut self, target: &Position, mark: Option<&Move>) {
        let mut to = self.at;
        to[..2].copy_from_slice(&target[..2]);
        let mut block = Block::line(self.at, to, &self.limits(), self.state.dark());
        (block.state.line, block.state.postponed) = (self.turn_line, None);
        let leaving = self.sight.room(&self.at, &self.setup, &self.settings);
        match mark {
            Some(mark) => self.bring_into_sight(mark, &[mark.end, mark.start]),
            None => self
                .sight
                .follow(target, [0.0; 2], &self.setup, &self.settings),
        }
        block.kind = Kind::Turn {
            rooms: [leaving, self.sight.room(&to, &self.setup, &self.settings)],
            ramp_s: self.setup.scanner.acceleration_time.unwrap_or(0.0),
            wait_s: None,
        };
        block.speed = block.speed.min(self.jump_speed());
        block.path_acceleration = self.setup.path_acceleration;
        block.acceleration = block.acceleration.min(block.path_acceleration);
        // Counted pulses belong on the path, so they wait for the turn to end.
        let shot = self.shot.take();
        self.add(block);
        self.shot = shot;
        (self.held, self.previous) = (None, None);
    }

    /// Expects the stage to make room for each of `points` of a skywritten mark.
    fn bring_into_sight(&mut self, mark: &Move, points: &[Position]) {
        let (limits, bounds) = (self.limits(), mark.bounds());
        let speed = match mark.feed {
            Feed::PerSecond(speed) => speed * self.overrides.feed,
            _ => 0.0,
        };
        let ramp_s = self.setup.scanner.acceleration_time.unwrap_or(0.0);
        let run_ups = [0, 1].map(|axis| {
            let field = 2.0 * self.setup.half_field_with(&self.settings)[axis];
            let acceleration = limits.acceleration[axis].min(self.setup.path_acceleration);
            let run_up = 0.505 * speed * ramp_s.max(speed / acceleration);
            // A long run-up, or one for a mark that only just fits, is not worth a stroke of the stage.
            let spare = field - (bounds.max[axis] - bounds.min[axis]);
            let most = if spare >= 0.0 { spare / 2.0 } else { field };
            if run_up > field / 8.0 {
                0.0
            } else {
                run_up.min(most)
            }
        });
        for point in points {
            self.sight
                .follow(point, run_ups, &self.setup, &self.settings);
        }
    }

    fn limits(&self) -> Limits {
        self.setup.limits_with(self.settings.wobble.as_ref())
    }

    fn jump_speed(&self) -> f64 {
        let scanner = &self.setup.scanner;
        let fastest = self
            .setup
            .path_speed
            .min(scanner.max_velocity * 2_f64.sqrt());
        scanner.jump_speed.unwrap_or(f64::MAX).min(fastest) * self.overrides.rapid
    }

    /// Add a move's chords. It leaves the last move at an angle of `corner`.
    fn follow(
        &mut self,
        motion: &Move,
        pixels: Option<Arc<PixelRun>>,
        corner: f64,
        stage: Option<[f64; 2]>,
    ) {
        let length = self.setup.full_limits.surface.fed_length(motion);
        let feed = match motion.feed {
            Feed::Rapid => self.jump_speed(),
            Feed::PerSecond(speed) => speed * self.overrides.feed,
            Feed::Duration(seconds) => length / seconds * self.overrides.feed,
        };
        let mut state = self.state.dark();
        state.laser = self.light(motion.beam, feed, pixels);
        let (mut allowed, mut cause) = (self.setup.path_speed, Cause::Limits);
        let laser_cap = state
            .laser
            .as_ref()
            .map(|light| self.setup.speed_for(light, &self.settings));
        if let Some(cap) = laser_cap.filter(|cap| cap.0 < allowed) {
            (allowed, cause) = cap;
        }
        if self.shot.is_some() && length / self.shot_s() < allowed {
            (allowed, cause) = (length / self.shot_s(), Cause::PulseRate);
        }
        let mut rounding = self.previous.and_then(|previous| match previous.blend {
            Blend::ExactStop => None,
            Blend::ExactPath => (corner < TANGENT).then_some(self.setup.rounding),
            Blend::Within(tolerance) => Some(self.setup.rounding_within(tolerance)),
        });
        let (count, mut limits) = (chords(motion, self.setup.rounding), self.limits());
        if state.laser.is_none() && self.shot.is_none() {
            // In the dark it does not matter how far their filters take the axes off the path.
            limits.acceleration[2..].copy_from_slice(&self.setup.full_limits.acceleration[2..]);
        }
        let mut slowest = feed;
        for chord in 1..=count as u32 {
            let mut to = self.at;
            to[..AXES].copy_from_slice(&motion.point_at(f64::from(chord) / count));
            let stage = stage.unwrap_or_else(|| self.setup.stage_for(&to, &self.settings));
            to[STAGE..].copy_from_slice(&stage);
            let mut block = Block::line(self.at, to, &limits, state.clone());
            if block.length == 0.0 {
                continue;
            }
            if block.speed < allowed.min(slowest) {
                cause = Cause::Limits;
            }
            block.speed = block.speed.min(feed).min(allowed);
            slowest = slowest.min(block.speed);
            block.path_acceleration = self.setup.path_acceleration;
            if let Some(ramp_s) = self.setup.scanner.acceleration_time {
                if motion.feed == Feed::Rapid {
                    block.speed = block.speed.min(block.length / ramp_s);
                }
                block.path_acceleration = block.path_acceleration.min(block.speed / ramp_s);
            }
            block.acceleration = block.acceleration.min(block.path_acceleration);
            block.rounding = rounding.replace(self.setup.rounding);
            self.add(block);
        }
        if motion.feed != Feed::Rapid {
            let share = slowest / feed;
            self.slowdowns
                .note(cause, state.line, share, length / slowest);
        }
        self.previous = Some(Previous {
            heading: heading(motion, 1.0),
            blend: motion.blend,
            rapid: motion.feed == Feed::Rapid,
            lit: state.laser.is_some(),
            skywritten: false,
        });
    }

    fn light(
        &mut self,
        beam: Beam,
        feed: f64,
        pixels: Option<Arc<PixelRun>>,
    ) -> Option<LaserState> {
        let (Beam::Constant(power) | Beam::Dynamic(power)) = beam else {
            return None;
        };
        let settings = &self.settings;
        let trigger = match settings.mode {
            PulseMode::Continuous => Trigger::None,
            PulseMode::FixedRate if self.setup.runs_free => Trigger::Clock,
            PulseMode::FixedRate => {
                let most = self.setup.pulses.most_triggers(settings.burst);
                let geared = settings.pulse_rate * self.setup.scanner.gearing();
                Trigger::Rate(geared.min(most.max(settings.pulse_rate)))
            }
            PulseMode::Synchronised => Trigger::Pitch(settings.pulse_pitch),
        };
        if pixels.is_some() || self.open_mark != Some(trigger) {
            self.mark = self.mark.wrapping_add(1);
        }
        self.open_mark = pixels.is_none().then_some(trigger);
        // Synchronised pulses thin out with the speed already.
        let follows = matches!(beam, Beam::Dynamic(_)) && settings.mode != PulseMode::Synchronised;
        Some(LaserState {
            mark: self.mark,
            level: share(power * self.overrides.power, self.setup.laser.max_s),
            full_speed: follows.then_some(feed),
            trigger,
            extra_pulses: (settings.burst - 1) as u8,
            // Two more ticks, since each has room for one switch only.
            tail_s: match settings.burst > 1 && trigger != Trigger::None {
                true => {
                    self.setup.pulses.burst_s(settings.burst) + 2.0 / self.setup.design.tick_hz()
                }
                false => 0.0,
            },
            is_tail: false,
            top_rate: self.setup.pulses.most_triggers(settings.burst),
            pixels,
        })
    }

    fn add(&mut self, mut block: Block) {
        if !block.is_lit() {
            self.open_mark = None;
        }
        block.shot = self.shot.take();
        if block.kind == Kind::Line {
            self.sight
                .follow(&block.to, [0.0; 2], &self.setup, &self.settings);
        }
        if self.setup.smoothing.settle_s > 0.0 {
            let afterglow_s = self.settings.delay_s(Delay::LaserOff);
            block.state.reversed = self.state.reversed;
            self.settling
                .prepare(&mut block, &self.setup, afterglow_s, &mut self.blocks);
            self.state.reversed = block.state.reversed;
        }
        (self.at, self.turn_line) = (block.to, block.state.progress());
        self.blocks.push(block);
    }
}

fn spot(point: &Point) -> Position {
    std::array::from_fn(|axis| point[axis])
}

/// The unit tangent at the start (0) or the end (1) of a move.
fn heading(motion: &Move, end: f64) -> Position {
    // A spline's derivative may vanish at its very ends.
    let rate = motion.derivative_at(end.clamp(1e-9, 1.0 - 1e-9));
    let size = norm(&rate).max(1e-300);
    rate.map(|part| part / size)
}
