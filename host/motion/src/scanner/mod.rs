//! The planner of a machine with a scanner. `docs/scanning.md` describes what it does.
//!
//! Commands are checked and regrouped here, as they come: into fields for step-and-scan, and into
//! pixel runs. [`pipeline`] then does the planning, as segments are asked for.

mod beam;
mod config;
mod piece;
mod pipeline;
mod reach;
mod settings;
mod setup;
mod stage;
mod table;

use std::collections::VecDeque;
use std::sync::Arc;

use stepgate_gcode::{Action, Beam, Command, Feed, Move, Position, Process, Shape};
use stepgate_protocol::{Channel, Ending, Outputs, Segment};

pub use config::{ScannerConfig, StageMode};

use crate::outputs::Switches;
use crate::raster::Finder;
use crate::slowdown::Slowdown;
use crate::stepper::{check_duration, whole_length};
use crate::{Config, Error, Overrides, SpindleConfig, Start};
use piece::{Point, STAGE};
use pipeline::{Pipeline, Task};
use settings::Settings;
use setup::Setup;
use stage::{Tiles, jump};

pub(crate) struct Scanner {
    setup: Arc<Setup>,
    has_laser: bool,
    spindle: Option<SpindleConfig>,
    /// As the commands so far leave them.
    position: Position,
    settings: Settings,
    switches: Switches,
    line: u32,
    has_moved: bool,
    tiles: Option<Tiles>,
    finder: Finder,
    pipeline: Pipeline,
    /// Segments that were planned ahead of being asked for.
    ready: VecDeque<Segment>,
}

impl Scanner {
    pub fn new(config: &Config, scanner: &ScannerConfig, start: &Start) -> Result<Self, Error> {
        let mut position = config.position_at(start);
        let stage = [position[0], position[1]];
        let setup = Arc::new(Setup::new(config, scanner, stage)?);
        let [x, y, z] = scanner.deflection(Channel::MIRRORS.map(|c| start.units[c.index()]));
        (position[0], position[1]) = (stage[0] + x, stage[1] + y);
        if setup.focus_is_z {
            position[2] = z;
        }
        let mut point = Point::default();
        point[..STAGE].copy_from_slice(&position);
        point[STAGE..].copy_from_slice(&stage);
        let settings = Settings::of(&setup);
        settings.check(&setup).map_err(Error::Config)?;
        Ok(Self {
            has_laser: config.laser.is_some(),
            spindle: config.spindle,
            position,
            settings,
            switches: Switches::default(),
            line: 0,
            has_moved: false,
            tiles: match scanner.stage {
                StageMode::StepAndScan { overlap } if setup.has_stage() => {
                    Some(Tiles::new(overlap))
                }
                _ => None,
            },
            finder: Finder::new(config.raster_in_use(), config.tolerance),
            pipeline: Pipeline::new(setup.clone(), settings, point, &start.units),
            ready: VecDeque::new(),
            setup,
        })
    }

    pub fn scales(&self) -> [f64; Channel::COUNT] {
        self.setup.scales
    }

    pub fn position(&self) -> Position {
        self.position
    }

    pub fn set_overrides(&mut self, overrides: Overrides) {
        self.pipeline.overrides = overrides;
    }

    pub fn slowdowns(&self) -> Vec<Slowdown> {
        self.pipeline.slowdowns()
    }

    #[inline]
    pub fn pull(&mut self) -> Option<Segment> {
        self.ready.pop_front().or_else(|| self.pipeline.pull())
    }

    pub fn push(&mut self, command: &Command) -> Result<(), Error> {
        let line = command.line;
        match command.action {
            Action::Move(ref motion) => {
                let mut spare = None;
                self.travel(self.checked(motion, &mut spare, line)?, line);
            }
            Action::Probe { motion, .. } => {
                let beam = Beam::Off;
                let (dark, mut spare) = (Move { beam, ..motion }, None);
                let motion = self.checked(&dark, &mut spare, line)?;
                if motion.start[..2] != motion.end[..2] || self.setup.focus_is_z {
                    let what = "under a scanner, only the motors of Z, A, B and C can probe";
                    return Err(unsupported(line, what));
                }
                self.rest();
                self.travel(motion, line);
                self.rest();
            }
            Action::Dwell { seconds, beam } => {
                check_duration("the dwell", seconds, line)?;
                let beam = self.checked_beam(beam, line)?;
                self.order(line, Task::Dwell(seconds, beam));
            }
            Action::Pulses {
                count,
                power,
                on_the_fly,
            } => {
                self.need_laser(line)?;
                let checked = self.settings.check_pulses(&self.setup, true);
                checked.map_err(|what| Error::OutOfRange { line, what })?;
                let seconds = f64::from(count) / self.settings.pulse_rate;
                check_duration("the train of pulses", seconds, line)?;
                self.track_conveyor(line);
                self.order(line, Task::Fire(count, power, on_the_fly));
            }
            Action::Pause(_) | Action::Capture => self.order(line, Task::Rest(Ending::Pause)),
            Action::Process(Process::Source(source)) => {
                if source > u8::from(self.setup.design.outputs.contains(Outputs::SOURCE)) {
                    let what = format!("the machine has no laser source {source}");
                    return Err(unsupported(line, &what));
                }
                self.switches.set(Outputs::SOURCE, source == 1);
                self.order(line, Task::Switch(self.switches));
            }
            Action::Process(process) => {
                self.need_laser(line)?;
                let mut settings = self.settings;
                settings.apply(process);
                let checked = settings.check(&self.setup);
                checked.map_err(|what| Error::OutOfRange { line, what })?;
                self.change_settings(settings, line);
            }
            Action::Overrides(allowed) => self.order(line, Task::Adjustable(allowed)),
            Action::Message(_) => {}
            Action::End => {
                self.rest();
                self.switches.set(Outputs::TRACK, false);
                self.switch(command);
                self.change_settings(Settings::of(&self.setup), line);
                self.order(line, Task::Adjustable(true));
                self.order(line, Task::Rest(Ending::Rest));
            }
            _ => self.switch(command),
        }
        self.line = line;
        self.check_conveyor()
    }

    pub fn rest(&mut self) {
        self.order(self.line, Task::Rest(Ending::Rest));
    }

    fn need_laser(&self, line: u32) -> Result<(), Error> {
        let what = "this needs a laser, and the machine has none in use";
        self.has_laser
            .then_some(())
            .ok_or_else(|| unsupported(line, what))
    }

    #[inline]
    fn checked_beam(&self, beam: Beam, line: u32) -> Result<Beam, Error> {
        if !self.has_laser || beam == Beam::Off {
            return Ok(Beam::Off);
        }
        let checked = self.settings.check_pulses(&self.setup, false);
        checked.map_err(|what| Error::OutOfRange { line, what })?;
        Ok(beam)
    }

    /// The move as it will be run, if the machine can. It is in `spare` if that differs.
    #[inline(always)]
    fn checked<'a>(
        &self,
        mut motion: &'a Move,
        spare: &'a mut Option<Move>,
        line: u32,
    ) -> Result<&'a Move, Error> {
        let is_rapid = motion.feed == Feed::Rapid;
        let beam = self.checked_beam(if is_rapid { Beam::Off } else { motion.beam }, line)?;
        let start = match self.has_moved || beam == Beam::Off {
            true => self.position,
            false => motion.start,
        };
        if start != motion.start || beam != motion.beam {
            motion = spare.insert(Move {
                start,
                beam,
                ..*motion
            });
        }
        let wobble = match beam {
            Beam::Off => 0.0,
            _ => self.settings.wobble_radius(),
        };
        self.setup.check_reach(motion, wobble, line)?;
        let seconds = match motion.feed {
            Feed::Rapid => 0.0,
            Feed::PerSecond(speed) => whole_length(motion).1 / speed,
            Feed::Duration(seconds) => seconds,
        };
        check_duration("at its feed the move", seconds, line)?;
        Ok(motion)
    }

    fn travel(&mut self, motion: &Move, line: u32) {
        self.track_conveyor(line);
        // With a calibration, the mirrors' zero is not quite where a job thinks that it starts.
        if !std::mem::replace(&mut self.has_moved, true) && motion.start != self.position {
            self.travel(&jump(self.position, motion.start), line);
        }
        self.position = motion.end;
        if motion.shape == Shape::Line && motion.start == motion.end {
            return;
        }
        if !self.add_to_tiles(motion, line) {
            self.finder
                .push(line, motion, &mut |found| self.pipeline.push_move(found));
        }
    }

    /// Whether step-and-scan takes the move, into this batch or else into a new one.
    fn add_to_tiles(&mut self, motion: &Move, line: u32) -> bool {
        let takes = |tiles: &mut Tiles| tiles.take(line, motion);
        self.tiles.as_mut().is_some_and(takes) || {
            self.flush_tiles();
            self.tiles.as_mut().is_some_and(takes)
        }
    }

    fn flush_tiles(&mut self) {
        let Some(tiles) = &mut self.tiles else { return };
        for (line, motion, stage) in tiles.flush(&self.setup, &self.settings) {
            let mut out = |found| self.pipeline.push_move(found);
            match stage {
                None => self.finder.push(line, &motion, &mut out),
                Some(stage) => {
                    self.finder.flush(&mut out);
                    self.pipeline.push(line, Task::Shift(motion, stage));
                }
            }
        }
    }

    /// Add a task after all the moves so far.
    fn order(&mut self, line: u32, task: Task) {
        self.flush_tiles();
        self.finder
            .flush(&mut |found| self.pipeline.push_move(found));
        self.pipeline.push(line, task);
    }

    fn switch(&mut self, command: &Command) {
        let wait = self.switches.apply(&command.action, self.spindle.as_ref());
        self.order(command.line, Task::Switch(self.switches));
        if let Some(seconds) = wait {
            self.order(command.line, Task::Dwell(seconds, Beam::Off));
        }
    }

    fn change_settings(&mut self, settings: Settings, line: u32) {
        let lasting = |settings: &Settings| (settings.wobble, settings.laser_delays_s());
        // These act on past a mark's end, so they change only at rest.
        if lasting(&settings) != lasting(&self.settings) {
            self.order(line, Task::Rest(Ending::Rest));
        }
        self.order(line, Task::Settings(settings));
        self.settings = settings;
    }

    /// A job is one part on the belt, so the mirrors follow it from its first move to its end.
    #[inline]
    fn track_conveyor(&mut self, line: u32) {
        let has_conveyor = self
            .setup
            .design
            .scanner
            .is_some_and(|s| s.conveyor.is_some());
        if has_conveyor && !self.switches.outputs.contains(Outputs::TRACK) {
            self.switches.set(Outputs::TRACK, true);
            self.order(line, Task::Switch(self.switches));
        }
    }

    /// Whether a part is in the field depends on time, so it takes planning to find out.
    fn check_conveyor(&mut self) -> Result<(), Error> {
        if self.setup.scanner.conveyor_velocity == [0.0; 2] {
            return Ok(());
        }
        self.ready
            .extend(std::iter::from_fn(|| self.pipeline.pull()));
        self.pipeline.take_carried_off().map_or(Ok(()), |(line, seconds)| {
            let what = format!(
                "after {seconds:.3} s the conveyor has carried this mark out of the usable field; \
                 slow the belt, shorten the job or place it further upstream"
            );
            Err(Error::OutOfRange { line, what })
        })
    }
}

fn unsupported(line: u32, what: &str) -> Error {
    let what = what.to_owned();
    Error::Unsupported { line, what }
}

#[cfg(test)]
mod tests;
