//! The link's own thread, and the one place where planning, the operator and the link meet.
//!
//! A hold or a stop goes from whoever asks for it straight to the link, so it never waits for the
//! planner.

mod pace;
mod pump;

pub(crate) use pace::Pace;

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use stepgate_gcode::{AXES, Modal, Position};
use stepgate_motion::{Config, Start};
use stepgate_protocol::{Channel, Control, Link, Ramp, Segment, Status};

use crate::sender::{SendError, Sender};
use pump::Pump;

/// Why the machine holds.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Hold {
    Operator,
    Door,
    /// The job or a sensor asks for it, in these words.
    Because(String),
}

/// An order to give up the work in hand. The later variant is the stronger.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Interrupt {
    Cancel,
    Reset,
}

/// The operator's overrides in per cent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub(crate) struct Percent {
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

/// The board as the link last saw it.
#[derive(Clone, Debug, Default)]
pub(crate) struct View {
    pub status: Status,
    pub tick: u64,
    /// Whether the board has confirmed all that was asked of it.
    pub settled: bool,
    /// Whether every segment has run.
    pub drained: bool,
    /// How many steps each motor stands below its axis, in the play between them.
    pub slack: [i32; AXES],
    /// The speed along the path, in millimetres a second.
    pub speed: f64,
    /// Whether the spindle is coming back to speed after the door was open.
    pub restarting: bool,
}

/// Where the running job has got to.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Reached {
    pub line: u32,
    /// The count of the job's commands before the running one, if that is the job's own.
    pub command: Option<u64>,
    /// Every command before this one is surely done.
    pub done: Option<u64>,
}

/// All that the threads share.
#[derive(Default)]
pub(crate) struct Exchange {
    pub segments: VecDeque<Segment>,
    /// The settings wanted, which a hold overrules.
    pub control: Control,
    /// The segments may start although the queue is not full.
    pub release: bool,
    /// The work is being given up.
    pub stopping: bool,
    pub flush: bool,
    pub clear: bool,
    pub hold: Option<Hold>,
    pub interrupt: Option<Interrupt>,
    /// A ramp that is enough to give up the jogs in hand. It is shorter than the usual one.
    pub jog_ramp: Option<Ramp>,
    /// Whether a move has been taken since the machine last was done.
    pub travels: bool,
    pub overrides: Percent,
    /// Whether an open door must be followed by an explicit resume.
    pub in_use: bool,
    /// How long the spindle needs after the door has cut it.
    pub restart_time: Duration,
    /// Machine steps less the board's own count. Homing sets it.
    pub origin: [i64; AXES],
    pub view: View,
    pub reached: Reached,
    /// The modes of the running command. The interpreter's own are ahead of them.
    pub modes: Option<Modal>,
    pub failure: Option<String>,
    /// Counts the changes that the link must act on, and those of them that `view` reflects.
    asked: u64,
    seen: u64,
    /// Counts whatever the planning thread may be waiting for.
    news: u64,
    closed: bool,
}

impl Exchange {
    /// Whether `view` shows the effect of everything asked.
    pub fn is_current(&self) -> bool {
        self.seen == self.asked && self.view.settled && !self.flush && !self.clear
    }
}

pub(crate) struct Shared {
    pub config: Config,
    exchange: Mutex<Exchange>,
    for_link: Condvar,
    for_planner: Condvar,
}

impl Shared {
    pub fn lock(&self) -> MutexGuard<'_, Exchange> {
        self.exchange.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Change something that the link must act on at once.
    pub fn ask<T>(&self, change: impl FnOnce(&mut Exchange) -> T) -> T {
        let mut exchange = self.lock();
        let result = change(&mut exchange);
        exchange.asked += 1;
        drop(exchange);
        self.for_link.notify_one();
        result
    }

    pub fn wake_planner(&self) {
        self.lock().news += 1;
        self.for_planner.notify_one();
    }

    /// The planner's start for a machine whose board counts `steps`.
    pub fn start(&self, exchange: &Exchange, steps: &[i32; AXES]) -> Start {
        let mut start = Start::default();
        for (axis, play) in backlash_steps(&self.config).into_iter().enumerate() {
            start.units[axis] = i64::from(steps[axis]) + exchange.origin[axis];
            start.reversed[axis] = 2 * exchange.view.slack[axis] > play;
        }
        for (channel, units) in Channel::MIRRORS.iter().zip(exchange.view.status.mirrors) {
            start.units[channel.index()] = units.into();
        }
        start
    }

    /// The tool's machine coordinates.
    pub fn position(&self, exchange: &Exchange) -> Position {
        let start = self.start(exchange, &exchange.view.status.steps);
        tool_position(&self.config, &start)
    }
}

/// Where the motors and the mirrors together put the tool.
pub(super) fn tool_position(config: &Config, start: &Start) -> Position {
    let mut position = config.position_at(start);
    if let Some(scanner) = &config.scanner {
        let units = Channel::MIRRORS.map(|channel| start.units[channel.index()]);
        for (coordinate, shift) in position.iter_mut().zip(scanner.deflection(units)) {
            *coordinate += shift;
        }
    }
    position
}

fn backlash_steps(config: &Config) -> [i32; AXES] {
    let steps = |axis: stepgate_motion::AxisConfig| (axis.backlash * axis.steps_per_unit).round();
    config.axes.map(|axis| axis.map_or(0.0, steps) as i32)
}

/// The planning thread's end of the link.
pub(crate) struct Drive {
    pub shared: Arc<Shared>,
    /// The board as it was found, before anything was sent.
    pub found: Status,
    thread: Option<JoinHandle<()>>,
    news: u64,
}

impl Drive {
    /// Connect, and serve the link from a new thread.
    pub fn spawn(
        link: impl Link + Send + 'static,
        config: Config,
        pace: Pace,
    ) -> anyhow::Result<Self> {
        let pump = connect(link, config)?;
        let (shared, found) = (Arc::clone(&pump.shared), pump.sender.found().clone());
        let thread = thread::Builder::new().name("link".into());
        let thread = Some(thread.spawn(move || pump.run(pace))?);
        Ok(Self {
            shared,
            found,
            thread,
            news: 0,
        })
    }

    /// Wait a little, or until something happens.
    pub fn wait(&mut self) {
        let waited = self.shared.for_planner.wait_timeout_while(
            self.shared.lock(),
            Duration::from_millis(10),
            |exchange| exchange.news == self.news,
        );
        self.news = waited.unwrap_or_else(PoisonError::into_inner).0.news;
    }
}

fn connect<L: Link>(link: L, config: Config) -> Result<Pump<L>, SendError> {
    let sender = Sender::connect(link, &config.design, config.hold_ramp())?;
    let mut exchange = Exchange {
        control: sender.control,
        ..Exchange::default()
    };
    exchange.view.status = sender.status().clone();
    let shared = Shared {
        config,
        exchange: Mutex::new(exchange),
        for_link: Condvar::new(),
        for_planner: Condvar::new(),
    };
    Ok(Pump::new(sender, Arc::new(shared)))
}

impl Drop for Drive {
    /// The link's thread stops the machine and switches everything off before it ends.
    fn drop(&mut self) {
        self.shared.ask(|exchange| exchange.closed = true);
        // If it has panicked, the watchdog has stopped the machine.
        drop(self.thread.take().map(JoinHandle::join));
    }
}
