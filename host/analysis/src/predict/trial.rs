//! Camargo's three kinds of test program, and the table of their measured times.

use std::fmt::Write;

use anyhow::bail;
use stepgate_files::Table;

use super::corner::{Corner, Leg};
use super::profile::Profile;
use super::vector::{Vector, norm};

const COLUMNS: [&str; 11] = [
    "program",
    "x1_mm",
    "y1_mm",
    "z1_mm",
    "x2_mm",
    "y2_mm",
    "z2_mm",
    "lines",
    "legs",
    "feed_mm_per_min",
    "measured_s",
];

/// What a [`Trial`] shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TrialKind {
    /// Short steps in one direction: the block time.
    Straight,
    /// A zigzag: the limits in corners.
    Corner,
    /// Back and forth: acceleration and jerk.
    Reversal,
}

/// A program that takes two steps in turn.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trial {
    /// The name of its file.
    pub name: String,
    /// The two steps in XYZ.
    pub steps: [[f64; 3]; 2],
    /// How many steps there are in all.
    pub lines: u32,
    /// The program goes out and back to stay within reach. This counts both ways.
    pub legs: u32,
    /// Millimetres a minute.
    pub feed: f64,
    /// How long the machine took, if it has been run.
    pub measured_s: Option<f64>,
}

impl Trial {
    /// The programs for these axes (0 is X). Each moves at most `travel_mm` in the positive
    /// directions, at `feed` millimetres a minute, and ends where it began.
    pub fn set(axes: &[usize], travel_mm: f64, feed: f64) -> Vec<Self> {
        let mut trials = Vec::new();
        let mut add = |name: String, steps: [Vector; 2], lines: u32| {
            let pair_mm = (0..3)
                .map(|axis| steps[0][axis] + steps[1][axis])
                .fold(0.0, f64::max);
            let pairs = (travel_mm / pair_mm + 1e-9).clamp(1.0, f64::from(lines / 4)) as u32;
            let legs = if pair_mm == 0.0 {
                1
            } else {
                (lines / (4 * pairs)) * 2
            };
            trials.push(Self {
                name: format!("{name}.nc"),
                steps,
                lines: if legs == 1 { lines } else { legs * pairs * 2 },
                legs,
                feed,
                measured_s: None,
            });
        };
        let step = |axis: usize, own: f64, others: f64| -> Vector {
            std::array::from_fn(|i| {
                if i == axis {
                    own
                } else {
                    others * f64::from(axes.contains(&i))
                }
            })
        };
        if let Some(&axis) = axes.first() {
            add("straight".into(), [step(axis, 0.002, 0.0); 2], 40_000);
        }
        for &axis in axes {
            let letter = ["x", "y", "z"][axis];
            // The last is long enough for the corner tolerance to show.
            let zigzags = [
                (0.01, 0.002, 0.2, 8000),
                (0.05, 0.01, 0.2, 4000),
                (0.2, 0.01, 0.2, 2000),
                (2.0, 0.1, 2.0, 800),
            ];
            for (s1, s2, others, lines) in zigzags.into_iter().filter(|_| axes.len() > 1) {
                add(
                    format!("corner-{letter}-{s1}"),
                    [s1, s2].map(|s| step(axis, s, others)),
                    lines,
                );
            }
            for (stroke, lines) in [(0.01, 4000), (0.1, 1600), (1.0, 500), (10.0, 160)] {
                let stroke = travel_mm.min(stroke);
                let steps = [stroke, -stroke].map(|s| step(axis, s, 0.0));
                add(format!("reversal-{letter}-{stroke}"), steps, lines);
            }
        }
        trials
    }

    /// Which of the three kinds it is.
    pub fn kind(&self) -> TrialKind {
        let [a, b] = self.steps;
        match (0..3).map(|i| a[i] * b[i]).sum::<f64>() / (norm(&a) * norm(&b)) {
            0.999_999_999.. => TrialKind::Straight,
            0.0.. => TrialKind::Corner,
            _ => TrialKind::Reversal,
        }
    }

    /// The G-code, in incremental moves from wherever the machine stands.
    pub fn program(&self) -> String {
        let mut text = format!(
            "(stepgate calibrate timing)\nG21 G91 G94 G1 F{}\n",
            self.feed
        );
        for line in 0..self.lines {
            let leg = line / (self.lines / self.legs).max(1);
            let sign = if leg.is_multiple_of(2) { 1.0 } else { -1.0 };
            for (letter, part) in "XYZ".chars().zip(self.steps[line as usize % 2]) {
                if part != 0.0 {
                    // The point is always there: without it, some controls count in micrometres.
                    let _ = write!(text, "{letter}{:.3}", sign * part);
                }
            }
            text.push('\n');
        }
        text + "G90\nM30\n"
    }

    /// The physical model's time in closed form, which is quick enough to fit with.
    pub fn predicted_s(&self, profile: &Profile) -> f64 {
        let mean_length = norm(&self.steps[0]).midpoint(norm(&self.steps[1]));
        let top_speed = (self.feed / 60.0).min(mean_length / profile.block_time);
        let legs = (self.steps).map(|step| Leg::straight(profile, &step, norm(&step) / top_speed));
        let corner = Corner::between(profile, [&legs[0], &legs[1]], profile.corner_tolerance);
        // Starting and stopping lose half a ramp each.
        let lost_s = legs[0]
            .ramp
            .change_seconds(corner.speed.min(legs[0].ramp.top_speed));
        f64::from(self.lines) * corner.seconds + f64::from(self.legs) * lost_s
    }

    /// The trials as CSV, with a column for their times.
    pub fn to_table(trials: &[Self]) -> String {
        let mut text = COLUMNS.join(",") + "\n";
        for trial in trials {
            let [[x1, y1, z1], [x2, y2, z2]] = trial.steps;
            let Self {
                name,
                lines,
                legs,
                feed,
                ..
            } = trial;
            let time = trial
                .measured_s
                .map_or(String::new(), |time| time.to_string());
            text += &format!("{name},{x1},{y1},{z1},{x2},{y2},{z2},{lines},{legs},{feed},{time}\n");
        }
        text
    }

    /// Reads such a table, also as a spreadsheet saves it. Times may be `m:ss` or `h:mm:ss`.
    pub fn from_table(text: &str) -> anyhow::Result<Vec<Self>> {
        let table = Table::parse(text)?;
        let mut rows = table.rows().iter().filter(|row| !row.is_comment);
        let Some((heading, places)) = rows.find_map(|row| Some((row, row.columns(COLUMNS)?)))
        else {
            bail!("no line names the columns {}", COLUMNS.join(", "));
        };
        rows.map(|row| {
            row.fits(heading)?;
            Self::from_cells(places.map(|place| row.cell(place))).map_err(|why| row.error(why))
        })
        .map(|trial| Ok(trial?))
        .collect()
    }

    fn from_cells(cells: [&str; COLUMNS.len()]) -> Result<Self, String> {
        let within = |column: usize, low: f64, high: f64| {
            let (name, cell) = (COLUMNS[column], cells[column]);
            // Steps have three decimals and are small. Elsewhere 1,500 and 1.500 could be either.
            let grouped = cell.rsplit_once([',', '.']).is_some_and(|(whole, last)| {
                last.len() == 3 && whole.len() <= 3 && !whole.starts_with('0')
            });
            if column > 6 && grouped && (column < 10 || cell.contains(',')) {
                return Err(format!(
                    "{name} is `{cell}`, which may have a thousands separator; remove it"
                ));
            }
            if cell.matches(':').count() == 2 && cell.ends_with(":00") {
                return Err(format!(
                    "{name} is `{cell}`, which a spreadsheet may have made of m:ss; write seconds"
                ));
            }
            let mut parts = cell
                .split(':')
                .map(|part| part.replace(',', ".").parse::<f64>().ok());
            let value = parts.try_fold(0.0, |sum, part| Some(sum * 60.0 + part?));
            let value = value.filter(|value| (low..=high).contains(value));
            value.ok_or_else(|| format!("{name} is `{cell}`, not a number from {low} to {high}"))
        };
        let mut steps = [[0.0; 3]; 2];
        for (index, part) in steps.as_flattened_mut().iter_mut().enumerate() {
            *part = within(1 + index, -1e3, 1e3)?;
        }
        if steps.iter().any(|step| norm(step) < 1e-6) {
            return Err("a step has no length".into());
        }
        if ["total", "sum"].contains(&cells[0].to_lowercase().as_str()) {
            return Err("a row of totals is no program; remove it".into());
        }
        Ok(Self {
            name: cells[0].into(),
            steps,
            lines: within(7, 2.0, 1e9)? as u32,
            legs: within(8, 1.0, 1e9)? as u32,
            feed: within(9, 1.0, 1e7)?,
            measured_s: (!cells[10].is_empty())
                .then(|| within(10, 1e-3, 1e6))
                .transpose()?,
        })
    }
}
