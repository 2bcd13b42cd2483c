//! The one controller behind `run` and `serve`. `docs/controller.md` describes what it does.
//!
//! A [`Controller`] interprets and plans on its caller's thread, one [`Order`] after another, and
//! may wait inside any of them. The link has a thread of its own. A [`Client`] on any thread reads
//! the state, holds and stops without waiting for either.

mod drive;
mod frame;
mod handle;
mod homing;
mod job;
mod ledger;
mod mover;
mod operator;
mod orders;
mod panel;
mod recorder;
mod resume;
mod script;
mod seek;
mod sensors;
mod settings;
mod snapshot;
mod start;
mod stop;
mod store;
mod throttle;

pub(crate) use drive::{Pace, Percent};
pub(crate) use handle::{Client, Hub};
pub(crate) use panel::{Begin, Event, Order, Outcome, Task};
pub(crate) use snapshot::{Snapshot, State};
pub(crate) use start::Setup;
pub(crate) use stop::Refusal;
pub(crate) use store::Store;

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::bail;
use stepgate_gcode::{AXES, Config, Interpreter};

use drive::{Hold, Interrupt};
use mover::Mover;
use panel::{Activity, Reply};
use settings::Settings;
use stop::{Alarm, Failure, Stop};
use store::Origin;

/// After this long without a line, a sender counts as finished and the path is planned to a stop.
const LINES_END_AFTER: Duration = Duration::from_millis(100);

/// Likewise for jogs, which must start at once.
const JOGS_END_AFTER: Duration = Duration::from_millis(15);

pub(crate) struct Controller {
    hub: Arc<Hub>,
    mover: Mover,
    interpreter: Interpreter,
    /// In check mode, the interpreter to go back to.
    unchecked: Option<Interpreter>,
    reading: Config,
    waits_at_pauses: bool,
    activity: Activity,
    last_push: Instant,
    /// The reply of the order in hand, until it is given.
    reply: Option<Reply>,
    _lock: std::fs::File,
}

impl Controller {
    pub fn hub(&self) -> &Arc<Hub> {
        &self.hub
    }

    /// Carry out orders until [`Hub::close`], or until the link fails.
    pub fn serve(mut self) -> anyhow::Result<()> {
        loop {
            let Err(stop) = self.turn() else { continue };
            if let Err(fatal) = self.recover(stop) {
                self.hub.close();
                bail!("{fatal}");
            }
            if self.hub.panel().closing {
                return Ok(());
            }
        }
    }

    fn turn(&mut self) -> Result<(), Stop> {
        if self.mover.has_room()?
            && let Some(order) = self.next_order()
        {
            match self.perform(order) {
                Ok(()) => {
                    // A sender asks for the status after a dwell or a probe, and expects rest.
                    let lines = self.activity == Activity::Lines;
                    if lines && self.mover.is_done() && self.hub.panel().orders.is_empty() {
                        self.begin(Activity::Idle);
                    }
                    self.answer(Ok(()));
                }
                Err(Failure::Refused(refusal)) => self.answer(Err(refusal)),
                Err(Failure::Stopped(stop)) => return Err(stop),
            }
            self.hub.panel().performing = false;
            return Ok(());
        }
        let patience = match self.activity {
            Activity::Lines => LINES_END_AFTER,
            _ => JOGS_END_AFTER,
        };
        if self.mover.is_running_out() && self.last_push.elapsed() >= patience {
            self.mover.rest();
            return Ok(());
        }
        if self.activity != Activity::Idle && self.mover.is_done() {
            if self.activity == Activity::Jog {
                self.leave_belt()?;
            }
            self.begin(Activity::Idle);
        }
        self.mover.drive.wait();
        Ok(())
    }

    /// Orders given after a stop must wait until it is complete.
    fn next_order(&mut self) -> Option<Order> {
        let mut panel = self.hub.panel();
        if self.hub.drive.lock().interrupt.is_some() {
            return None;
        }
        let (order, reply) = panel.orders.pop_front()?;
        panel.performing = !matches!(order, Order::Nothing);
        panel.jog_wanted = order.is_jog();
        if panel.performing {
            panel.streams = matches!(order, Order::Line(_));
        }
        // From here on a cancel must find the jog, and other orders the job.
        panel.activity = match (&order, panel.activity) {
            (Order::Jog(_), Activity::Idle) => Activity::Jog,
            (Order::Frame(_), Activity::Idle) => Activity::Frame,
            (Order::Run(_), Activity::Idle) => Activity::Job,
            (_, activity) => activity,
        };
        self.reply = Some(reply);
        Some(order)
    }

    fn answer(&mut self, result: Result<(), Refusal>) {
        self.publish();
        if let Some(reply) = self.reply.take() {
            reply(result);
        }
    }

    /// Enter a jog or a framing. One that had to wait for earlier lines may have been cancelled.
    fn begin_jog(&mut self, activity: Activity) -> Result<(), Stop> {
        self.begin(activity);
        let mut panel = self.hub.panel();
        if !panel.jog_wanted {
            self.hub.cancel_jog(&mut panel);
        }
        drop(panel);
        self.mover.look()
    }

    /// Enter an activity. The laser is armed only for G-code.
    fn begin(&mut self, activity: Activity) {
        if std::mem::replace(&mut self.activity, activity) == activity {
            return;
        }
        let gcode = matches!(activity, Activity::Lines | Activity::Job);
        let laser = self.hub.machine.active_laser().is_some();
        self.mover.prepare(gcode && laser);
        self.mover.throttled = activity == Activity::Lines;
        self.mover.overrides_allowed = !activity.is_jog() && self.interpreter.modal().overrides;
        let mut panel = self.hub.panel();
        let fault = panel.sensor_fault().filter(|_| gcode);
        let mut exchange = self.hub.drive.lock();
        exchange.in_use = activity != Activity::Idle || self.mover.settings.spindle_turns();
        exchange.jog_ramp = None;
        drop(exchange);
        panel.worked = Some(Instant::now());
        drop(panel);
        self.publish();
        if let Some(fault) = fault {
            self.hub.hold(Hold::Because(fault.clone()));
            self.hub.say(fault);
        }
    }

    /// Show clients the interpreter's state, and keep changed offsets.
    fn publish(&mut self) {
        let (mut panel, interpreter) = (self.hub.panel(), &self.interpreter);
        panel.activity = self.activity;
        panel.checking = self.unchecked.is_some();
        panel.modal = *interpreter.modal();
        panel.work_offset = interpreter.work_offset();
        panel.probe = interpreter.last_probe();
        panel.resting_at = (self.activity == Activity::Idle).then(|| self.mover.position());
        panel.aux = self.mover.settings.outputs();
        panel.source = self.mover.settings.source();
        if panel.stored == *interpreter.stored() || panel.checking {
            return;
        }
        panel.stored = interpreter.stored().clone();
        drop(panel);
        if let Err(error) = self.hub.store.save_offsets(interpreter.stored()) {
            self.hub.say(format!("{error:#}"));
        }
    }

    /// Bring the machine to a known state after `stop`. Only a broken link fails.
    fn recover(&mut self, mut stop: Stop) -> Result<(), Stop> {
        if let Stop::Link(_) = stop {
            return Err(stop);
        }
        let mut reset = self.mover.abandon()? == Some(Interrupt::Reset);
        let alarms = self.mover.alarms_beyond(self.mover.known);
        if alarms.any() {
            stop = Stop::Alarm(Alarm::of_board(alarms));
        } else if self.activity == Activity::Home && matches!(stop, Stop::Reset) {
            stop = Alarm::raise(Alarm::HOMING_STOPPED, "homing was stopped");
        }
        self.close_job(&stop);
        self.mover.clear_alarms()?;
        reset |= self.hub.panel().closing;
        if reset || !matches!(stop, Stop::Cancel) {
            self.mover.settings = Settings::default();
            self.hub
                .drive
                .ask(|exchange| exchange.control.guide = false);
            self.reset_modes(reset);
        } else if self.activity == Activity::Frame {
            self.hub
                .drive
                .ask(|exchange| exchange.control.guide = false);
        }
        self.mover.restart()?;
        self.interpreter.set_position(self.mover.position());
        let answer = match stop {
            Stop::Alarm(alarm) => {
                let refusal = Refusal::new(Refusal::LOCKED, alarm.text.clone());
                self.raise(alarm);
                Err(refusal)
            }
            _ => Ok(()),
        };
        self.begin(Activity::Idle);
        if reset {
            self.reply = None;
        }
        self.answer(answer);
        let mut panel = self.hub.panel();
        panel.performing = false;
        if reset {
            let locked = panel.alarm.is_some();
            panel.announce(Event::Reset { locked });
        }
        Ok(())
    }

    /// A reset returns to the modes of the start. An alarm only switches the outputs off.
    fn reset_modes(&mut self, reset: bool) {
        if reset {
            if let Some(interpreter) = self.unchecked.take() {
                self.interpreter = interpreter;
            }
            self.interpreter.reset();
            self.hub.drive.lock().overrides = Percent::default();
        } else if let Err(error) = self.interpreter.execute("M5 M9") {
            self.hub.say(error.message());
        }
    }

    fn raise(&mut self, alarm: Alarm) {
        if alarm.position_lost {
            self.set_homed([false; AXES]);
            if let Some(record) = self.hub.recorder.record().as_mut() {
                record.origin_lost = true;
            }
            // `run` ends at the alarm, before the recorder's next round.
            self.hub.keep_record();
        }
        let mut panel = self.hub.panel();
        panel.alarm = Some(alarm.clone());
        panel.announce(Event::Alarm(alarm));
    }

    fn set_homed(&mut self, homed: [bool; AXES]) {
        self.hub.panel().homed = homed;
        let steps = self.hub.drive.lock().origin;
        if let Err(error) = self.hub.store.save_origin(&Origin { steps, homed }) {
            self.hub.say(format!("{error:#}"));
        }
    }

    /// Whether an axis has a home switch that it has not found yet.
    fn needs_homing(&self) -> bool {
        let (homed, mut axes) = (self.hub.panel().homed, self.hub.machine.axis.iter());
        axes.any(|(index, axis)| axis.home.is_some() && !homed[index])
    }
}

#[cfg(test)]
mod tests;
