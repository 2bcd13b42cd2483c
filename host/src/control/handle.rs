//! How any thread talks to the controller.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Instant;

use stepgate_protocol::Interlock;

use super::drive::{Hold, Interrupt, Percent, Shared};
use super::panel::{Activity, Event, Listener, Order, Panel, Reply};
use super::recorder::Recorder;
use super::stop::{Alarm, Refusal, require};
use super::store::Store;
use crate::machine::Machine;

/// The part of the controller that all threads share. Take the panel's lock before the drive's.
pub(crate) struct Hub {
    pub machine: Machine,
    pub store: Store,
    pub(super) recorder: Recorder,
    pub(super) drive: Arc<Shared>,
    pub(super) panel: Mutex<Panel>,
}

impl Hub {
    pub(super) fn panel(&self) -> MutexGuard<'_, Panel> {
        self.panel.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Let a client in. `name` is what the others are told while it has control.
    pub fn join(self: &Arc<Self>, name: impl Into<String>) -> Client {
        let mut panel = self.panel();
        panel.clients += 1;
        Client {
            hub: Arc::clone(self),
            id: panel.clients,
            name: name.into(),
        }
    }

    /// Whether a job has been started since the controller was.
    pub fn has_run(&self) -> bool {
        self.panel().job.is_some()
    }

    pub fn say(&self, text: impl Into<String>) {
        self.panel().announce(Event::Message(text.into()));
    }

    /// Stop the machine and end [`super::Controller::serve`].
    pub fn close(&self) {
        let mut panel = self.panel();
        panel.closing = true;
        self.interrupt(&mut panel, Interrupt::Reset);
    }

    pub(super) fn hold(&self, why: Hold) {
        let mut panel = self.panel();
        let about_to_jog = panel.orders.front().is_some_and(|first| first.0.is_jog());
        let jogs = panel.activity.is_jog() || panel.activity == Activity::Idle && about_to_jog;
        self.cancel_jog(&mut panel);
        if (!jogs || why == Hold::Door) && panel.alarm.is_none() && !panel.checking {
            self.drive.ask(|exchange| {
                exchange.hold.get_or_insert(why);
            });
        }
    }

    pub(super) fn cancel_jog(&self, panel: &mut Panel) {
        for (order, _) in &mut panel.orders {
            if order.is_jog() {
                *order = Order::Nothing;
            }
        }
        panel.jog_wanted = false;
        if panel.activity.is_jog() {
            self.interrupt(panel, Interrupt::Cancel);
        }
    }

    fn interrupt(&self, panel: &mut Panel, interrupt: Interrupt) {
        self.drive
            .ask(|exchange| exchange.interrupt = exchange.interrupt.max(Some(interrupt)));
        if interrupt == Interrupt::Reset {
            panel.orders.clear();
        }
        self.drive.wake_planner();
    }
}

/// One connection, page or terminal. Its jog ends when it is dropped.
pub(crate) struct Client {
    pub hub: Arc<Hub>,
    pub(super) id: u64,
    name: String,
}

impl Client {
    pub fn listen(&self, listener: Listener) {
        self.hub.panel().listeners.push((self.id, listener));
    }

    /// Queue an order. If this client may not give it now, `reply` hears so in its turn.
    pub fn submit(&self, order: Order, reply: Reply) {
        let mut panel = self.hub.panel();
        let admitted = match order {
            Order::Nothing => Ok(()),
            _ => self.admit(&mut panel),
        };
        let has_earlier = panel.worker == self.id && !matches!(panel.activity, Activity::Job);
        if admitted.is_err() || matches!(order, Order::Nothing) && !has_earlier {
            drop(panel);
            return reply(admitted);
        }
        panel.orders.push_back((order, reply));
        if panel.orders.len() == 1 {
            self.hub.drive.wake_planner();
        }
    }

    /// Queue an order, and wait until it is taken or turned down.
    pub fn order(&self, order: Order) -> Result<(), Refusal> {
        let (answer, answered) = mpsc::channel();
        self.submit(order, Box::new(move |result| drop(answer.send(result))));
        let stopped = |_| Err(Refusal::new(Refusal::LOCKED, "stopped by the operator"));
        answered.recv().unwrap_or_else(stopped)
    }

    fn admit(&self, panel: &mut Panel) -> Result<(), Refusal> {
        let free = !panel.is_busy() || panel.worker == self.id;
        if free || panel.in_control().is_some() {
            panel.claim(self.id, &self.name)?;
        }
        let starts_job = |(order, _): &(Order, Reply)| matches!(order, Order::Run(_));
        let has_job =
            panel.activity == Activity::Job || panel.orders.back().is_some_and(starts_job);
        let free = free && !has_job;
        require(free, Refusal::BUSY, "the machine is busy with a job")?;
        (panel.worker, panel.worked) = (self.id, Some(Instant::now()));
        Ok(())
    }

    /// Slow to a stop on the path. Any client may.
    pub fn hold(&self) {
        self.hub.hold(Hold::Operator);
    }

    /// Hold as if the door had been opened and shut.
    pub fn hold_for_door(&self) {
        self.hub.hold(Hold::Door);
    }

    /// Any client may.
    pub fn cancel_jog(&self) {
        self.hub.cancel_jog(&mut self.hub.panel());
    }

    /// Stop on the path, drop all work and switch everything off. Any client may.
    pub fn stop(&self) {
        let mut panel = self.hub.panel();
        let exchange = self.hub.drive.lock();
        let held = exchange.hold.is_some() && exchange.view.status.rate == 0;
        let moving = panel.activity == Activity::Lines && exchange.travels && !held;
        drop(exchange);
        // Lines that a sender has on their way must not run in the modes of a fresh start.
        let foreign = panel.in_control().is_some_and(|owner| owner.id != self.id);
        if (moving || foreign && panel.streams) && panel.alarm.is_none() {
            let how = if moving {
                "in motion"
            } else {
                "by another client"
            };
            let alarm = Alarm::new(Alarm::JOB, format!("stopped {how}; the position is kept"));
            panel.alarm = Some(alarm.clone());
            panel.announce(Event::Alarm(alarm));
        }
        self.hub.interrupt(&mut panel, Interrupt::Reset);
    }

    /// End a hold.
    pub fn resume(&self) -> Result<(), Refusal> {
        let mut panel = self.hub.panel();
        if self.hub.drive.lock().hold.is_none() {
            return Ok(());
        }
        panel.claim(self.id, &self.name)?;
        if let Some(fault) = panel.sensor_fault().filter(|_| panel.is_busy()) {
            return Err(Refusal::new(Refusal::LOCKED, fault));
        }
        self.hub.drive.ask(|exchange| {
            let open = exchange.view.status.open_interlocks >> Interlock::Door as u8 & 1 == 1;
            require(!open, Refusal::DOOR, "the door is open")?;
            exchange.hold = None;
            Ok(())
        })
    }

    /// Change the overrides. They are kept within grbl's ranges.
    pub fn adjust(&self, change: impl FnOnce(&mut Percent)) -> Result<(), Refusal> {
        let mut panel = self.hub.panel();
        panel.claim(self.id, &self.name)?;
        let percent = &mut self.hub.drive.lock().overrides;
        change(percent);
        percent.feed = percent.feed.clamp(10, 200);
        percent.rapid = percent.rapid.clamp(10, 100);
        percent.power = percent.power.clamp(10, 200);
        Ok(())
    }

    /// Let another client resume this one's work, or give orders once it is done.
    pub fn give_up_control(&self) {
        let mut panel = self.hub.panel();
        if let Some(owner) = panel.owner.as_mut().filter(|owner| owner.id == self.id) {
            owner.present = false;
        }
    }

    /// End this client's jog, because it can no longer be heard.
    pub fn let_go(&self) {
        let mut panel = self.hub.panel();
        if panel.worker == self.id {
            self.hub.cancel_jog(&mut panel);
        }
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        self.let_go();
        self.give_up_control();
        self.hub.panel().listeners.retain(|(id, _)| *id != self.id);
    }
}
