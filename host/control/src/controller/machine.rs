//! The state machine as a whole: its start, and one step of it.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Waker};
use std::time::Duration;

use stepgate_gcode::AXES;
use stepgate_protocol::{Alarms, Link, Status, Switch};

use super::board::{Board, DOOR};
use super::executor::Executor;
use super::fault::Alarm;
use super::flight::Recording;
use super::guards::fatal;
use super::handle::Handle;
use super::limits::{LimitSwitches, Sight};
use super::link::LinkDriver;
use super::record::Origin;
use super::setup::Setup;
use super::state::State;
use crate::sender::{SendError, Sender};

/// How often the store is brought up to date.
pub(super) const SAVE_EVERY: Duration = Duration::from_millis(500);

/// The executor, which runs until it has to wait for the board or the operator.
pub(super) struct Coroutine(Option<Pin<Box<dyn Future<Output = ()>>>>);

impl Coroutine {
    /// Returns false once it has ended.
    pub fn resume(&mut self) -> bool {
        let mut context = Context::from_waker(Waker::noop());
        (self.0).take_if(|future| future.as_mut().poll(&mut context).is_ready());
        self.0.is_some()
    }
}

/// A controller on a link. Step it, or [serve](Self::serve) it from threads.
pub struct Controller<L> {
    pub(super) link: LinkDriver<L>,
    pub(super) executor: Coroutine,
    save_at: Duration,
}

impl<L: Link> Controller<L> {
    /// Takes a board over, in whatever state the last host left it. Nothing moves unasked.
    pub fn start(link: L, setup: Setup) -> anyhow::Result<Self> {
        let (file, mut store) = (setup.machine, setup.store);
        let on_disk = match &mut store {
            Some(store) => store.lock().and_then(|()| store.load())?,
            None => setup.saved,
        };
        let mut saved = on_disk.clone();
        let (machine, notices) = saved.overlay.settle(&file);
        let mut state = State::new(file, machine, setup.options, saved);
        let link = Recording::new(link, store.is_some());
        let mut sender = Sender::for_machine(link, &state.machine)?;
        sender.poll_every = sender.poll_every.min(setup.options.poll);
        let found = sender.found().clone();
        sender.clear_alarms()?;
        state.now = sender.link().elapsed();
        state.wanted.control = sender.control;
        take_stock(&mut state, &found, sender.status());
        notices.into_iter().for_each(|notice| state.say(notice));

        let machine = Arc::clone(&state.machine);
        let handle = Arc::new(Handle::new(state, store, on_disk));
        handle.save()?;
        let executor = Executor::new(Arc::clone(&handle), setup.witness)?;
        let mut controller = Self {
            link: LinkDriver {
                sender,
                handle,
                machine,
                operator_clock: None,
                mode: None,
            },
            executor: Coroutine(Some(Box::pin(executor.run()))),
            save_at: Duration::ZERO,
        };
        while controller.step()?.is_zero() {}
        Ok(controller)
    }

    pub fn handle(&self) -> &Arc<Handle> {
        &self.link.handle
    }

    /// The link, for its time.
    pub fn link(&mut self) -> &mut L {
        &mut self.link.sender.link().link
    }

    /// Lets the executor work until it waits, and then serves the link once. Returns how much of
    /// the link's time may pass before the next step.
    pub fn step(&mut self) -> Result<Duration, SendError> {
        self.executor.resume();
        let wait = self.link.turn()?;
        let now = self.link().elapsed();
        if now >= self.save_at {
            self.save_at = now + SAVE_EVERY;
            self.handle().keep();
            self.handle().keep_flight_record();
        }
        Ok(wait)
    }

    /// Makes the next step read the status.
    pub fn poll(&mut self) {
        self.link.sender.poll();
    }
}

/// Works out where the machine is and what still matters, from the board as it was `found` and as
/// it is now that its alarms have been cleared.
fn take_stock(state: &mut State, found: &Status, status: &Status) {
    let (machine, options) = (Arc::clone(&state.machine), state.options);
    // A board that counts no steps at all may have just been switched on.
    let counted_on = found.steps != [0; AXES];
    if !counted_on {
        let homed = options.simulated && !machine.controller.require_homing;
        state.saved.origin = Origin {
            homed: [homed || options.assumes_homed; AXES],
            ..Origin::default()
        };
    }
    state.board = Board::found(
        &state.config,
        status,
        state.saved.play.filter(|_| counted_on),
    );
    state.board.origin = state.saved.origin.steps;
    let position = state.position();
    if let Some(record) = &mut state.saved.record {
        let has_motors = machine.axis.iter().next().is_some();
        record.origin_lost |= has_motors && !counted_on && !options.simulated;
        // The watchdog has stopped the job on its path, and the board knows where.
        if std::mem::take(&mut record.running) && found.tick > 0 && !found.alarms.any() {
            (record.position, record.stopped_there) = (position, true);
        }
    }
    state.limits = LimitSwitches::found(&Sight {
        machine: &machine,
        design: &state.config.design,
        status,
        carriages: state.board.carriages(&state.config),
        homed: state.saved.origin.homed,
        now: state.now,
    });
    state.known = fatal(status.alarms);
    // A probe or a home switch that had tripped has cost no step.
    let at_limit = found.tripped & LimitSwitches::all(&state.config.design) != 0;
    let harmless = DOOR.bits() | if at_limit { 0 } else { Alarms::SWITCH.bits() };
    let earlier = if counted_on { found.alarms.bits() } else { 0 };
    let alarms = Alarms::from_bits(earlier & !harmless | state.known.bits());
    if found.tripped & state.config.design.switch_mask(Switch::DriveFault) != 0 {
        state.raise(Alarm::drive_fault());
    } else if alarms.any() {
        state.raise(Alarm::of_board(alarms));
    } else if machine.controller.require_homing && state.needs_homing() {
        state.raise(Alarm::new(Alarm::NOT_HOMED, "the machine must be homed"));
    }
}
