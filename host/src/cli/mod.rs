//! What the subcommands share: arguments, input, output files, progress and reports.

mod args;
mod controller;
mod logging;
mod output;
mod progress;
mod reading;
mod report;
mod text;

pub use args::{MachineArgs, Usage, positive};
pub(crate) use controller::{Connected, ControllerArgs, on_signal};
pub(crate) use logging::Log;
pub use output::{OutputFile, write_atomically};
pub use progress::Progress;
pub use reading::ReadingArgs;
pub use report::{ReportArgs, warn, warn_of};
pub use stepgate_analysis::human_time;
pub use stepgate_control::job::{Job, JobReader};
pub(crate) use text::{read_small, read_text};
