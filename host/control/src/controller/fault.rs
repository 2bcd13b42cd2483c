//! The ways in which work ends early, and in which a request is turned down.

use serde::Serialize;
use stepgate_protocol::{Alarms, Interlock};

use crate::sender::describe;

/// Why the executor gives up the work in hand.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Abort {
    /// The state's `interrupt` says by what.
    #[error("stopped by the operator")]
    Interrupted,
    #[error("{}", .0.text)]
    Alarm(Alarm),
    /// Nothing more can reach the board.
    #[error("the link has ended")]
    Link,
}

impl From<anyhow::Error> for Abort {
    fn from(error: anyhow::Error) -> Self {
        Alarm::raise(Alarm::JOB, format!("{error:#}"))
    }
}

/// A state that locks the machine until the operator homes or unlocks it.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Alarm {
    /// grbl's number, or grblHAL's where grbl has none.
    pub code: u8,
    pub text: String,
    /// Whether the motors may no longer be where their steps say.
    pub position_lost: bool,
}

impl Alarm {
    pub const HARD_LIMIT: u8 = 1;
    pub const SOFT_LIMIT: u8 = 2;
    pub const JOB: u8 = 3;
    pub const PROBE_START: u8 = 4;
    pub const PROBE_MISSED: u8 = 5;
    pub const HOMING_STOPPED: u8 = 6;
    pub const PULL_OFF: u8 = 8;
    pub const NO_SWITCH: u8 = 9;
    pub const INTERLOCK: u8 = 10;
    pub const NOT_HOMED: u8 = 11;
    pub const MOTOR_FAULT: u8 = 17;

    pub fn new(code: u8, text: impl Into<String>) -> Self {
        Self {
            code,
            text: text.into(),
            position_lost: false,
        }
    }

    pub(crate) fn raise(code: u8, text: impl Into<String>) -> Abort {
        Abort::Alarm(Self::new(code, text))
    }

    pub(super) fn drive_fault() -> Self {
        Self {
            position_lost: true,
            ..Self::new(Self::MOTOR_FAULT, "a motor's drive reports a fault")
        }
    }

    pub fn of_board(alarms: Alarms) -> Self {
        let has = |alarm| alarms.contains(alarm);
        let interlock = Interlock::ALL.map(Alarms::interlock).into_iter().any(has);
        // An emergency stop may also cut the motors' supply.
        let losses = [
            Alarms::interlock(Interlock::ALL[0]),
            Alarms::SWITCH,
            Alarms::FOLLOWING_ERROR,
            Alarms::STEP_OVERRUN,
            Alarms::UNDERRUN,
            Alarms::CLOCK_LOST,
        ];
        Self {
            code: match (has(Alarms::SWITCH), interlock) {
                (true, _) => Self::HARD_LIMIT,
                (_, true) => Self::INTERLOCK,
                _ => Self::JOB,
            },
            text: describe(alarms),
            position_lost: losses.into_iter().any(has),
        }
    }
}

/// A request that changed nothing.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{text}")]
pub struct Refusal {
    /// grbl's `error:` number.
    pub code: u8,
    pub text: String,
}

impl Refusal {
    pub const BAD_REQUEST: u8 = 3;
    pub const NO_HOMING: u8 = 5;
    pub const BUSY: u8 = 8;
    pub const LOCKED: u8 = 9;
    pub const TOO_LONG: u8 = 11;
    pub const DOOR: u8 = 13;
    pub const TRAVEL: u8 = 15;
    pub const UNSUPPORTED: u8 = 20;

    pub fn new(code: u8, text: impl Into<String>) -> Self {
        Self {
            code,
            text: text.into(),
        }
    }
}

impl From<anyhow::Error> for Refusal {
    /// A fault that is found before anything moves locks nothing.
    fn from(error: anyhow::Error) -> Self {
        Self::new(Self::UNSUPPORTED, format!("{error:#}"))
    }
}

impl From<stepgate_gcode::Error> for Refusal {
    fn from(error: stepgate_gcode::Error) -> Self {
        let text = format!("{}; {}", error.message(), error.help());
        Self::new(error.kind().grbl_code(), text)
    }
}

/// How a request fails.
#[derive(Debug)]
pub(crate) enum Failure {
    Refused(Refusal),
    Aborted(Abort),
}

impl From<Abort> for Failure {
    fn from(abort: Abort) -> Self {
        Self::Aborted(abort)
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<Failure> for Abort {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Refused(refusal) => Alarm::raise(Alarm::JOB, refusal.text),
            Failure::Aborted(abort) => abort,
        }
    }
}

/// Turn a request down unless `allowed`.
pub(crate) fn require(allowed: bool, code: u8, text: impl Into<String>) -> Result<(), Refusal> {
    match allowed {
        true => Ok(()),
        false => Err(Refusal::new(code, text)),
    }
}
