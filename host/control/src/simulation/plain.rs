//! One job with nobody at the machine: pauses resume by themselves, and anything else ends it.

use std::time::Duration;

use stepgate_gcode::Config;
use stepgate_machine::{EngineKind, Machine};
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
    (job, reading): (&Job, Config),
    mut watch: impl FnMut(&Snapshot, Duration),
) -> anyhow::Result<Outcome> {
    let mut setup = simulated(machine, reading);
    let options = &mut setup.options;
    (options.assumes_homed, options.waits_at_pauses) = (true, false);
    (options.lead_s, options.poll) = (2.5, Duration::MAX);
    options.is_prompt = false;
    let mut session = Session::start(simulator, engine, setup, !job.is_table()?)?;
    let mut stopped = session.now.alarm.clone().map(|alarm| alarm.text);
    let answer = session.submit(Request::Run(Box::new(Task {
        job: job.clone(),
        path: None,
        begin: Begin::Start,
    })));
    while stopped.is_none() {
        let settled = session.advance(Duration::MAX, |now| now.settled)?;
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
            _ => {
                answered(&answer).transpose()?;
                break;
            }
        }
    }
    let mut outcome = session.finish(true);
    let stopped = stopped.map(|cause| format!("the machine stopped: {cause}"));
    outcome.failures.splice(..0, stopped);
    Ok(outcome)
}
