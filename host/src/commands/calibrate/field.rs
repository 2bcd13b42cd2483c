//! `stepgate calibrate field`.

use std::fmt;
use std::io::Write as _;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use serde::Serialize;
use stepgate_analysis::calibrate::{
    FieldCalibration, LensFile, TestPattern, may_hold_measurements,
};

use crate::cli::{MachineArgs, OutputFile, ReportArgs, positive, read_small, read_text, warn};
use crate::machine::{Galvo, Machine};

/// Write a scanner's test pattern, or fit its field correction to the pattern as measured
#[derive(clap::Args)]
#[command(after_help = "Examples:
  stepgate calibrate field --machine my.toml -o pattern.nc    # also writes pattern.csv
  stepgate run pattern.nc --machine my.toml                   # then measure, and fill pattern.csv in
  stepgate calibrate field pattern.csv --machine my.toml -o field.toml
  stepgate calibrate field lens.cor --machine my.toml -o field.toml   # from EzCad")]
pub(super) struct Args {
    /// The measured points, or an EzCad lens file. Without either, the test pattern is written
    #[arg(value_name = "MEASURED.csv|LENS.cor")]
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
    let Some(input) = &args.measured else {
        return args.report.print(&write_pattern(&args, &machine, galvo)?);
    };
    let (bytes, name) = (
        read_small(input, "a table of points")?,
        input.display().to_string(),
    );
    let output = args.output.display().to_string();
    let write = |text: &str, warnings: &[String]| {
        let mut file = OutputFile::create_beside(&args.output, input)?;
        file.write_all(text.as_bytes())?;
        (warnings.iter()).for_each(|warning| warn(format_args!("{name}: {warning}")));
        file.commit()
    };
    if LensFile::recognises(&bytes) || name.to_lowercase().ends_with(".cor") {
        let lens = LensFile::import(galvo, &bytes).context(name.clone())?;
        write(&lens.text, &lens.warnings)?;
        return args.report.print(&Imported { output, lens });
    }
    let calibration = FieldCalibration::fit(galvo, &name, &stepgate_gcode::decode_text(&bytes))?;
    write(&calibration.text, &calibration.warnings)?;
    args.report.print(&Fitted {
        output,
        calibration,
    })
}

#[derive(Serialize)]
struct Imported {
    output: String,
    #[serde(flatten)]
    lens: LensFile,
}

impl fmt::Display for Imported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lens = &self.lens;
        writeln!(
            f,
            "A lens file for a field of {:.3} mm, of which {} mm are usable. It moves the spot by up to {:.3} mm.\n\
             To use it, put `calibration = {:?}` in the machine file's [galvo].\n\
             Then mark and measure a test pattern: the file does not say how the head is mounted.",
            lens.field_mm, lens.largest_usable_field_mm, lens.max_shift_mm, self.output
        )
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
    let old = read_text(&table_path, "a table of points").unwrap_or_default();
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
        writeln!(
            f,
            "The lone dash lies between the last two crosses of the table's first row, at +X and -Y.\n\
             If it is elsewhere, count the crosses from it, and still measure along the machine's axes."
        )
    }
}

#[derive(Serialize)]
struct Fitted {
    output: String,
    #[serde(flatten)]
    calibration: FieldCalibration,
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
        if let Some(mounting) = fit.mounting {
            writeln!(
                f,
                "The pattern came out mirrored, swapped or turned. The head is mounted like this:\n\n{}\n\
                 The calibration file says so too. Leave these keys out of [galvo], or set them as here.",
                mounting.keys()
            )?;
        }
        writeln!(
            f,
            "To use it, put `calibration = {:?}` in the machine file's [galvo].",
            self.output
        )
    }
}
