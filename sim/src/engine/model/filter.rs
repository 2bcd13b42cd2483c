//! The inputs' own filters: an edge passes late by the filter's time, unless another follows in it.

use stepgate_protocol::Design;

struct Line {
    bit: usize,
    clocks: u64,
    /// The level that was driven last, and when that passes if it has yet to.
    driven: bool,
    due: Option<u64>,
}

pub struct InputFilters {
    lines: Vec<Line>,
    passed: Vec<(u64, usize, bool)>,
}

impl InputFilters {
    pub fn new(design: &Design) -> Self {
        let line = |(bit, clocks): (usize, u32)| Line {
            bit,
            clocks: clocks.into(),
            driven: false,
            due: None,
        };
        Self {
            lines: design.input_filters().into_iter().map(line).collect(),
            passed: Vec::new(),
        }
    }

    /// The lines of the first input word that have a filter.
    pub fn mask(&self) -> u32 {
        let bits = self.lines.iter().map(|line| 1_u64 << line.bit);
        bits.sum::<u64>() as u32
    }

    /// Takes a level, and returns false if the input has no filter.
    pub fn drive(&mut self, clock: u64, bit: usize, level: bool) -> bool {
        let Some(line) = self.lines.iter_mut().find(|line| line.bit == bit) else {
            return false;
        };
        if std::mem::replace(&mut line.driven, level) != level {
            line.due = match line.due {
                Some(due) if due > clock => None,
                due => {
                    self.passed.extend(due.map(|due| (due, bit, !level)));
                    Some(clock + line.clocks)
                }
            };
        }
        true
    }

    /// The edges that pass up to `until`, in order. All before that clock must have been driven.
    pub fn take(&mut self, until: u64) -> impl Iterator<Item = (u64, usize, bool)> {
        for line in &mut self.lines {
            let due = line.due.take_if(|due| *due <= until);
            self.passed
                .extend(due.map(|due| (due, line.bit, line.driven)));
        }
        self.passed.sort_unstable();
        let count = self.passed.partition_point(|edge| edge.0 <= until);
        self.passed.drain(..count)
    }
}
