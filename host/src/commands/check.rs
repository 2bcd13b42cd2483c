//! `stepgate check`.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::PathBuf;

use anyhow::ensure;
use serde::Serialize;
use stepgate_gcode::Bounds;

use crate::cli::{Job, MachineArgs, Progress, ReadingArgs, ReportArgs, human_time, warn_of};
use crate::machine::AXIS_NAMES;
use stepgate_control::job::{Check, Overtravel};

/// Read a job, and refuse whatever the machine cannot do
#[derive(clap::Args)]
#[command(after_help = "Example:\n  stepgate check job.nc --machine router")]
pub(super) struct Args {
    /// A G-code file, or - for standard input
    job: PathBuf,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    reading: ReadingArgs,
    #[command(flatten)]
    report: ReportArgs,
}

/// The lowest and highest machine coordinate on each axis.
type Extents = BTreeMap<&'static str, [f64; 2]>;

#[derive(Serialize)]
struct Report<'a> {
    job: &'a str,
    machine: &'a str,
    moves: u64,
    feed_mm: f64,
    rapid_mm: f64,
    marked_mm: f64,
    probe_mm: f64,
    tap_mm: f64,
    dwell_s: f64,
    pauses: u64,
    tools: &'a BTreeSet<u32>,
    extents: Extents,
    work_extents: Extents,
    outside_travel: &'a [Overtravel],
    warnings: Vec<String>,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let machine = args.machine.load()?;
    let config = args.reading.config(&machine)?;
    let job = Job::open(&args.job)?;
    let progress = Progress::new("Checking", job.bytes());
    ensure!(
        !job.is_table()?,
        "{} is a segment table, and `check` takes G-code; try it with `stepgate sim`",
        job.name()
    );
    let mut check = Check::new(&machine, &job, machine.interpreter(config));
    check.visits_pixels = false;
    let checked = check.run(&progress, |_, _| Ok(()));
    progress.clear();
    // A job that leaves the travel still gets its report, which shows by how much.
    let (totals, warnings) = (&checked.statistics, checked.warnings.clone());
    if checked.fault.is_some() && totals.outside_travel.is_empty() {
        return checked.passed().map(drop);
    }
    warn_of(job.name(), &warnings);
    args.report.print(&Report {
        job: job.name(),
        machine: &machine.name,
        moves: totals.moves,
        feed_mm: totals.feed_mm,
        rapid_mm: totals.rapid_mm,
        marked_mm: totals.marked_mm,
        probe_mm: totals.probe_mm,
        tap_mm: totals.tap_mm,
        dwell_s: totals.dwell_s,
        pauses: totals.pauses,
        tools: &totals.tools,
        extents: extents(totals.extents),
        work_extents: extents(totals.work_extents),
        outside_travel: &totals.outside_travel,
        warnings,
    })?;
    checked.passed().map(drop)
}

/// X, Y and Z, and the rotary axes that leave zero.
fn extents(bounds: Option<Bounds>) -> Extents {
    let ranges = bounds
        .iter()
        .flat_map(|bounds| bounds.min.into_iter().zip(bounds.max));
    let axes = AXIS_NAMES.into_iter().zip(ranges).enumerate();
    axes.filter(|&(index, (_, range))| index < 3 || range != (0.0, 0.0))
        .map(|(_, (name, (low, high)))| (name, [low + 0.0, high + 0.0]))
        .collect()
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{} on {}", self.job, self.machine)?;
        writeln!(f, "  moves    {}", self.moves)?;
        writeln!(f, "  feed     {:.3} mm", self.feed_mm)?;
        writeln!(f, "  rapid    {:.3} mm", self.rapid_mm)?;
        let others = [
            ("marked", self.marked_mm),
            ("probing", self.probe_mm),
            ("tapping", self.tap_mm),
        ];
        for (name, length) in others.into_iter().filter(|&(_, length)| length > 0.0) {
            writeln!(f, "  {name:<8} {length:.3} mm")?;
        }
        if self.dwell_s > 0.0 {
            writeln!(f, "  dwell    {}", human_time(self.dwell_s))?;
        }
        if self.pauses > 0 {
            writeln!(f, "  pauses   {}", self.pauses)?;
        }
        if !self.tools.is_empty() {
            let tools: Vec<_> = self.tools.iter().map(|tool| format!("T{tool}")).collect();
            writeln!(f, "  tools    {}", tools.join(" "))?;
        }
        let travel = match self.outside_travel {
            [] => "inside",
            _ => "OUTSIDE",
        };
        writeln!(f, "  travel   {travel}")?;
        if !self.extents.is_empty() {
            let work = if self.marked_mm > 0.0 {
                "marks"
            } else {
                "cuts"
            };
            let work = if self.work_extents.is_empty() {
                ""
            } else {
                work
            };
            writeln!(
                f,
                "{}",
                format!("\n  extents  {:<27}{work}", "all moves").trim_end()
            )?;
        }
        for name in AXIS_NAMES
            .into_iter()
            .filter(|name| self.extents.contains_key(name))
        {
            let [all, work] = [&self.extents, &self.work_extents].map(|extents| {
                let range = extents.get(name);
                range.map_or(String::new(), |[low, high]| {
                    format!("{low:.3} to {high:.3}")
                })
            });
            let row = format!("  {:<8} {all:<27}{work}", name.to_uppercase());
            writeln!(f, "{}", row.trim_end())?;
        }
        Ok(())
    }
}
