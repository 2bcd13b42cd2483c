//! Showing where a job will work.

use std::sync::Arc;

use anyhow::anyhow;
use stepgate_gcode::{Action, Beam, Feed};

use super::Controller;
use super::job::refuse;
use super::panel::Activity;
use super::stop::{Failure, Refusal};
use crate::cli::Job;

impl Controller {
    /// Trace the box around a job's work: with the guide beam if there is one, and otherwise at
    /// the framing power. A scanner alone goes round until it is stopped, so that the box shows.
    pub(super) fn frame(&mut self, job: &Job) -> Result<(), Failure> {
        self.require_unlocked()?;
        self.require_ready(Activity::Frame)?;
        self.require_off_limits()?;
        self.leave_belt()?;
        let hub = Arc::clone(&self.hub);
        let (record, config) = hub.fresh_record(job, &self.reading);
        let checked = self.check(job, &config, &record, 0).map_err(refuse)?;
        let nothing = || refuse(anyhow!("{} has no work to frame", job.name()));
        let bounds = checked.survey.work_extents.ok_or_else(nothing)?;
        let machine = &hub.machine;
        let laser = machine.active_laser();
        let guide = laser.is_some_and(|laser| laser.guide);
        let power = machine.controller.frame_power * machine.max_s();
        let fires = laser.is_some() && !guide && power > 0.0;
        let endless = machine.axis.get(0).is_none();
        let usual = if endless { 2000.0 } else { 50.0 };
        let feed = Feed::PerSecond(machine.controller.frame_speed.unwrap_or(usual));
        if let Some(fault) = hub.panel().sensor_fault().filter(|_| fires) {
            return Err(Refusal::new(Refusal::LOCKED, fault).into());
        }

        self.begin_jog(Activity::Frame)?;
        self.answer(Ok(()));
        hub.drive.ask(|exchange| {
            exchange.control.armed = fires;
            exchange.control.guide = guide;
        });
        let ([left, front, ..], [right, back, ..]) = (bounds.min, bounds.max);
        let corner = |x, y| {
            let [.., z, a, b, c] = record.start;
            [x, y, z, a, b, c]
        };
        self.mover.go(&corner(left, front), |_| true, Feed::Rapid)?;
        let corners = [(right, front), (right, back), (left, back), (left, front)];
        let laps = if endless && (left, front) != (right, back) {
            usize::MAX
        } else {
            4
        };
        for (x, y) in corners.into_iter().cycle().take(laps) {
            let mut side = self.mover.line_to(corner(x, y), feed);
            if fires {
                side.beam = Beam::Dynamic(power);
            }
            if side.start != side.end {
                self.mover.act(Action::Move(side))?;
            }
        }
        self.mover.go(&record.start, |_| true, Feed::Rapid)?;
        self.mover.finish()?;
        self.leave_belt()?;
        hub.drive.ask(|exchange| exchange.control.guide = false);
        self.begin(Activity::Idle);
        Ok(())
    }
}
