//! Sends a segment table over any [`Link`], and takes all its time from that link.
//!
//! [`stream`] runs a whole table. [`Sender::feed`] and [`Sender::finish`] do the same for a caller
//! that pushes. A caller with other duties uses [`Sender::push`] and [`Sender::service`], which
//! never wait.
//!
//! A status tells the fate of the frame before it, so frames go out back to back on the assumption
//! that they arrive. When the board turns out to expect an earlier one, the sender goes back.

mod blocking;
mod error;
mod outbox;
mod wire;

pub use blocking::stream;
pub use error::SendError;
#[doc(hidden)]
pub use error::describe;

use outbox::{Outbox, Place};
use std::collections::VecDeque;
use std::time::Duration;
use stepgate_protocol::{Control, Design, FULL_SPEED, Frame, Horizon, Link, Ramp, Segment, Status};
use wire::{PATIENCE, Wire};

/// With this many frames unconfirmed, only an order to the board is still sent. The watchdog then
/// stops a machine whose status cannot be read.
const WINDOW: usize = 8;

/// Motion starts when the queue is full, or holds this many seconds.
const PREFILL_S: f64 = 1.0;

const SHORTEST_WAIT: Duration = Duration::from_micros(100);

/// What a frame tells the board.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Order {
    control: Control,
    horizon: Horizon,
    end: Place,
    clear: bool,
    flush: bool,
}

/// The host's end of the link.
pub struct Sender<L> {
    /// The settings that the next frame states. A change goes out ahead of any segments.
    pub control: Control,
    /// The longest time between two readings of the status.
    pub poll_every: Duration,
    wire: Wire<L>,
    outbox: Outbox,
    frame: Frame,
    found: Status,
    status: Status,
    tick: u64,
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
    pub fn connect(link: L, design: &Design, ramp: Ramp) -> Result<Self, SendError> {
        let (wire, status) = Wire::open(link, design)?;
        let watchdog_s = f64::from(design.watchdog_clocks) / f64::from(design.clock_hz);
        let mut sender = Self {
            control: Control {
                ramp,
                motors: true,
                ..Control::default()
            },
            poll_every: Duration::from_secs_f64(watchdog_s / 4.0),
            wire,
            outbox: Outbox::default(),
            frame: Frame::default(),
            found: status.clone(),
            tick: status.tick.into(),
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
        };
        sender.await_watchdog()?;
        sender.found = sender.status.clone();
        // What an earlier host left in the queue may not go on.
        sender.prefill = Some(sender.tick);
        sender.flush()?;
        Ok(sender)
    }

    /// Add a segment to the table. Ask [`Sender::wants_more`] first, to keep memory bounded.
    pub fn push(&mut self, segment: &Segment) {
        if self.prefill.is_none() && self.is_drained() {
            self.prefill = Some(self.tick);
        }
        self.released = false;
        self.outbox.push(segment);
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
        self.raise_ceiling();
        let told = self.in_flight.back().copied().or(self.confirmed);
        let urgent = told.is_none_or(|told| told.control != self.stated());
        let due = now >= self.due;
        let limit = if urgent || self.in_flight.len() >= WINDOW {
            0
        } else {
            self.payload_limit(due)
        };
        self.frame.payload.clear();
        if limit > 0 {
            self.outbox.take(limit, &mut self.frame.payload);
        }
        self.end_prefill();
        let pending = |flag: fn(&Order) -> bool| !self.in_flight.iter().any(flag);
        let order = Order {
            control: self.stated(),
            horizon: self.horizon(),
            end: self.outbox.sent,
            clear: self.clear && pending(|order| order.clear),
            flush: self.flush && pending(|order| order.flush),
        };
        let news = order.clear
            || order.flush
            || told.is_none_or(|told| (told.horizon, told.end) != (order.horizon, order.end));
        if urgent || news || (due && self.in_flight.is_empty()) {
            self.exchange(Some(order))?;
        } else if !self.in_flight.is_empty() {
            self.exchange(None)?;
        } else if self.is_stuck() {
            self.ceiling = (self.ceiling / 2).max(1);
            return Ok(SHORTEST_WAIT);
        } else {
            return Ok(self.due - now);
        }
        // Counted from before the transfer, so that a stall in it is not followed by a wait.
        self.due = now;
        if self.refusals == 0 {
            self.due += self.patience();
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

    /// Ticks done or begun since the last flush.
    pub fn tick(&self) -> u64 {
        self.tick
    }

    /// The tick at which the last pushed segment ends.
    pub fn end_tick(&self) -> u64 {
        self.outbox.pushed.backlog.end_tick()
    }

    /// The [`Segment::line`] that runs now, or ran last.
    pub fn line(&self) -> u32 {
        self.outbox.line()
    }

    /// Whether the status shows the effect of every setting and segment sent.
    pub fn is_settled(&self) -> bool {
        let told = self.confirmed.map(|order| order.control);
        self.in_flight.is_empty() && told == Some(self.stated()) && !self.clear
    }

    /// Whether every pushed segment has run.
    pub fn is_drained(&self) -> bool {
        self.status.idle && self.tick == self.end_tick()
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

    fn end_prefill(&mut self) {
        let enough = (PREFILL_S * self.wire.design.tick_hz()) as u64
            + u64::from(self.control.ramp.reserve_ticks());
        let sent = self.outbox.sent.backlog.end_tick();
        let complete = self.released && self.outbox.unsent_bytes() == 0;
        if complete || self.is_full() || self.prefill.is_some_and(|start| sent > start + enough) {
            self.prefill = None;
        }
    }

    fn horizon(&self) -> Horizon {
        match self.prefill {
            Some(tick) => Horizon::Rest(tick as u32),
            None => (self.outbox.sent.backlog).horizon_from(self.control.ramp, self.ceiling),
        }
    }

    /// Ticks from now to the horizon.
    fn lead_ticks(&self) -> u32 {
        let (Horizon::Rest(tick) | Horizon::Brake(tick)) = self.horizon();
        let lead = tick.wrapping_sub(self.tick as u32).cast_signed();
        lead.max(0).cast_unsigned()
    }

    /// How long the board can be left alone.
    fn patience(&self) -> Duration {
        let (status, tick_hz) = (&self.status, self.wire.design.tick_hz());
        let lead_s = f64::from(self.lead_ticks()) / tick_hz;
        let seconds = if self.control.speed == 0 || status.alarms.any() {
            if status.rate == 0 {
                return self.poll_every;
            }
            let clocks = f64::from(status.rate) * f64::from(self.control.ramp.notch_clocks());
            clocks / f64::from(self.wire.design.clock_hz)
        } else if lead_s == 0.0 && (status.idle || status.rate == 0) {
            return self.poll_every;
        } else if self.outbox.unsent_bytes() > 0 {
            // The queue stays seven eighths full, to ride out a stall of the host.
            lead_s / 8.0
        } else {
            lead_s
        };
        let wait = Duration::from_secs_f64(seconds);
        wait.max(SHORTEST_WAIT).min(self.poll_every)
    }

    fn stated(&self) -> Control {
        Control {
            speed: self.control.speed.min(self.ceiling),
            ..self.control
        }
    }

    /// Whether the table is so dense that the full queue is shorter than a stop. At a lower rate
    /// the stop is shorter, and the board is at rest, so that rate holds from the next frame on.
    fn is_stuck(&self) -> bool {
        let stopped = self.status.idle || self.status.rate == 0;
        stopped && self.is_full() && self.lead_ticks() == 0
    }

    fn raise_ceiling(&mut self) {
        if self.ceiling < FULL_SPEED {
            let held = self
                .outbox
                .sent
                .backlog
                .end_tick()
                .saturating_sub(self.tick);
            let needed = self.control.ramp.reserve_ticks_from(2 * self.ceiling);
            if held > u64::from(needed) * 5 / 4 || self.is_drained() {
                self.ceiling *= 2;
            }
        }
    }

    fn exchange(&mut self, order: Option<Order>) -> Result<(), SendError> {
        let earlier = self.in_flight.len();
        let first = self.status.next_sequence;
        if let Some(order) = order {
            self.frame.sequence = first.wrapping_add(earlier as u16);
            self.frame.control = order.control;
            self.frame.horizon = order.horizon;
            self.frame.clear = order.clear;
            self.frame.flush = order.flush;
            self.in_flight.push_back(order);
        }
        let Some(status) = self.wire.transfer(order.map(|_| &self.frame))? else {
            return Ok(());
        };
        let taken = usize::from(status.next_sequence.wrapping_sub(first));
        if taken > self.in_flight.len() {
            return Err(SendError::Reset);
        }
        for order in self.in_flight.drain(..taken) {
            self.outbox.confirm(order.end);
            self.clear &= !order.clear;
            self.confirmed = Some(order);
            self.refusals = 0;
            if order.flush {
                self.flush = false;
                self.tick = 0;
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
        self.tick += u64::from(status.tick.wrapping_sub(self.tick as u32));
        self.outbox.pass(self.tick);
        self.status = status;
        Ok(())
    }
}

#[cfg(test)]
mod tests;
