//! `stepgate calibrate field`.

use std::fmt::{self, Write as _};
use std::io::Write as _;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, ensure};
use serde::Serialize;
use stepgate_motion::optics::{FieldFit, Measurement};

use super::points::{self, Row};
use crate::cli::{MachineArgs, OutputFile, ReportArgs, positive, read_text, warn};
use crate::machine::{Galvo, Machine, calibration_text};

/// A point that is missed by this many times the median is probably mistyped.
const OUTLIER: f64 = 8.0;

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
        points::parse(&old).is_ok_and(|(rows, _)| rows.is_empty()),
        "{} holds measurements, which a new pattern would replace; move it or choose another name",
        table_path.display()
    );
    let (half, last) = (galvo.usable_field() / 2.0, f64::from(args.grid - 1));
    let arm = (half / 50.0).min(half / last / 4.0);
    // Whole hundredths are easier to compare with a measurement.
    let spacing = (2.0 * (half - arm) / last * 50.0).floor() / 50.0;
    ensure!(
        spacing > 0.0,
        "the field is too small for {} crosses a side",
        args.grid
    );
    let place = |index: u16| (f64::from(index) - last / 2.0) * spacing;
    let mut gcode = format!(
        "(Field calibration: {0} x {0} crosses, {spacing:.2} mm apart, in machine coordinates)\n\
         G21 G90 G17\nM3 S{1} F{2}\n",
        args.grid,
        machine.max_s() * f64::from(args.power) / 100.0,
        args.speed * 60.0
    );
    let mut table = format!("{}\n", points::HEADER);
    let mut stroke = |from: [f64; 2], to: [f64; 2]| {
        let ([x0, y0], [x1, y1]) = (from, to);
        writeln!(gcode, "G53 G0 X{x0:.4} Y{y0:.4}\nG53 G1 X{x1:.4} Y{y1:.4}")
    };
    for (x, y) in (0..args.grid).flat_map(|y| (0..args.grid).map(move |x| (place(x), place(y)))) {
        stroke([x - arm, y], [x + arm, y])?;
        stroke([x, y - arm], [x, y + arm])?;
        writeln!(table, "{x:.2},{y:.2},,")?;
    }
    // A dash between the last two crosses of the bottom row shows which way up the plate lay.
    let dash = [place(args.grid - 1) - spacing / 2.0, place(0)];
    stroke([dash[0] - arm, dash[1]], [dash[0] + arm, dash[1]])?;
    gcode.push_str("M5\nM2\n");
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
    points: usize,
    degree: usize,
    max_error_before_mm: f64,
    /// Of each point, when it is predicted from all the others.
    max_miss_mm: f64,
    rms_miss_mm: f64,
    warnings: Vec<String>,
}

fn read(path: &Path) -> anyhow::Result<String> {
    read_text(path, "a table of points")
}

fn fit(measured: &Path, output: &Path, galvo: &Galvo) -> anyhow::Result<Fitted> {
    let name = measured.display();
    let (rows, blank) =
        points::parse(&read(measured)?).map_err(|(line, why)| anyhow!("{name}:{line}: {why}"))?;
    let error =
        |row: &Row| (row.measured[0] - row.nominal[0]).hypot(row.measured[1] - row.nominal[1]);
    for row in &rows {
        let (line, half) = (row.line, galvo.field / 2.0);
        let inside = row
            .nominal
            .iter()
            .all(|coordinate| coordinate.abs() <= half);
        ensure!(
            inside,
            "{name}:{line}: the point is outside the field of {} mm",
            galvo.field
        );
        ensure!(
            error(row) <= half / 2.0,
            "{name}:{line}: the point is {:.1} mm off; are X and Y swapped or mirrored, or the units wrong?",
            error(row)
        );
    }
    // A pattern that was marked with a calibration in force refines it.
    let optics = galvo.optics();
    let measurement = |row: &Row| Measurement {
        aimed: optics.corrected(row.nominal),
        measured: row.measured,
    };
    let points: Vec<_> = rows.iter().map(measurement).collect();
    let fit = FieldFit::new(&points, galvo.usable_field())
        .map_err(|error| anyhow!("{name}, with {} measured points: {error}", rows.len()))?;

    let mut warnings = Vec::new();
    if blank > 0 {
        warnings.push(format!("{blank} of the points have no measurement"));
    }
    let mut ranked: Vec<_> = fit.misses.iter().copied().zip(&rows).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let ((worst, row), median) = (ranked[0], ranked[ranked.len() / 2].0);
    if worst > OUTLIER * median && worst > galvo.field / 1e4 {
        let line = row.line;
        warnings.push(format!(
            "line {line} is {worst:.4} mm from where the other points put it; check it"
        ));
    }
    let covered = |axis: usize, side: f64| {
        rows.iter()
            .any(|row| side * row.nominal[axis] > 0.4 * galvo.usable_field())
    };
    if !(0..2).all(|axis| covered(axis, 1.0) && covered(axis, -1.0)) {
        warnings.push(
            "the points do not reach the usable field's edges, where the correction is a guess"
                .into(),
        );
    }
    let mut file = OutputFile::create_beside(output, measured)?;
    file.write_all(calibration_text(&fit.correction, &galvo.geometry()).as_bytes())?;
    file.commit()?;
    warnings
        .iter()
        .for_each(|warning| warn(format_args!("{name}: {warning}")));
    Ok(Fitted {
        output: output.display().to_string(),
        points: rows.len(),
        degree: fit.degree,
        max_error_before_mm: rows.iter().map(error).fold(0.0, f64::max),
        max_miss_mm: worst,
        rms_miss_mm: (fit.misses.iter().map(|miss| miss * miss).sum::<f64>() / rows.len() as f64)
            .sqrt(),
        warnings,
    })
}

impl fmt::Display for Fitted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{} points, fitted with degree {}",
            self.points, self.degree
        )?;
        writeln!(
            f,
            "  as marked  {:.4} mm off at most",
            self.max_error_before_mm
        )?;
        writeln!(
            f,
            "  corrected  {:.4} mm at most, {:.4} mm rms, each point predicted from the others",
            self.max_miss_mm, self.rms_miss_mm
        )?;
        writeln!(
            f,
            "To use it, put `calibration = {:?}` in the machine file's [galvo].",
            self.output
        )
    }
}
