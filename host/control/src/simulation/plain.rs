//! One job with nobody at the machine: pauses resume by themselves, and anything else ends it.

use std::time::Duration;

use stepgate_gcode::Config;
use stepgate_machine::{EngineKind, Machine};
use stepgate_protocol::Switch;
use stepgate_sim::Simulator;

use super::session::{Outcome, Session, answered, simulated};
use crate::controller::{Begin, Mode, Request, Snapshot, Task};
use crate::job::Job;

/// Runs `job` on `simulator`. `watch` sees the controller now and then, with the simulated time.
/// A job that fails its check is an error.
pub fn run_job(
    simulator: &mut Simulator,
    engine: EngineKind,
    machine: &Machine,
    job: (&Job, Config),
    watch: impl FnMut(&Snapshot, Duration),
) -> anyhow::Result<Outcome> {
    run_parts(simulator, engine, machine, job, None, watch)
}

/// The same, or with `parts` the job is armed for so many. The triggers are the virtual machine's.
/// If it has none, the start input is pulsed whenever the machine waits.
pub fn run_parts(
    simulator: &mut Simulator,
    engine: EngineKind,
    machine: &Machine,
    (job, reading): (&Job, Config),
    parts: Option<u32>,
    mut watch: impl FnMut(&Snapshot, Duration),
) -> anyhow::Result<Outcome> {
    let has_triggers = !simulator.rig().triggers_s.is_empty();
    let mut setup = simulated(machine, reading);
    let options = &mut setup.options;
    (options.assumes_homed, options.waits_at_pauses) = (true, false);
    (options.lead_s, options.poll) = (2.5, Duration::MAX);
    options.is_prompt = false;
    let mut session = Session::start(simulator, engine, setup, !job.is_table()?)?;
    let mut stopped = session.now.alarm.clone().map(|alarm| alarm.text);
    let task = Box::new(Task {
        job: job.clone(),
        path: None,
        begin: Begin::Start,
    });
    let answer = session.submit(match parts {
        Some(_) => Request::Arm(task, parts),
        None => Request::Run(task),
    });
    let waits = |now: &Snapshot| now.parts.is_some_and(|parts| parts.waiting);
    let quiet_from = session.quiet_from();
    while stopped.is_none() {
        let expects_more = has_triggers && session.time() < quiet_from;
        let settled = session.advance(Duration::MAX, |now| {
            now.settled && !(waits(now) && expects_more)
        })?;
        let now = &session.now;
        watch(now, session.time());
        match (now.state, &now.alarm) {
            _ if !settled => {}
            (_, Some(alarm)) => stopped = Some(alarm.text.clone()),
            (Mode::DoorOpen | Mode::DoorShut, _) => {
                stopped = Some("the door was opened".to_owned())
            }
            // The host has stalled for so long that an operator would be asked.
            (Mode::Held, _) => session.client.resume()?,
            _ if waits(now) && (has_triggers || now.parts.is_some_and(|it| it.missed > 0)) => {
                stopped = Some("it waits for a part that does not come".to_owned());
            }
            _ if waits(now) => pulse_start(&mut session, machine)?,
            _ => {
                answered(&answer).transpose()?;
                break;
            }
        }
    }
    let mut outcome = session.finish(true);
    let stopped = stopped.map(|cause| format!("the machine stopped: {cause}"));
    outcome.failures.splice(..0, stopped);
    let missed = outcome.parts.map(|parts| parts.missed).filter(|&it| it > 0);
    outcome.failures.extend(missed.map(|count| {
        format!("parts came when the machine was not ready, and were not marked: {count}")
    }));
    Ok(outcome)
}

fn pulse_start(session: &mut Session, machine: &Machine) -> anyhow::Result<()> {
    let remote = session.simulator().remote();
    for level in [Some(true), None] {
        remote.force_switch(Switch::Start, level);
        let until = session.time() + Duration::from_secs_f64(machine.inputs.filter_time + 2e-3);
        while session.time() < until {
            session.advance(until, |_| false)?;
        }
    }
    Ok(())
}
