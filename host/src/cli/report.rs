//! Results on standard output, and warnings on standard error.

pub use crate::warning::warn;
use std::fmt::Display;
use std::io::{self, Write};

use serde::Serialize;

/// `--json`. Add it to a subcommand with `#[command(flatten)]`.
#[derive(clap::Args, Clone, Copy, Debug)]
#[command(about = None, long_about = None)]
pub struct ReportArgs {
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
}

impl ReportArgs {
    /// Prints `result` as JSON, or else as its `Display` text.
    pub fn print(self, result: &(impl Serialize + Display)) -> anyhow::Result<()> {
        let text = if self.json {
            serde_json::to_string_pretty(result)?
        } else {
            result.to_string()
        };
        Ok(writeln!(io::stdout(), "{}", text.trim_end())?)
    }
}

/// Prints a job's warnings.
pub fn warn_of(job_name: &str, warnings: &[String]) {
    for warning in warnings {
        warn(format_args!("{job_name}, {warning}"));
    }
}
