//! What `sim` prints, and whether the run passes.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;
use stepgate_control::controller::Parts;
use stepgate_control::simulation::{LogLine, Outcome};

use crate::cli::human_time;
use crate::machine::{AXIS_NAMES, EngineKind, Machine};

#[derive(Serialize)]
pub(super) struct Report<'a> {
    job: &'a str,
    machine: &'a str,
    engine: EngineKind,
    time_s: f64,
    final_steps: BTreeMap<&'static str, i64>,
    /// The tool's or the spot's X, Y and Z.
    final_mm: [f64; 3],
    max_path_error_mm: Option<f64>,
    max_path_error_line: Option<u32>,
    marked_mm: f64,
    laser_pulses: u64,
    /// The count of an armed job, and on a conveyor how far from its place any part's job began.
    #[serde(skip_serializing_if = "Option::is_none")]
    parts: Option<Parts>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_part_error_mm: Option<f64>,
    longest_still_beam_s: f64,
    underruns: u64,
    transfers: u64,
    retransmissions: u64,
    peaks: BTreeMap<&'static str, Peaks>,
    files: Vec<String>,
    warnings: &'a [String],
    /// What a scenario's operator did and the controller said.
    log: &'a [LogLine],
    pub failures: Vec<String>,
    #[serde(skip)]
    has_laser: bool,
}

#[derive(Serialize)]
struct Peaks {
    range: [f64; 2],
    velocity: f64,
    acceleration: f64,
}

/// What was run, and how.
pub(super) struct Run<'a> {
    pub job: &'a str,
    pub machine: &'a Machine,
    pub engine: EngineKind,
    pub files: Vec<String>,
    pub max_path_error: Option<f64>,
}

impl<'a> Report<'a> {
    pub fn new(run: Run<'a>, outcome: &'a Outcome, pins: &stepgate_sim::Report) -> Self {
        let (job, machine) = (run.job, run.machine);
        // A wider limit from the command line takes the place of the machine's own.
        let is_lenient = run.max_path_error > Some(machine.motion.path_tolerance);
        let counts = |kind| kind != stepgate_sim::ProblemKind::Path || !is_lenient;
        let mut failures = outcome.verdict(pins.problems.iter().filter(|it| counts(it.kind)));
        if let Some((error, most)) = pins
            .path_error
            .zip(run.max_path_error)
            .filter(|(error, most)| error.mm > *most)
        {
            failures.push(format!(
                "the path error is {:.4} mm at line {}, above {most} mm",
                error.mm, error.line
            ));
        }
        let peaks = pins.peaks.iter().map(|peaks| {
            (
                peaks.name,
                Peaks {
                    range: peaks.range,
                    velocity: peaks.velocity,
                    acceleration: peaks.acceleration,
                },
            )
        });
        Self {
            job,
            machine: &machine.name,
            engine: run.engine,
            time_s: pins.time_s,
            final_steps: machine
                .axis
                .iter()
                .map(|(index, _)| (AXIS_NAMES[index], pins.end.steps[index]))
                .collect(),
            final_mm: pins.end.spot,
            max_path_error_mm: pins.path_error.map(|error| error.mm),
            max_path_error_line: pins
                .path_error
                .map(|error| error.line)
                .filter(|&line| line > 0),
            marked_mm: pins.end.marked_mm,
            laser_pulses: pins.end.laser_pulses,
            parts: outcome.parts,
            max_part_error_mm: (pins.part_errors_mm.iter().map(|error| error.abs()))
                .reduce(f64::max)
                .filter(|_| outcome.parts.is_some()),
            longest_still_beam_s: pins.end.longest_still_beam_s,
            underruns: outcome.underruns,
            transfers: pins.transfers,
            retransmissions: outcome.retransmissions,
            peaks: peaks.collect(),
            files: run.files,
            warnings: &outcome.warnings,
            log: &outcome.log,
            failures,
            has_laser: machine.uses_laser(),
        }
    }
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let engine = format!("{:?}", self.engine).to_lowercase();
        writeln!(
            f,
            "{} on {}, decoded from the pins of the {engine} engine",
            self.job, self.machine
        )?;
        self.log
            .iter()
            .try_for_each(|line| writeln!(f, "  {line}"))?;
        let mut row = |name: &str, value: String| writeln!(f, "  {name:<12} {value}");
        row("time", human_time(self.time_s))?;
        // Adding zero turns a rounded -0 into 0.
        let [x, y, z] = self.final_mm.map(|mm| (mm * 1e4).round() / 1e4 + 0.0);
        row("ends at", format!("X{x:.4} Y{y:.4} Z{z:.4}"))?;
        let count = |name: &&str| {
            Some(format!(
                "{} {}",
                name.to_uppercase(),
                self.final_steps.get(name)?
            ))
        };
        if !self.final_steps.is_empty() {
            row(
                "steps",
                AXIS_NAMES
                    .iter()
                    .filter_map(count)
                    .collect::<Vec<_>>()
                    .join(", "),
            )?;
        }
        if let Some((error_mm, line)) = self.max_path_error_mm.zip(self.max_path_error_line) {
            row(
                "path error",
                format!("{error_mm:.4} mm at most, on line {line}"),
            )?;
        }
        if self.has_laser {
            row("marked", format!("{:.3} mm", self.marked_mm))?;
        }
        if self.laser_pulses > 0 {
            row("pulses", self.laser_pulses.to_string())?;
        }
        if let Some(Parts { marked, missed, .. }) = self.parts {
            let placed = |error| format!(", each within {error:.4} mm of its place");
            let placed = self.max_part_error_mm.map_or(String::new(), placed);
            row("parts", format!("{marked} marked{placed}; {missed} missed"))?;
        }
        let Self {
            transfers,
            retransmissions,
            underruns,
            ..
        } = self;
        row(
            "link",
            format!("{transfers} transfers, {retransmissions} sent again, {underruns} underruns"),
        )?;
        if !self.files.is_empty() {
            row("wrote", self.files.join(", "))?;
        }
        row(
            "result",
            if self.failures.is_empty() {
                "no step lost, no limit broken"
            } else {
                "FAILED"
            }
            .to_owned(),
        )
    }
}
