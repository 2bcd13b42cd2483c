//! Opening a job, reading it, and the check that it passes before it runs.

mod file;
mod program;
mod statistics;
mod table;

pub use file::{Job, JobReader, Progress};
pub use program::{Program, Reading};
pub use statistics::{JobStatistics, Overtravel};
pub use table::Motors;
