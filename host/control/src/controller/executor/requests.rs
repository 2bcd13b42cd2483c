//! What each request does, and the states in which it is turned down.

use std::sync::Arc;

use stepgate_gcode::Stored;
use stepgate_motion::Checker;
use stepgate_protocol::Switch;

use super::Executor;
use crate::controller::fault::{Abort, Alarm, Failure, Refusal, require};
use crate::controller::grbl_settings;
use crate::controller::guards::fatal;
use crate::controller::request::Request;
use crate::controller::settings::Overlay;
use crate::controller::state::{Activity, Interrupt};

impl Executor {
    pub(super) async fn perform(&mut self, request: Request) -> Result<(), Failure> {
        match request {
            Request::Line(text) => self.line(&text).await,
            Request::Jog(words) => self.jog(&words).await,
            Request::Home(axes) => Box::pin(self.home(axes)).await,
            Request::Unlock => self.unlock().await,
            Request::ToggleCheck => self.toggle_check().await,
            Request::ClearOffsets => self.clear_offsets().await,
            Request::Guide(on) => Ok(self.guide(on)?),
            Request::ToggleCoolant { mist } => {
                let modal = self.interpreter.modal();
                let wanted = [("M7", modal.mist != mist), ("M8", modal.flood == mist)];
                let codes = wanted.into_iter().filter(|code| code.1).map(|code| code.0);
                for code in ["M9"].into_iter().chain(codes) {
                    self.line(code.as_bytes()).await?;
                }
                Ok(())
            }
            Request::TestBeam(power) => Ok(self.set_test_beam(power)?),
            Request::Set(assignments) => self.set(Some(&assignments)).await,
            Request::SetNumbered(number, value) => {
                let laser = self.interpreter.is_laser();
                let assignments = grbl_settings::assignments(&self.machine, laser, number, value);
                match &assignments.map_err(bad_setting)?[..] {
                    [] => Ok(()),
                    assignments => self.set(Some(assignments)).await,
                }
            }
            Request::ClearSettings => self.set(None).await,
            Request::Run(task) => Box::pin(self.run_job(&task)).await,
            Request::Arm(task, parts) => Box::pin(self.run_armed(&task, parts)).await,
            Request::Frame(job) => Box::pin(self.frame(&job)).await,
            Request::Dismiss => {
                self.handle.lock().saved.record = None;
                Ok(self.handle.save().map_err(Refusal::from)?)
            }
            Request::Answer(answer) => Ok(answer?),
        }
    }

    pub(super) fn require_unlocked(&self) -> Result<(), Refusal> {
        match &self.handle.lock().alarm {
            Some(alarm) => {
                let text = format!("locked by an alarm ({}); home or unlock", alarm.text);
                Err(Refusal::new(Refusal::LOCKED, text))
            }
            None => Ok(()),
        }
    }

    async fn require_idle(&mut self) -> Result<(), Failure> {
        // Lines that move nothing leave the machine busy for a moment.
        let (travels, held) = {
            let state = self.handle.lock();
            (state.travels, state.hold.is_some())
        };
        if self.activity() == Activity::Lines && !travels && !held {
            self.queue.finish().await?;
            self.begin(Activity::Idle);
        }
        let idle = self.activity() == Activity::Idle;
        Ok(require(idle, Refusal::BUSY, "the machine is moving")?)
    }

    /// Whether the machine is free to start something that must not wait.
    pub(super) async fn require_ready(&mut self, activity: Activity) -> Result<(), Failure> {
        self.handle.lock().require_free_for(activity)?;
        require(self.check_mode.is_none(), Refusal::BUSY, "check mode is on")?;
        match (self.activity(), activity) {
            (Activity::Jog, Activity::Jog) => Ok(()),
            _ => self.require_idle().await,
        }
    }

    pub(super) fn require_off_limits(&self) -> Result<(), Refusal> {
        let state = self.handle.lock();
        let objection = state.limits.objection(None);
        let objection = objection.filter(|_| state.guards("G-code on a limit"));
        objection.map_or(Ok(()), |text| Err(Refusal::new(Refusal::LOCKED, text)))
    }

    pub(super) fn require_sound_peripherals(&self) -> Result<(), Refusal> {
        let fault = self.handle.lock().peripheral_fault();
        fault.map_or(Ok(()), |text| Err(Refusal::new(Refusal::LOCKED, text)))
    }

    /// Ends an alarm whose cause is gone.
    pub(super) async fn release_alarm(&mut self) -> Result<(), Failure> {
        self.queue.clear_alarms().await?;
        self.queue.look()?;
        let mut state = self.handle.lock();
        let lasting = fatal(state.board.status.alarms);
        let text = Alarm::of_board(lasting).text + ", and still is";
        require(!lasting.any(), Refusal::LOCKED, text)?;
        let text = Alarm::drive_fault().text + ", and still does";
        require(!state.is_active(Switch::DriveFault), Refusal::LOCKED, text)?;
        state.alarm = None;
        Ok(())
    }

    async fn unlock(&mut self) -> Result<(), Failure> {
        if self.handle.lock().alarm.is_some() {
            self.release_alarm().await?;
            self.handle.say("Caution: Unlocked");
        }
        Ok(())
    }

    async fn toggle_check(&mut self) -> Result<(), Failure> {
        if self.check_mode.is_some() {
            self.handle.say("Disabled");
            self.handle.change(|state| state.demand(Interrupt::Reset));
            return Ok(());
        }
        self.require_unlocked()?;
        self.require_ready(Activity::Idle).await?;
        let start = self.handle.lock().board.start();
        let checker = Checker::new(&self.queue.config, &start).map_err(anyhow::Error::from);
        self.check_mode = Some((self.interpreter.clone(), checker.map_err(Refusal::from)?));
        self.handle.say("Enabled");
        Ok(())
    }

    async fn clear_offsets(&mut self) -> Result<(), Failure> {
        self.require_idle().await?;
        let (mut stored, old) = (Stored::default(), self.interpreter.stored());
        (stored.tools, stored.fitted) = (old.tools.clone(), old.fitted);
        stored.fitted.zeroed = 0;
        self.interpreter.set_stored(stored);
        Ok(())
    }

    fn guide(&mut self, on: bool) -> Result<(), Refusal> {
        let wired = self.machine.laser.as_ref().is_some_and(|laser| laser.guide);
        require(wired, Refusal::UNSUPPORTED, "there is no guide beam")?;
        self.handle.change(|state| {
            let marks = state.activity.is_gcode() && state.travels || state.test_beam.is_some();
            let text = "the guide beam cannot come on while the laser may emit";
            require(!on || !marks, Refusal::BUSY, text)?;
            state.wanted.control.guide = on;
            Ok(())
        })
    }

    /// Changes keys of the machine file, or with none goes back to the file's own.
    async fn set(&mut self, assignments: Option<&[String]>) -> Result<(), Failure> {
        require(self.check_mode.is_none(), Refusal::BUSY, "check mode is on")?;
        self.require_idle().await?;
        let text = "stop the spindle first";
        require(!self.queue.outputs.spindle_turns(), Refusal::BUSY, text)?;
        let (file, old) = {
            let state = self.handle.lock();
            (Arc::clone(&state.file), state.saved.overlay.clone())
        };
        let overlay = assignments.map_or(Ok(Overlay::default()), |new| old.with(&file, new));
        let overlay = overlay.map_err(bad_setting)?;
        let machine = Arc::new(overlay.over(&file).map_err(bad_setting)?);
        machine
            .planner()
            .map_err(|error| bad_setting(error.into()))?;
        self.handle.lock().saved.overlay = overlay;
        if let Err(error) = self.handle.save() {
            self.handle.lock().saved.overlay = old;
            return Err(Refusal::from(error).into());
        }
        let chooses_head = |new: &[String]| new.iter().any(|it| it.starts_with("tool="));
        let laser = match assignments.is_none_or(chooses_head) {
            true => machine.gcode_config().laser,
            false => self.interpreter.is_laser(),
        };
        Ok(self.adopt_machine(machine, laser).await?)
    }

    async fn adopt_machine(
        &mut self,
        machine: Arc<stepgate_machine::Machine>,
        laser: bool,
    ) -> Result<(), Abort> {
        self.queue.flush().await?;
        let config = Arc::new(machine.motion_config());
        let old = std::mem::replace(&mut self.machine, Arc::clone(&machine));
        self.queue.config = Arc::clone(&config);
        self.handle.change(|state| {
            for (index, axis) in machine.axis.iter() {
                let scale = |axis: &stepgate_machine::Axis| (axis.steps_per_unit(), axis.home);
                if old.axis.get(index).map(scale) != Some(scale(axis)) {
                    state.saved.origin.homed[index] = false;
                    state
                        .saved
                        .record
                        .iter_mut()
                        .for_each(|it| it.origin_lost = true);
                }
            }
            state.tracker.configure(&config);
            state.limits.recount(state.board.carriages(&config));
            (state.machine, state.config) = (Arc::clone(&machine), config);
        });
        self.queue.restart()?;
        self.interpreter.refit(machine.tooling());
        self.interpreter.choose_head(laser);
        self.take_position();
        self.queue.finish().await
    }
}

fn bad_setting(error: anyhow::Error) -> Refusal {
    let text = format!("{error:#}");
    Refusal::new(Refusal::BAD_REQUEST, text.trim_start_matches("--set "))
}
