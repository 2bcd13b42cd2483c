//! One connection, page or terminal.

use std::sync::{Arc, mpsc};

use stepgate_gcode::{Modal, ProbeResult, Stored};

use super::fault::Refusal;
use super::handle::Handle;
use super::operator::Caller;
use super::request::{Listener, Percent, Queued, Reply, Request};
use super::snapshot::Snapshot;
use super::state::{Hold, Interrupt, LogEntry, State};

/// Nothing here waits for the planner. A client's jog and test beam end when it is dropped.
pub struct Client {
    pub handle: Arc<Handle>,
    id: u64,
    name: String,
}

impl Client {
    /// Lets a client in. `name` is what the others are told while it has control.
    pub fn join(handle: &Arc<Handle>, name: impl Into<String>) -> Self {
        let mut state = handle.lock();
        state.clients += 1;
        Self {
            handle: Arc::clone(handle),
            id: state.clients,
            name: name.into(),
        }
    }

    fn caller(&self) -> Caller<'_> {
        Caller {
            id: self.id,
            name: &self.name,
        }
    }

    /// Acts at once, and notes it for the flight record.
    fn act<T>(&self, what: &str, action: impl FnOnce(&mut State) -> T) -> T {
        self.handle.change(|state| {
            state.trace(format!("{}: {what}", self.name));
            action(state)
        })
    }

    pub fn listen(&self, listener: Listener) {
        self.handle.lock().listeners.push((self.id, listener));
    }

    /// Queues a request. If this client may not make it now, `reply` hears so in its turn.
    pub fn submit(&self, request: Request, reply: Reply) {
        let queued = Queued {
            request,
            client: self.id,
            reply,
        };
        let mut state = self.handle.lock();
        let answered = state.submit(self.caller(), queued);
        self.handle.wake_executor(&mut state);
        drop(state);
        if let Some(Queued {
            request: Request::Answer(answer),
            reply,
            ..
        }) = answered
        {
            reply(answer);
        }
    }

    /// Queues a request, and waits until another thread has taken it or turned it down.
    pub fn request(&self, request: Request) -> Result<(), Refusal> {
        let (answer, answered) = mpsc::channel();
        self.submit(request, Box::new(move |result| drop(answer.send(result))));
        let stopped = |_| Err(Refusal::new(Refusal::LOCKED, "stopped by the operator"));
        answered.recv().unwrap_or_else(stopped)
    }

    /// Slows to a stop on the path. Any client may.
    pub fn hold(&self) {
        self.act("hold", |state| state.hold_for(Hold::Operator));
    }

    /// Any client may.
    pub fn cancel_jog(&self) {
        self.act("cancel the jog", State::cancel_jog);
    }

    /// Stops on the path, drops all work and switches everything off. Any client may.
    pub fn stop(&self) {
        drop(self.act("stop", |state| state.stop(self.id, Interrupt::Stop)));
    }

    /// Ends a hold or a pause.
    pub fn resume(&self) -> Result<(), Refusal> {
        self.act("resume", |state| state.resume(self.caller()))
    }

    /// Changes the overrides.
    pub fn adjust(&self, change: impl FnOnce(&mut Percent)) -> Result<(), Refusal> {
        (self.handle).change(|state| state.adjust(self.caller(), change))
    }

    /// Stops the spindle for the rest of a hold, or starts it again.
    pub fn toggle_spindle(&self) -> Result<(), Refusal> {
        self.act("spindle stop", |state| state.toggle_spindle(self.caller()))
    }

    /// Acts on one of grbl's real-time bytes. Others change nothing.
    pub fn real_time(&self, byte: u8) -> Result<(), Refusal> {
        let step = |value: &mut u8, first: u8| {
            *value = value.saturating_add_signed([10, -10, 1, -1][usize::from(byte - first)]);
        };
        match byte {
            b'~' => self.resume()?,
            b'!' => self.hold(),
            0x18 => drop(self.act("reset", |state| state.stop(self.id, Interrupt::Reset))),
            0x84 => self.act("door", |state| state.hold_for(Hold::Door)),
            0x85 => self.cancel_jog(),
            0x90 => self.adjust(|percent| percent.feed = 100)?,
            0x91..=0x94 => self.adjust(|percent| step(&mut percent.feed, 0x91))?,
            0x95..=0x97 => self.adjust(|percent| percent.rapid = 100 >> (byte - 0x95))?,
            0x99 => self.adjust(|percent| percent.power = 100)?,
            0x9a..=0x9d => self.adjust(|percent| step(&mut percent.power, 0x9a))?,
            0x9e => self.toggle_spindle()?,
            0xa0 | 0xa1 => {
                let mist = byte == 0xa1;
                // A sender's modes follow in their turn, so that its next M9 is a change.
                if !self.act("coolant", |state| state.toggle_coolant(self.caller(), mist))? {
                    self.submit(Request::ToggleCoolant { mist }, Box::new(drop));
                }
            }
            // grblHAL's senders say so that their next lines are the operator's.
            0xa3 => self.act("tool change", |state| {
                if let Some(pause) = &mut state.pause {
                    pause.stream.take_if(|stream| *stream == self.id);
                }
            }),
            _ => {}
        }
        Ok(())
    }

    /// Lets another client resume this one's work, or make requests once it is done.
    pub fn give_up_control(&self) {
        let mut state = self.handle.lock();
        if let Some(owner) = state.owner.as_mut().filter(|owner| owner.id == self.id) {
            owner.present = false;
        }
    }

    /// Ends this client's jog and test beam, because it can no longer be heard.
    pub fn let_go(&self) {
        self.handle.change(|state| state.let_go(self.id));
    }

    /// Whether the machine is working for this client, or just was.
    pub fn has_control(&self) -> bool {
        (self.handle.lock().in_control()).is_some_and(|owner| owner.id == self.id)
    }

    pub fn snapshot(&self) -> Snapshot {
        Snapshot::of(&self.handle.lock(), self.id)
    }

    /// The modes in which the next line will be read.
    pub fn modes(&self) -> Modal {
        self.handle.lock().next_modes.modal
    }

    /// The stored offsets, and the last probe.
    pub fn offsets(&self) -> (Stored, ProbeResult) {
        let state = self.handle.lock();
        (state.stored.clone(), state.probe)
    }

    /// The messages and alarms after the one numbered `id`.
    pub fn log_after(&self, id: u64) -> Vec<LogEntry> {
        let state = self.handle.lock();
        let later = state.log.iter().filter(|entry| entry.id > id);
        later.cloned().collect()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        self.let_go();
        self.give_up_control();
        let mut state = self.handle.lock();
        state.listeners.retain(|(id, _)| *id != self.id);
    }
}
