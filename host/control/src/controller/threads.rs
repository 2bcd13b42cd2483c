//! The threads that `run` and `serve` put around the controller, so that neither planning nor a
//! slow disk or sensor ever delays the link.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::bail;
use stepgate_protocol::Link;

use super::handle::Handle;
use super::link::LinkDriver;
use super::machine::{Controller, SAVE_EVERY};
use super::pace::{Allowance, Pace};
use super::sensors::{self, Reading};
use super::vfd;
use crate::sender::SendError;

const SENSOR_EVERY: Duration = Duration::from_millis(500);

/// The executor looks at least this often, for what it waits for by the clock.
const EXECUTOR_NAP: Duration = Duration::from_millis(10);

/// The first readings of sensors and a VFD are waited for this long.
const FIRST_READINGS: Duration = Duration::from_secs(2);

impl<L: Link + Send + 'static> Controller<L> {
    /// Carries out requests on this thread until [`Handle::close`], or until the link fails or a
    /// thread panics. The link gets a thread of its own, which first calls `prepare_link_thread`.
    pub fn serve(
        self,
        pace: Pace,
        prepare_link_thread: impl FnOnce() + Send + 'static,
    ) -> anyhow::Result<()> {
        let (mut link, mut executor) = (self.link, self.executor);
        let handle = Arc::clone(&link.handle);
        if pace != Pace::Real {
            let (started, before) = (Instant::now(), handle.lock().operator_now);
            link.operator_clock = Some(Box::new(move || before + started.elapsed()));
        }
        let link_thread = thread::Builder::new().name("link".into()).spawn(move || {
            prepare_link_thread();
            link.serve(pace);
        })?;
        let workers = start_workers(&handle);
        guarded(&handle, "the executor", || {
            let started = Instant::now();
            while handle.lock().awaits_readings() && started.elapsed() < FIRST_READINGS {
                thread::sleep(EXECUTOR_NAP);
            }
            let mut news = 0;
            while workers.is_ok() && executor.resume() {
                news = handle.rest_executor(news, EXECUTOR_NAP);
            }
        });
        handle.change(|state| state.executor_ended = true);
        drop(link_thread.join());
        // Requests that still wait are dropped, so that their clients hear of the end.
        drop(executor);
        handle.close();
        if let Some(thread) = workers? {
            drop(thread.join());
        }
        handle.keep();
        handle.keep_flight_record();
        match handle.failure.get() {
            Some(failure) => bail!("{failure}"),
            None => Ok(()),
        }
    }
}

/// Runs `work`, and turns a panic in it into the end of the controller.
fn guarded(handle: &Handle, name: &str, work: impl FnOnce()) {
    if catch_unwind(AssertUnwindSafe(work)).is_err() {
        handle.crash(format!("{name} panicked"));
    }
}

/// Returns the VFD's thread, which must stop the spindle before the program ends.
fn start_workers(handle: &Arc<Handle>) -> anyhow::Result<Option<thread::JoinHandle<()>>> {
    repeat(handle, "store", SAVE_EVERY, |handle| {
        handle.keep();
        handle.keep_flight_record();
    })?;
    // Each sensor has its thread, because a read may never return.
    let (machine, count) = (handle.machine(), handle.lock().sensors.len());
    let all = machine.controller.sensor.clone().into_iter().enumerate();
    for (index, (name, sensor)) in all.take(count) {
        let machine = Arc::clone(&machine);
        repeat(handle, "sensor", SENSOR_EVERY, move |handle| {
            let raw = sensors::read(&machine, &sensor, Path::new(sensors::CHIPS));
            (handle.lock()).take_reading(index, Reading::of(&name, &sensor, raw));
        })?;
    }
    if !handle.lock().has_vfd() {
        return Ok(None);
    }
    let handle = Arc::clone(handle);
    let drive = move || guarded(&handle, "the VFD's thread", || vfd::drive(&handle));
    Ok(Some(
        thread::Builder::new().name("vfd".into()).spawn(drive)?,
    ))
}

/// Does `round` again and again, for as long as the controller lives.
fn repeat(
    handle: &Arc<Handle>,
    name: &'static str,
    every: Duration,
    mut round: impl FnMut(&Handle) + Send + 'static,
) -> anyhow::Result<()> {
    let handle = Arc::downgrade(handle);
    thread::Builder::new().name(name.into()).spawn(move || {
        while let Some(handle) = handle.upgrade().filter(|it| !it.lock().link_ended) {
            guarded(&handle, &format!("the {name}'s thread"), || round(&handle));
            drop(handle);
            thread::sleep(every);
        }
    })?;
    Ok(())
}

impl<L: Link> LinkDriver<L> {
    fn serve(mut self, pace: Pace) {
        let handle = Arc::clone(&self.handle);
        for work in [Self::keep_turning, |link: &mut Self, _| link.shut_down()] {
            guarded(&handle, "the link's thread", || {
                if let Err(error) = work(&mut self, pace) {
                    handle.crash(error.to_string());
                }
            });
        }
        let mut state = handle.lock();
        state.incident = handle.failure.get().cloned().or(state.incident.take());
        self.record_incident(&mut state);
        state.link_ended = true;
        handle.wake_executor(&mut state);
    }

    fn keep_turning(&mut self, pace: Pace) -> Result<(), SendError> {
        let handle = Arc::clone(&self.handle);
        let mut allowance = Allowance::new(self.sender.link().elapsed());
        while handle.failure.get().is_none() && !handle.lock().executor_ended {
            let wait = self.turn()?;
            let Pace::Simulated(mut factor) = pace else {
                handle.rest_link(wait);
                continue;
            };
            if wait.is_zero() {
                continue;
            }
            let waits_for_spindle = handle.lock().spindle.ready_at.is_some();
            if (self.sender.is_drained() || self.sender.is_held()) && !waits_for_spindle {
                // Hurrying through idle time would only burn the processor.
                factor = factor.min(1.0);
            }
            let now = self.sender.link().elapsed();
            let granted = allowance.grant(now, wait, factor);
            handle.rest_link((wait - granted).div_f64(factor));
            let granted = allowance.grant(now, wait, factor);
            self.sender.link().wait(granted)?;
        }
        Ok(())
    }
}
