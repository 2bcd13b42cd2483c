//! Which part the board waits for, and what becomes of each trigger.
//!
//! The next part's table is queued while the board's start gate holds it back. A rise of the start
//! input releases it directly. With a sensor upstream on a conveyor, each rise names a count of the
//! belt instead, and those wait here in turn.

use std::collections::VecDeque;

use stepgate_protocol::StartOn;

use super::production::{Parts, Phase, Production};
use super::state::{Interrupt, State};

/// The board compares 16 bits of the count, so it is told of a place only this near.
const NEAR_COUNTS: i64 = 60_000;

impl State {
    pub fn arm(&mut self, wanted: Option<u32>) {
        self.parts = Some(Parts {
            wanted,
            ..Parts::default()
        });
        self.production = Some(Production {
            phase: Phase::Preparing,
            edges: self.board.status.start.edges,
            due: VecDeque::new(),
        });
    }

    /// Ends the production, and tells whether a part's job was waiting to begin.
    pub fn disarm(&mut self) -> bool {
        (self.belt.gear, self.belt.planned) = (None, None);
        let Some((production, parts)) = self.production.take().zip(self.parts.as_mut()) else {
            return false;
        };
        parts.waiting = false;
        let Parts { marked, missed, .. } = *parts;
        let spoilt = match production.phase {
            Phase::Marking => "; the last part is not finished",
            _ => "",
        };
        self.say(format!("parts marked: {marked}, missed: {missed}{spoilt}"));
        production.phase != Phase::Marking
    }

    pub fn enter_phase(&mut self, phase: Phase) {
        self.production.iter_mut().for_each(|it| it.phase = phase);
    }

    /// Whether nothing will happen until the start input rises.
    pub fn awaits_trigger(&self) -> bool {
        let is_waiting = self.parts.is_some_and(|parts| parts.waiting);
        let stands = self.machine.conveyor.is_some() && self.belt_speed() == 0.0;
        is_waiting && (self.production.as_ref()).is_some_and(|it| it.due.is_empty() || stands)
    }

    /// The counts from a part's trigger to its place, and with their sign the way that the belt runs.
    fn trigger_counts(&self) -> Option<f64> {
        let conveyor = self.machine.conveyor.as_ref()?;
        let counts = conveyor.trigger_distance * conveyor.counts_per_mm;
        (counts > 0.0).then_some(counts.copysign(conveyor.speed))
    }

    /// What the next frame tells the start gate.
    pub fn start_on(&self) -> StartOn {
        let queued = self
            .production
            .as_ref()
            .filter(|it| it.phase == Phase::Queued);
        let Some(production) = queued else {
            return StartOn::Horizon;
        };
        let is_near = |due: &&i64| (**due - self.belt.count).abs() < NEAR_COUNTS;
        match production.due.front().filter(is_near) {
            _ if !self.board.primed || !self.can_follow_belt() => StartOn::Nothing,
            _ if self.trigger_counts().is_none() => StartOn::Edge,
            Some(&due) => StartOn::Count(self.belt.low_bits(due)),
            None => StartOn::Nothing,
        }
    }

    fn miss_parts(&mut self, count: u32, phase: Phase) {
        let why = match phase {
            _ if self.hold.is_some() => "came in a hold",
            _ if !self.can_follow_belt() => "came while the belt was far from conveyor.speed",
            Phase::Marking => "came too soon, while the last was being marked",
            _ => "came too soon, before its job was ready",
        };
        // At a bench, the start button also ends a hold.
        let resumes =
            self.machine.conveyor.is_none() && (self.hold.is_some() || self.pause.is_some());
        let Some(parts) = self.parts.as_mut().filter(|_| count > 0 && !resumes) else {
            return;
        };
        // Parts after the last that is wanted are nobody's loss.
        if parts.wanted != Some(parts.marked + u32::from(phase == Phase::Marking)) {
            parts.missed += count;
            let text = format!("a part {why}, and is not marked ({} missed)", parts.missed);
            self.say(text);
        }
    }
}

/// Follows the start gate and the belt.
pub(super) fn follow(state: &mut State) {
    let status = state.board.status.start;
    let (offset, count) = (state.trigger_counts(), state.belt.count);
    // The board takes the count when the input's filter has passed.
    let filtered = state.belt.counts_per_second() * state.machine.inputs.filter_time;
    let at_edge = state.belt.unwrap(status.count_at_edge);
    if let Some(production) = &mut state.production {
        let before = std::mem::replace(&mut production.edges, status.edges);
        let mut missed = u32::from(status.edges.wrapping_sub(before));
        let is_released = production.phase == Phase::Queued && status.released;
        if let Some(offset) = offset {
            if let Some(gear) = state.belt.gear.as_mut().filter(|_| is_released) {
                gear.place = production.due.pop_front();
            }
            // Of several rises between two statuses, only the last has left its count.
            if missed > 0 {
                missed -= 1;
                production
                    .due
                    .push_back(at_edge + (offset - filtered).round() as i64);
            }
            let is_past = |due: &mut i64| (count - *due) as f64 * offset.signum() > 1.0;
            while production.due.pop_front_if(is_past).is_some() {
                missed += 1;
            }
        } else {
            missed = missed.saturating_sub(is_released.into());
        }
        if is_released {
            production.phase = Phase::Marking;
            state.job.iter_mut().for_each(|job| job.elapsed_s = 0.0);
        }
        let phase = production.phase;
        state.miss_parts(missed, phase);
        let is_ready = state.board.primed && state.board.status.rate > 0;
        if let Some(parts) = &mut state.parts {
            parts.waiting = phase == Phase::Queued && is_ready;
        }
    }
    if let Some(alarm) = state.follow_belt() {
        state.raise(alarm);
        state.demand(Interrupt::Alarm);
    }
}
