//! Sends a segment table over any [`Link`], and takes all its time from that link.
//!
//! [`stream`] runs a whole table. [`Sender::feed`] and [`Sender::finish`] do the same for a caller
//! that pushes. A caller with other duties uses [`Sender::push`] and [`Sender::service`], which
//! never wait.
//!
//! A status tells the fate of the frame before it, so frames go out back to back on the assumption
//! that they arrive. When the board turns out to expect an earlier one, the sender goes back.
//!
//! A sender from [`Sender::for_machine`] knows the machine's limits, and gives each segment the
//! margin that they leave for a stop. One from [`Sender::connect`] has a single ramp for all stops.

mod blocking;
mod braking;
mod door;
pub(crate) mod dynamics;
mod error;
mod hand;
mod jerk;
mod margins;
mod outbox;
mod retrace;
mod stops;
mod timing;
mod wire;

pub use blocking::stream;
pub use error::SendError;
#[doc(hidden)]
pub use error::describe;

use dynamics::Dynamics;
use outbox::{Outbox, Place};
use retrace::Phase;
use std::collections::VecDeque;
use std::time::Duration;
use stepgate_machine::Machine;
use stepgate_protocol::{
    Control, Design, Extension, FULL_SPEED, Frame, Horizon, Interlock, Link, Ramp, Segment, Status,
    Switch,
};
use stops::Stops;
use wire::{PATIENCE, Wire};

/// With this many frames unconfirmed, only an order to the board is still sent. The watchdog then
/// stops a machine whose status cannot be read.
const WINDOW: usize = 8;

const SHORTEST_WAIT: Duration = Duration::from_micros(100);

/// What a frame tells the board.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Order {
    settings: (Control, Extension),
    horizon: Horizon,
    end: Place,
    clear: bool,
    flush: bool,
}

/// The host's end of the link.
pub struct Sender<L> {
    /// The settings that the next frame states. A change goes out ahead of any segments.
    pub control: Control,
    /// More of them.
    #[doc(hidden)]
    pub extension: Extension,
    /// The longest time between two readings of the status.
    pub poll_every: Duration,
    /// While there is one, it takes the place of a longer `poll_every`.
    pub(crate) attention: Option<Duration>,
    /// When the transfer began that brought the status.
    asked_at: Duration,
    wire: Wire<L>,
    outbox: Outbox,
    frame: Frame,
    found: Status,
    status: Status,
    read_at: Duration,
    /// The board's count of ticks, what to add for the table's own, and the furthest of those.
    board_tick: u64,
    shift: i64,
    reached: u64,
    stops: Option<Stops>,
    /// Whether what a door leaves dark is marked again, and the tick at which it cut the beam.
    retraces: bool,
    cut: Option<u64>,
    phase: Phase,
    follows_end: bool,
    /// Whether any status since the last question has shown the hold button's stop.
    button_hold: bool,
    /// The limits that hold from the next flush on.
    retuned: Option<Dynamics>,
    /// The last frame that the board is known to have taken, and those sent after it.
    confirmed: Option<Order>,
    in_flight: VecDeque<Order>,
    /// While the queue fills, the tick at which the table waits.
    prefill: Option<u64>,
    /// No more segments are coming for now.
    released: bool,
    /// The highest rate from which the queue can hold a whole stop.
    ceiling: u16,
    clear: bool,
    flush: bool,
    due: Duration,
    refusals: u32,
    retransmissions: u64,
}

impl<L: Link> Sender<L> {
    /// Check that the board runs `design`, stop whatever it is doing and empty its queue.
    ///
    /// The sender then holds, with the motors on and the laser disarmed. Alarms stay latched.
    /// Every stop takes `ramp`, whatever the machine is doing: see [`Sender::for_machine`].
    pub fn connect(link: L, design: &Design, ramp: Ramp) -> Result<Self, SendError> {
        Self::open(link, design, ramp)?.take_over()
    }

    /// Like [`Sender::connect`], but every stop and change of speed is as quick as the limits of
    /// `machine` allow, and [`Control::ramp`] is not used. An emergency stop, a limit switch or a
    /// following error ends the steps at once, and what a door leaves dark is marked on resuming.
    pub fn for_machine(link: L, machine: &Machine) -> Result<Self, SendError> {
        let design = machine.design();
        let mut sender = Self::open(link, &design, Ramp::default())?;
        sender.extension.margins = true;
        sender.retune(machine);
        // A part on a conveyor has moved on by the time that the door is shut.
        sender.retraces = design.laser.is_some()
            && design.interlocks.contains(&Interlock::Door)
            && machine.conveyor.is_none();
        sender.take_over()
    }

    /// The machine's settings have changed, while it is at rest.
    pub(crate) fn retune(&mut self, machine: &Machine) {
        let (dynamics, hard_stops) = (Dynamics::of(machine), machine.inputs.hard_stops);
        self.extension.hard_stops = hard_stops;
        self.extension.hard_switches = hard_switches(&self.wire.design) * u16::from(hard_stops);
        match &mut self.stops {
            Some(stops) => stops.retune(dynamics.clone()),
            None => self.stops = Some(Stops::new(dynamics.clone())),
        }
        self.retuned = Some(dynamics);
    }

    fn open(link: L, design: &Design, ramp: Ramp) -> Result<Self, SendError> {
        let (wire, status) = Wire::open(link, design)?;
        let watchdog_s = f64::from(design.watchdog_clocks) / f64::from(design.clock_hz);
        Ok(Self {
            extension: Extension::default(),
            control: Control {
                ramp,
                motors: true,
                ..Control::default()
            },
            poll_every: Duration::from_secs_f64(watchdog_s / 4.0),
            attention: None,
            asked_at: Duration::ZERO,
            wire,
            outbox: Outbox::default(),
            frame: Frame::default(),
            found: status.clone(),
            board_tick: status.tick.into(),
            read_at: Duration::ZERO,
            shift: 0,
            reached: 0,
            stops: None,
            retraces: false,
            cut: None,
            phase: Phase::Running,
            follows_end: false,
            button_hold: false,
            retuned: None,
            prefill: None,
            released: false,
            ceiling: FULL_SPEED,
            status,
            confirmed: None,
            in_flight: VecDeque::new(),
            clear: false,
            flush: false,
            due: Duration::ZERO,
            refusals: 0,
            retransmissions: 0,
        })
    }

    fn take_over(mut self) -> Result<Self, SendError> {
        self.await_watchdog()?;
        self.found = self.status.clone();
        // What an earlier host left in the queue may not go on.
        self.prefill = Some(self.board_tick);
        self.flush()?;
        Ok(self)
    }

    fn forget_table(&mut self) {
        self.outbox = Outbox::new(self.retraces);
        self.stops = self.stops.take().map(|stops| Stops::new(stops.dynamics));
        (self.prefill, self.cut, self.phase) = (Some(0), None, Phase::Running);
        (self.shift, self.reached) = (0, 0);
        if std::mem::take(&mut self.follows_end) {
            self.ceiling = FULL_SPEED;
        }
    }

    /// Add a segment to the table. Ask [`Sender::wants_more`] first, to keep memory bounded.
    pub fn push(&mut self, segment: &Segment) {
        if self.prefill.is_none() && self.is_drained() {
            self.prefill = Some(self.board_tick);
        }
        self.released = false;
        match &mut self.stops {
            Some(stops) => stops.push(segment, &mut self.outbox),
            None => self.outbox.push(segment, None),
        }
    }

    /// Whether the next frames could carry more than has been pushed.
    pub fn wants_more(&self) -> bool {
        self.outbox.unsent_bytes() < 2 * Frame::MAX_PAYLOAD
    }

    /// No more segments are coming for now: start without waiting for a full queue.
    pub fn release(&mut self) {
        self.released = true;
        self.end_prefill();
    }

    /// Make one transfer if one is due, and return how long nothing more is.
    pub fn service(&mut self) -> Result<Duration, SendError> {
        let now = self.wire.link.elapsed();
        match self.follows_end {
            true if now >= self.due => self.follow_with_ceiling(),
            true => {}
            false => self.raise_ceiling(),
        }
        self.advance_retrace(now);
        self.steer(now);
        let told = self.in_flight.back().copied().or(self.confirmed);
        let urgent = told.is_none_or(|told| told.settings != self.stated());
        let due = now >= self.due;
        let limit = if urgent || self.flush || self.in_flight.len() >= WINDOW {
            0
        } else {
            self.payload_limit(due)
        };
        self.frame.payload.clear();
        if limit > 0 {
            self.outbox.take(limit, &mut self.frame.payload);
        }
        self.end_prefill();
        let top = self.top_rate();
        if let Some(stops) = &mut self.stops {
            let (sent, more) = (&self.outbox.sent.backlog, self.outbox.unsent_bytes() > 0);
            let told = told.unwrap_or_default().horizon;
            stops.move_horizon(sent, top, self.board_tick, told, more);
        }
        let pending = |flag: fn(&Order) -> bool| !self.in_flight.iter().any(flag);
        let order = Order {
            settings: self.stated(),
            horizon: self.horizon(),
            end: self.outbox.sent,
            clear: self.clear && pending(|order| order.clear),
            flush: self.flush && pending(|order| order.flush),
        };
        let news = order.clear
            || order.flush
            || told.is_none_or(|told| (told.horizon, told.end) != (order.horizon, order.end));
        // A frame behind a flush would speak of the table that the flush drops.
        let may_send = pending(|order| order.flush);
        if may_send && (urgent || news || (due && self.in_flight.is_empty())) {
            self.exchange(Some(order))?;
        } else if !self.in_flight.is_empty() {
            self.exchange(None)?;
        } else if self.is_stuck() {
            self.ceiling = (self.ceiling / 2).max(1);
            return Ok(SHORTEST_WAIT);
        } else {
            let step = self.stops.as_ref().and_then(Stops::due);
            return Ok(step.map_or(self.due, |step| step.min(self.due)) - now);
        }
        // Counted from before the transfer, so that a stall in it is not followed by a wait.
        self.due = now;
        if self.refusals == 0 {
            self.due += self.patience().min(self.attention.unwrap_or(Duration::MAX));
        }
        Ok(Duration::ZERO)
    }

    /// The board as last seen.
    pub fn status(&self) -> &Status {
        &self.status
    }

    /// The board as [`Sender::connect`] found it, at rest and before the flush.
    pub fn found(&self) -> &Status {
        &self.found
    }

    /// Ticks done or begun since the last flush. What an open door has left dark is not done.
    pub fn tick(&self) -> u64 {
        self.reached
    }

    /// The tick at which the last pushed segment ends.
    pub fn end_tick(&self) -> u64 {
        self.outbox.pushed.tick().saturating_add_signed(self.shift)
    }

    /// Whether the hold button has acted since this was last asked. A flush may have ended that.
    pub(crate) fn take_button_hold(&mut self) -> bool {
        std::mem::take(&mut self.button_hold) || self.status.button_hold
    }

    /// Makes the next [`Sender::service`] read the status.
    pub(crate) fn poll(&mut self) {
        self.due = Duration::ZERO;
    }

    /// Ticks in the board's queue.
    pub(crate) fn queued_ticks(&self) -> u64 {
        self.outbox.sent.tick().saturating_sub(self.board_tick)
    }

    /// How many of the last ticks that were sent are kept back, so that the machine can stop in them.
    #[doc(hidden)]
    pub fn reserve_ticks(&self) -> u64 {
        let lead = u64::from(self.lead_ticks());
        self.queued_ticks().saturating_sub(lead) * u64::from(self.prefill.is_none())
    }

    /// The [`Segment::line`] that runs now, or ran last.
    pub fn line(&self) -> u32 {
        self.outbox.line(self.board_tick)
    }

    /// Whether the status shows the effect of every setting and segment sent.
    pub fn is_settled(&self) -> bool {
        let told = self.confirmed.map(|order| order.settings);
        self.in_flight.is_empty() && told == Some(self.stated()) && !self.clear
    }

    /// Whether every pushed segment has run.
    pub fn is_drained(&self) -> bool {
        self.status.idle && self.board_tick == self.outbox.pushed.tick() && self.cut.is_none()
    }

    /// The times between which the board took its status.
    pub(crate) fn status_times(&self) -> [Duration; 2] {
        [self.asked_at, self.read_at]
    }

    /// Whether the board has been given table that it may run.
    pub(crate) fn is_primed(&self) -> bool {
        let leads = |order: Order| stops::lead_ticks(order.horizon, self.board_tick) > 0;
        !self.flush && self.confirmed.is_some_and(leads)
    }

    /// Whether a hold has brought the machine to rest.
    pub fn is_held(&self) -> bool {
        self.control.speed == 0 && self.status.rate == 0 && self.is_settled()
    }

    /// Transfers so far, and how often the sender had to go back.
    pub fn counts(&self) -> (u64, u64) {
        (self.wire.transfers, self.retransmissions)
    }

    /// The link, for its time.
    pub fn link(&mut self) -> &mut L {
        &mut self.wire.link
    }

    /// Bytes that the queue can take for sure.
    fn room(&self) -> usize {
        // One word stays free, so that a full ring differs from an empty one.
        let words = (self.wire.design.queue_words - 1).saturating_sub(self.status.queued_words);
        (usize::from(words) * 8).saturating_sub(self.outbox.unconfirmed_bytes())
    }

    /// How much payload to send now. Between polls only a worthwhile lot goes.
    fn payload_limit(&self, due: bool) -> usize {
        let Some(next) = self.outbox.next_bytes() else {
            return 0;
        };
        let frame = self.wire.payload_bytes.max(next);
        let room = self.room();
        let lot = if due || self.prefill.is_some() || self.lead_ticks() == 0 {
            next
        } else {
            frame.min(self.outbox.unsent_bytes())
        };
        if room >= lot { room.min(frame) } else { 0 }
    }

    fn is_full(&self) -> bool {
        let next = self.outbox.next_bytes();
        next.is_some_and(|bytes| bytes > self.room())
    }

    fn exchange(&mut self, order: Option<Order>) -> Result<(), SendError> {
        let earlier = self.in_flight.len();
        let first = self.status.next_sequence;
        if let Some(order) = order {
            self.frame.sequence = first.wrapping_add(earlier as u16);
            self.frame.control = order.settings.0;
            self.frame.horizon = order.horizon;
            self.frame.clear = order.clear;
            self.frame.flush = order.flush;
            self.in_flight.push_back(order);
        }
        let frame = order.as_ref().map(|order| (&self.frame, &order.settings.1));
        let asked_at = self.wire.link.elapsed();
        let Some(status) = self.wire.transfer(frame)? else {
            return Ok(());
        };
        self.asked_at = asked_at;
        let taken = usize::from(status.next_sequence.wrapping_sub(first));
        if taken > self.in_flight.len() {
            return Err(SendError::Reset);
        }
        let mut flushed_at = None;
        for order in self.in_flight.drain(..taken) {
            self.outbox.confirm(order.end);
            self.clear &= !order.clear;
            self.confirmed = Some(order);
            self.refusals = 0;
            if order.flush {
                self.flush = false;
                flushed_at = Some(std::mem::take(&mut self.board_tick));
            }
        }
        if taken < earlier {
            // The board expects a frame that was sent before this one, so it took none since.
            self.in_flight.clear();
            self.outbox.go_back();
            self.retransmissions += 1;
            self.refusals += 1;
            if self.refusals > PATIENCE {
                return Err(SendError::Deaf);
            }
        }
        match flushed_at {
            Some(tick) if self.phase == Phase::Flushing => self.begin_retrace(tick, &status),
            Some(_) => self.outbox.start_at(retrace::tracks_at_rest(&status)),
            None => {}
        }
        self.observe(status);
        Ok(())
    }

    fn observe(&mut self, status: Status) {
        self.board_tick += u64::from(status.tick.wrapping_sub(self.board_tick as u32));
        self.mind_door(&status);
        self.button_hold |= status.button_hold;
        if !self.flush {
            let done = self.cut.unwrap_or(self.board_tick);
            self.reached = self.reached.max(done.saturating_add_signed(self.shift));
        }
        self.outbox.pass(self.oldest_wanted_tick());
        if let Some(stops) = &mut self.stops {
            stops.pass(self.board_tick);
        }
        (self.status, self.read_at) = (status, self.wire.link.elapsed());
    }
}

/// The bits of a design's limit switches, and of its drives' fault line.
fn hard_switches(design: &Design) -> u16 {
    let switches = design.switches.iter().enumerate();
    let limits =
        switches.filter(|(_, switch)| matches!(switch, Switch::Limit(_) | Switch::DriveFault));
    limits.fold(0, |mask, (bit, _)| mask | 1 << bit)
}

#[cfg(test)]
mod tests;
