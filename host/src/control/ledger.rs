//! Which command the board is running.
//!
//! A line number cannot tell, because loops repeat it. So the planner is given a serial number in
//! place of each command's line, and hands it on in its segments.

use std::collections::VecDeque;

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
    /// The first tick of each command that has segments, from the one before the running one.
    starts: VecDeque<(u64, u32)>,
}

impl Ledger {
    pub fn enter(&mut self, source: Source) -> u32 {
        self.sources.push_back(source);
        self.last()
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

    /// Where the board is at `tick`. The command before the running one does not count as done,
    /// since its end may be blended into this one, and a scanner's laser lags its mirrors.
    pub fn reached(&mut self, tick: u64) -> Option<Reached> {
        while self.starts.get(2).is_some_and(|start| start.0 < tick) {
            self.starts.pop_front();
        }
        let passed = self.index(self.starts.front()?.1)?;
        self.sources.drain(..passed);
        self.first = self.first.wrapping_add(passed as u32);
        let running = self.starts.iter().take(2).rfind(|start| start.0 < tick)?;
        let running = self.sources[self.index(running.1)?];
        Some(Reached {
            line: running.line,
            command: running.command,
            done: self.sources[0].command,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_repeated_line_is_told_apart_and_the_move_before_is_not_yet_done() {
        let mut ledger = Ledger::default();
        for command in 0..5 {
            let serial = ledger.enter(Source {
                line: 7,
                command: Some(command),
            });
            if command != 2 {
                ledger.planned(command * 100, serial);
            }
        }
        assert_eq!(ledger.reached(0), None);
        let mut at = |tick| ledger.reached(tick).map(|at| (at.command, at.done));
        assert_eq!(at(50), Some((Some(0), Some(0))));
        assert_eq!(at(300), Some((Some(1), Some(0))));
        assert_eq!(at(301), Some((Some(3), Some(1))));
        assert_eq!(at(999), Some((Some(4), Some(3))));
    }
}
