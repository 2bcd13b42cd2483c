//! `stepgate cam compare`.

use std::fmt;
use std::io::{BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Context, bail};
use stepgate_analysis::heat::{Heated, Rect, Source, comparison};
use stepgate_cam::convert::{FillJob, Shape};
use stepgate_cam::fill::Strategy;
use stepgate_cam::writer::Writer;

use super::output::spare;
use super::pattern::{PatternArgs, strategy};
use super::setup::{self, Setup};
use super::source::ShapeArgs;
use crate::cli::{Job, OutputFile, ReportArgs, human_time};
use crate::commands::heat::plate::PlateArgs;
use stepgate_control::job::Program;

/// Compare the fill strategies on a shape by time and peak temperature
///
/// Each strategy's job runs on the simulated board, and the beam that its pins give heats a plate.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  stepgate cam compare logo.svg --machine galvo --hatch 0.05 --speed 2000 \\\n    \
                        --watts 20 --thickness 0.5 --png strategies.png"
)]
pub(super) struct Args {
    /// The strategies to compare [default: all]
    #[arg(long, alias = "strategy", value_name = "NAME,...", value_parser = strategy(), value_delimiter = ',')]
    strategies: Vec<Strategy>,
    /// Draw the comparison
    #[arg(long, value_name = "FILE")]
    png: Option<PathBuf>,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    shape: ShapeArgs,
    #[command(flatten)]
    pattern: PatternArgs,
    #[command(flatten)]
    plate: PlateArgs,
    #[command(flatten)]
    setup: setup::Args,
}

#[derive(serde::Serialize)]
struct Report {
    strategies: Vec<Row>,
    warnings: Vec<String>,
}

#[derive(serde::Serialize)]
struct Row {
    strategy: &'static str,
    time_s: f64,
    peak_c: f64,
    probe_peaks_c: Vec<f64>,
    /// Whether no other strategy is both quicker and cooler.
    unbeaten: bool,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    if let (Some(input), Some(png)) = (&args.shape.input, &args.png) {
        spare(input, png)?;
    }
    let png = args.png.as_deref().map(OutputFile::create).transpose()?;
    let setup = args.setup.load()?;
    let shape = args.shape.load(&setup)?;
    let strategies = if args.strategies.is_empty() {
        &Strategy::ALL[..]
    } else {
        &args.strategies
    };
    let trial = |&strategy: &Strategy| {
        Ok((
            strategy.name(),
            trial(&args, &setup, &shape, strategy).with_context(|| format!("{strategy}"))?,
        ))
    };
    let trials: Vec<(&str, Heated)> = strategies
        .iter()
        .map(trial)
        .collect::<anyhow::Result<_>>()?;
    if let Some(mut file) = png {
        file.write_all(&comparison(&trials).png()?)?;
        file.commit()?;
    }
    let row = |&(strategy, ref heated): &(&'static str, Heated)| {
        let (time_s, peak_c) = (heated.time_s, heated.temperatures.peak_c);
        Row {
            strategy,
            time_s,
            peak_c,
            probe_peaks_c: heated.probe_peaks().map(|[_, celsius]| celsius).collect(),
            unbeaten: !trials
                .iter()
                .any(|(_, other)| other.time_s < time_s && other.temperatures.peak_c < peak_c),
        }
    };
    args.report.print(&Report {
        strategies: trials.iter().map(row).collect(),
        warnings: shape.warnings,
    })
}

fn trial(args: &Args, setup: &Setup, shape: &Shape, strategy: Strategy) -> anyhow::Result<Heated> {
    let machine = &setup.machine;
    let Some(laser) = machine.active_laser() else {
        bail!("{} has no laser", machine.name);
    };
    let job = FillJob::new(args.pattern.fill(strategy, setup), setup)?;
    let file = tempfile::Builder::new()
        .prefix("stepgate-")
        .suffix(".nc")
        .tempfile()?;
    let mut buffered = BufWriter::new(file.as_file());
    let mut writer = Writer::new(&mut buffered, strategy.name());
    job.write(shape, &mut writer)?;
    writer.finish()?;

    let source = match args.plate.source() {
        // Pulses that follow position come slower in the ramps, and so does the heat.
        Source::Watts(watts) if setup.is_synchronised() => {
            Source::JoulesPerPulse(watts * laser.pulse_pitch / job.pen.speed)
        }
        source => source,
    };
    let program = Program::new(machine, Job::open(file.path())?, machine.gcode_config())?;
    let bounds = shape.region.bounds();
    let marks = Rect::new(bounds.min.x, bounds.min.y, bounds.max.x, bounds.max.y);
    args.plate.heat(&program, machine, marks, source)
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "  strategy                  time   peak, °C   probes, °C"
        )?;
        for row in &self.strategies {
            let probes: Vec<String> = row
                .probe_peaks_c
                .iter()
                .map(|celsius| format!("{celsius:.1}"))
                .collect();
            let star = if row.unbeaten { '*' } else { ' ' };
            writeln!(
                f,
                "{star} {:15}{:>15} {:10.1}   {}",
                row.strategy,
                human_time(row.time_s),
                row.peak_c,
                probes.join(" ")
            )?;
        }
        writeln!(
            f,
            "\nAll simulated. * No other strategy is both quicker and cooler."
        )
    }
}
