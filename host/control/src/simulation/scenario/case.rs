//! One scenario file as a test.

use std::path::Path;
use std::time::Instant;

use serde::Serialize;
use stepgate_machine::EngineKind;
use stepgate_sim::Simulator;

use super::file::Scenario;
use super::run::run_scenario;
use crate::job::Job;

/// How one scenario went.
#[derive(Debug, Default, Serialize)]
pub struct TestCase {
    pub scenario: String,
    /// Why it could not be run.
    pub error: Option<String>,
    pub failures: Vec<String>,
    /// The simulated seconds.
    pub time_s: f64,
    /// What the operator did and the controller said.
    pub log: Vec<String>,
    #[serde(skip)]
    pub wall_s: f64,
}

impl TestCase {
    /// Runs the scenario at `path` on its own machine and job. `engine` overrules its own, and
    /// `attach` may set the simulator to write files.
    pub fn run(
        path: &Path,
        engine: Option<EngineKind>,
        attach: impl FnOnce(&mut Simulator) -> anyhow::Result<()>,
    ) -> Self {
        let started = Instant::now();
        let run = || {
            let scenario = Scenario::load(path)?;
            let (machine, engine) = (
                scenario.machine()?,
                engine.or(scenario.engine()).unwrap_or_default(),
            );
            let job = scenario.job().as_deref().map(Job::open).transpose()?;
            let mut simulator = machine.detailed_simulator(engine, scenario.detail())?;
            attach(&mut simulator)?;
            let job = (job.as_ref(), machine.gcode_config());
            let outcome = run_scenario(&mut simulator, engine, &machine, job, &scenario)?;
            let pins = simulator.finish()?;
            anyhow::Ok(Self {
                failures: outcome.verdict(pins.problems.iter()),
                time_s: pins.end.time_s,
                log: outcome.log.iter().map(ToString::to_string).collect(),
                ..Self::default()
            })
        };
        let case = run().unwrap_or_else(|error| Self {
            error: Some(format!("{error:#}")),
            ..Self::default()
        });
        Self {
            scenario: path.display().to_string(),
            wall_s: started.elapsed().as_secs_f64(),
            ..case
        }
    }

    pub fn passed(&self) -> bool {
        self.error.is_none() && self.failures.is_empty()
    }
}
