//! Scenarios: an operator's steps, and what the machine must do then.
//! `docs/testing-your-machine.md` describes their file.

mod case;
mod file;
mod junit;
mod run;
mod step;

pub use case::TestCase;
pub use file::{Scenario, find_scenarios};
pub use junit::junit;
pub use run::run_scenario;
pub use step::input_named;
