//! The machine at one moment, as its clients see it. It shows what runs, and not what is queued.

use std::fmt;

use serde::{Deserialize, Serialize};
use stepgate_gcode::{AXES, Modal, Position, Rotation};
use stepgate_protocol::{Input, Interlock, Outputs};

use super::board::LinkFigures;
use super::fault::Alarm;
use super::production::Parts;
use super::request::Percent;
use super::sensors::Reading;
use super::state::{Activity, Hold, JobProgress, State};

/// The states of the controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Mode {
    Idle,
    Run,
    Jog,
    Home,
    Check,
    /// Slowing down for a hold.
    Holding,
    /// At rest in a hold or a pause.
    Held,
    DoorOpen,
    /// The door is shut again, and the operator must resume.
    DoorShut,
    /// The spindle is coming back to speed, and the tool back to its place.
    Restarting,
    Alarm,
}

impl Mode {
    /// Whether the machine waits for its operator to resume.
    pub fn is_hold(self) -> bool {
        matches!(
            self,
            Self::Holding | Self::Held | Self::DoorOpen | Self::DoorShut
        )
    }

    pub(super) fn of(state: &State) -> Self {
        let stopped = state.board.stands || state.board.drained;
        match (&state.hold, state.activity) {
            _ if state.alarm.is_some() => Self::Alarm,
            (None, Activity::Jog | Activity::Frame) if state.is_aiming() => Self::Jog,
            _ if state.board.is_open(Interlock::Door) => Self::DoorOpen,
            (Some(Hold::Door), _) => Self::DoorShut,
            (Some(_), _) if stopped || state.wanted.detour => Self::Held,
            (Some(_), _) => Self::Holding,
            _ if state.returning || state.spindle.cut => Self::Restarting,
            _ if state.spindle.ready_at > Some(state.now) => Self::Restarting,
            _ if state.checking => Self::Check,
            (_, Activity::Idle) => match &state.pause {
                Some(pause) if pause.ending => Self::Run,
                Some(_) => Self::Held,
                None => Self::Idle,
            },
            (_, Activity::Lines | Activity::Job) => Self::Run,
            (_, Activity::Jog | Activity::Frame) => Self::Jog,
            (_, Activity::Home) => Self::Home,
        }
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// A pause at M0 or M6.
#[derive(Clone, Debug, Serialize)]
pub struct Paused {
    /// The tool to fit.
    pub tool: Option<u32>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Snapshot {
    pub state: Mode,
    pub alarm: Option<Alarm>,
    /// What the job or a guard holds for.
    pub hold_reason: Option<String>,
    pub pause: Option<Paused>,
    pub framing: bool,
    pub position: Position,
    pub work_offset: Position,
    pub steps: [i64; AXES],
    pub homed: [bool; AXES],
    /// In millimetres a second.
    pub speed: f64,
    pub overrides: Percent,
    #[serde(skip)]
    pub modal: Modal,
    /// The switches that are pressed, and the interlocks that are open.
    #[serde(skip)]
    pub active: Vec<Input>,
    /// Whether M3, M4 and S drive the laser.
    pub laser: bool,
    /// The fitted tool's number.
    pub tool: u32,
    /// Whether the spindle turns or the laser emits, and at what S word.
    pub tool_on: bool,
    pub s: f64,
    #[serde(skip)]
    pub rotation: Rotation,
    pub test_beam: bool,
    pub mist: bool,
    pub flood: bool,
    pub aux: u8,
    pub guide: bool,
    pub source: u8,
    pub sensors: Vec<Reading>,
    pub link: LinkFigures,
    pub job: Option<JobProgress>,
    /// The count of an armed job, or of the last one.
    pub parts: Option<Parts>,
    /// The name of another client that has control.
    pub controlled_by: Option<String>,
    /// Requests that wait for their turn.
    pub queued: usize,
    /// Commands that are planned and have not begun.
    #[serde(skip)]
    pub planned: u64,
    /// Whether the running command is a sender's dwell.
    #[serde(skip)]
    pub dwelling: bool,
    /// Whether nothing will change until the operator or an input does something.
    #[serde(skip)]
    pub(crate) settled: bool,
    /// Whether a request or a stop is under way, and no hold keeps it.
    #[serde(skip)]
    pub(crate) busy: bool,
    #[serde(skip)]
    pub(crate) activity: Activity,
    /// The board's own count of steps, and the programmed position if the machine rests there.
    #[serde(skip)]
    pub(crate) counted: [i32; AXES],
    #[serde(skip)]
    pub(crate) resting_at: Option<Position>,
}

impl Snapshot {
    pub(super) fn of(state: &State, client: u64) -> Self {
        let (board, design) = (&state.board, &state.config.design);
        let status = &board.status;
        let open = design.interlocks.iter().filter(|&&it| board.is_open(it));
        let switches = design.switches.iter().enumerate();
        let pressed = switches.filter(|(bit, _)| status.switches >> bit & 1 == 1);
        let finer = state.resting_at.filter(|_| design.scanner.is_some());
        let (rotation, s) = tool(state);
        let outputs = state.coolant.apply(state.tracker.outputs.outputs);
        let aux = (0..Outputs::AUX_COUNT).filter(|&index| outputs.contains(Outputs::aux(index)));
        let in_control = state.in_control().filter(|owner| owner.id != client);
        Self {
            state: Mode::of(state),
            alarm: state.alarm.clone(),
            hold_reason: match &state.hold {
                Some(Hold::Because(reason)) => Some(reason.clone()),
                _ => state.pause.as_ref().map(|pause| pause.reason.clone()),
            },
            pause: (state.pause.as_ref()).map(|pause| Paused { tool: pause.tool }),
            framing: state.activity == Activity::Frame,
            position: finer.unwrap_or_else(|| state.position()),
            work_offset: state.modes.work_offset,
            steps: std::array::from_fn(|i| i64::from(status.steps[i]) + board.origin[i]),
            homed: state.saved.origin.homed,
            speed: board.speed,
            overrides: state.overrides,
            modal: state.modes.modal,
            active: (open.map(|&which| Input::Interlock(which)))
                .chain(pressed.map(|(_, &switch)| Input::Switch(switch)))
                .collect(),
            laser: state.modes.laser,
            tool: state.stored.fitted.tool,
            tool_on: rotation != Rotation::Stopped,
            s,
            rotation,
            test_beam: state.test_beam.is_some(),
            mist: outputs.contains(Outputs::MIST),
            flood: outputs.contains(Outputs::FLOOD),
            aux: aux.fold(0, |bits, index| bits | 1 << index),
            guide: state.wanted.control.guide && !board.is_cut(),
            source: outputs.contains(Outputs::SOURCE).into(),
            sensors: state.sensors.clone(),
            link: board.link,
            job: state.job.clone(),
            parts: state.parts,
            controlled_by: in_control.map(|owner| owner.name.clone()),
            queued: state.requests.len(),
            planned: state.tracker.last().saturating_sub(state.tracker.running),
            dwelling: state.activity == Activity::Lines && state.tracker.is_dwelling(),
            settled: is_settled(state),
            busy: state.interrupt.is_some()
                || state.wanted.stopping
                || state.hold.is_none() && state.is_working(),
            activity: state.activity,
            counted: status.steps,
            resting_at: state.resting_at,
        }
    }
}

/// What the pins tell the spindle or the laser.
fn tool(state: &State) -> (Rotation, f64) {
    let (status, modal) = (&state.board.status, &state.modes.modal);
    let timed = !status.idle && status.rate > 0;
    if state.tracker.outputs.gate && timed && state.control().armed && !state.board.is_cut() {
        let power = modal.speed * f64::from(state.overrides_in_force().power) / 100.0;
        let max_s = state.machine.max_s_of(true);
        return match (state.test_beam, state.activity) {
            (Some(beam), _) => (Rotation::Clockwise, beam.power),
            (_, Activity::Frame) => (
                Rotation::Anticlockwise,
                state.machine.controller.frame_power * max_s,
            ),
            _ if modal.rotation == Rotation::Anticlockwise => (modal.rotation, power.min(max_s)),
            _ => (Rotation::Clockwise, power.min(max_s)),
        };
    }
    let rpm = state.spindle_rpm().round();
    match rpm.total_cmp(&0.0) {
        _ if rpm == 0.0 => (Rotation::Stopped, 0.0),
        std::cmp::Ordering::Less => (Rotation::Anticlockwise, -rpm),
        _ => (Rotation::Clockwise, rpm),
    }
}

fn is_settled(state: &State) -> bool {
    let pending = state.interrupt.is_some() || state.wanted.stopping || state.test_beam.is_some();
    let waits = match &state.hold {
        Some(_) => state.board.held && !state.wanted.detour,
        None => {
            let resuming = state.pause.as_ref().is_some_and(|pause| pause.ending);
            let busy = state.is_working() || !state.requests.is_empty();
            let rests = !busy && !resuming && state.board.drained && !state.spindle.is_awaited();
            rests || state.awaits_trigger()
        }
    };
    waits && !pending && state.is_current()
}
