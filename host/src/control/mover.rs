//! Keeps the board supplied from the planner, a little ahead of the machine.

use std::sync::Arc;
use std::time::{Duration, Instant};

use stepgate_gcode::{AXES, Action, Beam, Blend, Command, Feed, Modal, Move, Position, Shape};
use stepgate_motion::{Config, Overrides, Planner};
use stepgate_protocol::{Alarms, FULL_SPEED, Interlock, Segment, Switch};

use super::drive::{Drive, Exchange, Hold, Interrupt, Percent, Reached, View};
use super::ledger::{Ledger, Source};
use super::settings::Settings;
use super::stop::{Alarm, Failure, Refusal, Stop};
use super::throttle::Throttle;

/// The most segments that wait for room on the board.
const MOST_WAITING: usize = 8192;

/// Segments planned between two looks at the board.
const BATCH: usize = 256;

/// Commands taken while earlier ones still wait to be planned, so that a sender is answered at
/// once however long its moves are.
const COMMANDS_AHEAD: usize = 32;

/// The planner and the link, as one thing that moves.
pub(crate) struct Mover {
    pub drive: Drive,
    pub view: View,
    pub settings: Settings,
    /// Whether time slows as the planned stretch shrinks, so that it keeps pace with a sender.
    pub throttled: bool,
    pub overrides_allowed: bool,
    /// The modes in which the next commands were read.
    pub modes: Modal,
    /// Latched alarms that have been reported, or are expected.
    pub(super) known: Alarms,
    pub(super) planner: Planner,
    ledger: Ledger,
    overrides: Percent,
    /// How far ahead of the machine to plan, beyond what it needs to stop.
    least_lead_ticks: u64,
    throttle: Throttle,
    end_tick: u64,
    /// Whether the planner has been told to come to rest, and whether it has nothing to give.
    resting: bool,
    exhausted: bool,
    travels: bool,
    waiting: usize,
    current: bool,
    batch: Vec<Segment>,
}

impl Mover {
    /// A short `lead_s` lets overrides act soon, and a long one rides out stalls.
    pub fn new(drive: Drive, lead_s: f64) -> Result<Self, Stop> {
        let config = &drive.shared.config;
        let least_lead_ticks = (lead_s * config.design.tick_hz()) as u64;
        Ok(Self {
            planner: planner_here(&drive, config)?,
            least_lead_ticks,
            throttle: Throttle::new(least_lead_ticks / 2),
            ledger: Ledger::new(config),
            drive,
            view: View::default(),
            settings: Settings::default(),
            throttled: false,
            overrides_allowed: true,
            modes: Modal::default(),
            known: Alarms::NONE,
            overrides: Percent::default(),
            end_tick: 0,
            resting: true,
            exhausted: true,
            travels: false,
            waiting: 0,
            current: false,
            batch: Vec::new(),
        })
    }

    pub fn config(&self) -> &Config {
        &self.drive.shared.config
    }

    /// Where the last pushed move ends.
    pub fn position(&self) -> Position {
        self.planner.position()
    }

    /// The bits of the chosen switches in frames and status.
    pub fn switch_bits(&self, chosen: impl Fn(Switch) -> bool) -> u16 {
        let switches = self.config().design.switches.iter().enumerate();
        switches.fold(0, |bits, (bit, &switch)| {
            bits | u16::from(chosen(switch)) << bit
        })
    }

    pub fn limit_bits(&self) -> u16 {
        self.switch_bits(|switch| matches!(switch, Switch::Limit(_)))
    }

    /// Get ready to move from rest. A limit switch that is pressed already is not watched, so that
    /// the machine can leave it.
    pub fn prepare(&mut self, armed: bool) {
        let limits = self.limit_bits();
        self.drive.shared.ask(|exchange| {
            exchange.control.watch = limits & !exchange.view.status.switches;
            exchange.control.armed = armed;
        });
    }

    /// Take a command, once there is room for it.
    pub fn push(&mut self, source: Source, action: Action) -> Result<(), Failure> {
        while !self.has_room()? {
            self.drive.wait();
        }
        let command = Command {
            line: self.ledger.enter(source, &action, &self.modes),
            action,
        };
        let refusal = |error| Refusal::new(Refusal::UNSUPPORTED, format!("{error}"));
        self.planner.push(&command).map_err(refusal)?;
        (self.resting, self.exhausted) = (false, false);
        if let Action::Move(_) = command.action {
            if !std::mem::replace(&mut self.travels, true) {
                self.drive.shared.lock().travels = true;
            }
        } else {
            self.settings.note(&command.action);
            self.share_restart_time();
        }
        Ok(())
    }

    /// Take a command of the controller's own making.
    pub fn act(&mut self, action: Action) -> Result<(), Stop> {
        Ok(self.push(Source::default(), action)?)
    }

    /// A line from the last move's end, with the beam off.
    pub fn line_to(&self, end: Position, feed: Feed) -> Move {
        Move {
            start: self.position(),
            end,
            shape: Shape::Line,
            feed,
            blend: Blend::ExactStop,
            beam: Beam::Off,
        }
    }

    /// Move the chosen axes to `target`.
    pub fn go(
        &mut self,
        target: &Position,
        axes: impl Fn(usize) -> bool,
        feed: Feed,
    ) -> Result<(), Stop> {
        let here = self.position();
        let end: [f64; AXES] = std::array::from_fn(|i| if axes(i) { target[i] } else { here[i] });
        if end == here {
            return Ok(());
        }
        self.act(Action::Move(self.line_to(end, feed)))
    }

    /// Plan as much as is wanted now, and tell whether another command can be taken.
    pub fn has_room(&mut self) -> Result<bool, Stop> {
        self.look()?;
        // The gap between the two marks makes for fewer and fuller frames.
        if self.margin_ticks() < self.lead_ticks() / 8 * 7 {
            while !self.exhausted && self.is_hungry() {
                while self.batch.len() < BATCH && self.is_hungry() {
                    let Some(segment) = self.planner.pull() else {
                        self.exhausted = true;
                        break;
                    };
                    self.add(segment);
                }
                if self.throttled && !self.resting {
                    let now = Instant::now();
                    if !self.batch.is_empty() {
                        self.throttle.feed(now);
                    }
                    if self.exhausted {
                        self.throttle.starve(now);
                    }
                }
                self.hand_over()?;
            }
        }
        Ok(self.exhausted || self.ledger.unplanned() < COMMANDS_AHEAD)
    }

    /// Take a segment that was planned elsewhere. [`Mover::restart`] must follow the last.
    pub fn push_segment(&mut self, segment: Segment) -> Result<(), Stop> {
        self.resting = false;
        while !self.is_hungry() || self.batch.len() >= BATCH {
            self.hand_over()?;
            if !self.is_hungry() {
                self.drive.wait();
            }
        }
        self.add(segment);
        Ok(())
    }

    /// No more commands are coming for now: end the path at rest.
    pub fn rest(&mut self) {
        if !self.resting {
            self.planner.rest();
            self.throttle.rest();
            (self.resting, self.exhausted) = (true, false);
        }
    }

    /// Whether the machine will soon reach the end of a path that is waiting for more commands.
    pub fn is_running_out(&self) -> bool {
        self.exhausted && !self.resting && self.margin_ticks() < self.lead_ticks() / 2
    }

    /// Whether no move has been pushed since the machine last was done.
    pub fn is_standing(&self) -> bool {
        !self.travels
    }

    /// Whether everything has run.
    pub fn is_done(&self) -> bool {
        self.resting && self.exhausted && self.current && self.view.drained
    }

    /// Come to rest, and wait until everything has run.
    pub fn finish(&mut self) -> Result<(), Stop> {
        self.hand_over()?;
        self.rest();
        self.wait_until(Self::is_done)
    }

    pub fn wait_until(&mut self, mut done: impl FnMut(&Self) -> bool) -> Result<(), Stop> {
        loop {
            self.has_room()?;
            if done(self) {
                return Ok(());
            }
            self.drive.wait();
        }
    }

    /// Stop on the path and drop the rest. The outputs go off, and the alarms that can be cleared
    /// are. [`Mover::restart`] must follow.
    pub fn flush(&mut self) -> Result<(), Stop> {
        self.drive.shared.ask(|exchange| exchange.flush = true);
        self.settle()?;
        self.end_tick = 0;
        self.ledger.forget();
        self.throttle.rest();
        (self.resting, self.exhausted) = (true, true);
        self.batch.clear();
        Ok(())
    }

    /// From rest, count a new job's progress.
    pub fn count_afresh(&mut self) {
        self.ledger.forget();
        self.drive.shared.lock().reached = Reached::default();
    }

    /// Flush, forget holds and whatever a seek has set, and return the interrupt that this serves.
    /// The door's hold outlasts a cancelled jog, or the spindle would start again unasked.
    pub fn abandon(&mut self) -> Result<Option<Interrupt>, Stop> {
        self.drive.shared.ask(|exchange| exchange.stopping = true);
        self.wait_for(|exchange| exchange.view.status.rate == 0)?;
        self.note_reached(&mut Arc::clone(&self.drive.shared).lock());
        self.flush()?;
        let ramp = self.config().hold_ramp();
        Ok(self.drive.shared.ask(|exchange| {
            exchange.control.ramp = ramp;
            exchange.control.locked = 0;
            exchange.control.armed = false;
            exchange.stopping = false;
            let cancelled = exchange.interrupt == Some(Interrupt::Cancel);
            (exchange.hold).take_if(|hold| !cancelled || *hold != Hold::Door);
            exchange.interrupt.take()
        }))
    }

    /// Release the board's alarms whose cause is gone. The others are no longer news.
    pub fn clear_alarms(&mut self) -> Result<(), Stop> {
        self.drive.shared.ask(|exchange| {
            exchange.control.watch = 0;
            exchange.control.watch_release = 0;
        });
        self.settle()?;
        self.drive.shared.ask(|exchange| exchange.clear = true);
        self.settle()?;
        self.known = self.view.status.alarms;
        Ok(())
    }

    /// Plan afresh from where the flushed machine is, and switch `settings` on again.
    pub fn restart(&mut self) -> Result<(), Stop> {
        let config = self.config().clone();
        self.restart_with(&config)
    }

    pub(super) fn restart_with(&mut self, config: &Config) -> Result<(), Stop> {
        self.planner = planner_here(&self.drive, config)?;
        self.overrides = Percent::default();
        self.share_restart_time();
        for action in self.settings.actions() {
            let command = Command {
                line: 0,
                action: action.clone(),
            };
            self.planner.push(&command).map_err(anyhow::Error::from)?;
            self.resting = false;
        }
        self.rest();
        Ok(())
    }

    /// Wait until the board has done what was asked. Only a broken link ends that early.
    pub(super) fn settle(&mut self) -> Result<(), Stop> {
        self.wait_for(|_| true)
    }

    fn wait_for(&mut self, done: impl Fn(&Exchange) -> bool) -> Result<(), Stop> {
        loop {
            let exchange = self.drive.shared.lock();
            if let Some(failure) = &exchange.failure {
                return Err(Stop::Link(failure.clone()));
            }
            if exchange.is_current() && done(&exchange) {
                self.view = exchange.view.clone();
                return Ok(());
            }
            drop(exchange);
            self.drive.wait();
        }
    }

    /// The latched alarms that stop the work. The door only holds it.
    pub fn alarms_beyond(&self, known: Alarms) -> Alarms {
        let door = Alarms::interlock(Interlock::Door);
        Alarms::from_bits(self.view.status.alarms.bits() & !door.bits() & !known.bits())
    }

    /// Take note of the board and of the operator.
    pub fn look(&mut self) -> Result<(), Stop> {
        let shared = Arc::clone(&self.drive.shared);
        let mut exchange = shared.lock();
        if let Some(failure) = &exchange.failure {
            return Err(Stop::Link(failure.clone()));
        }
        self.view.clone_from(&exchange.view);
        (self.current, self.waiting) = (exchange.is_current(), exchange.segments.len());
        self.note_reached(&mut exchange);
        self.travels &= !self.is_done();
        (exchange.travels, exchange.modes) = (self.travels, self.ledger.running_modes());
        let (interrupt, speed) = (exchange.interrupt, exchange.control.speed);
        let overrides = Some(exchange.overrides).filter(|_| self.overrides_allowed);
        drop(exchange);

        let alarms = self.alarms_beyond(self.known);
        match interrupt {
            _ if alarms.any() => return Err(Stop::Alarm(Alarm::of_board(alarms))),
            Some(Interrupt::Reset) => return Err(Stop::Reset),
            Some(Interrupt::Cancel) => return Err(Stop::Cancel),
            None => {}
        }
        self.set_overrides(overrides.unwrap_or_default());
        let wanted = self.speed();
        if wanted != speed {
            let shared = &self.drive.shared;
            shared.ask(|exchange| exchange.control.speed = wanted);
        }
        Ok(())
    }

    fn note_reached(&mut self, exchange: &mut Exchange) {
        // An alarm cuts the beam before the machine stops, so the last stretch is not done.
        if !self.view.status.alarms.any()
            && let Some(reached) = self.ledger.reached(self.view.tick)
        {
            exchange.reached = Reached {
                done: reached.done.or(exchange.reached.done),
                ..reached
            };
        }
    }

    fn set_overrides(&mut self, percent: Percent) {
        if std::mem::replace(&mut self.overrides, percent) != percent {
            let share = |percent: u8| f64::from(percent) / 100.0;
            self.planner.set_overrides(Overrides {
                feed: share(percent.feed),
                rapid: share(percent.rapid),
                power: share(percent.power),
            });
            // A spindle's new speed may be a segment of its own.
            self.exhausted = false;
        }
    }

    /// The rate of time.
    fn speed(&self) -> u16 {
        if !self.throttled || self.resting || self.waiting > BATCH {
            return FULL_SPEED;
        }
        self.throttle.speed(self.margin_ticks(), Instant::now())
    }

    /// How far ahead to plan now. A slow sender needs more.
    fn lead_ticks(&self) -> u64 {
        match self.throttled {
            true => 2 * self.throttle.cushion_ticks(Instant::now()),
            false => self.least_lead_ticks,
        }
    }

    /// The planned ticks that are left, beyond what a stop takes.
    fn margin_ticks(&self) -> u64 {
        let reserve = self.planner.hold_ramp().reserve_ticks();
        self.end_tick
            .saturating_sub(self.view.tick + u64::from(reserve))
    }

    fn is_hungry(&self) -> bool {
        self.margin_ticks() < self.lead_ticks() && self.waiting < MOST_WAITING
    }

    fn add(&mut self, segment: Segment) {
        self.ledger.planned(self.end_tick, segment.line);
        self.end_tick += u64::from(segment.ticks);
        self.batch.push(segment);
    }

    fn hand_over(&mut self) -> Result<(), Stop> {
        let ended = self.resting && self.exhausted;
        if ended || !self.batch.is_empty() {
            let release = ended || self.margin_ticks() >= self.least_lead_ticks / 2;
            let speed = self.speed();
            self.drive.shared.ask(|exchange| {
                exchange.control.speed = speed;
                exchange.segments.extend(self.batch.drain(..));
                exchange.release = release;
            });
        }
        self.look()
    }

    fn share_restart_time(&self) {
        let spindle = self.config().spindle;
        let turning = spindle.filter(|_| self.settings.spindle_turns());
        let seconds = turning.map_or(0.0, |spindle| spindle.spin_up_time.clamp(1.0, 600.0));
        self.drive.shared.lock().restart_time = Duration::from_secs_f64(seconds);
    }
}

fn planner_here(drive: &Drive, config: &Config) -> Result<Planner, Stop> {
    let exchange = drive.shared.lock();
    let start = drive.shared.start(&exchange, &exchange.view.status.steps);
    drop(exchange);
    Ok(Planner::new(config, &start).map_err(anyhow::Error::from)?)
}
