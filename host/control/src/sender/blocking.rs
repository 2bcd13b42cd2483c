//! The sender's operations that wait until they are done.

use super::Sender;
use super::error::SendError;
use std::time::Duration;
use stepgate_protocol::{Design, FULL_SPEED, Link, Outputs, Ramp, Segment, Status};

/// Connect, run `segments` to their end with the limit switches watched, and return the board's
/// last status. Pauses resume by themselves. After an error the machine is stopped on its path.
pub fn stream<E: From<SendError>>(
    link: impl Link,
    design: &Design,
    ramp: Ramp,
    segments: impl IntoIterator<Item = Result<Segment, E>>,
) -> Result<Status, E> {
    let mut sender = Sender::connect(link, design, ramp)?;
    sender.start()?;
    for segment in segments {
        match segment {
            Ok(segment) => sender.feed(&segment)?,
            Err(error) => {
                sender.flush()?;
                return Err(error);
            }
        }
    }
    sender.finish()?;
    Ok(sender.status)
}

impl<L: Link> Sender<L> {
    /// Clear old alarms, arm the laser, watch the limit switches and let time run.
    pub fn start(&mut self) -> Result<(), SendError> {
        self.clear_alarms()?;
        self.control.watch = super::hard_switches(&self.wire.design);
        self.control.armed = true;
        self.control.speed = FULL_SPEED;
        Ok(())
    }

    /// Add a segment, and wait until there is room for the next. An alarm is an error.
    pub fn feed(&mut self, segment: &Segment) -> Result<(), SendError> {
        self.push(segment);
        self.run_until(Self::wants_more)
    }

    /// Wait until every segment has run. The table must end at rest.
    pub fn drain(&mut self) -> Result<(), SendError> {
        let table = self.outbox.pushed.backlog;
        if table.rest_tick() != table.end_tick() {
            self.flush()?;
            return Err(SendError::EndsInMotion);
        }
        self.release();
        self.run_until(Self::is_drained)
    }

    /// [`Sender::drain`], then disarm the laser.
    pub fn finish(&mut self) -> Result<(), SendError> {
        self.drain()?;
        self.control.armed = false;
        self.run_until(Self::is_settled)
    }

    /// Stop on the path, drop the rest of the table and switch the outputs off.
    ///
    /// The sender then holds, and the status gives the position to plan from.
    pub fn flush(&mut self) -> Result<(), SendError> {
        self.control.speed = 0;
        self.wait_until(Self::is_held)?;
        if let Some((dynamics, stops)) = self.retuned.take().zip(self.stops.as_mut()) {
            (self.extension.lag_ticks, stops.dynamics) = (dynamics.lag_ticks, dynamics);
        }
        self.forget_table();
        if !self.extension.keep_outputs {
            self.extension.forced = Outputs::NONE;
        }
        self.flush = true;
        self.wait_until(|sender| !sender.flush && sender.is_settled())
    }

    /// Release the latched alarms whose cause is gone.
    pub fn clear_alarms(&mut self) -> Result<(), SendError> {
        self.clear = true;
        self.wait_until(Self::is_settled)
    }

    /// Keep the link served until `done`.
    pub fn wait_until(&mut self, done: impl Fn(&Self) -> bool) -> Result<(), SendError> {
        while !done(self) {
            let wait = self.service()?;
            if !wait.is_zero() {
                self.wire.link.wait(wait)?;
            }
        }
        Ok(())
    }

    fn run_until(&mut self, done: impl Fn(&Self) -> bool) -> Result<(), SendError> {
        self.wait_until(|sender| done(sender) || sender.status.alarms.any())?;
        if self.status.alarms.any() {
            let alarms = self.status.alarms;
            self.control.armed = false;
            self.flush()?;
            return Err(SendError::Alarm(alarms));
        }
        Ok(())
    }

    /// Let a table that an earlier host left running stop by itself. Only that host knew the ramp
    /// and the horizon that are safe for it.
    pub(super) fn await_watchdog(&mut self) -> Result<(), SendError> {
        while self.status.rate > 0 && !(self.status.idle && self.status.queued_words == 0) {
            self.wire.link.wait(Duration::from_millis(5))?;
            self.exchange(None)?;
        }
        Ok(())
    }
}
