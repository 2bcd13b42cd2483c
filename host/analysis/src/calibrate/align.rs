//! The angle between a scanner and its stage, from one line marked by each (Silveira 2020).

use anyhow::{Context, Result, ensure};
use serde::Serialize;
use stepgate_machine::Machine;

/// Where the line starts, and the longest that both the mirrors and the stage can mark from there.
fn room(machine: &Machine) -> Result<([f64; 2], f64)> {
    let (galvo, x) = (machine.galvo.as_ref().zip(machine.axis.get(0)))
        .with_context(|| format!("{} needs a [galvo] and an [axis.x] to align", machine.name))?;
    let middle = |axis| {
        let travel = machine.axis.get(axis).and_then(|axis| axis.travel);
        travel.map_or(0.0, |[low, high]| low.midpoint(high))
    };
    let by_stage = x.travel.map_or(f64::MAX, |[low, high]| (high - low) / 2.0);
    Ok(([0, 1].map(middle), by_stage.min(galvo.usable_field() / 2.0)))
}

/// The length of the line: the one `asked` for, or else nearly the longest.
pub fn alignment_length(machine: &Machine, asked: Option<f64>) -> Result<f64> {
    let (_, longest) = room(machine)?;
    let length = asked.unwrap_or((9.0 * longest).floor() / 10.0);
    ensure!(
        length > 0.0 && length <= longest,
        "the line can be at most {longest} mm long, for both the mirrors and the stage to mark it"
    );
    Ok(length)
}

/// The job that is run once on the stage and then once on the mirrors. `power` is the S word.
pub fn alignment_job(machine: &Machine, length: f64, speed: f64, power: f64) -> Result<String> {
    let ([x, y], _) = room(machine)?;
    let start = format!("G53 G0 X{x:.4} Y{y:.4}");
    Ok(format!(
        "(Alignment: run with scan.mode=stage-only, then with scan.mode=scanner-only)\n\
         G21 G90 G17\n{start}\nM3 S{power} F{}\nG53 G1 X{:.4}\nM5\n{start}\nM2\n",
        speed * 60.0,
        x + length
    ))
}

/// What the two lines say.
#[derive(Serialize)]
pub struct Alignment {
    /// The angle from the stage's line to the mirrors', anticlockwise.
    pub angle_degrees: f64,
    /// The `galvo.rotation` that takes it out.
    pub rotation_degrees: f64,
}

impl Alignment {
    /// The mirrors' line ends `gap` from the stage's, which is positive on the side of +Y.
    pub fn new(machine: &Machine, length: f64, gap: f64) -> Result<Self> {
        let galvo = machine.galvo.as_ref().context("there is no [galvo]")?;
        ensure!(
            gap.abs() <= length / 4.0,
            "a gap of {gap} mm is too wide for lines of {length} mm; give it in millimetres, \
             and find a mirrored or swapped head with `calibrate field` first"
        );
        // The thesis has acos(1 - (gap/length)²/2), which is the same but loses sign and digits.
        let angle_degrees = 2.0 * (gap / length / 2.0).asin().to_degrees();
        Ok(Self {
            angle_degrees,
            rotation_degrees: galvo.mounting().rotation + angle_degrees,
        })
    }
}
