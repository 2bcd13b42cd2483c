//! The simulated link, with a progress bar.

use std::time::Duration;

use stepgate_protocol::{Link, LinkError};
use stepgate_sim::Simulator;

use crate::cli::{Progress, human_time};
use crate::machine::EngineKind;

/// Moves the progress bar as simulated time passes.
pub(super) struct Watched<'a> {
    pub simulator: &'a mut Simulator,
    progress: Progress,
    /// A slow engine takes many seconds over one wait.
    longest_wait: Duration,
}

impl<'a> Watched<'a> {
    pub fn new(simulator: &'a mut Simulator, engine: EngineKind, planned_s: f64) -> Self {
        let longest_wait = if engine == EngineKind::Model {
            Duration::MAX
        } else {
            Duration::from_micros(500)
        };
        Self {
            simulator,
            progress: Progress::new("Simulating", (planned_s * 1e6) as u64),
            longest_wait,
        }
    }
}

impl Link for Watched<'_> {
    fn transfer(&mut self, out: &[u8], back: &mut [u8]) -> Result<(), LinkError> {
        self.simulator.transfer(out, back)
    }

    fn wait(&mut self, mut duration: Duration) -> Result<(), LinkError> {
        while !duration.is_zero() {
            let part = duration.min(self.longest_wait);
            self.simulator.wait(part)?;
            duration -= part;
            self.progress.set(self.elapsed().as_micros() as u64);
            self.progress
                .note(|| format!("at {}", human_time(self.elapsed().as_secs_f64())));
        }
        Ok(())
    }

    fn elapsed(&self) -> Duration {
        self.simulator.elapsed()
    }
}
