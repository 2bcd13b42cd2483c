//! What clients ask of the controller, and what it tells them.

use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use stepgate_gcode::ProbeResult;

use super::fault::{Alarm, Refusal};
use crate::job::Job;

/// Something for the controller to do, in its turn.
#[derive(Debug)]
pub enum Request {
    /// A line of G-code.
    Line(Vec<u8>),
    /// What follows grbl's `$J=`.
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
    /// Fire the test beam at this S word, or with zero end it.
    TestBeam(f64),
    /// Change keys of the machine file, each as `KEY=VALUE`.
    Set(Vec<String>),
    /// Change one of grbl's numbered settings.
    SetNumbered(u16, f64),
    /// Go back to the machine file's own settings.
    ClearSettings,
    Run(Box<Task>),
    /// Run a job once for each rise of the start input: so many times, or until it is stopped.
    Arm(Box<Task>, Option<u32>),
    Frame(Job),
    /// Forget the unfinished job.
    Dismiss,
    /// Only this answer, after those of the requests before it.
    Answer(Result<(), Refusal>),
}

impl Request {
    /// Whether it ends at a hold, and when its client goes away.
    pub(super) fn is_jog(&self) -> bool {
        matches!(self, Self::Jog(_) | Self::Frame(_))
    }

    pub(super) fn is_job(&self) -> bool {
        matches!(self, Self::Run(_) | Self::Arm(..))
    }

    pub(super) fn acts(&self) -> bool {
        !matches!(self, Self::Answer(_))
    }
}

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(text) => write!(f, "{}", text.escape_ascii()),
            Self::Jog(words) => write!(f, "$J={}", words.escape_ascii()),
            Self::Run(task) => write!(f, "Run({}, {:?})", task.job.name(), task.begin),
            Self::Arm(task, parts) => write!(f, "Arm({}, {parts:?})", task.job.name()),
            Self::Frame(job) => write!(f, "Frame({})", job.name()),
            other => write!(f, "{other:?}"),
        }
    }
}

/// Where a job begins.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Begin {
    #[default]
    Start,
    Line(u32),
    /// Where the recovery record says.
    Resume,
}

/// A job to run.
#[derive(Clone, Debug)]
pub struct Task {
    pub job: Job,
    /// Where to find it again.
    pub path: Option<PathBuf>,
    pub begin: Begin,
}

/// Hears whether a request was taken. A stop drops it unheard.
pub type Reply = Box<dyn FnOnce(Result<(), Refusal>) + Send>;

/// A request that waits for its turn.
pub(super) struct Queued {
    pub request: Request,
    pub client: u64,
    pub reply: Reply,
}

/// What every client is told.
#[derive(Clone, Debug)]
pub enum Event {
    /// A stop is complete.
    Reset {
        locked: bool,
    },
    Alarm(Alarm),
    Message(String),
    Probe(ProbeResult),
    /// The operator or the tool changer has put this tool in the spindle.
    ToolFitted(u32),
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Reset { locked: true } => f.write_str("stopped, and still locked"),
            Self::Reset { locked: false } => f.write_str("stopped"),
            Self::Alarm(alarm) => write!(f, "alarm {}: {}", alarm.code, alarm.text),
            Self::Message(text) => f.write_str(text),
            Self::Probe(probe) if probe.tripped => write!(f, "probed at {:.4?}", probe.position),
            Self::Probe(_) => f.write_str("the probe met nothing"),
            Self::ToolFitted(tool) => write!(f, "tool {tool} is fitted"),
        }
    }
}

/// It is called under the controller's lock, so it must neither wait nor call back.
pub type Listener = Box<dyn Fn(&Event) + Send>;

/// How a job ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Finished,
    Stopped,
}

/// The operator's overrides in per cent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub struct Percent {
    pub feed: u8,
    pub rapid: u8,
    pub power: u8,
}

impl Default for Percent {
    fn default() -> Self {
        Self {
            feed: 100,
            rapid: 100,
            power: 100,
        }
    }
}
