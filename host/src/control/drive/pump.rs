//! The loop that carries the exchange's wishes to the board, and its status back.

use std::sync::{Arc, PoisonError};
use std::time::Duration;

use stepgate_gcode::Position;
use stepgate_protocol::{Alarms, Interlock, Link};

use super::pace::Allowance;
use super::{Exchange, Hold, Pace, Shared, backlash_steps};
use crate::sender::{SendError, Sender};

/// How old the position that clients see may be.
const POLL: Duration = Duration::from_millis(5);

/// Over a shorter time the steps are too few to show the speed.
const SPEED_WINDOW: Duration = Duration::from_millis(100);

/// After a longer stall of the host, somebody may have taken the machine for stopped.
const LONGEST_STALL: Duration = Duration::from_secs(15);

const DOOR: Alarms = Alarms::interlock(Interlock::Door);

pub(super) struct Pump<L> {
    pub sender: Sender<L>,
    pub shared: Arc<Shared>,
    door_seen: bool,
    restart_at: Duration,
    last_turn: Option<Duration>,
    /// The start of the present speed window, the last position and the path since the start.
    window: (Duration, Option<Position>, f64),
}

impl<L: Link> Pump<L> {
    pub fn new(sender: Sender<L>, shared: Arc<Shared>) -> Self {
        Self {
            sender,
            shared,
            door_seen: false,
            restart_at: Duration::ZERO,
            last_turn: None,
            window: Default::default(),
        }
    }

    pub fn run(mut self, pace: Pace) {
        if let Err(error) = self.serve(pace) {
            self.shared.lock().failure = Some(error.to_string());
            self.shared.wake_planner();
        }
    }

    fn serve(&mut self, pace: Pace) -> Result<(), SendError> {
        let poll = POLL.mul_f64(pace.factor().min(100.0));
        self.sender.poll_every = self.sender.poll_every.min(poll);
        let mut allowance = Allowance::new(self.sender.link().elapsed());
        while !self.shared.lock().closed {
            let wait = self.turn()?;
            if wait.is_zero() {
                continue;
            }
            let Pace::Simulated(mut factor) = pace else {
                self.sleep(wait);
                continue;
            };
            if self.sender.is_drained() || self.sender.is_held() {
                // Hurrying through idle time would only burn the processor.
                factor = factor.min(1.0);
            }
            let now = self.sender.link().elapsed();
            let granted = allowance.grant(now, wait, factor);
            self.sleep((wait - granted).div_f64(factor));
            let granted = allowance.grant(now, wait, factor);
            self.sender.link().wait(granted)?;
        }
        self.sender.control.armed = false;
        self.sender.control.guide = false;
        self.sender.flush()
    }

    /// Sleep, unless something is asked meanwhile.
    fn sleep(&self, duration: Duration) {
        let quiet = |exchange: &mut Exchange| exchange.asked == exchange.seen && !exchange.closed;
        let for_link = &self.shared.for_link;
        let woken = for_link.wait_timeout_while(self.shared.lock(), duration, quiet);
        drop(woken.unwrap_or_else(PoisonError::into_inner));
    }

    /// Make at most a few transfers, and return how long no more are due.
    fn turn(&mut self) -> Result<Duration, SendError> {
        let shared = Arc::clone(&self.shared);
        let now = self.sender.link().elapsed();
        let mut exchange = shared.lock();
        let (asked, flush, clear) = (exchange.asked, exchange.flush, exchange.clear);
        if flush {
            exchange.segments.clear();
        }
        while self.sender.wants_more()
            && let Some(segment) = exchange.segments.pop_front()
        {
            self.sender.push(&segment);
        }
        let took_all = exchange.segments.is_empty();
        if exchange.release && took_all {
            self.sender.release();
        }
        let door_closed = self.mind_door(&mut exchange, now);
        self.mind_stall(&mut exchange, now);
        let mut control = exchange.control;
        let gives_up = exchange.interrupt.is_some() || exchange.stopping;
        if let Some(ramp) = exchange.jog_ramp.filter(|_| gives_up) {
            control.ramp = ramp;
        }
        let alarmed = self.sender.status().alarms.any();
        if exchange.hold.is_some() || gives_up || flush || alarmed || now < self.restart_at {
            control.speed = 0;
            control.armed &= self.sender.status().rate > 0;
        }
        drop(exchange);

        self.sender.control = control;
        let flushed = flush && self.sender.is_held();
        if flushed {
            self.sender.flush()?;
        }
        if clear || door_closed {
            self.sender.clear_alarms()?;
        }
        let transfers = self.sender.counts().0;
        let wait = self.sender.service()?;

        let mut exchange = shared.lock();
        let acted = flushed || clear || door_closed;
        let changed = acted || exchange.seen != asked || transfers != self.sender.counts().0;
        exchange.seen = asked;
        exchange.flush &= !flushed;
        exchange.clear &= !clear;
        self.publish(&mut exchange, now, took_all);
        if !changed {
            return Ok(wait);
        }
        exchange.news += 1;
        drop(exchange);
        shared.for_planner.notify_one();
        // The planner gets its turn before any time passes.
        Ok(Duration::ZERO)
    }

    /// The board has stopped the machine for the door. Keep it so until the operator resumes, and
    /// return whether the latch should be released now.
    fn mind_door(&mut self, exchange: &mut Exchange, now: Duration) -> bool {
        let status = self.sender.status();
        let open = status.open_interlocks >> Interlock::Door as u8 & 1 == 1;
        let latched = status.alarms.contains(DOOR);
        let fresh = latched && !self.door_seen;
        self.door_seen = latched;
        if (open || fresh) && (exchange.in_use || !self.sender.is_drained()) {
            exchange.hold.get_or_insert(Hold::Door);
        }
        let release = status.alarms == DOOR && !open && exchange.hold.is_none();
        if release {
            self.door_seen = false;
            self.restart_at = now + exchange.restart_time;
        }
        release
    }

    /// The board's watchdog has stopped the machine, which would go on with the next frame.
    fn mind_stall(&mut self, exchange: &mut Exchange, now: Duration) {
        let stall = now.saturating_sub(self.last_turn.replace(now).unwrap_or(now));
        if stall > LONGEST_STALL && (exchange.travels || !self.sender.is_drained()) {
            let reason = format!("the host stood still for {} s", stall.as_secs());
            exchange.hold.get_or_insert(Hold::Because(reason));
        }
    }

    fn publish(&mut self, exchange: &mut Exchange, now: Duration, took_all: bool) {
        let (view, status) = (&mut exchange.view, self.sender.status());
        for (axis, play) in backlash_steps(&self.shared.config).into_iter().enumerate() {
            let moved = status.steps[axis].wrapping_sub(view.status.steps[axis]);
            view.slack[axis] = view.slack[axis].saturating_sub(moved).clamp(0, play);
        }
        view.status = status.clone();
        view.tick = self.sender.tick();
        view.settled = self.sender.is_settled();
        view.drained = took_all && self.sender.is_drained();
        view.restarting = now < self.restart_at;

        let position = self.shared.position(exchange);
        let (since, last, path) = &mut self.window;
        let before = last.replace(position).unwrap_or(position);
        let squares = (0..3).map(|axis| (position[axis] - before[axis]).powi(2));
        *path += squares.sum::<f64>().sqrt();
        if status.idle || status.rate == 0 {
            (exchange.view.speed, *since, *path) = (0.0, now, 0.0);
        } else if now >= *since + SPEED_WINDOW {
            exchange.view.speed = *path / (now - *since).as_secs_f64();
            (*since, *path) = (now, 0.0);
        }
    }
}
