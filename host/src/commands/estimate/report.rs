//! The estimate as text and as JSON.

use std::fmt;

use serde::Serialize;

use super::ledger::{Breakdown, LENGTH_CLASSES, Ledger, LineLoss};
use crate::cli::human_time;

/// The characters in a full bar.
const BAR_WIDTH: f64 = 30.0;

#[derive(Serialize)]
pub(super) struct Report<'a> {
    pub job: &'a str,
    pub machine: &'a str,
    pub time_s: f64,
    #[serde(flatten)]
    breakdown: Breakdown,
    worst_lines: Vec<LineLoss>,
    pub segment_lengths: Vec<LengthClass>,
    warnings: Vec<String>,
}

/// The cutting moves from one length up to another.
#[derive(Serialize)]
pub(super) struct LengthClass {
    from_mm: f64,
    to_mm: Option<f64>,
    pub moves: u64,
}

impl LengthClass {
    pub fn name(&self) -> String {
        match (self.from_mm, self.to_mm) {
            (0.0, Some(to)) => format!("under {to} mm"),
            (from, Some(to)) => format!("{from} to {to} mm"),
            (from, None) => format!("{from} mm or more"),
        }
    }
}

impl<'a> Report<'a> {
    pub fn new(
        job: &'a str,
        machine: &'a str,
        time_s: f64,
        mut ledger: Ledger,
        warnings: Vec<String>,
    ) -> Self {
        ledger.close();
        let starts = std::iter::once(0.0).chain(LENGTH_CLASSES);
        let classes = starts
            .zip(ledger.lengths)
            .enumerate()
            .map(|(index, (from_mm, moves))| LengthClass {
                from_mm,
                to_mm: LENGTH_CLASSES.get(index).copied(),
                moves,
            });
        Self {
            job,
            machine,
            time_s,
            breakdown: ledger.breakdown,
            worst_lines: ledger.worst,
            segment_lengths: classes.collect(),
            warnings,
        }
    }

    /// Each use of time: its name, its seconds, and whether it is a loss.
    pub fn uses(&self) -> [(&'static str, f64, bool); 7] {
        let times = self.breakdown;
        [
            ("cutting", times.cutting_s, false),
            ("rapids", times.rapids_s, false),
            ("dwells", times.dwells_s, false),
            ("corners", times.corners_s, true),
            ("acceleration", times.acceleration_s, true),
            ("short segments", times.short_segments_s, true),
            ("speed limits", times.speed_limits_s, true),
        ]
    }
}

fn bar(share: f64) -> String {
    "#".repeat((share * BAR_WIDTH).round() as usize)
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut row = |text: String| writeln!(f, "{}", text.trim_end());
        row(format!("{} on {}", self.job, self.machine))?;
        row(format!("  {:<23}{:>16}\n", "time", human_time(self.time_s)))?;
        for (name, seconds, is_lost) in self.uses() {
            let share = seconds / self.time_s;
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
        if !self.worst_lines.is_empty() {
            row("\n  most time lost on".to_owned())?;
        }
        for LineLoss { line, lost_s } in &self.worst_lines {
            row(format!("  line {line:<18}{:>16}", human_time(*lost_s)))?;
        }
        let moves: u64 = self.segment_lengths.iter().map(|class| class.moves).sum();
        if moves > 0 {
            row("\n  cutting moves by length".to_owned())?;
        }
        for class in self.segment_lengths.iter().filter(|class| class.moves > 0) {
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
