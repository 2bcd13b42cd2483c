//! The planner of a machine whose tool moves on stepper axes alone.

mod beam;
mod compiler;
mod laser;
mod rasters;

use std::collections::VecDeque;
use std::sync::Arc;

use stepgate_gcode::{Action, Beam, Blend, Command, Feed, Move, Position, Process, Shape};
use stepgate_protocol::{Ending, Outputs, Segment};

use crate::lookahead::{Demand, Dynamics, LookAhead, SHORTEST_MOVE, Stretch};
use crate::outputs::Switches;
use crate::raster::PixelRun;
use crate::vector::Vector;
use crate::{Config, Error, Overrides, Start};
use beam::{Light, Train};
use compiler::{Compiler, Setting};
use laser::Laser;
use rasters::Rasters;

/// A longer move or dwell is surely a mistake, and its table would fill a disk.
const LONGEST_SECONDS: f64 = 1e6;

/// A command that has been checked, and waits for the stages before it to empty.
#[expect(clippy::large_enum_variant, reason = "nearly all tasks are moves")]
enum Task {
    Move {
        motion: Move,
        end: Vector,
        demand: Demand,
        setting: Setting,
        line: u32,
    },
    Stop,
    /// Stand still for at least one tick. It follows a stop.
    Wait {
        seconds: f64,
        setting: Setting,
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
    line: u32,
    switches: Switches,
    /// The switches of the last task.
    sent: Switches,
    laser: Option<Laser>,
    /// Pulses to fire as the next move begins.
    train: Option<Train>,
    trains: u32,
    is_adjustable: bool,
    tasks: VecDeque<Task>,
    look_ahead: LookAhead<Setting>,
    compiler: Compiler,
    rasters: Rasters,
}

impl Steppers {
    pub fn new(config: &Config, start: &Start) -> Self {
        let position = config.position_at(start);
        let dynamics = Dynamics::new(config);
        Self {
            config: config.clone(),
            position,
            end: Vector(position),
            line: 0,
            switches: Switches::default(),
            sent: Switches::default(),
            laser: config.laser.map(|laser| Laser::new(laser, &config.design)),
            train: None,
            trains: 0,
            is_adjustable: true,
            tasks: VecDeque::new(),
            compiler: Compiler::new(config, &dynamics, start),
            look_ahead: LookAhead::new(dynamics, Vector(position), start.reversed),
            rasters: Rasters::new(config),
        }
    }

    pub fn position(&self) -> Position {
        self.rasters.position.unwrap_or(self.position)
    }

    pub fn set_overrides(&mut self, overrides: Overrides) {
        self.look_ahead.set_overrides(overrides);
        self.compiler.power_factor = overrides.power;
    }

    pub fn push(&mut self, command: &Command) -> Result<(), Error> {
        let line = command.line;
        if !matches!(command.action, Action::Move(_)) {
            self.end_scan();
        }
        match command.action {
            Action::Move(ref motion) => self.scan(self.checked(motion, &mut None, line)?, line),
            Action::Probe { ref motion, .. } => {
                let mut motion = *motion;
                motion.beam = Beam::Off;
                let mut spare = None;
                let motion = self.checked(&motion, &mut spare, line)?;
                self.rest();
                self.travel(motion, None, false, line);
                self.rest();
            }
            Action::Dwell { seconds, beam } => {
                check_duration("the dwell", seconds, line)?;
                let (light, _) = self.light(beam, 0.0, 1.0, line)?;
                self.fire_waiting_train();
                if light.gate {
                    self.open_shutter(line);
                } else {
                    self.switches.set(Outputs::SHUTTER, false);
                }
                self.wait(seconds, light, line, Ending::Rest);
            }
            Action::Pulses {
                count,
                power,
                on_the_fly,
            } => {
                let serial = self.trains.wrapping_add(1);
                let train = self.laser(line)?.train(serial, count, power, line)?;
                check_duration("the train of pulses", train.seconds(), line)?;
                self.fire_waiting_train();
                (self.trains, self.line) = (train.serial, line);
                self.train = Some(train).filter(|train| train.count > 0 && train.level > 0.0);
                if !on_the_fly {
                    self.fire_waiting_train();
                }
            }
            Action::Pause(_) | Action::Capture => {
                self.rest();
                self.wait(0.0, Light::default(), line, Ending::Pause);
            }
            Action::Process(Process::Source(source)) => {
                if source > u8::from(self.config.design.outputs.contains(Outputs::SOURCE)) {
                    let what = format!("the machine has no laser source {source}");
                    return Err(Error::Unsupported { line, what });
                }
                self.fire_waiting_train();
                self.switches.set(Outputs::SOURCE, source == 1);
            }
            Action::Process(process) => self.laser(line)?.set(process, line)?,
            Action::Overrides(allowed) => self.is_adjustable = allowed,
            Action::End => {
                self.rest();
                self.switch(command);
                self.laser = self
                    .config
                    .laser
                    .map(|laser| Laser::new(laser, &self.config.design));
                self.is_adjustable = true;
                self.rest();
            }
            _ => self.switch(command),
        }
        self.line = line;
        Ok(())
    }

    pub fn rest(&mut self) {
        self.end_scan();
        self.fire_waiting_train();
        self.settle();
        self.tasks.push_back(Task::Stop);
        self.switches.set(Outputs::SHUTTER, false);
        if self.switches != self.sent {
            self.wait(0.0, Light::default(), self.line, Ending::Rest);
        }
    }

    #[inline]
    pub fn pull(&mut self) -> Option<Segment> {
        if !self.rasters.segments.is_empty() {
            return self.rasters.segments.pop_front();
        }
        while self.compiler.is_empty() {
            if let Some((stretch, mark)) = self.look_ahead.pull() {
                let ending = if stretch.stop {
                    Ending::Rest
                } else {
                    Ending::Moving
                };
                let dark = || Setting {
                    light: Light::default(),
                    ..mark.tag
                };
                let setting = if mark.taking_up { &dark() } else { &mark.tag };
                self.compiler.load(&stretch, setting, mark.line, ending);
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
                    setting,
                    line,
                } => {
                    self.look_ahead.push(motion, end, demand, line, setting);
                }
                Task::Stop => self.look_ahead.stop(),
                Task::Wait {
                    seconds,
                    setting,
                    line,
                    ending,
                } => {
                    let stretch = Stretch::still(self.look_ahead.destination(), seconds);
                    self.compiler.load(&stretch, &setting, line, ending);
                }
            }
            self.tasks.pop_front();
        }
        self.rasters.feed(self.compiler.pull())
    }

    fn laser(&mut self, line: u32) -> Result<&mut Laser, Error> {
        let what = || "this needs a laser, and the machine has none in use".to_owned();
        self.laser
            .as_mut()
            .ok_or_else(|| Error::Unsupported { line, what: what() })
    }

    #[inline(always)]
    fn light(&self, beam: Beam, feed: f64, on_work: f64, line: u32) -> Result<(Light, f64), Error> {
        let dark = Ok((Light::default(), f64::INFINITY));
        self.laser
            .as_ref()
            .map_or(dark, |laser| laser.light(beam, feed, on_work, line))
    }

    /// Whether the motors can follow a move at all.
    #[inline(always)]
    fn check(&self, motion: &Move, line: u32) -> Result<(), Error> {
        let bounds = motion.bounds();
        for (index, axis) in self.config.axes.iter().enumerate() {
            let (letter, [low, high]) = (
                b"XYZABC"[index] as char,
                [bounds.min[index], bounds.max[index]],
            );
            let Some(axis) = axis else {
                if low.abs() + high.abs() + motion.end[index].abs() < SHORTEST_MOVE {
                    continue;
                }
                return Err(Error::NoSuchAxis { line, axis: letter });
            };
            // Half the counter's range leaves room for the sums of CoreXY.
            let is_countable = |value: f64| value.abs() * axis.steps_per_unit < f64::from(1 << 30);
            if ![low, high, motion.end[index]].into_iter().all(is_countable) {
                let what = format!("{letter} goes beyond the 2^30 steps that the board can count");
                return Err(Error::OutOfRange { line, what });
            }
        }
        Ok(())
    }

    /// A move's length in all six axes, its feed, its light, and the highest speed of that light.
    #[inline(always)]
    fn demand(&self, motion: &Move, line: u32) -> Result<(f64, f64, Light, f64), Error> {
        let (linear, length) = whole_length(motion);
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
        let (light, ceiling) = self.light(beam, feed, on_work, line)?;
        Ok((length, feed, light, ceiling))
    }

    /// The move from where the last one ends, if the machine can make it.
    #[inline(always)]
    fn checked<'a>(
        &self,
        motion: &'a Move,
        spare: &'a mut Option<Move>,
        line: u32,
    ) -> Result<&'a Move, Error> {
        self.check(motion, line)?;
        let motion = starting_at(motion, self.position(), spare);
        let (length, feed, _, ceiling) = self.demand(motion, line)?;
        if length >= SHORTEST_MOVE {
            check_duration("at its feed the move", length / feed, line)?;
            let what = "at the laser's highest pulse rate the move";
            check_duration(what, length / ceiling, line)?;
        }
        Ok(motion)
    }

    /// Takes a move that has been checked with the laser's present settings.
    fn travel(&mut self, motion: &Move, run: Option<Arc<PixelRun>>, adjustable: bool, line: u32) {
        let mut spare = None;
        let motion = starting_at(motion, self.position, &mut spare);
        let demand = self.demand(motion, line);
        let (length, feed, mut light, mut ceiling) = demand.expect("its light was checked");
        if length < SHORTEST_MOVE {
            return;
        }
        if let Some(run) = run.filter(|_| light.gate) {
            self.fire_waiting_train();
            let (tag, most) = self.rasters.start(run);
            (light.run, ceiling) = (Some(tag), ceiling.min(most));
        }
        if let Some(train) = self.train.take() {
            // The train must be over before the next can be due.
            (light.train, ceiling) = (Some(train), ceiling.min(length / train.seconds()));
        }
        if light.gate || light.train.is_some() {
            self.open_shutter(line);
            self.set_power_ahead(light.train.map_or(light.level, |train| train.level));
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
            light,
            line,
        );
        self.position = motion.end;
    }

    #[inline(always)]
    fn add_move(&mut self, motion: &Move, demand: Demand, light: Light, line: u32) {
        (self.end, self.sent) = (Vector(motion.end), self.switches);
        let setting = Setting {
            switches: self.switches,
            light,
        };
        self.tasks.push_back(Task::Move {
            motion: *motion,
            end: self.end,
            demand,
            setting,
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
            && let Some(Task::Move { setting, .. }) = self.tasks.back_mut()
            && !setting.light.gate
        {
            setting.light.level = level;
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
        self.add_move(&motion, Demand::RAPID, Light::default(), self.line);
    }

    fn wait(&mut self, seconds: f64, light: Light, line: u32, ending: Ending) {
        self.sent = self.switches;
        let setting = Setting {
            switches: self.switches,
            light,
        };
        self.tasks.extend([
            Task::Stop,
            Task::Wait {
                seconds,
                setting,
                line,
                ending,
            },
        ]);
    }

    fn switch(&mut self, command: &Command) {
        if let Some(seconds) = self
            .switches
            .apply(&command.action, self.config.spindle.as_ref())
        {
            self.wait(seconds, Light::default(), command.line, Ending::Rest);
        }
    }

    fn open_shutter(&mut self, line: u32) {
        let delay = self.laser.and_then(|laser| laser.config.shutter_delay);
        if let Some(delay) = delay.filter(|_| !self.switches.outputs.contains(Outputs::SHUTTER)) {
            self.switches.set(Outputs::SHUTTER, true);
            self.wait(delay, Light::default(), line, Ending::Rest);
        }
    }

    /// Fires at rest the pulses for which no move has come.
    fn fire_waiting_train(&mut self) {
        if let Some(train) = self.train.take() {
            self.open_shutter(self.line);
            self.set_power_ahead(train.level);
            self.wait(
                0.0,
                Light {
                    train: Some(train),
                    ..Light::default()
                },
                self.line,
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

/// A move's length in XYZ, and in all six axes.
#[inline(always)]
pub(crate) fn whole_length(motion: &Move) -> (f64, f64) {
    let linear = motion.length();
    match motion.start[3..] == motion.end[3..] {
        true => (linear, linear),
        false => (linear, linear.hypot(motion.rotary_length())),
    }
}

#[inline]
pub(crate) fn check_duration(what: &str, seconds: f64, line: u32) -> Result<(), Error> {
    if (0.0..=LONGEST_SECONDS).contains(&seconds) {
        return Ok(());
    }
    let what = format!("{what} takes {seconds:.3e} s, and the most is {LONGEST_SECONDS} s");
    Err(Error::OutOfRange { line, what })
}
