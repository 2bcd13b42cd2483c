//! Leaving the table in the middle of a hold, to stop the spindle or to park, and going on from the same place.
//!
//! The board cannot switch an output in the middle of a segment. So its queue is dropped, and the
//! commands that were not done are planned again from where the machine stands.

use stepgate_gcode::{Action, Command, Feed, Position, Shape};

use super::pending::Unfinished;
use super::queue::{MotionQueue, yield_now};
use crate::controller::fault::{Abort, Failure};
use crate::controller::place::{approaches, rest_of};

/// The machine is on one of so many commands after the one that its segment names.
const COMMANDS_BLENDED: u64 = 8;

/// A move counts as nearer only by more than this, so that a path that comes by twice keeps its
/// place.
const NEARER_MM: f64 = 0.02;

/// A parked tool comes the last of its way back at this feed, which is grbl's.
const PLUNGE_MM: f64 = 2.0;
const PLUNGE_FEED: Feed = Feed::PerSecond(100.0 / 60.0);

impl MotionQueue {
    pub async fn detour(&mut self) -> Result<(), Abort> {
        let (here, running, height) = {
            let state = self.handle.lock();
            (
                state.position(),
                state.tracker.running,
                state.parking_height(),
            )
        };
        let tapping = |(_, command): &(u64, Command)| matches!(command.action, Action::Tapping(_));
        if self.from_table || self.unfinished.commands.iter().any(tapping) {
            if std::mem::take(&mut self.handle.lock().spindle.stop_wanted) {
                let text = "the spindle cannot be stopped in a segment table or a tapping move";
                self.handle.say(text);
            }
            // The caller waits for news before it looks again.
            yield_now().await;
            return Ok(());
        }
        let rest = std::mem::take(&mut self.unfinished).from(&here, running);
        let was_resting = self.resting;
        self.detouring = true;
        self.flush().await?;
        self.outputs = rest.outputs.without_spindle();
        self.restart()?;
        let mut above = self.position();
        if let Some(height) = height {
            above[2] = height;
            self.go(&above, |axis| axis == 2, Feed::Rapid).await?;
        }
        self.handle
            .change(|state| state.wanted.parking = height.is_some());
        self.run_in_hold().await?;
        self.handle.change(|state| state.wanted.parking = false);

        let is_over = |queue: &Self| {
            let state = queue.handle.lock();
            !state.spindle.stop_wanted && (height.is_none() || state.hold.is_none())
        };
        self.wait_until(is_over).await?;
        self.handle.lock().returning = true;
        for action in self.outputs.changes_to(&rest.outputs) {
            self.act(action).await?;
        }
        self.run_in_hold().await?;
        self.confirm_spindle().await?;
        if let Some(height) = height {
            above[2] = height.min(here[2] + PLUNGE_MM);
            self.go(&above, |axis| axis == 2, Feed::Rapid).await?;
            self.go(&here, |axis| axis == 2, PLUNGE_FEED).await?;
            self.finish().await?;
        }
        // A curve keeps its shape, so the machine must be on it.
        let first = rest.commands.front().and_then(|it| it.1.action.motion());
        if let Some(curve) = first.filter(|motion| motion.shape != Shape::Line) {
            self.go(&curve.start, |_| true, Feed::Rapid).await?;
        }
        self.handle.change(|state| {
            state.returning = false;
            state.spin_ups.clear();
        });

        self.detouring = false;
        self.unfinished.outputs = rest.outputs;
        for (serial, command) in rest.commands {
            self.plan(serial, command).map_err(Failure::from)?;
        }
        if was_resting {
            self.rest();
        }
        Ok(())
    }

    /// Runs what was pushed, although the machine holds.
    async fn run_in_hold(&mut self) -> Result<(), Abort> {
        self.handle.change(|state| state.wanted.detour = true);
        self.finish().await?;
        self.handle.change(|state| state.wanted.detour = false);
        Ok(())
    }
}

impl Unfinished {
    /// What is left for a machine that stands at `here`, in the command numbered `running`.
    fn from(mut self, here: &Position, running: u64) -> Self {
        let at = self.commands.partition_point(|command| command.0 < running);
        let nearest = |index: usize| {
            let motion = self.commands.get(index)?.1.action.motion()?;
            let nearest = approaches(motion, here, NEARER_MM).min_by(|a, b| a.0.total_cmp(&b.0))?;
            Some((index, nearest))
        };
        // The search ends at the first command that is no move, which must not be passed over.
        let later = (at..).take(COMMANDS_BLENDED as usize).map_while(nearest);
        let earlier = (0..at).rev().map_while(nearest);
        let begun = self.commands.get(at).is_some_and(|it| it.0 == running);
        let candidates = nearest(at).filter(|_| begun).map(|_| later.chain(earlier));
        let best = (candidates.into_iter().flatten()).reduce(|best, next| {
            if next.1.0 < best.1.0 - NEARER_MM {
                next
            } else {
                best
            }
        });
        let (first, fraction) = best.map_or((at, 0.0), |(index, nearest)| (index, nearest.1));
        for (_, done) in self.commands.drain(..first + usize::from(fraction >= 1.0)) {
            self.outputs.note(&done.action);
        }
        if let Some((_, command)) = self.commands.front_mut().filter(|_| fraction < 1.0)
            && let Action::Move(motion) = &mut command.action
        {
            *motion = rest_of(motion, fraction);
        }
        self
    }
}
