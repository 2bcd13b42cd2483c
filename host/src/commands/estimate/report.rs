//! The estimate as text and as JSON.

use std::fmt;

use serde::Serialize;
use stepgate_analysis::estimate::{Estimate, LineLoss};

use crate::cli::human_time;

/// The characters in a full bar.
const BAR_WIDTH: f64 = 30.0;

#[derive(Serialize)]
pub(super) struct Report<'a> {
    pub job: &'a str,
    pub machine: &'a str,
    #[serde(flatten)]
    pub estimate: Estimate,
    pub warnings: Vec<String>,
}

fn bar(share: f64) -> String {
    "#".repeat((share * BAR_WIDTH).round() as usize)
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let estimate = &self.estimate;
        let mut row = |text: String| writeln!(f, "{}", text.trim_end());
        row(format!("{} on {}", self.job, self.machine))?;
        row(format!(
            "  {:<23}{:>16}\n",
            "time",
            human_time(estimate.time_s)
        ))?;
        for (name, seconds, is_lost) in estimate.breakdown.uses() {
            let share = seconds / estimate.time_s;
            if share >= 5e-4 {
                let name = format!("{}{name}", if is_lost { "lost to " } else { "" });
                row(format!(
                    "  {name:<23}{:>16} {:>5.1} %  {}",
                    human_time(seconds),
                    share * 100.0,
                    bar(share)
                ))?;
            }
        }
        if !estimate.worst_lines.is_empty() {
            row("\n  most time lost on".to_owned())?;
        }
        for LineLoss { line, lost_s } in &estimate.worst_lines {
            row(format!("  line {line:<18}{:>16}", human_time(*lost_s)))?;
        }
        let moves: u64 = estimate
            .segment_lengths
            .iter()
            .map(|class| class.moves)
            .sum();
        if moves > 0 {
            row("\n  cutting moves by length".to_owned())?;
        }
        for class in estimate
            .segment_lengths
            .iter()
            .filter(|class| class.moves > 0)
        {
            let share = class.moves as f64 / moves as f64;
            row(format!(
                "  {:<23}{:>16} {:>5.1} %  {}",
                class.name(),
                class.moves,
                share * 100.0,
                bar(share)
            ))?;
        }
        Ok(())
    }
}
