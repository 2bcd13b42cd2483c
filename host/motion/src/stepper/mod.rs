//! The planner of a machine whose tool moves on stepper axes alone.

mod abridge;
mod beam;
mod compiler;
mod rasters;

use std::collections::VecDeque;
use std::sync::Arc;

use stepgate_gcode::{Beam, Blend, Feed, Move, PixelLine, Position, Shape};
use stepgate_protocol::{Ending, Outputs, Segment};

use crate::density::{Budget, segment_words};
use crate::dispatch::{Core, Pulses};
use crate::lookahead::{Demand, LookAhead, SHORTEST_MOVE, Sensitivity, Stretch};
use crate::outputs::{Switches, share};
use crate::process::{ProcessSettings, PulseTiming};
use crate::raster::PixelRun;
use crate::slowdown::{Cause, Slowdown, Slowdowns};
use crate::vector::Vector;
use crate::{Config, Overrides, Start, Surface};
use beam::{LaserState, Train, Trigger};
use compiler::{Compiler, OutputState};
use rasters::Rasters;

/// A command that has been checked, and waits for the stages before it to empty.
#[expect(clippy::large_enum_variant, reason = "nearly all tasks are moves")]
enum Task {
    Move {
        motion: Move,
        end: Vector,
        demand: Demand,
        state: OutputState,
        line: u32,
    },
    Stop,
    /// After a stop, make the axes stand on their steps whatever their play.
    Seat(OutputState, u32),
    /// Stand still for at least one tick. It follows a stop.
    Wait {
        seconds: f64,
        state: OutputState,
        line: u32,
        ending: Ending,
    },
}

pub(crate) struct Steppers {
    config: Config,
    /// Where the last move was told to end.
    position: Position,
    /// Where it does end, which is a whole step after a rest.
    end: Vector,
    /// The line of the last task.
    line: u32,
    switches: Switches,
    /// The switches of the last task.
    sent: Switches,
    settings: ProcessSettings,
    timing: PulseTiming,
    /// Pulses to fire as the next move begins, and their line.
    train: Option<(Train, u32)>,
    trains: u32,
    is_adjustable: bool,
    tasks: VecDeque<Task>,
    look_ahead: LookAhead<OutputState>,
    compiler: Compiler,
    rasters: Rasters,
    /// The words for changes of the laser, and its state in the last move.
    budget: Budget,
    last_laser: LaserState,
    slowdowns: Slowdowns,
}

impl Core for Steppers {
    #[inline]
    fn travel(&mut self, motion: &Move, line: u32) {
        if self.config.laser.is_none() {
            return self.take(motion, None, self.is_adjustable, line);
        }
        self.rasters.push(motion, line);
        self.take_found();
    }

    fn travel_pixels(&mut self, pixels: &PixelLine) {
        self.rasters.push_pixels(pixels);
        self.take_found();
    }

    fn probe(&mut self, motion: &Move, line: u32) {
        self.take(motion, None, false, line);
    }

    fn dwell(&mut self, seconds: f64, beam: Beam, line: u32) {
        self.end_scan();
        self.fire_waiting_train();
        let laser = self.laser(beam, 0.0, 1.0);
        if laser.gate {
            self.open_shutter(line);
        } else {
            self.switches.set(Outputs::SHUTTER, false);
        }
        self.wait(seconds, laser, line, Ending::Rest);
    }

    fn fire(&mut self, pulses: Pulses, line: u32) {
        self.end_scan();
        self.fire_waiting_train();
        self.trains = self.trains.wrapping_add(1);
        let train = Train {
            serial: self.trains,
            count: pulses.count,
            level: share(pulses.power, self.config.laser.unwrap_or_default().max_s),
            rate: self.settings.pulse_rate,
            extra_pulses: (self.settings.burst - 1) as u8,
            burst_seconds: self.timing.burst_s(self.settings.burst),
        };
        self.train = (train.count > 0 && train.level > 0.0).then_some((train, line));
        if !pulses.on_the_fly {
            self.fire_waiting_train();
        }
    }

    fn switch(&mut self, mut switches: Switches, wait_s: Option<f64>, line: u32) {
        self.end_scan();
        let source = |switches: &Switches| switches.outputs.contains(Outputs::SOURCE);
        if source(&switches) != source(&self.switches) || wait_s.is_some() {
            self.fire_waiting_train();
        }
        switches.set(
            Outputs::SHUTTER,
            self.switches.outputs.contains(Outputs::SHUTTER),
        );
        self.switches = switches;
        if let Some(seconds) = wait_s {
            self.wait(seconds, LaserState::default(), line, Ending::Rest);
        }
    }

    fn change_settings(&mut self, settings: ProcessSettings, _: u32) {
        self.end_scan();
        self.settings = settings;
        self.rasters.finder.heed(&settings);
    }

    fn allow_overrides(&mut self, allowed: bool, _: u32) {
        self.end_scan();
        self.is_adjustable = allowed;
    }

    fn rest(&mut self, ending: Ending, line: u32) {
        self.end_scan();
        self.fire_waiting_train();
        self.settle();
        let state = OutputState {
            switches: self.sent,
            laser: LaserState::default(),
        };
        self.tasks
            .extend([Task::Stop, Task::Seat(state, self.line)]);
        self.switches.set(Outputs::SHUTTER, false);
        if self.switches != self.sent || ending == Ending::Pause {
            self.wait(0.0, LaserState::default(), line, ending);
        }
    }
}

impl Steppers {
    pub fn new(config: &Config, start: &Start) -> Self {
        let position = config.position_at(start);
        // With a laser, each change of power is a segment too.
        let share = if config.laser.is_some() { 0.5 } else { 1.0 };
        let budget = Budget::of(config).share(share);
        let look_ahead = LookAhead::new(config, budget, Vector(position), start.reversed);
        Self {
            config: config.clone(),
            position,
            end: Vector(position),
            line: 0,
            switches: Switches::default(),
            sent: Switches::default(),
            settings: ProcessSettings::of(config),
            timing: PulseTiming::of(config),
            train: None,
            trains: 0,
            is_adjustable: true,
            tasks: VecDeque::new(),
            compiler: Compiler::new(config, look_ahead.dynamics(), start),
            look_ahead,
            budget,
            last_laser: LaserState::default(),
            slowdowns: Slowdowns::default(),
            rasters: Rasters::new(config),
        }
    }

    pub fn omissions(&mut self) -> Option<&mut Vec<crate::Omission>> {
        Some(&mut self.compiler.abridger.as_mut()?.omissions)
    }

    pub fn slowdowns(&self) -> Vec<Slowdown> {
        self.slowdowns.0.clone()
    }

    pub fn set_overrides(&mut self, overrides: Overrides) {
        self.look_ahead.set_overrides(overrides);
        self.compiler.power_factor = overrides.power;
    }

    #[inline]
    pub fn pull(&mut self) -> Option<Segment> {
        if !self.rasters.segments.is_empty() {
            return self.rasters.segments.pop_front();
        }
        while self.compiler.is_empty() {
            if let Some((stretch, mark)) = self.look_ahead.pull() {
                if stretch.link_share < 1.0 {
                    self.slowdowns.note(
                        Cause::Link,
                        mark.line,
                        stretch.link_share,
                        stretch.seconds,
                    );
                }
                let ending = if stretch.stop {
                    Ending::Rest
                } else {
                    Ending::Moving
                };
                let dark = || OutputState {
                    laser: LaserState::default(),
                    ..mark.tag
                };
                let state = if mark.taking_up { &dark() } else { &mark.tag };
                self.compiler.load(&stretch, state, mark.line, ending);
                continue;
            }
            // The last move waits, in case it must end on a whole step.
            if self.tasks.len() == 1 && matches!(self.tasks[0], Task::Move { .. }) {
                return None;
            }
            match *self.tasks.front()? {
                Task::Move {
                    ref motion,
                    end,
                    demand,
                    state,
                    line,
                } => {
                    let sensitivity = match state.laser {
                        LaserState { run: Some(_), .. } => Sensitivity::Pixels,
                        LaserState { gate: true, .. } => Sensitivity::Lit,
                        _ => Sensitivity::Dark,
                    };
                    self.look_ahead
                        .push(motion, end, (demand, sensitivity), line, state);
                }
                Task::Stop => self.look_ahead.stop(),
                Task::Seat(state, line) => self.look_ahead.seat(line, state),
                Task::Wait {
                    seconds,
                    state,
                    line,
                    ending,
                } => {
                    let stretch = Stretch::still(self.look_ahead.destination(), seconds);
                    self.compiler.load(&stretch, &state, line, ending);
                }
            }
            self.tasks.pop_front();
        }
        self.rasters.feed(self.compiler.pull())
    }

    #[inline(always)]
    fn laser(&self, beam: Beam, feed: f64, on_work: f64) -> LaserState {
        self.config.laser.map_or(LaserState::default(), |laser| {
            LaserState::of(beam, &self.settings, laser.max_s, feed, on_work)
        })
    }

    /// Takes all the moves that the search for rasters holds.
    fn end_scan(&mut self) {
        self.rasters.flush();
        self.take_found();
    }

    fn take_found(&mut self) {
        while let Some((line, motion, run)) = self.rasters.found.pop_front() {
            self.take(&motion, run, self.is_adjustable, line);
        }
    }

    fn take(&mut self, motion: &Move, run: Option<Arc<PixelRun>>, adjustable: bool, line: u32) {
        let mut spare = None;
        let motion = starting_at(motion, self.position, &mut spare);
        let (linear, length) = whole_length(motion, &self.config.surface);
        if length < SHORTEST_MOVE {
            return;
        }
        let on_work = if linear < SHORTEST_MOVE {
            1.0
        } else {
            linear / length
        };
        let feed = match motion.feed {
            Feed::Rapid => f64::INFINITY,
            Feed::PerSecond(feed) => feed / on_work,
            Feed::Duration(seconds) => length / seconds,
        };
        let beam = if feed.is_finite() {
            motion.beam
        } else {
            Beam::Off
        };
        let mut laser = self.laser(beam, feed, on_work);
        let mut ceiling = match laser.trigger {
            Trigger::PerLength(per_length) => {
                0.995 * self.timing.most_triggers(self.settings.burst) / per_length
            }
            _ => f64::INFINITY,
        };
        let mut by_link = f64::INFINITY;
        if let Some(run) = run.filter(|_| laser.gate) {
            self.fire_waiting_train();
            let (tag, most) = self.rasters.start(run);
            (laser.run, by_link) = (Some(tag), most);
        }
        if self.config.laser.is_some() {
            let direction = (Vector(motion.end) - Vector(motion.start)) * (1.0 / length);
            let speed = feed
                .min(ceiling)
                .min(1.0 / self.look_ahead.dynamics().slowness(direction));
            let changes = std::mem::replace(&mut self.last_laser, laser) != laser;
            let words = f64::from(u8::from(changes)) * segment_words(&self.config);
            let stop_s = self.look_ahead.dynamics().stop_seconds(direction * speed);
            let share = self.budget.spend_braking(words, length / speed, stop_s);
            if share < 1.0 && speed.is_finite() {
                by_link = by_link.min(share * speed);
            }
            self.slowdowns
                .note(Cause::Link, line, by_link / speed, length / by_link);
            ceiling = ceiling.min(by_link);
        }
        if let Some((train, _)) = self.train.take() {
            // The train must be over before the next can be due.
            (laser.train, ceiling) = (Some(train), ceiling.min(length / train.seconds()));
        }
        if laser.gate || laser.train.is_some() {
            self.open_shutter(line);
            self.set_power_ahead(laser.train.map_or(laser.level, |train| train.level));
        } else if motion.feed == Feed::Rapid {
            self.switches.set(Outputs::SHUTTER, false);
        }
        self.add_move(
            motion,
            Demand {
                feed,
                ceiling,
                adjustable,
            },
            laser,
            line,
        );
        self.position = motion.end;
    }

    #[inline(always)]
    fn add_move(&mut self, motion: &Move, demand: Demand, laser: LaserState, line: u32) {
        (self.end, self.sent, self.line) = (Vector(motion.end), self.switches, line);
        let state = OutputState {
            switches: self.switches,
            laser,
        };
        self.tasks.push_back(Task::Move {
            motion: *motion,
            end: self.end,
            demand,
            state,
            line,
        });
    }

    /// A fibre laser takes time to change its power, so it is told during the move before a mark.
    fn set_power_ahead(&mut self, level: f64) {
        if self
            .config
            .design
            .laser
            .is_some_and(|laser| laser.port_clocks.is_some())
            && let Some(Task::Move { state, .. }) = self.tasks.back_mut()
            && !state.laser.gate
        {
            state.laser.level = level;
        }
    }

    /// Makes the motion end on whole steps.
    fn settle(&mut self) {
        let kinematics = self.config.kinematics;
        let mut motors = kinematics.to_motors(self.end.0);
        for (position, axis) in motors.iter_mut().zip(&self.config.axes) {
            *position = axis.map_or(0.0, |axis| {
                (*position * axis.steps_per_unit).round() / axis.steps_per_unit
            });
        }
        let whole = Vector(kinematics.to_tool(motors));
        if (whole - self.end).norm() < SHORTEST_MOVE / 1e3 {
            return;
        }
        if let Some(Task::Move { end, .. }) = self.tasks.back_mut() {
            (*end, self.end) = (whole, whole);
            return;
        }
        let motion = Move {
            start: self.end.0,
            end: whole.0,
            shape: Shape::Line,
            feed: Feed::Rapid,
            blend: Blend::Within(None),
            beam: Beam::Off,
        };
        self.add_move(&motion, Demand::RAPID, LaserState::default(), self.line);
    }

    fn wait(&mut self, seconds: f64, laser: LaserState, line: u32, ending: Ending) {
        (self.sent, self.line) = (self.switches, line);
        let state = OutputState {
            switches: self.switches,
            laser,
        };
        self.tasks.extend([
            Task::Stop,
            Task::Wait {
                seconds,
                state,
                line,
                ending,
            },
        ]);
    }

    fn open_shutter(&mut self, line: u32) {
        let delay = self.config.laser.and_then(|laser| laser.shutter_delay);
        if let Some(delay) = delay.filter(|_| !self.switches.outputs.contains(Outputs::SHUTTER)) {
            self.switches.set(Outputs::SHUTTER, true);
            self.wait(delay, LaserState::default(), line, Ending::Rest);
        }
    }

    /// Fires at rest the pulses for which no move has come.
    fn fire_waiting_train(&mut self) {
        if let Some((train, line)) = self.train.take() {
            self.open_shutter(line);
            self.set_power_ahead(train.level);
            self.wait(
                0.0,
                LaserState {
                    train: Some(train),
                    ..LaserState::default()
                },
                line,
                Ending::Rest,
            );
        }
    }
}

/// A line starts where the tool is. A curve keeps its shape. `spare` holds a changed move.
#[inline(always)]
fn starting_at<'a>(motion: &'a Move, start: Position, spare: &'a mut Option<Move>) -> &'a Move {
    match motion.shape == Shape::Line && motion.start != start {
        true => spare.insert(Move { start, ..*motion }),
        false => motion,
    }
}

/// A move's length on the part, and in all six axes.
#[inline(always)]
fn whole_length(motion: &Move, surface: &Surface) -> (f64, f64) {
    let linear = motion.length();
    match motion.start[3..] == motion.end[3..] {
        true => (linear, linear),
        false => (surface.length(motion), linear.hypot(motion.rotary_length())),
    }
}
