//! Dropping the plan, and beginning another.

use super::MotionQueue;
use crate::controller::executor::pending::Unfinished;
use crate::controller::fault::{Abort, Failure};
use std::collections::VecDeque;
use std::sync::Arc;
use stepgate_gcode::Command;
use stepgate_motion::{Config, Planner};

impl MotionQueue {
    /// The next flush leaves the spindle and the coolant on, and no spin-up follows it.
    pub fn keep_outputs(&mut self) {
        self.keeps_outputs = true;
    }

    /// Stops on the path and drops the rest. The outputs go off. [`MotionQueue::restart`] must follow.
    pub async fn flush(&mut self) -> Result<(), Abort> {
        let keeps = std::mem::take(&mut self.keeps_outputs);
        (self.kept_outputs, self.hand) = (keeps, None);
        self.handle.change(|state| {
            let wanted = &mut state.wanted;
            (wanted.flush, wanted.keeps_outputs, wanted.follows_end) = (true, keeps, false);
        });
        self.settle(|_| true).await?;
        (self.handed_tick, self.end_tick, self.view.tick) = (0, 0, 0);
        (self.resting, self.exhausted) = (true, true);
        (self.switched, self.last_outputs) = Default::default();
        self.throttle.rest();
        self.batch.clear();
        self.milestones.clear();
        Ok(())
    }

    /// Stops on the path for good.
    pub async fn halt(&mut self) -> Result<(), Abort> {
        self.handle.change(|state| state.wanted.stopping = true);
        self.settle(|state| state.board.held).await
    }

    /// Drops the commands that have not run, and whatever a probe, a homing or a detour has set.
    pub async fn abandon(&mut self) -> Result<(), Abort> {
        self.flush().await?;
        (self.from_table, self.detouring, self.empty, self.modes) = (false, false, true, None);
        self.handle.change(|state| {
            state.tracker.forget_commands();
            (state.travels, state.returning) = (false, false);
            let wanted = &mut state.wanted;
            (wanted.control.locked, wanted.control.armed) = (0, false);
            (wanted.seek, wanted.homing_limits) = (None, 0);
            (wanted.awaited, wanted.sources) = (None, [false; 2]);
            (wanted.stopping, wanted.detour, wanted.parking) = (false, false, false);
        });
        Ok(())
    }

    /// Releases the board's alarms whose cause is gone.
    pub async fn clear_alarms(&mut self) -> Result<(), Abort> {
        // A switch that is still watched would trip again.
        self.settle(|_| true).await?;
        self.handle.change(|state| state.wanted.clear = true);
        self.settle(|_| true).await
    }

    /// The mirrors follow a conveyor from here on.
    pub fn follow_conveyor(&mut self) {
        self.planner.begin_part();
    }

    /// Plans afresh from where the flushed machine is, and switches `outputs` on again.
    pub fn restart(&mut self) -> Result<(), Abort> {
        self.restart_with(&Arc::clone(&self.config))
    }

    pub fn restart_with(&mut self, config: &Config) -> Result<(), Abort> {
        let mut state = self.handle.lock();
        state.board.backlash.begin(config);
        let (mut start, feed) = (state.board.start(), 100);
        (self.play_left, self.feed) = (state.board.backlash.left(), feed);
        state.feeds.plan_with(feed, self.end_tick);
        state.spin_ups.clear();
        let is_prompt = state.options.is_prompt;
        drop(state);
        self.slowed |= !self.planner.slowdowns().is_empty();
        self.planner = Planner::new(config, &start).map_err(anyhow::Error::from)?;
        self.planner.serve_controller(is_prompt);
        if let Some(witness) = &mut self.witness {
            let carriages = config.carriages_at(&start);
            for (units, left) in start.units.iter_mut().zip(self.play_left) {
                *units -= i64::from(left);
            }
            witness.restart(&start, self.planner.position(), carriages);
        }
        self.unfinished = Unfinished {
            commands: VecDeque::new(),
            outputs: self.outputs.clone(),
        };
        for action in self.outputs.actions().to_vec() {
            (self.plan(0, Command { line: 0, action })).map_err(Failure::from)?;
        }
        self.rest();
        if std::mem::take(&mut self.kept_outputs) {
            // The outputs are on already, so only the end of switching them on is left.
            let switched_on =
                std::iter::from_fn(|| self.planner.pull()).reduce(|before, mut segment| {
                    for (channel, curve) in before.curves() {
                        segment.set(channel, segment.curve(channel).unwrap_or(curve));
                    }
                    segment
                });
            if let Some(mut segment) = switched_on {
                (segment.ticks, segment.delay_clocks) = (1, 0);
                self.add(segment);
            }
        }
        Ok(())
    }
}
