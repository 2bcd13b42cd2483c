//! A job as one part: on a conveyor, or among the many of an armed job.

use stepgate_gcode::{Feed, Position};
use stepgate_motion::Config;

use super::Executor;
use crate::controller::belt::SPEED_WINDOW;
use crate::controller::fault::{Abort, Failure, Refusal, require};
use crate::controller::production::Phase;
use crate::controller::request::{Begin, Task};

/// A belt within this share of `conveyor.speed` is taken to wander about that.
const WANDER: f64 = 0.12;

impl Executor {
    /// Runs the job once for each trigger, `wanted` times or until it is stopped.
    pub(super) async fn run_armed(
        &mut self,
        task: &Task,
        wanted: Option<u32>,
    ) -> Result<(), Failure> {
        let refuse_unless = |holds, text: &str| require(holds, Refusal::UNSUPPORTED, text);
        let text = "an armed job needs its trigger; set inputs.start in the machine file";
        refuse_unless(self.machine.inputs.start, text)?;
        refuse_unless(wanted != Some(0), "the count of parts must be at least 1")?;
        refuse_unless(
            task.begin == Begin::Start,
            "an armed job runs from its start",
        )?;
        let speed = self.machine.conveyor.as_ref().map(|it| it.speed);
        let text = "an armed job on a conveyor needs conveyor.speed in the machine file";
        refuse_unless(speed != Some(0.0), text)?;
        self.prepare_job().await?;
        let checked = self.handle.check(&task.job, |_, _| Ok(()));
        let checked = checked.and_then(|it| it.passed()).map_err(Refusal::from)?;
        let works = checked.time_s().is_some_and(|seconds| seconds > 0.0);
        refuse_unless(
            works,
            &format!("{} does nothing that could be repeated", task.job.name()),
        )?;

        let origin = self.queue.position();
        let before = self.handle.change(|state| {
            let before = state.parts;
            state.arm(wanted);
            state.belt.planned = speed;
            before
        });
        for marked in 1.. {
            match self.run_once(task).await {
                // The first part's check is the answer to the request.
                Err(Failure::Refused(refusal)) if self.reply.is_some() => {
                    let mut state = self.handle.lock();
                    (state.production, state.parts, state.belt.planned) = (None, before, None);
                    return Err(refusal.into());
                }
                ran => ran.map_err(Abort::from)?,
            }
            self.handle.change(|state| {
                state.parts.iter_mut().for_each(|it| it.marked = marked);
                state.enter_phase(Phase::Preparing);
            });
            if wanted == Some(marked) {
                break;
            }
            self.go_back(task, origin).await?;
        }
        self.end_job();
        Ok(())
    }

    /// Each part begins where the first did, if that makes a difference to it. Otherwise, on a
    /// belt, the mirrors wait at its first mark.
    async fn go_back(&mut self, task: &Task, mut origin: Position) -> Result<(), Abort> {
        self.leave_belt().await?;
        let (on_belt, here) = (self.machine.conveyor.is_some(), self.queue.position());
        let [first, now] = self.handle.first_works(&task.job, [origin, here])?;
        if let Some([x, y, ..]) = first.filter(|_| first == now) {
            (origin[0], origin[1]) = (x, y);
        }
        if on_belt || first != now {
            if on_belt {
                let mut config = Config::clone(&self.queue.config);
                config
                    .design
                    .scanner
                    .iter_mut()
                    .for_each(|it| it.conveyor = None);
                config
                    .scanner
                    .iter_mut()
                    .for_each(|it| it.conveyor_velocity = [0.0; 2]);
                self.queue.flush().await?;
                self.queue.restart_with(&config)?;
            }
            self.queue.go(&origin, |axis| axis < 2, Feed::Rapid).await?;
            self.queue.finish().await?;
        }
        self.take_position();
        self.publish();
        self.handle.lock().resting_at = Some(self.queue.position());
        Ok(())
    }

    /// Finds the speed that a single job on a conveyor is planned for.
    pub(super) async fn measure_belt(&mut self) -> Result<(), Abort> {
        let Some(usual) = self.machine.conveyor.as_ref().map(|it| it.speed) else {
            return Ok(());
        };
        let until = self.handle.change(|state| {
            state.belt.planned = Some(usual);
            state.now + SPEED_WINDOW + SPEED_WINDOW / 4
        });
        (self
            .queue
            .wait_until(|queue| queue.handle.lock().now >= until))
        .await?;
        let mut state = self.handle.lock();
        let speed = state.belt_speed();
        if (speed - usual).abs() > WANDER * usual.abs() {
            state.belt.planned = Some(speed);
        }
        Ok(())
    }

    /// Only a job from G-code is planned for the belt, so nothing else may mark on it through a lens.
    pub(super) fn require_no_geared_belt(&self) -> Result<(), Refusal> {
        let moves = self.machine.conveyor.is_some() && self.handle.lock().belt_speed() != 0.0;
        let text = "through this lens, only a G-code job that is run from a file can mark on the moving conveyor";
        require(
            !(moves && self.machine.belt_error_gain() > 0.0),
            Refusal::UNSUPPORTED,
            text,
        )
    }

    /// What is queued from here on is the part. In an armed job it waits for its trigger.
    pub(super) async fn begin_part(&mut self, is_table: bool) -> Result<(), Abort> {
        let (speed, is_armed) = {
            let state = self.handle.lock();
            (state.belt.planned, state.production.is_some())
        };
        if speed.is_some() || is_armed {
            self.queue.finish().await?;
        }
        if let Some(speed) = speed {
            let config = self.machine.motion_config_on_belt(speed);
            self.queue.flush().await?;
            self.queue.restart_with(&config)?;
            self.queue.finish().await?;
            let plan = config.scanner.as_ref().and_then(|scanner| scanner.belt);
            let gearing = plan.filter(|_| !is_table).map_or(1.0, |plan| plan.gearing);
            let first_tick = self.queue.end_tick();
            (self.handle).change(|state| state.gear_to_belt(speed, gearing, first_tick));
            if !is_table {
                self.queue.follow_conveyor();
            }
        }
        self.handle.change(|state| state.enter_phase(Phase::Queued));
        Ok(())
    }
}
