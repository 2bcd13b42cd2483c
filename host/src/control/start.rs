//! Taking over a board, in whatever state the last host left it.

use std::sync::{Arc, Mutex, Weak};
use std::thread;
use std::time::{Duration, Instant};

use stepgate_gcode::{AXES, Config, Interpreter};
use stepgate_protocol::Link;

use super::drive::{Drive, Pace};
use super::mover::Mover;
use super::panel::{Activity, Panel};
use super::recorder::Recorder;
use super::stop::Alarm;
use super::store::{Origin, Store};
use super::{Controller, Hub};
use crate::machine::Machine;

/// How often the recovery record and the sensors are brought up to date.
const ROUND: Duration = Duration::from_millis(500);

/// What a controller is made from, besides its link.
pub(crate) struct Setup {
    pub machine: Machine,
    pub store: Store,
    /// How to read G-code. Its position and offsets are not used.
    pub reading: Config,
    pub pace: Pace,
    /// How far ahead of the machine to plan, in seconds on the wall.
    pub lead_s: f64,
    /// Whether M0, M1 and M6 wait for the operator.
    pub waits_at_pauses: bool,
}

impl Controller {
    /// Connect to the board. Nothing moves until an order says so.
    pub fn start(link: impl Link + Send + 'static, setup: Setup) -> anyhow::Result<Self> {
        let Setup { machine, store, .. } = setup;
        let lock = store.lock()?;
        let (stored, mut record, origin) = (store.offsets()?, store.record()?, store.origin()?);
        let drive = Drive::spawn(link, machine.motion_config(), setup.pace)?;
        let found = drive.found.clone();
        // A board that counts no steps at all may have just been switched on.
        let counted_on = found.steps != [0; AXES];
        let simulated = setup.pace != Pace::Real;
        let origin = match counted_on {
            true => origin,
            false => Origin {
                homed: [simulated && !machine.controller.require_homing; AXES],
                ..Origin::default()
            },
        };
        drive.shared.lock().origin = origin.steps;
        let mover = Mover::new(drive, setup.lead_s * setup.pace.factor().clamp(1.0, 20.0))?;
        if let Some(record) = &mut record {
            let has_motors = machine.axis.iter().next().is_some();
            record.origin_lost |= has_motors && !counted_on && !simulated;
            // The watchdog has stopped the job on its path, and the board knows where.
            if std::mem::take(&mut record.running) && found.tick > 0 && !found.alarms.any() {
                (record.position, record.stopped_there) = (mover.position(), true);
            }
            store.save_record(record)?;
        }
        let panel = Panel {
            stored: stored.clone(),
            ..Panel::default()
        };
        let hub = Arc::new(Hub {
            machine,
            store,
            recorder: Recorder::new(record),
            drive: Arc::clone(&mover.drive.shared),
            panel: Mutex::new(panel),
        });
        let mut controller = Self {
            interpreter: Interpreter::new(Config {
                start: mover.position(),
                stored,
                ..setup.reading.clone()
            }),
            hub,
            mover,
            unchecked: None,
            reading: setup.reading,
            waits_at_pauses: setup.waits_at_pauses,
            activity: Activity::Idle,
            last_push: Instant::now(),
            reply: None,
            _lock: lock,
        };
        controller.set_homed(origin.homed);
        controller.take_stock(counted_on)?;
        controller.start_rounds()?;
        Ok(controller)
    }

    /// Turn what the board has latched into an alarm, if it still matters.
    fn take_stock(&mut self, counted_on: bool) -> anyhow::Result<()> {
        self.mover.settle()?;
        let latched = self.mover.alarms_beyond(self.mover.known);
        self.mover.clear_alarms()?;
        let lasting = self.mover.alarms_beyond(Default::default());
        let alarms = if counted_on { latched } else { lasting };
        if alarms.any() {
            self.raise(Alarm::of_board(alarms));
        } else if self.hub.machine.controller.require_homing && self.needs_homing() {
            self.raise(Alarm::new(Alarm::NOT_HOMED, "the machine must be homed"));
        }
        self.mover.prepare(false);
        self.publish();
        Ok(())
    }

    fn start_rounds(&self) -> anyhow::Result<()> {
        if !self.hub.machine.controller.sensor.is_empty() {
            self.hub.check_sensors();
            repeat("sensors", Arc::downgrade(&self.hub), Hub::check_sensors)?;
        }
        let mut failed = false;
        repeat("recorder", Arc::downgrade(&self.hub), move |hub| {
            hub.note_progress();
            let saved = hub.save_record();
            if let (Err(error), false) = (&saved, failed) {
                hub.say(format!("the recovery record is not kept: {error:#}"));
            }
            failed = saved.is_err();
        })
    }
}

/// Do `round` again and again, for as long as the controller lives.
fn repeat(
    name: &str,
    hub: Weak<Hub>,
    mut round: impl FnMut(&Hub) + Send + 'static,
) -> anyhow::Result<()> {
    thread::Builder::new().name(name.into()).spawn(move || {
        loop {
            thread::sleep(ROUND);
            match hub.upgrade().filter(|hub| !hub.panel().closing) {
                Some(hub) => round(&hub),
                None => return,
            }
        }
    })?;
    Ok(())
}
