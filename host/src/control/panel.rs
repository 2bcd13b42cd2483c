//! The controller's state as its clients see it, and the orders that wait for it.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use serde::Serialize;
use stepgate_gcode::{AXES, Modal, Position, ProbeResult, Stored};

use super::sensors::Reading;
use super::stop::{Alarm, Refusal};
use crate::cli::Job;

/// A client keeps control for this long after the machine has become idle, so that nobody gets in
/// between two of its lines.
const CONTROL_LINGERS: Duration = Duration::from_secs(2);

const LOG_LENGTH: usize = 100;

/// What the machine is busy with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Activity {
    #[default]
    Idle,
    Lines,
    Jog,
    Frame,
    Home,
    Job,
}

impl Activity {
    /// Whether it ends at a hold, and when its client goes away.
    pub fn is_jog(self) -> bool {
        matches!(self, Self::Jog | Self::Frame)
    }
}

/// Where a job begins.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Begin {
    #[default]
    Start,
    Line(u32),
    /// Where the recovery record says.
    Resume,
}

/// A job to run.
#[derive(Clone, Debug)]
pub(crate) struct Task {
    pub job: Job,
    /// Where to find it again.
    pub path: Option<PathBuf>,
    pub begin: Begin,
}

/// Something for the controller to do, in its turn.
pub(crate) enum Order {
    Line(Vec<u8>),
    Jog(Vec<u8>),
    /// These axes, or with none the whole cycle.
    Home(Vec<usize>),
    Unlock,
    ToggleCheck,
    ClearOffsets,
    Guide(bool),
    /// Switch the mist, or else the flood coolant.
    ToggleCoolant {
        mist: bool,
    },
    Run(Box<Task>),
    Frame(Job),
    /// Only the reply, after those of the orders before it.
    Nothing,
}

impl Order {
    /// Whether it ends at a hold, and when its client goes away.
    pub(super) fn is_jog(&self) -> bool {
        matches!(self, Self::Jog(_) | Self::Frame(_))
    }
}

/// Hears whether an order was taken. A stop drops it unheard.
pub(crate) type Reply = Box<dyn FnOnce(Result<(), Refusal>) + Send>;

/// What every client is told.
#[derive(Clone, Debug)]
pub(crate) enum Event {
    /// A stop is complete, and the modes are those of the start.
    Reset {
        locked: bool,
    },
    Alarm(Alarm),
    Message(String),
    Probe(ProbeResult),
}

pub(crate) type Listener = Box<dyn Fn(&Event) + Send>;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct LogEntry {
    pub id: u64,
    pub alarm: bool,
    pub text: String,
}

/// The running job, or else the last.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct JobProgress {
    pub name: String,
    pub line: u32,
    pub command: u64,
    pub commands: u64,
    pub outcome: Option<Outcome>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Outcome {
    Finished,
    Stopped,
}

pub(super) struct Owner {
    pub id: u64,
    pub name: String,
    pub present: bool,
}

#[derive(Default)]
pub(super) struct Panel {
    pub activity: Activity,
    pub checking: bool,
    pub alarm: Option<Alarm>,
    pub homed: [bool; AXES],
    pub modal: Modal,
    pub work_offset: Position,
    pub stored: Stored,
    pub probe: ProbeResult,
    /// The programmed position, while the machine rests there. It is finer than a mirror's status.
    pub resting_at: Option<Position>,
    pub aux: u8,
    pub source: u8,
    pub job: Option<JobProgress>,
    pub readings: Vec<Reading>,
    pub log: VecDeque<LogEntry>,
    pub listeners: Vec<(u64, Listener)>,
    pub orders: VecDeque<(Order, Reply)>,
    /// Whether an order that acts has left the queue and is not finished.
    pub performing: bool,
    /// Whether that order is a jog that nobody has cancelled.
    pub jog_wanted: bool,
    /// Whether the last order that acts was a line, so that more may be on their way.
    pub streams: bool,
    pub owner: Option<Owner>,
    /// Whose orders the machine is working on, and when it last was.
    pub worker: u64,
    pub worked: Option<Instant>,
    pub clients: u64,
    pub closing: bool,
}

impl Panel {
    pub fn is_busy(&self) -> bool {
        let acts = |(order, _): &(Order, Reply)| !matches!(order, Order::Nothing);
        self.activity != Activity::Idle || self.performing || self.orders.iter().any(acts)
    }

    /// The client that others must leave alone for now.
    pub fn in_control(&self) -> Option<&Owner> {
        let lately = || self.worked.is_some_and(|at| at.elapsed() < CONTROL_LINGERS);
        let owner = self.owner.as_ref();
        owner.filter(|owner| owner.present && (self.is_busy() || lately()))
    }

    pub fn claim(&mut self, id: u64, name: &str) -> Result<(), Refusal> {
        match self.in_control() {
            Some(owner) if owner.id == id => {}
            Some(owner) => {
                let text = format!("{} has control; you can still hold and stop", owner.name);
                return Err(Refusal::new(Refusal::BUSY, text));
            }
            None => {
                self.owner = Some(Owner {
                    id,
                    name: name.to_owned(),
                    present: true,
                });
            }
        }
        Ok(())
    }

    pub fn sensor_fault(&self) -> Option<String> {
        self.readings.iter().find_map(|sensor| sensor.fault.clone())
    }

    pub fn announce(&mut self, event: Event) {
        let entry = match &event {
            Event::Alarm(alarm) => Some((true, alarm.text.clone())),
            Event::Message(text) => Some((false, text.clone())),
            Event::Reset { .. } | Event::Probe(_) => None,
        };
        if let Some((alarm, text)) = entry {
            let id = self.log.back().map_or(1, |last| last.id + 1);
            self.log.push_back(LogEntry { id, alarm, text });
            self.log.drain(..self.log.len().saturating_sub(LOG_LENGTH));
        }
        for (_, listener) in &self.listeners {
            listener(&event);
        }
    }
}
