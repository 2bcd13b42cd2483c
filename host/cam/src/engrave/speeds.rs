//! An engraving at other speeds and with other turns, by the formulas.

use stepgate_plot::{Chart, Figure};

use super::job::EngravingJob;
use super::pocket::Turn;

/// The points of a curve.
const STEPS: u32 = 100;

/// The whole depth at one speed and with one kind of turn.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    /// The programmed speed.
    pub speed: f64,
    /// As much of it as the machine reaches on a typical line.
    pub reached: f64,
    /// The kind of turn.
    pub turns: &'static str,
    /// The layers that reach the depth exactly.
    pub layers: f64,
    /// The mean time for a line and its turn.
    pub line_s: f64,
    /// The time for all layers.
    pub time_s: f64,
    /// The share of the laser's possible pulses that reach the work.
    pub power_used: f64,
    /// Whether heat builds up.
    pub too_hot: bool,
}

/// Compares speeds and turns for a job's pocket, at the pulse energy of its first stage.
pub struct SpeedStudy<'a> {
    job: &'a EngravingJob,
    other_ramp_s: Option<f64>,
    typical_line: f64,
}

impl<'a> SpeedStudy<'a> {
    /// With `other_ramp_s`, it also covers a scanner whose ramps all take that long.
    pub fn new(job: &'a EngravingJob, other_ramp_s: Option<f64>) -> Self {
        Self {
            job,
            other_ramp_s,
            typical_line: job.pocket.typical_line(),
        }
    }

    /// One row for each kind of turn.
    fn rows_at(&self, speed: f64) -> Vec<Row> {
        let EngravingJob {
            pocket,
            drive,
            recipe,
            ..
        } = self.job;
        let turns = [
            Some(("synchronised", drive.turn(speed, false))),
            Some(("skywriting", drive.turn(speed, true))),
            self.other_ramp_s
                .map(|ramp| ("fixed ramps", Turn::FixedTime(ramp))),
        ];
        let row = |(turns, turn): (_, Turn)| {
            let at = pocket.at(speed, turn);
            Row {
                speed,
                reached: turn.reached(self.typical_line, speed).min(drive.top_speed),
                turns,
                layers: at.layers,
                line_s: at.line_s,
                time_s: at.time_s,
                power_used: at.power_used,
                too_hot: speed <= recipe.heat_limit,
            }
        };
        turns.into_iter().flatten().map(row).collect()
    }

    /// The rows of the job's own speeds and of the `listed` ones. With none listed, it takes some
    /// around the job's that the machine reaches.
    pub fn table(&self, listed: &[f64]) -> Vec<Row> {
        let mut speeds: Vec<_> = self
            .job
            .stages
            .iter()
            .map(|stage| stage.pen.speed)
            .collect();
        if listed.is_empty() {
            let limit = self.job.recipe.heat_limit;
            let base = if limit > 0.0 { limit } else { speeds[0] };
            let around = [0.5, 1.0, 3.0].map(|factor| factor * base);
            speeds.extend(
                around
                    .into_iter()
                    .filter(|&speed| speed <= self.job.top_speed()),
            );
        }
        speeds.extend(listed);
        speeds.sort_by(f64::total_cmp);
        speeds.dedup();
        speeds
            .into_iter()
            .flat_map(|speed| self.rows_at(speed))
            .collect()
    }

    /// The time, the time saved and the power used, against the speed up to the machine's highest.
    pub fn figure(&self) -> Figure {
        let stages = &self.job.stages;
        let fastest = stages
            .iter()
            .map(|stage| stage.pen.speed)
            .fold(0.0, f64::max);
        let top = self.job.top_speed().clamp(fastest, 5.0 * fastest);
        let speeds = (1..=STEPS).map(|step| top * f64::from(step) / f64::from(STEPS));
        let sweep: Vec<_> = speeds.map(|speed| self.rows_at(speed)).collect();
        let reference = sweep[0].len() - 1;
        let chart = |title: &str, unit: &str, value: &dyn Fn(&[Row], usize) -> f64| {
            let mut chart = Chart::new(title, "speed (mm/s)", unit);
            chart.subtitle("by the formulas, for the whole depth");
            for (kind, row) in sweep[0].iter().enumerate() {
                chart.series(
                    row.turns,
                    sweep
                        .iter()
                        .map(|rows| [rows[kind].speed, value(rows, kind)]),
                );
            }
            for stage in stages {
                let (speed, kind) = (stage.pen.speed, usize::from(stage.skywrites));
                chart.dots(stage.name, [[speed, value(&self.rows_at(speed), kind)]]);
            }
            chart
        };
        let saved = format!("Time saved against {}", sweep[0][reference].turns);
        Figure::new(1)
            .panel(chart("Time", "seconds", &|rows, kind| rows[kind].time_s))
            .panel(chart(&saved, "%", &|rows, kind| {
                100.0 * (1.0 - rows[kind].time_s / rows[reference].time_s)
            }))
            .panel(chart(
                "Use of the laser's mean power",
                "%",
                &|rows, kind| 100.0 * rows[kind].power_used,
            ))
    }
}
