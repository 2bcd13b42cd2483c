//! Showing where a job will work.

use stepgate_gcode::{Action, Beam, Feed};

use super::Executor;
use super::queue::MotionQueue;
use crate::controller::board::DOOR;
use crate::controller::fault::{Abort, Failure, Refusal};
use crate::controller::request::Begin;
use crate::controller::state::{Activity, Anchor};
use crate::job::Job;

impl Executor {
    /// Waits until the board has let go of a door that was opened before the guide beam came on.
    pub(super) async fn await_door_pass(&mut self) -> Result<(), Abort> {
        let has_passed = |queue: &MotionQueue| {
            let state = queue.handle.lock();
            !state.is_aiming() || !state.board.status.alarms.contains(DOOR)
        };
        self.queue.wait_until(has_passed).await
    }

    /// Traces the box around a job's work: with the guide beam if there is one, and otherwise at
    /// the framing power. A scanner alone goes round until it is stopped, so that the box shows.
    pub(super) async fn frame(&mut self, job: &Job) -> Result<(), Failure> {
        self.require_unlocked()?;
        self.require_ready(Activity::Frame).await?;
        self.require_off_limits()?;
        self.leave_belt().await?;
        let job = &self.handle.as_it_will_be(job).map_err(Refusal::from)?;
        let outset = self
            .handle
            .outset(job, Begin::Start)
            .map_err(Refusal::from)?;
        let checked = self.check(&outset, job, false, |_, _| {})?;
        let nothing = || {
            Refusal::new(
                Refusal::UNSUPPORTED,
                format!("{} has no work to frame", job.name()),
            )
        };
        let bounds = checked.statistics.work_extents.ok_or_else(nothing)?;
        let (machine, start) = (&self.machine, outset.record.start);
        let laser = machine
            .laser
            .as_ref()
            .filter(|_| self.interpreter.is_laser());
        let guide = laser.is_some_and(|laser| laser.guide);
        let power = laser.map_or(0.0, |laser| machine.controller.frame_power * laser.max_s);
        let fires = !guide && power > 0.0;
        let endless = machine.axis.get(0).is_none();
        let usual = if endless { 2000.0 } else { 50.0 };
        let feed = Feed::PerSecond(machine.controller.frame_speed.unwrap_or(usual));
        if fires {
            self.require_sound_peripherals()?;
        }

        let mut here = self.queue.position();
        self.handle.change(|state| {
            (state.wanted.control.armed, state.wanted.control.guide) = (fires, guide);
            state.test_beam = None;
            state.anchor = Some(Anchor {
                fingerprint: outset.record.fingerprint,
                start,
                left_at: here,
            });
        });
        self.await_door_pass().await?;
        self.begin_jog(Activity::Frame)?;
        self.answer(Ok(()));
        let ([left, front, ..], [right, back, ..]) = (bounds.min, bounds.max);
        let mut corner = |x, y| {
            (here[0], here[1]) = (x, y);
            here
        };
        self.queue
            .go(&corner(left, front), |_| true, Feed::Rapid)
            .await?;
        let corners = [(right, front), (right, back), (left, back), (left, front)];
        let laps = match endless && (left, front) != (right, back) {
            true => usize::MAX,
            false => 4,
        };
        for (x, y) in corners.into_iter().cycle().take(laps) {
            let mut side = self.queue.line_to(corner(x, y), feed);
            if fires {
                side.beam = Beam::Dynamic(power);
            }
            if side.start != side.end {
                self.queue.act(Action::Move(side)).await?;
            }
        }
        self.queue.go(&start, |axis| axis < 2, Feed::Rapid).await?;
        self.queue.finish().await?;
        self.leave_belt().await?;
        self.take_position();
        self.handle
            .change(|state| (state.wanted.control.guide, state.anchor) = (false, None));
        self.begin(Activity::Idle);
        Ok(())
    }
}
