//! Results on standard output, and warnings on standard error.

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

/// Prints a warning on standard error.
pub fn warn(message: impl Display) {
    // With standard error closed there is nobody to tell.
    let _ = writeln!(io::stderr(), "warning: {message}");
}

/// Prints a job's warnings.
pub fn warn_of(job_name: &str, warnings: &[String]) {
    for warning in warnings {
        warn(format_args!("{job_name}, {warning}"));
    }
}

/// A duration as people say it: `850 µs`, `12.3 ms`, `4.560 s`, `2 min 03.4 s`, `1 h 02 min 03 s`.
pub fn human_time(seconds: f64) -> String {
    if seconds == 0.0 {
        "0 s".to_owned()
    } else if seconds < 1e-3 {
        format!("{:.0} µs", seconds * 1e6)
    } else if seconds < 1.0 {
        format!("{:.1} ms", seconds * 1e3)
    } else if seconds < 60.0 {
        format!("{seconds:.3} s")
    } else if seconds < 3599.95 {
        let tenths = (seconds * 10.0).round() as u64;
        format!(
            "{} min {:02}.{} s",
            tenths / 600,
            tenths / 10 % 60,
            tenths % 10
        )
    } else {
        let whole = seconds.round() as u64;
        format!(
            "{} h {:02} min {:02} s",
            whole / 3600,
            whole / 60 % 60,
            whole % 60
        )
    }
}

#[cfg(test)]
mod tests {
    use super::human_time;

    #[test]
    fn rounding_carries_into_the_larger_unit() {
        assert_eq!(human_time(119.97), "2 min 00.0 s");
        assert_eq!(human_time(3599.99), "1 h 00 min 00 s");
        assert_eq!(human_time(0.01234), "12.3 ms");
    }
}
