//! `stepgate cam engrave`.

use std::fmt;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, ensure};
use stepgate_cam::convert::Shape;
use stepgate_cam::engrave::{Ablation, EngravingJob, Finishing, Recipe, SpeedStudy};
use stepgate_cam::writer::Writer;

use super::output::{Output, Written, spare};
use super::setup;
use super::source::ShapeArgs;
use super::values::{signed, speed};
use crate::cam::engraving::{check_pulses, drive, usual_burst};
use crate::cam::timed;
use crate::cli::{OutputFile, ReportArgs, human_time, positive, warn};
use crate::machine::Machine;

/// Fehrenbacher et al. found this on stainless steel.
const USUAL_HEAT_LIMIT: f64 = 2000.0;
/// A job of more lines is planned only if it is written.
const MOST_LINES_TO_PLAN: f64 = 5e6;

/// Work out the layers, the time and the best speed of a deep engraving, and write its job
#[derive(clap::Args)]
#[command(mut_arg("output", |output| output.required(false)))]
#[command(
    after_help = "Example:\n  stepgate cam engrave --rect 1x1 --depth 0.17 --hatch 0.01 --pulse-energy 7 \\\n    \
                        --rate 1000 --removal 4 --heat-limit 2000 --machine galvo -o pocket.nc"
)]
pub(super) struct Args {
    /// How deep
    #[arg(long, value_name = "MM", value_parser = positive)]
    depth: f64,
    /// The energy of one pulse, at the job's --power
    #[arg(long, value_name = "MICROJOULES", value_parser = positive)]
    pulse_energy: f64,
    /// The pulse rate, counting each pulse of a burst
    #[arg(long, value_name = "KHZ", value_parser = positive)]
    rate: f64,
    /// The removal efficiency: about 4 for steel under ultrashort pulses
    #[arg(long, value_name = "MM3_PER_KJ", value_parser = positive)]
    removal: f64,
    /// The speed up to which heat spoils the surface; one and a half times it is advised [default: 2000 without --speed]
    #[arg(long, value_name = "MM_PER_S", value_parser = speed)]
    heat_limit: Option<f64>,
    /// The speeds to list beside the chosen one [default: half, once and three times the heat limit]
    #[arg(long, value_name = "MM_PER_S,...", value_parser = speed, value_delimiter = ',')]
    speeds: Vec<f64>,
    /// The distance between neighbouring lines
    #[arg(long, value_name = "MM", default_value_t = 0.01, value_parser = positive)]
    hatch: f64,
    /// The turn of the lines from layer to layer
    #[arg(long, value_name = "DEGREES", default_value_t = 0.0, value_parser = signed, allow_hyphen_values = true)]
    turn: f64,
    /// Also list a scanner whose ramps take this long at any speed
    #[arg(long, value_name = "MICROSECONDS", value_parser = positive)]
    ramp_time: Option<f64>,
    /// Lower Z by each layer's depth, to stay in focus
    #[arg(long)]
    refocus: bool,
    /// The gap between the head and the work, which --refocus must not use up [default: 3 on a gantry]
    #[arg(long, value_name = "MM", value_parser = positive, requires = "refocus")]
    clearance: Option<f64>,
    /// Fire the pulses in bursts of this many [default: the machine's scan.burst]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=32))]
    burst: Option<u32>,
    /// Rough as quickly as the heat limit allows, and leave this depth for finishing layers
    #[arg(long, value_name = "MM", value_parser = positive)]
    finish: Option<f64>,
    /// The speed of the finishing layers [default: the advised one]
    #[arg(long, value_name = "MM_PER_S", value_parser = speed, requires = "finish")]
    finish_speed: Option<f64>,
    /// The energy of a finishing pulse; the power is scaled to give it [default: --pulse-energy]
    #[arg(long, value_name = "MICROJOULES", value_parser = positive, requires = "finish")]
    finish_energy: Option<f64>,
    /// The pulses in each burst of the finishing layers
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=32), requires = "finish")]
    finish_burst: u32,
    /// Run the machine's capture command after each layer (M750)
    #[arg(long)]
    capture: bool,
    /// Plot the time and the use of the laser's power against the speed
    #[arg(long, value_name = "F.png")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    output: Option<Output>,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    shape: ShapeArgs,
    #[command(flatten)]
    setup: setup::Args,
}

#[derive(serde::Serialize)]
struct Report {
    #[serde(flatten)]
    written: Option<Written>,
    speed_mm_per_s: f64,
    layers: u32,
    depth_mm: f64,
    /// If a job is written, `written` has it.
    #[serde(skip_serializing_if = "Option::is_none")]
    time_s: Option<f64>,
    power_used: f64,
    stages: Vec<StageRow>,
    table: Vec<Row>,
    warnings: Vec<String>,
}

#[derive(serde::Serialize)]
struct Row {
    speed_mm_per_s: f64,
    reached_mm_per_s: f64,
    turns: &'static str,
    layers: f64,
    line_s: f64,
    time_s: f64,
    power_used: f64,
    too_hot: bool,
}

#[derive(serde::Serialize)]
struct StageRow {
    name: &'static str,
    speed_mm_per_s: f64,
    layers: u32,
    depth_mm: f64,
    burst: u32,
    skywriting: bool,
}

impl Args {
    fn recipe(&self, machine: &Machine, speed: Option<f64>) -> Recipe {
        let needs_advice = speed.is_none() || self.finish.is_some() && self.finish_speed.is_none();
        let usual_limit = if needs_advice { USUAL_HEAT_LIMIT } else { 0.0 };
        Recipe {
            depth: self.depth,
            hatch: self.hatch,
            turn: self.turn,
            ablation: Ablation {
                pulse_energy_j: self.pulse_energy * 1e-6,
                rate_hz: self.rate * 1e3,
                removal_mm3_per_j: self.removal * 1e-3,
            },
            burst: self.burst.unwrap_or(usual_burst(machine)),
            heat_limit: self.heat_limit.unwrap_or(usual_limit),
            finishing: self.finish.map(|depth| Finishing {
                depth,
                speed: self.finish_speed,
                pulse_energy_j: self.finish_energy.unwrap_or(self.pulse_energy) * 1e-6,
                burst: self.finish_burst,
            }),
            refocus: self.refocus,
            clearance: self.clearance,
            capture: self.capture,
        }
    }
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let setup = args.setup.load()?;
    let (machine, shape) = (&setup.machine, args.shape.load(&setup)?);
    ensure!(
        !args.capture || !machine.controller.capture_command.is_empty(),
        "--capture needs controller.capture_command in the machine file, and {} has none",
        machine.name
    );
    if let Some(input) = &args.shape.input {
        args.output
            .iter()
            .try_for_each(|output| output.spare(input))?;
        args.plot.iter().try_for_each(|plot| spare(input, plot))?;
    }
    let plot = args.plot.as_deref().map(OutputFile::create).transpose()?;
    let recipe = args.recipe(machine, setup.speed);
    let job = EngravingJob::new(&shape, recipe, &setup, drive(machine, &setup.target))?;
    job.warnings.iter().for_each(warn);
    let mut warnings = [&shape.warnings[..], &job.warnings].concat();

    let (mut written, mut planned_s) = (None, None);
    if let Some(output) = &args.output {
        check_pulses(machine, &job)?;
        let title = format!(
            "stepgate cam engrave: {}, {} mm deep",
            shape.name, args.depth
        );
        let write = |writer: &mut Writer<'_>| Ok(job.write(&shape, writer)?);
        planned_s = written
            .insert(output.write_with_picture(machine, &title, write)?)
            .time_s;
    } else {
        match plan(machine, &job, &shape) {
            Ok(seconds) => planned_s = Some(seconds),
            Err(error) => {
                warnings.push(format!("the time is that of the formulas: {error:#}"));
                warnings.last().into_iter().for_each(warn);
            }
        }
    }
    let time_s = planned_s.unwrap_or(job.stages.iter().map(|stage| stage.formula_s).sum());
    if let Some(written) = &mut written {
        written.time_s = Some(time_s);
    }
    let study = SpeedStudy::new(&job, args.ramp_time.map(|ramp| ramp * 1e-6));
    if let Some(mut file) = plot {
        file.write_all(&study.figure().png()?)?;
        file.commit()?;
    }
    let stages = job.stages.iter().map(|stage| StageRow {
        name: stage.name,
        speed_mm_per_s: stage.pen.speed,
        layers: stage.layers,
        depth_mm: stage.depth,
        burst: stage.burst,
        skywriting: stage.skywrites,
    });
    let table = study.table(&args.speeds).into_iter().map(|row| Row {
        speed_mm_per_s: row.speed,
        reached_mm_per_s: row.reached,
        turns: row.turns,
        layers: row.layers,
        line_s: row.line_s,
        time_s: row.time_s,
        power_used: row.power_used,
        too_hot: row.too_hot,
    });
    args.report.print(&Report {
        time_s: written.is_none().then_some(time_s),
        written,
        speed_mm_per_s: job.stages[0].pen.speed,
        layers: job.layers(),
        depth_mm: job.depth(),
        power_used: job.stages.iter().map(|stage| stage.lit_s).sum::<f64>() / time_s,
        stages: stages.collect(),
        table: table.collect(),
        warnings,
    })
}

/// The planner's time for a job that is not written.
fn plan(machine: &Machine, job: &EngravingJob, shape: &Shape) -> anyhow::Result<f64> {
    check_pulses(machine, job)?;
    ensure!(
        job.line_count() <= MOST_LINES_TO_PLAN,
        "a job this long is planned only with -o"
    );
    let (written, time) = timed(machine, &mut io::sink(), |out| {
        let mut writer = Writer::new(out, "");
        job.write(shape, &mut writer)?;
        anyhow::Ok(writer.finish()?)
    })?;
    written?;
    Ok(time
        .with_context(|| format!("{} cannot run this job", machine.name))?
        .seconds)
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "    mm/s  turns          layers   line, µs    formula time  power used"
        )?;
        for row in &self.table {
            writeln!(
                f,
                "{:8.0}  {:12} {:8.1} {:10.1} {:>15} {:9.0} %{}{}",
                row.speed_mm_per_s,
                row.turns,
                row.layers,
                row.line_s * 1e6,
                human_time(row.time_s),
                row.power_used * 100.0,
                if row.too_hot { "  too hot" } else { "" },
                match row.reached_mm_per_s {
                    reached if reached < row.speed_mm_per_s => format!("  reaches {reached:.0}"),
                    _ => String::new(),
                }
            )?;
        }
        writeln!(f)?;
        for stage in &self.stages {
            write!(
                f,
                "{:9} {} layers of {:.4} mm in all, at {:.1} mm/s",
                stage.name, stage.layers, stage.depth_mm, stage.speed_mm_per_s
            )?;
            if stage.burst > 1 {
                write!(f, ", in bursts of {}", stage.burst)?;
            }
            writeln!(
                f,
                "{}",
                if stage.skywriting {
                    ", with skywriting"
                } else {
                    ""
                }
            )?;
        }
        writeln!(
            f,
            "power     {:.0} % of the laser's is used",
            self.power_used * 100.0
        )?;
        if let Some(seconds) = self.time_s {
            writeln!(f, "time      {}", human_time(seconds))?;
        }
        self.written
            .iter()
            .try_for_each(|written| write!(f, "{written}"))
    }
}
