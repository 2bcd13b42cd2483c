//! A controller on a simulated machine, with one operator, under the eye of the pins.

use std::cell::RefMut;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;

use serde::Serialize;
use stepgate_machine::{EngineKind, Machine};
use stepgate_protocol::{Input, Link};
use stepgate_sim::{Problem, ProblemKind, Remote, Simulator};

use super::audit::Audit;
use super::cable::{Cable, SharedPlan};
use crate::controller::{
    Activity, Client, Controller, Event, Mode, Options, Parts, Percent, Refusal, Request, Setup,
    Snapshot,
};

/// What the host knows of a run.
#[derive(Debug, Default)]
pub struct Outcome {
    /// Why the run fails, besides what the pins show.
    pub failures: Vec<String>,
    pub warnings: Vec<String>,
    pub underruns: u64,
    pub retransmissions: u64,
    /// The count of an armed job.
    pub parts: Option<Parts>,
    pub(super) origin_s: f64,
    /// What the operator did and the controller said, each with its time.
    pub log: Vec<LogLine>,
}

#[derive(Debug, Serialize)]
pub struct LogLine {
    /// On the trace's axis.
    pub t_s: f64,
    pub text: String,
}

impl fmt::Display for LogLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:>9.4} s  {}", self.t_s, self.text)
    }
}

impl Outcome {
    /// All that fails the run, with what its pins have shown.
    pub fn verdict<'a>(&self, problems: impl Iterator<Item = &'a Problem>) -> Vec<String> {
        let seen = problems.map(|problem| {
            // A scenario's times are those of its trace.
            let mut problem = problem.clone();
            problem.time_s -= self.origin_s;
            problem.to_string()
        });
        self.failures.iter().cloned().chain(seen).collect()
    }
}

/// The answer to a request, once it has come.
pub(crate) type Answer = Arc<Mutex<Option<Result<(), Refusal>>>>;

pub struct Session<'a> {
    pub(crate) client: Client,
    controller: Controller<Cable<'a>>,
    cable: Cable<'a>,
    plan: SharedPlan,
    machine: Machine,
    options: Options,
    events: mpsc::Receiver<Event>,
    /// The controller as it was after the last step.
    pub(crate) now: Snapshot,
    /// The host does nothing before this.
    pub(crate) frozen_until: Duration,
    /// A slow engine takes many seconds over a long wait.
    longest_wait: Duration,
    /// None while homing or a hard stop may change the differences that it allows.
    audit: Option<Audit>,
    audited: bool,
    /// Since when the machine has been moved by hand or by homing, which may leave the travel.
    by_hand_since_s: Option<f64>,
    lost_steps: Vec<String>,
}

/// Puts each tool in the virtual spindle as the controller says that it has been fitted.
pub fn fit_tools(client: &Client, remote: Remote, lengths: Vec<f64>) {
    if !lengths.is_empty() {
        client.listen(Box::new(move |event| {
            if let Event::ToolFitted(tool) = *event {
                remote.set_tool_length(lengths.get(tool as usize).copied().unwrap_or(0.0));
            }
        }));
    }
}

/// Opens an interlock or presses a switch, or the reverse. A switch that is let go follows the
/// machine again, and one that is cleared without having been set is dead.
pub fn set_input(remote: &Remote, input: Input, active: bool) {
    match input {
        Input::Interlock(which) => remote.interlock(which, active),
        Input::User(index) => remote.set_user_input(index, active),
        Input::Switch(switch) => {
            remote.force_switch(
                switch,
                Some(active).filter(|_| active || !remote.is_forced(switch)),
            );
        }
        _ => {}
    }
}

impl<'a> Session<'a> {
    /// Starts a controller on `simulator`. Its path is measured if it `follows_path`.
    pub fn start(
        simulator: &'a mut Simulator,
        engine: EngineKind,
        mut setup: Setup,
        follows_path: bool,
    ) -> anyhow::Result<Self> {
        setup.options.simulated = true;
        let (machine, options) = (setup.machine.clone(), setup.options);
        let plan = SharedPlan::new(&machine);
        let cable = Cable::new(simulator, plan.clone(), follows_path);
        let (controller, client, events) = Self::connect(&cable, &plan, setup)?;
        let now = client.snapshot();
        let audit = Some(Audit::new(&cable.simulator().snapshot(), &now));
        Ok(Self {
            client,
            controller,
            cable,
            plan,
            machine,
            options,
            events,
            now,
            frozen_until: Duration::ZERO,
            longest_wait: match engine {
                EngineKind::Model => Duration::MAX,
                _ => Duration::from_micros(500),
            },
            audit,
            audited: true,
            by_hand_since_s: None,
            lost_steps: Vec::new(),
        })
    }

    fn connect(
        cable: &Cable<'a>,
        plan: &SharedPlan,
        mut setup: Setup,
    ) -> anyhow::Result<(Controller<Cable<'a>>, Client, mpsc::Receiver<Event>)> {
        setup.witness = Some(Box::new(plan.clone()));
        let controller = Controller::start(cable.clone(), setup)?;
        let client = Client::join(controller.handle(), "the operator");
        let (tell, events) = mpsc::channel();
        client.listen(Box::new(move |event| drop(tell.send(event.clone()))));
        let simulator = cable.simulator();
        fit_tools(
            &client,
            simulator.remote(),
            simulator.rig().tool_lengths.clone(),
        );
        Ok((controller, client, events))
    }

    /// The host dies, and another takes the board over with what the first had kept.
    pub(crate) fn restart(&mut self) -> anyhow::Result<()> {
        let mut setup = Setup::new(self.machine.clone(), None);
        (setup.options, setup.saved) = (self.options, self.client.handle.saved());
        self.restart_with(setup)
    }

    pub(crate) fn restart_with(&mut self, setup: Setup) -> anyhow::Result<()> {
        (self.controller, self.client, self.events) =
            Self::connect(&self.cable, &self.plan, setup)?;
        self.look();
        Ok(())
    }

    pub(crate) fn simulator(&self) -> RefMut<'_, &'a mut Simulator> {
        self.cable.simulator()
    }

    pub(crate) fn time(&self) -> Duration {
        self.cable.elapsed()
    }

    /// The events since this was last asked.
    pub(crate) fn events(&self) -> Vec<Event> {
        self.events.try_iter().collect()
    }

    pub(crate) fn submit(&self, request: Request) -> Answer {
        let answer = Answer::default();
        let filled = Arc::clone(&answer);
        let reply =
            move |result| *filled.lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
        self.client.submit(request, Box::new(reply));
        answer
    }

    /// The time from which the virtual machine no longer works any input by itself.
    pub(crate) fn quiet_from(&self) -> Duration {
        let simulator = self.cable.simulator();
        let rig = simulator.rig();
        let times = (rig.interlock_trips.iter().map(|trip| &trip.1)).chain(&rig.triggers_s);
        let wait_s = 0.01 + self.machine.inputs.filter_time;
        Duration::from_secs_f64(times.map(|at| at + wait_s).fold(0.0, f64::max).min(1e6))
    }

    /// Makes the next step read the board's status.
    pub(crate) fn poll(&mut self) {
        self.controller.poll();
    }

    /// Steps the controller once, and lets the time pass for which it has nothing to do, but not
    /// beyond `until`, nor at all if `enough` holds of the state that the step has led to.
    pub(crate) fn advance(
        &mut self,
        until: Duration,
        enough: impl FnOnce(&Snapshot) -> bool,
    ) -> anyhow::Result<bool> {
        // The operator may have done something since.
        self.look();
        let mut wait = self.frozen_until.saturating_sub(self.time());
        if wait.is_zero() {
            wait = self.controller.step()?;
            self.look();
        }
        let enough = enough(&self.now);
        let wait = wait
            .min(until.saturating_sub(self.time()))
            .min(self.longest_wait);
        if !wait.is_zero() && !enough {
            self.cable.wait(wait)?;
        }
        Ok(enough)
    }

    /// Tells the virtual machine what only the operator knows, and audits the steps at each rest.
    pub(crate) fn look(&mut self) {
        self.now = self.client.snapshot();
        let (now, mut simulator) = (&self.now, self.cable.simulator());
        simulator.forbid_emission(match now.state {
            _ if !now.settled => None,
            Mode::Held | Mode::DoorShut => Some("in a hold"),
            Mode::Alarm => Some("in an alarm"),
            _ => None,
        });
        if now.overrides.power != Percent::default().power {
            simulator.allow_speed_changes();
        }
        if now.activity == Activity::Job {
            let since_s = self.by_hand_since_s.take();
            since_s.inspect(|&since_s| simulator.forgive(ProblemKind::Travel, since_s));
        } else if now.activity != Activity::Idle {
            self.by_hand_since_s.get_or_insert(simulator.time_s());
        }
        if now.state == Mode::Home || now.alarm.as_ref().is_some_and(|it| it.position_lost) {
            self.audit = None;
        }
        self.audited &= now.activity == Activity::Idle && !now.busy;
        if now.settled && !(self.audited && self.audit.is_some()) {
            let truth = simulator.snapshot();
            let audit = self.audit.get_or_insert_with(|| Audit::new(&truth, now));
            if self.lost_steps.is_empty() {
                self.lost_steps =
                    audit.lost_steps(&self.machine, &self.plan.0.borrow(), &truth, now);
            }
            self.audited = true;
        }
    }

    /// All that the pins have shown to be wrong so far.
    #[cfg(test)]
    pub(crate) fn harm(self) -> Vec<String> {
        let (cable, outcome) = (self.cable.clone(), self.finish(false));
        let simulator = cable.simulator();
        let seen = simulator.problems().map(ToString::to_string);
        outcome.failures.into_iter().chain(seen).collect()
    }

    /// Ends the run. The simulator still has to be finished.
    pub(crate) fn finish(mut self, underruns_fail: bool) -> Outcome {
        if let Some(since_s) = self.by_hand_since_s {
            self.simulator().forgive(ProblemKind::Travel, since_s);
        }
        let link = self.now.link;
        let mut failures = std::mem::take(&mut self.lost_steps);
        if link.underruns > 0 && underruns_fail {
            failures.push(format!(
                "the board had to slow down for lack of data ({} in all): the host stalled, \
                 or the link is too slow for this job",
                link.underruns
            ));
        }
        Outcome {
            failures,
            warnings: self
                .now
                .job
                .take()
                .map(|job| job.warnings)
                .unwrap_or_default(),
            underruns: link.underruns,
            retransmissions: link.retransmissions,
            parts: self.now.parts,
            ..Outcome::default()
        }
    }
}

/// The setup of a simulation: it keeps nothing, uses no peripheral, and plans far ahead.
pub(super) fn simulated(machine: &Machine, reading: stepgate_gcode::Config) -> Setup {
    let mut setup = Setup::new(machine.clone(), None);
    setup.read_as(reading);
    (setup.options.peripherals, setup.options.rehearses) = (false, false);
    setup.options.assumes_contact = !machine.rig().surface.exists();
    setup
}

/// Takes an answer that has come.
pub(crate) fn answered(answer: &Answer) -> Option<Result<(), Refusal>> {
    answer
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .clone()
}
