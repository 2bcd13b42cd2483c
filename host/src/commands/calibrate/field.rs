//! `stepgate calibrate field`.

use std::fmt;
use std::io::Write as _;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use serde::Serialize;
use stepgate_analysis::calibrate::{FieldCalibration, TestPattern, may_hold_measurements};

use crate::cli::{MachineArgs, OutputFile, ReportArgs, positive, read_text, warn};
use crate::machine::{Galvo, Machine};

/// Write a scanner's test pattern, or fit its field correction to the pattern as measured
#[derive(clap::Args)]
#[command(after_help = "Examples:
  stepgate calibrate field --machine my.toml -o pattern.nc    # also writes pattern.csv
  stepgate run pattern.nc --machine my.toml                   # then measure, and fill pattern.csv in
  stepgate calibrate field pattern.csv --machine my.toml -o field.toml")]
pub(super) struct Args {
    /// The measured points. Without them, the test pattern is written
    #[arg(value_name = "MEASURED.csv")]
    measured: Option<PathBuf>,
    /// The pattern's G-code, or the calibration file
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Crosses along each side of the pattern
    #[arg(long, value_name = "N", default_value_t = 9, value_parser = clap::value_parser!(u16).range(2..=65), conflicts_with = "measured")]
    grid: u16,
    /// The pattern's marking speed
    #[arg(long, value_name = "MM_PER_S", default_value_t = 200.0, value_parser = positive, conflicts_with = "measured")]
    speed: f64,
    /// The pattern's power, in per cent
    #[arg(long, value_name = "PERCENT", default_value_t = 30, value_parser = clap::value_parser!(u8).range(1..=100), conflicts_with = "measured")]
    power: u8,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    report: ReportArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let machine = args.machine.load()?;
    let galvo = machine.galvo.as_ref().with_context(|| {
        format!(
            "{} has no [galvo] to calibrate; choose a machine with --machine",
            machine.name
        )
    })?;
    match &args.measured {
        None => args.report.print(&write_pattern(&args, &machine, galvo)?),
        Some(measured) => args.report.print(&fit(measured, &args.output, galvo)?),
    }
}

#[derive(Serialize)]
struct Pattern {
    pattern: String,
    table: String,
    points: usize,
}

fn write_pattern(args: &Args, machine: &Machine, galvo: &Galvo) -> anyhow::Result<Pattern> {
    let table_path = args.output.with_extension("csv");
    ensure!(
        table_path != args.output,
        "the pattern is G-code; name it like pattern.nc"
    );
    let old = read(&table_path).unwrap_or_default();
    ensure!(
        !may_hold_measurements(&old),
        "{} holds measurements, which a new pattern would replace; move it or choose another name",
        table_path.display()
    );
    let power = machine.max_s() * f64::from(args.power) / 100.0;
    let TestPattern { gcode, table } = TestPattern::new(galvo, args.grid, args.speed, power)?;
    let mut files = [
        OutputFile::create(&args.output)?,
        OutputFile::create(&table_path)?,
    ];
    files[0].write_all(gcode.as_bytes())?;
    files[1].write_all(table.as_bytes())?;
    files.into_iter().try_for_each(OutputFile::commit)?;
    Ok(Pattern {
        pattern: args.output.display().to_string(),
        table: table_path.display().to_string(),
        points: usize::from(args.grid).pow(2),
    })
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "Wrote {} crosses to {}, and their places to {}.",
            self.points, self.pattern, self.table
        )?;
        writeln!(
            f,
            "Mark them, fill in where each one landed, and give that table to `calibrate field`."
        )?;
        writeln!(f, "The lone dash lies towards +X in the row at -Y.")
    }
}

#[derive(Serialize)]
struct Fitted {
    output: String,
    #[serde(flatten)]
    calibration: FieldCalibration,
}

fn read(path: &Path) -> anyhow::Result<String> {
    read_text(path, "a table of points")
}

fn fit(measured: &Path, output: &Path, galvo: &Galvo) -> anyhow::Result<Fitted> {
    let name = measured.display().to_string();
    let calibration = FieldCalibration::fit(galvo, &name, &read(measured)?)?;
    let mut file = OutputFile::create_beside(output, measured)?;
    file.write_all(calibration.text.as_bytes())?;
    file.commit()?;
    calibration
        .warnings
        .iter()
        .for_each(|warning| warn(format_args!("{name}: {warning}")));
    Ok(Fitted {
        output: output.display().to_string(),
        calibration,
    })
}

impl fmt::Display for Fitted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fit = &self.calibration;
        writeln!(
            f,
            "{} points, fitted with degree {}",
            fit.points, fit.degree
        )?;
        writeln!(
            f,
            "  as marked  {:.4} mm off at most",
            fit.max_error_before_mm
        )?;
        writeln!(
            f,
            "  corrected  {:.4} mm at most, {:.4} mm rms, each point predicted from the others",
            fit.max_miss_mm, fit.rms_miss_mm
        )?;
        writeln!(
            f,
            "To use it, put `calibration = {:?}` in the machine file's [galvo].",
            self.output
        )
    }
}
