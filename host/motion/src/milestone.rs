//! What a controller must know of a scanner's table, beyond each segment's line.

use std::collections::VecDeque;

/// How far step-and-scan has got in a batch, whose marks it has sorted.
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize, serde::Serialize)]
pub struct SortedProgress {
    /// The moves that are done in their new order, and all of them.
    pub(crate) done: usize,
    pub(crate) total: usize,
    /// Where the batch's seams began, without which its marks would be cut elsewhere.
    pub(crate) stagger: f64,
}

/// What holds from some tick of the table on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Milestone {
    /// The feed override that it was planned with.
    pub feed: f64,
    /// In step-and-scan, the lines of the batch's first and last move, and the progress in it.
    pub sorted: Option<([u32; 2], SortedProgress)>,
}

/// The milestones on their way through the planner, whose pieces carry only a number for each.
#[derive(Default)]
pub(crate) struct Milestones {
    waiting: VecDeque<Milestone>,
    last: Option<Milestone>,
    given: u64,
}

impl Milestones {
    /// The number for pieces that are planned now. Numbers count from 1.
    pub fn number(&mut self, milestone: Milestone) -> u64 {
        if self.last.replace(milestone) != Some(milestone) {
            self.waiting.push_back(milestone);
        }
        self.given + self.waiting.len() as u64
    }

    /// Takes the one of this number, and drops those before it.
    pub fn take(&mut self, number: u64) -> Option<Milestone> {
        let count = number - std::mem::replace(&mut self.given, number);
        self.waiting.drain(..count as usize).next_back()
    }
}
