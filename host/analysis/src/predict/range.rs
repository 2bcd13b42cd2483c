//! Noticing where a job is unlike the programs that a profile was fitted to.

use stepgate_gcode::{Feed, Move, Shape};

use super::camargo::LARGEST_STEP_MM;
use super::profile::{FittedRange, Profile};

/// A smaller share of the cuts is not worth a warning.
const NOTABLE: f64 = 0.01;
/// Room for rounding in the job's coordinates.
const MARGIN: f64 = 1.001;

#[derive(Debug)]
pub(super) struct Watch {
    fitted: Option<FittedRange>,
    camargo: bool,
    cuts: u64,
    /// For each way of being outside: how many cuts are, and the line of the first.
    outside: [(u64, u32); 6],
}

impl Watch {
    pub fn new(profile: &Profile) -> Self {
        Self {
            fitted: profile.fitted,
            camargo: profile.camargo,
            cuts: 0,
            outside: Default::default(),
        }
    }

    pub fn see(&mut self, motion: &Move, length: f64, programmed_s: f64, line: u32) {
        let turns = motion.rotary_length() > 0.0;
        let cuts = motion.feed != Feed::Rapid;
        let fitted = self.fitted.filter(|_| cuts && length > 0.0);
        let far =
            |axis: usize| (motion.end[axis] - motion.start[axis]).abs() > LARGEST_STEP_MM * MARGIN;
        let found = [
            fitted.is_some_and(|range| length * MARGIN < range.shortest),
            fitted.is_some_and(|range| length > range.longest * MARGIN),
            fitted.is_some_and(|range| length / programmed_s > range.max_feed * MARGIN),
            fitted.is_some() && motion.shape != Shape::Line,
            turns,
            self.camargo && cuts && (0..3).any(far),
        ];
        self.cuts += u64::from(cuts || turns);
        for ((count, first), _) in self
            .outside
            .iter_mut()
            .zip(found)
            .filter(|&(_, found)| found)
        {
            *count += 1;
            if *count == 1 {
                *first = line;
            }
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let [shortest, longest, feed] = self.fitted.map_or([0.0; 3], |range| {
            [
                range.shortest,
                range.longest,
                (range.max_feed * 60.0).round(),
            ]
        });
        let outside = "outside the fitted range";
        let findings = [
            format!("are shorter than {shortest} mm, {outside}"),
            format!("are longer than {longest} mm, {outside}"),
            format!("are faster than F{feed}, {outside}"),
            format!("are curves, {outside}"),
            "turn a rotary axis, whose limits are not modelled".to_owned(),
            format!(
                "move an axis over {LARGEST_STEP_MM} mm, where Camargo's formulas give length over feed"
            ),
        ];
        let shares = self
            .outside
            .map(|(count, first)| (count as f64 / self.cuts as f64, first));
        let notable = findings
            .iter()
            .zip(shares)
            .filter(|(_, (share, _))| *share >= NOTABLE);
        notable
            .map(|(finding, (share, first))| {
                format!(
                    "{:.0} % of the cuts {finding} (first on line {first})",
                    share * 100.0
                )
            })
            .collect()
    }
}
