//! `stepgate calibrate timing`.

use std::path::{Path, PathBuf};
use std::{fmt, fs};

use anyhow::{Context, ensure};
use serde::Serialize;
use stepgate_analysis::calibrate::{Run, TimingCalibration};
use stepgate_analysis::predict::Trial;

use crate::cli::{ReportArgs, Usage, positive, read_text, warn, write_atomically};

const TABLE: &str = "times.csv";

/// Write test programs for another machine, or fit its profile to their measured times
#[derive(clap::Args)]
#[command(after_help = "Examples:
  stepgate calibrate timing -o trials                      # run each, and fill in trials/times.csv
  stepgate calibrate timing trials/times.csv -o mill.toml
  stepgate estimate job.nc --profile mill.toml")]
pub(super) struct Args {
    /// The table of measured times. Without it, the test programs are written
    #[arg(value_name = "TIMES.csv")]
    times: Option<PathBuf>,
    /// The folder for the test programs, or the file for the profile
    #[arg(short, long, value_name = "PATH")]
    output: PathBuf,
    /// How far the test programs may move each axis, in mm
    #[arg(long, value_name = "MM", default_value = "50", value_parser = positive, conflicts_with = "times")]
    travel: f64,
    /// Their feed, in mm/min: the highest that your jobs use
    #[arg(long, value_name = "MM_PER_MIN", default_value = "6000", value_parser = positive, conflicts_with = "times")]
    feed: f64,
    /// The axes that they move
    #[arg(long, default_value = "xyz", value_parser = ["xyz", "xy", "xz"], conflicts_with = "times")]
    axes: String,
    /// The machine's rapid speed, in mm/min [default: the test programs' feed]
    #[arg(long, value_name = "MM_PER_MIN", value_parser = positive, requires = "times")]
    rapid: Option<f64>,
    #[command(flatten)]
    report: ReportArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    match &args.times {
        Some(times) => fit_profile(times, &args),
        None => write_programs(&args),
    }
}

#[derive(Serialize)]
struct Written {
    programs: usize,
    travel_mm: f64,
    table: String,
}

fn write_programs(args: &Args) -> anyhow::Result<()> {
    if args.travel < 5.0 || !(1.0..=1e6).contains(&args.feed) {
        return Err(
            Usage("--travel must be 5 mm or more, and --feed from 1 to 1000000".into()).into(),
        );
    }
    let axes: Vec<_> = args
        .axes
        .bytes()
        .map(|letter| usize::from(letter - b'x'))
        .collect();
    let trials = Trial::set(&axes, args.travel, args.feed);
    let table = args.output.join(TABLE);
    ensure!(
        !table.exists(),
        "{} exists and may hold measured times; choose another folder",
        table.display()
    );
    fs::create_dir_all(&args.output)
        .with_context(|| format!("cannot make {}", args.output.display()))?;
    for trial in &trials {
        write_atomically(&args.output.join(&trial.name), trial.program().as_bytes())?;
    }
    write_atomically(&table, Trial::to_table(&trials).as_bytes())?;
    args.report.print(&Written {
        programs: trials.len(),
        travel_mm: args.travel,
        table: table.display().to_string(),
    })
}

impl fmt::Display for Written {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            programs,
            travel_mm,
            table,
        } = self;
        writeln!(
            f,
            "Wrote {programs} programs. Each moves up to {travel_mm} mm in the positive directions"
        )?;
        writeln!(
            f,
            "from where the machine stands, and comes back. Run them in the air at 100 % feed,"
        )?;
        writeln!(
            f,
            "write their times into the last column of {table}, and then:"
        )?;
        writeln!(f, "  stepgate calibrate timing {table} -o profile.toml")
    }
}

#[derive(Serialize)]
struct Fitted {
    profile: String,
    #[serde(flatten)]
    calibration: TimingCalibration,
}

fn fit_profile(times: &Path, args: &Args) -> anyhow::Result<()> {
    let name = || times.display().to_string();
    let text = read_text(times, "a table of times")?;
    let real = |path| fs::canonicalize(path).ok();
    let same = real(times).is_some_and(|times| Some(times) == real(&args.output));
    ensure!(
        !same,
        "the profile would replace the measured times; choose another --output"
    );
    let machine = args.output.file_stem().unwrap_or_default();
    let rapid = args.rapid.map(|mm_per_min| mm_per_min / 60.0);
    let calibration =
        TimingCalibration::fit(&text, &machine.to_string_lossy(), rapid).with_context(name)?;
    write_atomically(&args.output, calibration.text.as_bytes())?;
    calibration.warnings.iter().for_each(warn);
    args.report.print(&Fitted {
        profile: args.output.display().to_string(),
        calibration,
    })
}

impl fmt::Display for Fitted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{:<24} {:>10} {:>10} {:>8}",
            "program", "measured", "fitted", "error"
        )?;
        for run in &self.calibration.runs {
            let Run {
                program,
                measured_s,
                predicted_s,
                ..
            } = run;
            let percent = run.error * 100.0;
            writeln!(
                f,
                "{program:<24} {measured_s:>8.1} s {predicted_s:>8.1} s {percent:>+6.1} %"
            )?;
        }
        writeln!(
            f,
            "Wrote {}. Its mean error on these runs is {:.1} %.",
            self.profile,
            self.calibration.mean_error * 100.0
        )
    }
}
