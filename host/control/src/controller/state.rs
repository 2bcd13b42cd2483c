//! All of the controller's state, and the frame that follows from it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use stepgate_gcode::{Position, ProbeResult, Stored};
use stepgate_machine::Machine;
use stepgate_motion::Config;
use stepgate_protocol::{Alarms, Control, Segment};

use super::belt::Belt;
use super::board::{Board, DOOR};
use super::debounce::Button;
use super::fault::Alarm;
use super::flight::{FlightRecord, Journal};
use super::limits::LimitSwitches;
use super::overrides::{CoolantSwitches, QueuedFeeds};
use super::production::{Parts, Phase, Production};
use super::record::Saved;
use super::request::{Event, Listener, Outcome, Percent, Queued};
use super::sensors::Reading;
use super::setup::Options;
use super::spindle::SpindleWatch;
use super::tracker::{CommandTracker, Modes, Note, Reached};
use crate::job::Schedule;

const LOG_LENGTH: usize = 100;

/// What moves the machine. While a job pauses, it is whatever the operator does meanwhile.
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

    pub fn is_gcode(self) -> bool {
        matches!(self, Self::Lines | Self::Job)
    }
}

/// Why time stands still in the middle of the work.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Hold {
    Operator,
    Door,
    /// A guard asks for it, in these words.
    Because(String),
}

/// The work rests at M0 or M6, and the operator may move the machine.
pub(super) struct Pause {
    pub reason: String,
    /// The tool to fit.
    pub tool: Option<u32>,
    /// The sender whose lines have paused, and those of them that wait.
    pub stream: Option<u64>,
    pub deferred: VecDeque<Queued>,
    /// The operator has resumed, and it ends once their own moves have.
    pub ending: bool,
}

/// A demand to give up the work in hand. The later variant is the stronger.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Interrupt {
    /// Of a jog, a framing or the test beam.
    Cancel,
    Alarm,
    Stop,
    /// A stop with grbl's rules for Ctrl-X.
    Reset,
}

/// The switches that end a probing or homing move, as bits.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Seek {
    pub goal: u16,
    /// Whether their release does, where otherwise their contact does.
    pub release: bool,
    /// Whether it is the search for a home switch, which ends at a limit switch if that is dead.
    pub searches: bool,
}

/// What the executor wants of the board. A hold overrules it.
#[derive(Default)]
pub(super) struct Wanted {
    pub control: Control,
    pub segments: VecDeque<Segment>,
    /// The segments may start although the board's queue is not full.
    pub release: bool,
    /// The planned motion ends with them.
    pub complete: bool,
    pub flush: bool,
    pub clear: bool,
    /// Time must stop, because the work is being given up.
    pub stopping: bool,
    /// Time runs in spite of a hold, to park or to start the spindle.
    pub detour: bool,
    /// It runs in spite of the door too, to lift the tool.
    pub parking: bool,
    pub seek: Option<Seek>,
    /// The general input that M66 waits for.
    pub awaited: Option<Seek>,
    /// Which of two laser sources the queued segments emit with.
    pub sources: [bool; 2],
    /// The limit switches of the axes that are homing, which may be pressed on the way.
    pub homing_limits: u16,
    /// The flush leaves the spindle and the coolant on.
    pub keeps_outputs: bool,
    /// The segments are a jog that the rate of time starts and stops.
    pub follows_end: bool,
    /// Counts the changes that the link must act on, and those of them that the status reflects.
    pub asked: u64,
    pub seen: u64,
}

/// A beam for focusing.
#[derive(Clone, Copy, Debug)]
pub(super) struct TestBeam {
    /// The S word.
    pub power: f64,
    pub client: u64,
    pub until: Duration,
}

#[derive(Clone, Debug, Serialize)]
pub struct LogEntry {
    pub id: u64,
    /// Seconds since the controller started.
    pub time_s: f64,
    pub alarm: bool,
    pub text: String,
}

/// The running job, or else the last.
#[derive(Clone, Debug, Default, Serialize)]
pub struct JobProgress {
    pub name: String,
    pub line: u32,
    pub command: u64,
    pub commands: u64,
    pub outcome: Option<Outcome>,
    pub elapsed_s: f64,
    /// At the present feed override, if the job was planned beforehand.
    pub remaining_s: Option<f64>,
    pub warnings: Vec<String>,
    /// Its last MSG comment.
    pub message: Option<String>,
    /// How much of it is done, at the programmed feeds.
    #[serde(skip)]
    pub(super) done_s: f64,
    #[serde(skip)]
    pub(super) schedule: Option<Arc<Schedule>>,
}

/// Where a relative job began, and where a framing that was cut short left the machine.
#[derive(Clone, Debug)]
pub(super) struct Anchor {
    pub fingerprint: String,
    pub start: Position,
    pub left_at: Position,
}

pub(super) struct Owner {
    pub id: u64,
    pub name: String,
    pub present: bool,
}

pub(super) struct State {
    /// The machine file, the same with the changed settings, and the planner's view of that.
    pub file: Arc<Machine>,
    pub machine: Arc<Machine>,
    pub config: Arc<Config>,
    pub options: Options,
    /// The link's time.
    pub now: Duration,
    /// The time that operators, senders and sensors live in. It is the link's too, unless a
    /// simulation is run faster or slower than they are.
    pub operator_now: Duration,
    pub board: Board,
    pub wanted: Wanted,
    pub saved: Saved,

    pub activity: Activity,
    pub hold: Option<Hold>,
    pub pause: Option<Pause>,
    pub interrupt: Option<Interrupt>,
    pub alarm: Option<Alarm>,
    pub checking: bool,
    /// The work is coming back from a detour.
    pub returning: bool,
    /// Whether a move has been taken since the machine last was done.
    pub travels: bool,
    /// The board's latched alarms that have been dealt with.
    pub known: Alarms,
    pub limits: LimitSwitches,
    pub spindle: SpindleWatch,
    pub start_button: Button,
    pub sensors: Vec<Reading>,
    pub test_beam: Option<TestBeam>,
    pub overrides: Percent,
    pub feeds: QueuedFeeds,
    /// The commands that speed the spindle up, each with the highest override that its wait allows for.
    pub spin_ups: VecDeque<(u64, u8)>,
    pub coolant: CoolantSwitches,
    /// Overrides are suspended up to the command of this serial number.
    pub overrides_barred_to: u64,

    /// What holds for the running command.
    pub tracker: CommandTracker,
    pub reached: Reached,
    pub modes: Modes,
    pub stored: Stored,
    /// The modes in which the next line will be read.
    pub next_modes: Modes,
    pub probe: ProbeResult,
    /// The programmed position, while the machine rests there. It is finer than a mirror's status.
    pub resting_at: Option<Position>,
    pub job: Option<JobProgress>,
    pub anchor: Option<Anchor>,
    pub belt: Belt,
    /// The armed job, and its count. That stays until the next job.
    pub production: Option<Production>,
    pub parts: Option<Parts>,

    pub requests: VecDeque<Queued>,
    /// Whether a request that acts has left the queue and is not finished.
    pub performing: bool,
    /// Whether that request is a job, or else a jog that nobody has cancelled.
    pub runs_job: bool,
    pub jog_wanted: bool,
    /// Whether the last request that acts was a line, so that more may be on their way.
    pub streams: bool,
    pub owner: Option<Owner>,
    /// Whose requests the machine is working on, and when it last was.
    pub worker: u64,
    pub worked: Option<Duration>,
    pub clients: u64,
    pub listeners: Vec<(u64, Listener)>,
    pub log: VecDeque<LogEntry>,
    pub journal: Journal,
    /// Why a flight record should be written, and the one that waits for the disk.
    pub incident: Option<String>,
    pub flight_record: Option<FlightRecord>,

    /// Counts whatever the executor may be waiting for.
    pub news: u64,
    /// An end is asked for, the executor has come to it, and the link has.
    pub closing: bool,
    pub executor_ended: bool,
    pub link_ended: bool,
    /// Which threads wait to be woken.
    pub link_asleep: bool,
    pub executor_asleep: bool,
    #[cfg(test)]
    pub guard_taken_out: Option<&'static str>,
}

impl State {
    pub fn new(file: Machine, machine: Machine, options: Options, saved: Saved) -> Self {
        let config = machine.motion_config();
        let mut tracker = CommandTracker::default();
        tracker.configure(&config);
        let sensors = machine.controller.sensor.iter();
        let sensors = sensors.filter(|_| options.peripherals);
        Self {
            sensors: (sensors.map(|(name, sensor)| Reading::awaited(name, sensor))).collect(),
            file: Arc::new(file),
            machine: Arc::new(machine),
            config: Arc::new(config),
            options,
            now: Duration::ZERO,
            operator_now: Duration::ZERO,
            board: Board::default(),
            wanted: Wanted::default(),
            stored: saved.offsets.clone(),
            saved,
            activity: Activity::Idle,
            hold: None,
            pause: None,
            interrupt: None,
            alarm: None,
            checking: false,
            returning: false,
            travels: false,
            known: Alarms::NONE,
            limits: LimitSwitches::default(),
            spindle: SpindleWatch::default(),
            start_button: Button::default(),
            test_beam: None,
            overrides: Percent::default(),
            feeds: QueuedFeeds::default(),
            spin_ups: VecDeque::new(),
            coolant: CoolantSwitches::default(),
            overrides_barred_to: 0,
            tracker,
            reached: Reached::default(),
            modes: Modes::default(),
            next_modes: Modes::default(),
            probe: ProbeResult::default(),
            resting_at: None,
            job: None,
            anchor: None,
            belt: Belt::default(),
            production: None,
            parts: None,
            requests: VecDeque::new(),
            performing: false,
            runs_job: false,
            jog_wanted: false,
            streams: false,
            owner: None,
            worker: 0,
            worked: None,
            clients: 0,
            listeners: Vec::new(),
            log: VecDeque::new(),
            journal: Journal::default(),
            incident: None,
            flight_record: None,
            news: 0,
            closing: false,
            executor_ended: false,
            link_ended: false,
            link_asleep: false,
            executor_asleep: false,
            #[cfg(test)]
            guard_taken_out: None,
        }
    }

    /// Whether a guard is in force. The tests take each one out in turn, to see its test fail.
    #[cfg_attr(not(test), expect(unused_variables))]
    #[inline]
    pub fn guards(&self, name: &'static str) -> bool {
        #[cfg(test)]
        if self.guard_taken_out == Some(name) {
            return false;
        }
        true
    }

    /// The settings of the next frame.
    pub fn control(&self) -> Control {
        let (wanted, mut control) = (&self.wanted, self.wanted.control);
        let seek = wanted.seek.or(wanted.awaited).unwrap_or_default();
        let excused = if seek.searches {
            0
        } else {
            wanted.homing_limits
        };
        control.watch = self.limits.watched() & !excused | seek.goal;
        control.watch_release = if seek.release { seek.goal } else { 0 };
        control.armed = self.may_emit() && self.alarm.is_none() && !control.guide;
        let gives_up = self.interrupt.is_some() || wanted.stopping;
        control.speed = control.speed.min(self.override_rate());
        let held = self.hold.is_some() && !wanted.detour || self.spindle.is_awaited();
        let is_halted = self.halting_alarms().any() || self.board.status.button_hold;
        if held || gives_up || wanted.flush || is_halted {
            control.speed = 0;
            // A mark goes on through the ramp, so that it has no gap.
            control.armed &= self.board.status.rate > 0;
        }
        control
    }

    fn halting_alarms(&self) -> Alarms {
        let excused = if self.wanted.parking { DOOR.bits() } else { 0 };
        Alarms::from_bits(self.board.status.alarms.bits() & !excused)
    }

    fn may_emit(&self) -> bool {
        let between = (self.production.as_ref()).is_some_and(|it| it.phase == Phase::Preparing);
        match self.activity {
            // The moves between two parts on a belt must not wait for the emission-enable lead.
            Activity::Job if between && self.machine.conveyor.is_some() => false,
            Activity::Lines | Activity::Job => self.machine.uses_laser() && self.pause.is_none(),
            Activity::Frame => self.wanted.control.armed,
            Activity::Idle | Activity::Jog => self.test_beam.is_some(),
            Activity::Home => false,
        }
    }

    /// Whether the status shows the effect of everything asked.
    pub fn is_current(&self) -> bool {
        let wanted = &self.wanted;
        wanted.seen == wanted.asked && self.board.settled && !wanted.flush && !wanted.clear
    }

    /// Whether requests are being worked on, or wait for their turn.
    pub fn is_working(&self) -> bool {
        let waiting = self.requests.iter().any(|queued| queued.request.acts());
        self.activity != Activity::Idle || self.performing || waiting
    }

    pub fn has_job(&self) -> bool {
        self.job.as_ref().is_some_and(|job| job.outcome.is_none())
    }

    pub fn position(&self) -> Position {
        self.board.position(&self.config)
    }

    /// Whether an axis has a home switch that it has not found yet.
    pub fn needs_homing(&self) -> bool {
        let mut axes = self.machine.axis.iter();
        axes.any(|(index, axis)| axis.home.is_some() && !self.saved.origin.homed[index])
    }

    /// The overrides that apply to the running command, and to all that are queued.
    pub fn overrides_in_force(&self) -> Percent {
        let barred = self.overrides_barred_to >= self.tracker.running.max(1)
            && self.overrides_barred_to >= self.tracker.oldest();
        match self.activity.is_gcode() || self.activity == Activity::Idle {
            true if !barred && self.modes.modal.overrides && self.wanted.seek.is_none() => {
                self.overrides
            }
            _ => Percent::default(),
        }
    }

    /// Lets a note take effect, because the board has got to it.
    pub fn take_note(&mut self, note: Note) {
        match note {
            Note::Modes(modes) => self.modes = modes,
            Note::Offsets(stored) => self.stored = *stored,
            Note::Message(text) => {
                if let Some(job) = self.job.as_mut().filter(|job| job.outcome.is_none()) {
                    job.message = Some(text.clone());
                }
                self.say(text);
            }
        }
    }

    pub fn demand(&mut self, interrupt: Interrupt) {
        self.interrupt = self.interrupt.max(Some(interrupt));
    }

    /// Locks the machine.
    pub fn raise(&mut self, alarm: Alarm) {
        if alarm.position_lost {
            self.saved.origin.homed = Default::default();
            if let Some(record) = &mut self.saved.record {
                record.origin_lost = true;
            }
        }
        self.test_beam = None;
        self.incident = Some(alarm.text.clone()).filter(|_| alarm.code != Alarm::NOT_HOMED);
        self.alarm = Some(alarm.clone());
        self.announce(Event::Alarm(alarm));
    }

    pub fn say(&mut self, text: impl Into<String>) {
        self.announce(Event::Message(text.into()));
    }

    /// Notes a request or a step of the controller's own for the flight record.
    pub fn trace(&mut self, text: String) {
        tracing::debug!("{text}");
        self.journal.note(self.now, text);
    }

    pub fn announce(&mut self, event: Event) {
        self.journal.note(self.now, event.to_string());
        let entry = match &event {
            Event::Alarm(alarm) => Some((true, alarm.text.clone())),
            Event::Message(text) => Some((false, text.clone())),
            _ => None,
        };
        if let Some((alarm, text)) = entry {
            tracing::info!(alarm, "{text}");
            self.log.push_back(LogEntry {
                id: self.log.back().map_or(1, |last| last.id + 1),
                time_s: self.operator_now.as_secs_f64(),
                alarm,
                text,
            });
            self.log.drain(..self.log.len().saturating_sub(LOG_LENGTH));
        }
        for (_, listener) in &self.listeners {
            listener(&event);
        }
    }
}
