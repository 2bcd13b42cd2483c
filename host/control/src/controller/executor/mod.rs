//! Works through the requests, one after another. It owns the interpreter and the planner, which
//! are too slow to run under the state's lock.
//!
//! It is written as a coroutine: where it has to wait for the board or the operator, it yields to
//! whoever steps it. So a homing cycle reads from top to bottom, and still never blocks.

mod abort;
mod approach;
mod beam;
mod capture;
mod detour;
mod frame;
mod hand;
mod homing;
mod job;
mod jog;
mod lines;
mod parts;
mod pause;
mod pending;
mod queue;
mod requests;
mod seek;
mod throttle;
mod tool;

use std::sync::Arc;
use std::time::Duration;

use stepgate_gcode::Interpreter;
use stepgate_machine::Machine;
use stepgate_motion::Checker;

use super::fault::{Abort, Failure, Refusal};
use super::handle::Handle;
use super::outset::interpreter_in;
use super::request::{Reply, Request};
use super::setup::{Options, Witness};
use super::state::{Activity, Interrupt};
use super::tracker::Modes;
use crate::job::Trail;
use queue::MotionQueue;

/// After this long without a line, a sender counts as finished and the path is planned to a stop.
const LINES_END_AFTER: Duration = Duration::from_millis(100);

/// Likewise for jogs, which must start at once.
const JOGS_END_AFTER: Duration = Duration::from_millis(15);

pub(super) struct Executor {
    handle: Arc<Handle>,
    machine: Arc<Machine>,
    options: Options,
    queue: MotionQueue,
    /// It reads the lines of senders and of the operator. A job has its own.
    interpreter: Interpreter,
    /// What those lines have done.
    trail: Trail,
    /// In check mode, the interpreter to go back to, and what checks the lines.
    check_mode: Option<(Interpreter, Checker)>,
    /// When the last line or jog was taken, in the operator's time.
    last_push: Duration,
    /// The client of the request in hand, and its reply until that is given.
    client: u64,
    reply: Option<Reply>,
    /// The reply of a line that has paused, while the operator's requests are in hand.
    paused_reply: Option<Reply>,
}

impl Executor {
    pub fn new(handle: Arc<Handle>, witness: Option<Box<dyn Witness>>) -> anyhow::Result<Self> {
        let queue = MotionQueue::new(Arc::clone(&handle), witness)?;
        let state = handle.lock();
        let (machine, options) = (Arc::clone(&state.machine), state.options);
        let stored = state.stored.clone();
        drop(state);
        let mut executor = Self {
            interpreter: interpreter_in(&machine, &options, queue.position(), stored, None),
            trail: Trail::new(queue.position()),
            handle,
            machine,
            options,
            queue,
            check_mode: None,
            last_push: Duration::ZERO,
            client: 0,
            reply: None,
            paused_reply: None,
        };
        executor.publish();
        Ok(executor)
    }

    /// Carries out requests until the controller is closed, or until the link has ended.
    pub async fn run(mut self) {
        loop {
            let Err(abort) = self.turn().await else {
                continue;
            };
            if self.clean_up(abort).await.is_err() || self.handle.lock().closing {
                return;
            }
        }
    }

    /// Carries out one request, or else does what is due.
    async fn turn(&mut self) -> Result<(), Abort> {
        let attended = self.attend().await;
        let cancelled = || self.handle.lock().interrupt == Some(Interrupt::Cancel);
        match attended {
            Err(Abort::Interrupted) if cancelled() => self.end_jog().await,
            attended => attended,
        }
    }

    async fn attend(&mut self) -> Result<(), Abort> {
        if self.queue.has_room()?
            && let Some(request) = self.take_request()
        {
            let answer = match self.perform(request).await {
                Ok(()) => Ok(()),
                Err(Failure::Refused(refusal)) => Err(refusal),
                Err(Failure::Aborted(abort)) => return Err(abort),
            };
            // A sender asks for the status after a dwell or a probe, and expects rest.
            let more = !self.handle.lock().requests.is_empty();
            if self.activity() == Activity::Lines && self.queue.is_empty() && !more {
                self.begin(Activity::Idle);
            }
            self.end_request();
            self.answer(answer);
            return Ok(());
        }
        let (activity, quiet) = (self.activity(), self.queue.now() - self.last_push);
        let patience = match activity {
            Activity::Jog => JOGS_END_AFTER,
            _ => LINES_END_AFTER,
        };
        if self.queue.hand_has_stopped() {
            self.queue.end_hand().await?;
        } else if self.queue.is_running_out() && quiet >= patience {
            self.queue.rest();
        } else if activity != Activity::Idle && self.queue.is_done() {
            if activity == Activity::Jog {
                self.leave_belt().await?;
            }
            self.begin(Activity::Idle);
        } else if !(activity == Activity::Idle && quiet >= patience && self.shine().await?) {
            self.queue.wait().await?;
        }
        Ok(())
    }

    /// Requests made after a stop must wait until it is complete.
    fn take_request(&mut self) -> Option<Request> {
        let mut state = self.handle.lock();
        let free = state.interrupt.is_none();
        let queued = state.requests.pop_front_if(|_| free)?;
        let request = queued.request;
        state.performing = request.acts();
        state.jog_wanted = request.is_jog();
        state.runs_job |= request.is_job();
        if state.performing {
            state.streams = matches!(request, Request::Line(_));
        }
        (self.client, self.reply) = (queued.client, Some(queued.reply));
        Some(request)
    }

    fn end_request(&mut self) {
        let mut state = self.handle.lock();
        (state.performing, state.runs_job) = (false, state.has_job());
    }

    fn answer(&mut self, answer: Result<(), Refusal>) {
        self.publish();
        if let Some(reply) = self.reply.take() {
            reply(answer);
        }
    }

    fn activity(&self) -> Activity {
        self.handle.lock().activity
    }

    fn begin(&mut self, activity: Activity) {
        let rest = (activity == Activity::Idle).then(|| self.queue.position());
        self.queue.throttled = activity == Activity::Lines;
        self.handle.change(|state| {
            if std::mem::replace(&mut state.activity, activity) != activity {
                state.worked = Some(state.operator_now);
            }
            state.resting_at = rest;
        });
    }

    /// Shows clients the interpreter's state, and keeps changed offsets.
    fn publish(&mut self) {
        let (modes, stored) = (Modes::of(&self.interpreter), self.interpreter.stored());
        let mut state = self.handle.lock();
        (state.next_modes, state.checking) = (modes, self.check_mode.is_some());
        state.probe = self.interpreter.last_probe();
        if state.activity == Activity::Idle {
            state.resting_at = Some(self.queue.position());
        }
        if state.checking {
            return;
        }
        let changed = state.saved.offsets != *stored;
        if changed || state.stored != *stored {
            (state.stored, state.saved.offsets) = (stored.clone(), stored.clone());
        }
        drop(state);
        self.queue.set_modes(&modes);
        if changed {
            self.handle.keep();
        }
    }
}
