//! A scanner's test pattern, and the field correction that its measured points give.

use std::fmt::Write;

use anyhow::{Result, anyhow, ensure};
use serde::Serialize;
use stepgate_machine::{Galvo, calibration_text};
use stepgate_motion::optics::{FieldFit, Measurement, Mounting, Optics};

use super::mounting::remedy;
use super::points::{self, Row};

/// A point that is missed by this many times the median is probably mistyped.
const OUTLIER: f64 = 8.0;

/// A grid of crosses over a scanner's usable field.
pub struct TestPattern {
    /// The job that marks it.
    pub gcode: String,
    /// The crosses' places as CSV, with empty columns for their measurements.
    pub table: String,
}

impl TestPattern {
    /// `grid` crosses a side, at least two, marked at `speed` with `power` as the S word.
    pub fn new(galvo: &Galvo, grid: u16, speed: f64, power: f64) -> Result<Self> {
        let (half, last) = (galvo.usable_field() / 2.0, f64::from(grid - 1));
        let arm = (half / 50.0).min(half / last / 4.0);
        // Whole hundredths are easier to compare with a measurement.
        let spacing = (2.0 * (half - arm) / last * 50.0).floor() / 50.0;
        ensure!(
            spacing > 0.0,
            "the field is too small for {} crosses a side",
            grid
        );
        let place = |index: u16| (f64::from(index) - last / 2.0) * spacing;
        let mut gcode = format!(
            "(Field calibration: {0} x {0} crosses, {spacing:.2} mm apart, in machine coordinates)\n\
         G21 G90 G17\nM3 S{1} F{2}\n",
            grid,
            power,
            speed * 60.0
        );
        let mut table = format!("{}\n", points::HEADER);
        let mut stroke = |from: [f64; 2], to: [f64; 2]| {
            let ([x0, y0], [x1, y1]) = (from, to);
            writeln!(gcode, "G53 G0 X{x0:.4} Y{y0:.4}\nG53 G1 X{x1:.4} Y{y1:.4}")
        };
        for (x, y) in (0..grid).flat_map(|y| (0..grid).map(move |x| (place(x), place(y)))) {
            stroke([x - arm, y], [x + arm, y])?;
            stroke([x, y - arm], [x, y + arm])?;
            writeln!(table, "{x:.2},{y:.2},,")?;
        }
        // A dash between the last two crosses of the bottom row shows which way up the plate lay.
        let dash = [place(grid - 1) - spacing / 2.0, place(0)];
        stroke([dash[0] - arm, dash[1]], [dash[0] + arm, dash[1]])?;
        gcode.push_str("M5\nM2\n");
        Ok(Self { gcode, table })
    }
}

/// A field correction, and how well it fits.
#[derive(Serialize)]
pub struct FieldCalibration {
    /// The calibration file.
    #[serde(skip)]
    pub text: String,
    /// How many points were measured.
    pub points: usize,
    /// The degree of the polynomial.
    pub degree: usize,
    /// How far the worst point was from its place.
    pub max_error_before_mm: f64,
    /// The largest miss of a point, when it is predicted from all the others.
    pub max_miss_mm: f64,
    /// The root mean square of those misses.
    pub rms_miss_mm: f64,
    /// How the head is really mounted, if the pattern came out mirrored, swapped or turned.
    pub mounting: Option<Mounting>,
    /// What is doubtful about the measurements.
    pub warnings: Vec<String>,
}

impl FieldCalibration {
    /// Fits the measured points of a CSV `table`, which errors call `name`.
    pub fn fit(galvo: &Galvo, name: &str, table: &str) -> Result<Self> {
        let (rows, blank) = points::parse(table)
            .map_err(|error| anyhow!("{name}:{}: {}", error.line, error.cause))?;
        let error =
            |row: &Row| (row.measured[0] - row.nominal[0]).hypot(row.measured[1] - row.nominal[1]);
        let found = remedy(&rows, galvo.mounting()).map_err(|error| anyhow!("{name}: {error}"))?;
        let mounting = found.unwrap_or(galvo.mounting());
        // The correction belongs to the head, so it is fitted along the head's axes.
        let (optics, head) = (galvo.optics(), Optics::default().mounted(mounting));
        // A pattern that was marked with a calibration in force refines it.
        let measurement = |row: &Row| Measurement {
            aimed: optics.corrected(row.nominal),
            measured: head.to_head(row.measured),
        };
        let points: Vec<_> = rows.iter().map(measurement).collect();
        for (row, Measurement { aimed, measured }) in rows.iter().zip(&points) {
            let off = (measured[0] - aimed[0]).hypot(measured[1] - aimed[1]);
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
                off <= half / 2.0,
                "{name}:{line}: the point is {off:.1} mm off; is it mistyped, or measured from another origin than the middle cross?"
            );
        }
        let fit = FieldFit::new(&points, galvo.usable_field() * mounting.spread())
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
        let kept = (found.is_some() || galvo.has_calibrated_mounting()).then_some(mounting);
        Ok(Self {
            text: calibration_text(&fit.correction, &galvo.geometry(), kept),
            mounting: found,
            points: rows.len(),
            degree: fit.degree,
            max_error_before_mm: rows.iter().map(error).fold(0.0, f64::max),
            max_miss_mm: worst,
            rms_miss_mm: (fit.misses.iter().map(|miss| miss * miss).sum::<f64>()
                / rows.len() as f64)
                .sqrt(),
            warnings,
        })
    }
}
