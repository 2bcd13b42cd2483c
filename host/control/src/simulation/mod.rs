//! The controller, stepped in turn with the simulator, so that every run replays exactly.

mod audit;
mod cable;
mod path;
mod plain;
mod scenario;
mod session;

pub use plain::{run_job, run_parts};
pub use scenario::{Scenario, TestCase, find_scenarios, input_named, junit, run_scenario};
#[cfg(test)]
pub(crate) use session::{Answer, Session, answered};
pub use session::{LogLine, Outcome, fit_tools, set_input};
