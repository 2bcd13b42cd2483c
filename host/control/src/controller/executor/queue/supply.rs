//! How far ahead segments are planned, and their way to the link.

use super::{BATCH, COMMANDS_AHEAD, IN_HAND_S, MOST_IN_HAND, MOST_WAITING, MotionQueue};
use crate::controller::fault::Abort;
use crate::controller::tracker::spindle_level;
use stepgate_protocol::{Channel, Curve, FULL_SPEED, Outputs, Segment};

impl MotionQueue {
    /// Plans as much as is wanted now, and tells whether another command can be taken.
    pub fn has_room(&mut self) -> Result<bool, Abort> {
        self.look()?;
        // The gap between the two marks makes for fewer and fuller frames.
        if self.margin_ticks() < self.lead_ticks() / 8 * 7 {
            while !self.exhausted && self.is_hungry() {
                while self.batch.len() < BATCH && self.is_hungry() {
                    let Some(segment) = self.planner.pull() else {
                        self.exhausted = true;
                        break;
                    };
                    self.add(segment);
                    while let Some((before, milestone)) = self.planner.take_milestone() {
                        let tick = self.end_tick.saturating_sub(before);
                        self.milestones.push_back((tick, milestone));
                    }
                }
                if self.throttled && !self.resting {
                    if !self.batch.is_empty() {
                        self.throttle.feed(self.view.now);
                    }
                    if self.exhausted {
                        self.throttle.starve(self.view.now);
                    }
                }
                self.hand_over()?;
            }
        }
        // The lead may have shrunk to less than what was handed over.
        if !self.view.released && !self.is_hungry() {
            self.handle.change(|state| state.wanted.release = true);
        }
        // A sender that gives the next jog at each answer would else run up to the soft limit.
        if self.hand.is_some() {
            return Ok(self.margin_ticks() < self.least_lead_ticks);
        }
        let view = &self.view;
        let stocks = self.throttled && view.prompt_ticks.is_some();
        let most = match stocks && view.unplanned_s < 2.0 * IN_HAND_S {
            true => MOST_IN_HAND,
            false => COMMANDS_AHEAD,
        };
        Ok(self.exhausted || view.unplanned < most)
    }

    /// Takes a segment that was planned elsewhere. [`MotionQueue::restart`] must follow the last.
    pub async fn push_segment(&mut self, segment: Segment) -> Result<(), Abort> {
        (self.resting, self.empty) = (false, false);
        while !self.is_hungry() || self.batch.len() >= BATCH {
            self.hand_over()?;
            if !self.is_hungry() {
                self.wait().await?;
                self.look()?;
            }
        }
        self.add(segment);
        Ok(())
    }

    /// Whether the motion will soon need lines that have not come yet.
    fn depends_on_sender(&self) -> bool {
        let has_stock = self.resting || !self.exhausted && self.view.unplanned_s >= IN_HAND_S;
        self.throttled && !(has_stock && self.view.prompt_ticks.is_some())
    }

    /// The rate of time.
    pub(super) fn speed(&self) -> u16 {
        if !self.depends_on_sender() || self.resting || self.view.waiting > BATCH {
            return FULL_SPEED;
        }
        self.throttle.speed(self.margin_ticks(), self.view.now)
    }

    /// How far ahead to plan now. A slow sender needs more.
    pub(super) fn lead_ticks(&self) -> u64 {
        match self.depends_on_sender() {
            true => 2 * self.throttle.cushion_ticks(self.view.now),
            false => self.view.prompt_ticks.unwrap_or(self.least_lead_ticks),
        }
    }

    /// The planned ticks that are left, beyond what a stop takes.
    pub(super) fn margin_ticks(&self) -> u64 {
        (self.end_tick).saturating_sub(self.view.tick + self.view.reserve_ticks)
    }

    pub(super) fn is_hungry(&self) -> bool {
        self.margin_ticks() < self.lead_ticks() && self.view.waiting < MOST_WAITING
    }

    #[inline]
    pub(super) fn add(&mut self, mut segment: Segment) {
        // A table holds shares of the full speed, so it serves whatever the spindle's curve.
        if let Some(share) = spindle_level(&segment) {
            let machine = self.handle.machine();
            let signal = (machine.spindle.as_ref()).map_or(share, |it| it.signal_for(share));
            if signal != share {
                segment.set(Channel::Spindle, Curve::level(signal, 0.0, 0.0));
            }
        }
        if let Some(witness) = &mut self.witness {
            witness.segment(&segment);
        }
        self.end_tick += u64::from(segment.ticks);
        self.last_outputs = segment.outputs;
        self.batch.push(segment);
    }

    pub(super) fn hand_over(&mut self) -> Result<(), Abort> {
        let complete = self.resting && self.exhausted;
        if !complete && self.batch.is_empty() {
            return Ok(());
        }
        let release =
            complete || self.margin_ticks() >= self.least_lead_ticks.min(self.lead_ticks()) / 2;
        let speed = self.speed();
        self.handle.change(|state| {
            for segment in &self.batch {
                if !self.detouring {
                    state.tracker.planned(self.handed_tick, segment.line);
                }
                let end = self.handed_tick + u64::from(segment.ticks);
                while let Some((tick, milestone)) = self.milestones.pop_front_if(|it| it.0 < end) {
                    state
                        .feeds
                        .scan_with((100.0 * milestone.feed).round() as u8);
                    if let Some((lines, progress)) = milestone.sorted {
                        state.tracker.sorted(tick, lines, progress);
                    }
                }
                let serial = (!self.from_table).then(|| state.tracker.serial_of(segment.line));
                state.feeds.planned(self.handed_tick, serial, &self.config);
                state.board.backlash.planned(self.handed_tick, segment);
                let source = usize::from(segment.outputs.contains(Outputs::SOURCE));
                state.wanted.sources[source] |= segment.laser.gate;
                if self.switched.follow(segment) {
                    state.tracker.switched(self.handed_tick, self.switched);
                }
                self.handed_tick = end;
            }
            let wanted = &mut state.wanted;
            (wanted.control.speed, wanted.release, wanted.complete) = (speed, release, complete);
            wanted.segments.extend(self.batch.drain(..));
        });
        self.look()
    }
}
