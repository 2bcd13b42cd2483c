//! Which command the board is running.
//!
//! A line number cannot tell, because loops repeat it. So the planner is given a serial number in
//! place of each command's line, and hands it on in its segments.

use std::collections::VecDeque;

use stepgate_gcode::{Action, Delay, Modal, Process};
use stepgate_motion::{Config, StageMode};

use super::drive::Reached;

/// Where a command comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Source {
    pub line: u32,
    /// Its place among the job's commands, unless the controller made it up.
    pub command: Option<u64>,
}

#[derive(Default)]
pub(super) struct Ledger {
    /// The sources from serial number `first + 1` on.
    sources: VecDeque<Source>,
    first: u32,
    /// The first tick of each command that has segments, from the last that is not surely done.
    starts: VecDeque<(u64, u32)>,
    /// Each change of modes with its serial number, from the one that is in force.
    modes: VecDeque<(u32, Modal)>,
    /// Whether the planner reorders marks, and where the batch that it is collecting began.
    sorts: bool,
    batch: Option<Source>,
    /// How long the work may trail the table's commands, and a job's longest laser delay.
    lag_s: f64,
    delay_s: f64,
    tick_hz: f64,
}

impl Ledger {
    pub fn new(config: &Config) -> Self {
        let mut ledger = Self {
            lag_s: config.shaping_lag_s(),
            tick_hz: config.design.tick_hz(),
            ..Self::default()
        };
        if let Some(scanner) = &config.scanner {
            ledger.sorts = matches!(scanner.stage, StageMode::StepAndScan { .. });
            ledger.lag_s += scanner.tracking_lag;
            let delays = [Delay::LaserOn, Delay::LaserOff].map(|d| scanner.delays[d as usize]);
            ledger.delay_s = delays[0].max(delays[1]);
        }
        ledger
    }

    pub fn enter(&mut self, mut source: Source, action: &Action, modes: &Modal) -> u32 {
        let batch = self.batch.take();
        match action {
            // The marks of a batch run in any order, so none is done before all are.
            Action::Move(motion) if self.sorts && source.command.is_some() => {
                let bounds = motion.bounds();
                if bounds.min[2..] == bounds.max[2..] {
                    source = *self.batch.insert(batch.unwrap_or(source));
                }
            }
            Action::Process(Process::Delay(Delay::LaserOn | Delay::LaserOff, seconds)) => {
                self.delay_s = self.delay_s.max(*seconds);
            }
            _ => {}
        }
        self.sources.push_back(source);
        if self.modes.back().is_none_or(|last| last.1 != *modes) {
            self.modes.push_back((self.last(), *modes));
        }
        self.last()
    }

    /// Drop the commands so far, which have all run, so that none passes for one of the next job.
    pub fn forget(&mut self) {
        (self.first, self.batch) = (self.last(), None);
        self.sources.clear();
        self.starts.clear();
        self.modes.clear();
    }

    fn last(&self) -> u32 {
        self.first.wrapping_add(self.sources.len() as u32)
    }

    fn index(&self, serial: u32) -> Option<usize> {
        let index = serial.wrapping_sub(self.first).wrapping_sub(1) as usize;
        (index < self.sources.len()).then_some(index)
    }

    /// A segment with this serial number starts at `tick`.
    pub fn planned(&mut self, tick: u64, serial: u32) {
        let newest = self.starts.back().and_then(|start| self.index(start.1));
        if self.index(serial) > newest {
            self.starts.push_back((tick, serial));
        }
    }

    /// How many commands have been entered after the last one with a segment.
    pub fn unplanned(&self) -> usize {
        let newest = self.starts.back().map_or(self.first, |start| start.1);
        self.last().wrapping_sub(newest) as usize
    }

    /// Where the board is at `tick`. The command before the one that the work has reached does not
    /// count as done, since its end may be blended into that one.
    pub fn reached(&mut self, tick: u64) -> Option<Reached> {
        let worked = tick.saturating_sub(((self.lag_s + self.delay_s) * self.tick_hz) as u64);
        while self.starts.get(2).is_some_and(|start| start.0 < worked) {
            self.starts.pop_front();
        }
        let passed = self.index(self.starts.front()?.1)?;
        self.sources.drain(..passed);
        self.first = self.first.wrapping_add(passed as u32);
        let begun = self.starts.partition_point(|start| start.0 < tick);
        let running = self.index(self.starts[begun.checked_sub(1)?].1)?;
        while (self.modes.get(1)).is_some_and(|next| self.index(next.0) <= Some(running)) {
            self.modes.pop_front();
        }
        Some(Reached {
            line: self.sources[running].line,
            command: self.sources[running].command,
            done: self.sources[0].command,
        })
    }

    /// The modes of the command that was last [`reached`](Self::reached).
    pub fn running_modes(&self) -> Option<Modal> {
        self.modes.front().map(|modes| modes.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Five commands of one line, 100 ticks apart. The third has no segments.
    fn ledger(lag_ticks: f64) -> Ledger {
        let mut ledger = Ledger {
            lag_s: lag_ticks,
            tick_hz: 1.0,
            ..Ledger::default()
        };
        for command in 0..5 {
            let source = Source {
                line: 7,
                command: Some(command),
            };
            let serial = ledger.enter(source, &Action::Capture, &Modal::default());
            if command != 2 {
                ledger.planned(command * 100, serial);
            }
        }
        ledger
    }

    #[test]
    fn a_repeated_line_is_told_apart_and_the_move_before_is_not_yet_done() {
        let mut ledger = ledger(0.0);
        assert_eq!(ledger.reached(0), None);
        let mut at = |tick| ledger.reached(tick).map(|at| (at.command, at.done));
        assert_eq!(at(50), Some((Some(0), Some(0))));
        assert_eq!(at(300), Some((Some(1), Some(0))));
        assert_eq!(at(301), Some((Some(3), Some(1))));
        assert_eq!(at(999), Some((Some(4), Some(3))));
    }

    #[test]
    fn what_a_late_laser_has_not_marked_is_not_done() {
        let at = ledger(150.0).reached(401).unwrap();
        assert_eq!((at.command, at.done), (Some(4), Some(0)));
    }
}
