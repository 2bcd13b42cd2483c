//! Which command the board is running, and what is in force for it.
//!
//! A line number cannot tell, because loops repeat it. So the planner is given a serial number in
//! place of each command's line, and hands it on in its segments.

use std::collections::VecDeque;

use stepgate_gcode::{Action, Beam, Delay, Interpreter, Modal, Position, Process, Stored};
use stepgate_motion::{Config, SortedProgress};
use stepgate_protocol::{Channel, Curve, Outputs, Segment};

use super::record::Batch;

/// A scanner is through a corner, and has stopped from it, in this much table.
const SCANNER_CORNER_S: f64 = 200e-6;

/// Where a command comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Source {
    pub line: u32,
    /// Its place among the job's commands, unless it is a sender's or the controller's own.
    pub command: Option<u64>,
}

/// The interpreter's state, as far as clients see it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Modes {
    pub modal: Modal,
    pub work_offset: Position,
    /// Whether M3, M4 and S drive the laser.
    pub laser: bool,
}

impl Modes {
    #[inline]
    pub fn of(interpreter: &Interpreter) -> Self {
        Self {
            modal: *interpreter.modal(),
            work_offset: interpreter.work_offset(),
            laser: interpreter.is_laser(),
        }
    }
}

/// Something that takes effect when the board gets to the command after it.
pub(super) enum Note {
    Modes(Modes),
    Offsets(Box<Stored>),
    Message(String),
}

/// What the table puts on the pins besides motion.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct OutputState {
    pub outputs: Outputs,
    pub gate: bool,
    /// The spindle's speed signal, from 0 to 1.
    pub spindle: f64,
}

/// The level, from 0 to 1, that a segment gives the spindle's channel, if it names it.
#[inline]
pub(super) fn spindle_level(segment: &Segment) -> Option<f64> {
    let level = segment.curve(Channel::Spindle)?;
    Some(level.velocity as f64 / Curve::level(1.0, 0.0, 0.0).velocity as f64)
}

impl OutputState {
    /// Takes the table's next segment, and tells whether that changes anything.
    #[inline]
    pub fn follow(&mut self, segment: &Segment) -> bool {
        let before = *self;
        (self.outputs, self.gate) = (segment.outputs, segment.laser.gate);
        self.spindle = spindle_level(segment).unwrap_or(self.spindle);
        *self != before
    }
}

/// Where the running job has got to.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Reached {
    pub source: Source,
    /// Every command of the job before this one is surely done.
    pub done: Option<u64>,
    pub batch: Option<Batch>,
}

#[derive(Default)]
pub(super) struct CommandTracker {
    /// The serial number of the running command, or else of the last.
    pub running: u64,
    pub outputs: OutputState,
    /// The sources after serial number `passed`, each with whether it is a dwell in the dark.
    sources: VecDeque<(Source, bool)>,
    passed: u64,
    /// The first tick of each command that has segments, from the last that is not surely done.
    starts: VecDeque<(u64, u64)>,
    notes: VecDeque<(u64, Note)>,
    changes: VecDeque<(u64, OutputState)>,
    /// The progress in a sorted batch from each tick on, the last that was passed, and the newest
    /// batch's first line with its commands.
    batches: VecDeque<(u64, Batch)>,
    batch: Option<Batch>,
    newest_batch: Option<(u32, [u64; 2])>,
    /// Whether corners are as sharp as a scanner's.
    is_crisp: bool,
    /// How long the work may trail the table's commands, and a job's longest laser delay.
    lag_s: f64,
    delay_s: f64,
    tick_hz: f64,
}

impl CommandTracker {
    pub fn configure(&mut self, config: &Config) {
        (self.lag_s, self.tick_hz) = (config.shaping_lag_s(), config.design.tick_hz());
        if let Some(scanner) = &config.scanner {
            self.is_crisp = true;
            self.lag_s += scanner.tracking_lag + SCANNER_CORNER_S;
            let delays = [Delay::LaserOn, Delay::LaserOff].map(|d| scanner.delays[d as usize]);
            self.delay_s = delays[0].max(delays[1]);
        }
    }

    /// Takes the next command, and returns its serial number.
    #[inline]
    pub fn enter(&mut self, source: Source, action: &Action) -> u64 {
        if let Action::Process(Process::Delay(Delay::LaserOn | Delay::LaserOff, seconds)) = action {
            self.delay_s = self.delay_s.max(*seconds);
        }
        let dwells = matches!(action, Action::Dwell { beam, .. } if *beam == Beam::Off);
        self.sources.push_back((source, dwells));
        self.last()
    }

    /// The note belongs to the command that is entered next.
    pub fn note(&mut self, note: Note) {
        self.notes.push_back((self.last() + 1, note));
    }

    pub fn last(&self) -> u64 {
        self.passed + self.sources.len() as u64
    }

    /// The serial number of the oldest command that is not surely done.
    pub fn oldest(&self) -> u64 {
        self.passed + 1
    }

    /// The serial number of which a segment carries the low bits in place of its line.
    pub fn serial_of(&self, line: u32) -> u64 {
        let behind = (self.last() as u32).wrapping_sub(line);
        self.last().saturating_sub(behind.into())
    }

    /// A segment that starts at `tick` carries this in place of its line.
    pub fn planned(&mut self, tick: u64, line: u32) {
        let serial = self.serial_of(line);
        if serial > self.newest_planned() {
            self.starts.push_back((tick, serial));
        }
    }

    /// At `tick`, the batch between the commands of these two `lines` has got as far as `progress`.
    pub fn sorted(&mut self, tick: u64, lines: [u32; 2], progress: SortedProgress) {
        let command = |line| self.source(self.serial_of(line))?.0.command;
        let known = self.newest_batch.filter(|newest| newest.0 == lines[0]);
        let found = || Some((lines[0], [command(lines[0])?, command(lines[1])?]));
        self.newest_batch = known.or_else(found);
        if let Some((_, commands)) = self.newest_batch {
            self.batches.push_back((tick, Batch { commands, progress }));
        }
    }

    /// The outputs change with the segment that starts at `tick`.
    pub fn switched(&mut self, tick: u64, outputs: OutputState) {
        self.changes.push_back((tick, outputs));
    }

    fn newest_planned(&self) -> u64 {
        self.starts.back().map_or(self.passed, |start| start.1)
    }

    /// How many commands have been entered after the last one with a segment.
    pub fn unplanned(&self) -> u64 {
        self.last() - self.newest_planned()
    }

    fn source(&self, serial: u64) -> Option<(Source, bool)> {
        let index = serial.checked_sub(self.oldest())?;
        self.sources.get(index as usize).copied()
    }

    pub fn is_dwelling(&self) -> bool {
        self.source(self.running).is_some_and(|(_, dwells)| dwells)
    }

    /// The board has got to `tick`. The command before the one that the work has reached does not
    /// count as done, since its end may be blended into that one, unless a scanner runs it.
    pub fn advance(&mut self, tick: u64) -> Option<Reached> {
        while let Some((_, outputs)) = self.changes.pop_front_if(|change| change.0 < tick) {
            self.outputs = outputs;
        }
        let worked = tick.saturating_sub(((self.lag_s + self.delay_s) * self.tick_hz) as u64);
        while let Some((_, batch)) = self.batches.pop_front_if(|batch| batch.0 < worked) {
            self.batch = Some(batch);
        }
        let next = if self.is_crisp { 1 } else { 2 };
        while self.starts.get(next).is_some_and(|start| start.0 < worked) {
            self.starts.pop_front();
        }
        let begun = self.starts.partition_point(|start| start.0 < tick);
        self.running = self.starts[begun.checked_sub(1)?].1;
        let passed = self.starts[0].1 - 1;
        self.sources.drain(..(passed - self.passed) as usize);
        self.passed = passed;
        Some(Reached {
            source: self.source(self.running)?.0,
            done: self.sources[0].0.command,
            batch: self.batch,
        })
    }

    /// The next note that the board has got to.
    pub fn due(&mut self) -> Option<Note> {
        let running = self.running;
        Some(self.notes.pop_front_if(|note| note.0 <= running)?.1)
    }

    /// Every command has run. Returns the notes that are left.
    pub fn complete(&mut self) -> Vec<Note> {
        let notes = self.notes.drain(..).map(|note| note.1).collect();
        self.forget_commands();
        notes
    }

    /// The board's queue was dropped, and it counts its ticks from zero.
    pub fn flushed(&mut self) {
        self.starts.clear();
        self.changes.clear();
        self.batches.clear();
        self.outputs = OutputState::default();
    }

    /// Drops the commands so far, so that none passes for one of the next job.
    pub fn forget_commands(&mut self) {
        (self.passed, self.running, self.batch) = (self.last(), self.last(), None);
        self.sources.clear();
        self.starts.clear();
        self.notes.clear();
        self.batches.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Five commands of one line, 100 ticks apart. The third has no segments.
    fn tracker(lag_ticks: f64) -> CommandTracker {
        let mut tracker = CommandTracker {
            lag_s: lag_ticks,
            tick_hz: 1.0,
            // The serial numbers pass the end of what a segment can carry.
            passed: u64::from(u32::MAX) - 2,
            ..CommandTracker::default()
        };
        for command in 0..5 {
            let source = Source {
                line: 7,
                command: Some(command),
            };
            let serial = tracker.enter(source, &Action::Capture);
            if command != 2 {
                tracker.planned(command * 100, serial as u32);
            }
        }
        tracker
    }

    #[test]
    fn a_repeated_line_is_told_apart_and_the_move_before_is_not_yet_done() {
        let mut tracker = tracker(0.0);
        assert_eq!(tracker.advance(0), None);
        let mut at = |tick| tracker.advance(tick).map(|at| (at.source.command, at.done));
        assert_eq!(at(50), Some((Some(0), Some(0))));
        assert_eq!(at(300), Some((Some(1), Some(0))));
        assert_eq!(at(301), Some((Some(3), Some(1))));
        assert_eq!(at(999), Some((Some(4), Some(3))));
    }

    #[test]
    fn what_a_late_laser_has_not_marked_is_not_done() {
        let at = tracker(150.0).advance(401).unwrap();
        assert_eq!((at.source.command, at.done), (Some(4), Some(0)));
    }
}
