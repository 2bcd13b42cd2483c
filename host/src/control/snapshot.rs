//! The state of the machine at one moment, for any client and without waiting for the planner.

use serde::Serialize;
use stepgate_gcode::{AXES, Modal, Position, ProbeResult, Stored};
use stepgate_protocol::{Alarms, Input, Interlock};

use super::drive::{Hold, Percent};
use super::handle::Client;
use super::panel::{Activity, JobProgress, LogEntry};
use super::sensors::Reading;
use super::stop::Alarm;

/// The states of the controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum State {
    Idle,
    Run,
    Jog,
    Home,
    Check,
    /// Slowing down for a hold.
    Holding,
    Held,
    DoorOpen,
    /// The door is shut again, and the operator must resume.
    DoorShut,
    /// The spindle is coming back to speed.
    Restarting,
    Alarm,
}

impl State {
    /// Whether the machine waits for its operator to resume.
    pub fn is_hold(self) -> bool {
        matches!(
            self,
            Self::Holding | Self::Held | Self::DoorOpen | Self::DoorShut
        )
    }
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Snapshot {
    pub state: State,
    pub alarm: Option<Alarm>,
    /// What the job or a sensor holds for.
    pub hold_reason: Option<String>,
    pub position: Position,
    pub work_offset: Position,
    pub steps: [i64; AXES],
    pub homed: [bool; AXES],
    /// In millimetres a second.
    pub speed: f64,
    pub overrides: Percent,
    /// Those of the running command.
    #[serde(skip)]
    pub modal: Modal,
    /// The switches that are pressed, and the interlocks that are open.
    #[serde(skip)]
    pub active: Vec<Input>,
    pub aux: u8,
    pub guide: bool,
    pub source: u8,
    pub sensors: Vec<Reading>,
    pub job: Option<JobProgress>,
    /// The name of another client that has control.
    pub controlled_by: Option<String>,
    /// Orders that wait for their turn.
    pub queued: usize,
}

impl Client {
    pub fn snapshot(&self) -> Snapshot {
        let (panel, drive) = (self.hub.panel(), &self.hub.drive);
        let exchange = drive.lock();
        let (view, status) = (&exchange.view, &exchange.view.status);
        let is_open = |which: Interlock| status.open_interlocks >> which as u8 & 1 == 1;
        let door_latched = status.alarms.contains(Alarms::interlock(Interlock::Door));
        let stopped = status.rate == 0 || view.drained;
        let state = match (&exchange.hold, panel.activity) {
            _ if panel.alarm.is_some() => State::Alarm,
            _ if is_open(Interlock::Door) => State::DoorOpen,
            (Some(hold), _) if door_latched || *hold == Hold::Door => State::DoorShut,
            (Some(_), _) if stopped => State::Held,
            (Some(_), _) => State::Holding,
            _ if view.restarting => State::Restarting,
            _ if panel.checking => State::Check,
            (_, Activity::Idle) => State::Idle,
            (_, Activity::Lines | Activity::Job) => State::Run,
            (_, Activity::Jog | Activity::Frame) => State::Jog,
            (_, Activity::Home) => State::Home,
        };
        let design = &drive.config.design;
        let open = design.interlocks.iter().filter(|&&which| is_open(which));
        let switches = design.switches.iter().enumerate();
        let pressed = switches.filter(|(bit, _)| status.switches >> bit & 1 == 1);
        let mut job = panel.job.clone();
        if let Some(job) = job.as_mut().filter(|job| job.outcome.is_none()) {
            job.line = job.line.max(1);
            if let Some(command) = exchange.reached.command {
                (job.line, job.command) = (exchange.reached.line, command);
            }
        }
        let finer = panel.resting_at.filter(|_| design.scanner.is_some());
        let runs = matches!(panel.activity, Activity::Lines | Activity::Job) && !view.drained;
        Snapshot {
            state,
            alarm: panel.alarm.clone(),
            hold_reason: match &exchange.hold {
                Some(Hold::Because(reason)) => Some(reason.clone()),
                _ => None,
            },
            position: finer.unwrap_or_else(|| drive.position(&exchange)),
            work_offset: panel.work_offset,
            steps: std::array::from_fn(|i| i64::from(status.steps[i]) + exchange.origin[i]),
            homed: panel.homed,
            speed: view.speed,
            overrides: exchange.overrides,
            modal: exchange.modes.filter(|_| runs).unwrap_or(panel.modal),
            active: (open.map(|&which| Input::Interlock(which)))
                .chain(pressed.map(|(_, &switch)| Input::Switch(switch)))
                .collect(),
            aux: panel.aux,
            guide: exchange.control.guide,
            source: panel.source,
            sensors: panel.readings.clone(),
            job,
            controlled_by: (panel.in_control())
                .filter(|owner| owner.id != self.id)
                .map(|owner| owner.name.clone()),
            queued: panel.orders.len(),
        }
    }

    /// The modes in which the next line will be read.
    pub fn modes(&self) -> Modal {
        self.hub.panel().modal
    }

    /// The stored offsets, and the last probe.
    pub fn offsets(&self) -> (Stored, ProbeResult) {
        let panel = self.hub.panel();
        (panel.stored.clone(), panel.probe)
    }

    /// The messages and alarms after the one numbered `id`.
    pub fn log_after(&self, id: u64) -> Vec<LogEntry> {
        let panel = self.hub.panel();
        let later = panel.log.iter().filter(|entry| entry.id > id);
        later.cloned().collect()
    }
}
