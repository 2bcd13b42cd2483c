//! What the operator does without waiting for a turn, and who may do what.

use std::time::Duration;

use stepgate_protocol::{Interlock, Outputs};

use super::board::DOOR;
use super::fault::{Alarm, Refusal, require};
use super::request::{Percent, Queued, Request};
use super::state::{Activity, Hold, Interrupt, Owner, State};

/// A client keeps control for this long after the machine has become idle, so that nobody gets in
/// between two of its lines.
const CONTROL_LINGERS: Duration = Duration::from_secs(2);

/// A client as the state knows it.
#[derive(Clone, Copy)]
pub(super) struct Caller<'a> {
    pub id: u64,
    pub name: &'a str,
}

impl State {
    fn is_busy(&self) -> bool {
        self.is_working() || self.pause.is_some()
    }

    /// The client that others must leave alone for now.
    pub fn in_control(&self) -> Option<&Owner> {
        let lately = |at: Duration| self.operator_now < at + CONTROL_LINGERS;
        let owner = self.owner.as_ref();
        owner.filter(|owner| owner.present && (self.is_busy() || self.worked.is_some_and(lately)))
    }

    fn claim(&mut self, caller: Caller) -> Result<(), Refusal> {
        match self.in_control() {
            Some(owner) if owner.id == caller.id => {}
            // Whoever has worked the machine in a pause may end it.
            Some(_) if self.pause.is_some() && self.worker == caller.id => {}
            Some(owner) => {
                let text = format!("{} has control; you can still hold and stop", owner.name);
                return Err(Refusal::new(Refusal::BUSY, text));
            }
            None => {
                self.owner = Some(Owner {
                    id: caller.id,
                    name: caller.name.to_owned(),
                    present: true,
                });
            }
        }
        Ok(())
    }

    /// Queues a request. Returns it with its answer if that need not wait for earlier ones.
    pub fn submit(&mut self, caller: Caller, mut queued: Queued) -> Option<Queued> {
        if queued.request.acts() {
            self.trace(format!("{}: {}", caller.name, queued.request));
        }
        if let Some(pause) = &mut self.pause
            && pause.stream == Some(caller.id)
            && (pause.ending || !pause.deferred.is_empty())
            && !queued.request.is_jog()
        {
            pause.deferred.push_back(queued);
            return None;
        }
        if queued.request.acts()
            && let Err(refusal) = self.admit(caller, &queued.request)
        {
            queued.request = Request::Answer(Err(refusal));
        }
        let has_earlier = self.worker == caller.id && self.activity != Activity::Job;
        let waits = self.performing || !self.requests.is_empty() || self.interrupt.is_some();
        if !(queued.request.acts() || has_earlier && waits) {
            return Some(queued);
        }
        self.requests.push_back(queued);
        None
    }

    fn admit(&mut self, caller: Caller, request: &Request) -> Result<(), Refusal> {
        let free = !self.is_working() || self.worker == caller.id;
        if let Some(pause) = &self.pause {
            use Request::{Guide, Jog, Line, TestBeam, ToggleCoolant};
            let by_hand = matches!(
                request,
                Line(_) | Jog(_) | TestBeam(_) | Guide(_) | ToggleCoolant { .. }
            );
            let text = "the job is paused; resume or stop it first";
            require(by_hand && !pause.ending, Refusal::BUSY, text)?;
            require(free, Refusal::BUSY, "another client is moving the machine")?;
        } else {
            if free || self.in_control().is_some() {
                self.claim(caller)?;
            }
            let mut requests = self.requests.iter().map(|queued| &queued.request);
            let last = requests.rfind(|request| request.acts());
            let has_job = self.runs_job || last.is_some_and(Request::is_job);
            let text = "the machine is busy with a job";
            require(free && !has_job, Refusal::BUSY, text)?;
        }
        // It would wait behind the held lines, and move the machine once they are done.
        if request.is_jog() && self.guards("jog in a hold") {
            self.require_free_for(match request {
                Request::Frame(_) => Activity::Frame,
                _ => Activity::Jog,
            })?;
        }
        (self.worker, self.worked) = (caller.id, Some(self.operator_now));
        Ok(())
    }

    /// Whether the guide beam is being aimed, which the door does not stop.
    pub fn is_aiming(&self) -> bool {
        let by_hand = self.activity == Activity::Idle || self.activity.is_jog();
        let is_free = self.hold.is_none() && self.pause.is_none() && self.alarm.is_none();
        self.wanted.control.guide && by_hand && is_free && self.machine.aims_with_door_open()
    }

    /// The same as [`State::require_no_hold`], but what moves by the guide beam may pass the door.
    pub fn require_free_for(&self, activity: Activity) -> Result<(), Refusal> {
        let frames = activity == Activity::Frame && self.machine.aims_with_door_open();
        match self.hold.is_none() && (frames || activity == Activity::Jog && self.is_aiming()) {
            true => Ok(()),
            false => self.require_no_hold(),
        }
    }

    pub fn require_no_hold(&self) -> Result<(), Refusal> {
        let open = self.board.is_open(Interlock::Door);
        require(!open, Refusal::DOOR, "the door is open")?;
        let text = "the machine is in a hold";
        require(self.hold.is_none(), Refusal::BUSY, text)
    }

    /// Slows to a stop on the path. A jog or the test beam simply ends.
    pub fn hold_for(&mut self, why: Hold) {
        let next_jogs = (self.requests.front()).is_some_and(|first| first.request.is_jog());
        let next_jogs = next_jogs || self.performing && self.jog_wanted;
        let idle = self.activity == Activity::Idle;
        let ends = self.test_beam.take().is_some() && idle;
        let ends = ends || self.activity.is_jog() || idle && next_jogs;
        self.cancel_jog();
        if let Some(pause) = &mut self.pause {
            pause.ending = false;
        }
        let rests = self.pause.is_some() && !self.is_working();
        if self.alarm.is_some() || self.checking {
            return;
        }
        if why == Hold::Door {
            self.hold = Some(why);
        } else if !ends && !rests {
            self.hold.get_or_insert(why);
        }
    }

    /// Holds for a reason of the controller's own, and tells it.
    pub fn hold_because(&mut self, reason: String) {
        if self.hold.is_none() && self.alarm.is_none() && self.interrupt.is_none() {
            self.hold = Some(Hold::Because(reason.clone()));
            self.say(reason);
        }
    }

    pub fn cancel_jog(&mut self) {
        for queued in &mut self.requests {
            if queued.request.is_jog() {
                queued.request = Request::Answer(Ok(()));
            }
        }
        self.jog_wanted = false;
        if self.activity.is_jog() {
            self.demand(Interrupt::Cancel);
        }
    }

    /// Ends a client's jog and its test beam, because it can no longer be heard.
    pub fn let_go(&mut self, client: u64) {
        if self.guards("lost client") {
            self.test_beam.take_if(|beam| beam.client == client);
            if self.worker == client {
                self.cancel_jog();
            }
        }
    }

    /// Ends a hold, and a pause unless the hold was of the operator's own move in it.
    pub fn resume(&mut self, caller: Caller) -> Result<(), Refusal> {
        if self.hold.is_none() && self.pause.is_none() {
            return Ok(());
        }
        self.claim(caller)?;
        self.go_on()
    }

    /// The same for whoever stands at the machine.
    pub fn go_on(&mut self) -> Result<(), Refusal> {
        let text = "the hold button is pressed";
        require(!self.board.status.button_hold, Refusal::BUSY, text)?;
        if let Some(fault) = self.peripheral_fault().filter(|_| self.is_busy()) {
            return Err(Refusal::new(Refusal::LOCKED, fault));
        }
        let open = self.board.is_open(Interlock::Door);
        require(!open, Refusal::DOOR, "the door is open")?;
        let own_move = self.hold.take().is_some() && self.is_working();
        if let Some(pause) = &mut self.pause {
            pause.ending = !own_move;
        }
        self.test_beam = None;
        self.spindle.stop_wanted = false;
        if self.spindle_is_wanted() && self.spindle_at_speed() == Some(false) {
            self.spindle.ready_at.get_or_insert(self.now);
        }
        self.wanted.clear |= self.board.status.alarms.contains(DOOR);
        Ok(())
    }

    /// Stops on the path, drops all work and switches everything off. Returns the dropped requests.
    pub fn stop(&mut self, client: u64, interrupt: Interrupt) -> Vec<Queued> {
        let held = self.hold.is_some() && self.board.status.rate == 0;
        let lines = self.activity == Activity::Lines && self.pause.is_none();
        let moving = lines && self.travels && !held;
        // Lines that a sender has on their way must not run in the modes of a fresh start.
        let foreign = self.in_control().is_some_and(|owner| owner.id != client);
        let streams = self.streams && !self.has_job();
        if (moving || foreign && streams) && self.alarm.is_none() && !self.closing {
            let how = match moving {
                true => "in motion",
                false => "by another client",
            };
            let text = format!("stopped {how}; the position is kept");
            self.raise(Alarm::new(Alarm::JOB, text));
        }
        self.test_beam = None;
        self.demand(interrupt);
        let mut dropped: Vec<_> = self.requests.drain(..).collect();
        dropped.extend(self.pause.iter_mut().flat_map(|it| it.deferred.drain(..)));
        dropped
    }

    /// Changes the overrides, within grbl's ranges.
    pub fn adjust(
        &mut self,
        caller: Caller,
        change: impl FnOnce(&mut Percent),
    ) -> Result<(), Refusal> {
        self.claim(caller)?;
        let percent = &mut self.overrides;
        change(percent);
        percent.feed = percent.feed.clamp(10, 200);
        percent.rapid = percent.rapid.clamp(10, 100);
        percent.power = percent.power.clamp(10, 200);
        let Percent { feed, rapid, power } = *percent;
        let name = caller.name;
        self.trace(format!(
            "{name}: feed {feed} %, rapids {rapid} %, power {power} %"
        ));
        Ok(())
    }

    /// Switches the mist, or else the flood coolant, until the program next changes it.
    /// Returns whether a job runs.
    pub fn toggle_coolant(&mut self, caller: Caller, mist: bool) -> Result<bool, Refusal> {
        self.claim(caller)?;
        require(self.alarm.is_none(), Refusal::LOCKED, "locked by an alarm")?;
        let coolant = if mist { Outputs::MIST } else { Outputs::FLOOD };
        self.coolant.toggle(coolant, self.tracker.outputs.outputs);
        Ok(self.has_job())
    }

    /// Stops the spindle for the rest of a hold, or starts it again.
    pub fn toggle_spindle(&mut self, caller: Caller) -> Result<(), Refusal> {
        self.claim(caller)?;
        let held = self.hold.as_ref().is_some_and(|hold| *hold != Hold::Door);
        let text = "the spindle can be stopped in this way only in a hold";
        require(held || self.pause.is_some(), Refusal::BUSY, text)?;
        let stopped = self.spindle.stop_wanted;
        let text = "the spindle is not turning";
        require(stopped || self.spindle_is_wanted(), Refusal::BUSY, text)?;
        self.spindle.stop_wanted = !stopped;
        Ok(())
    }
}
