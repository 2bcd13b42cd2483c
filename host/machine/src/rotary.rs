//! What the work on a rotary axis gives the planner and the simulator, and asks of the machine.

use std::f64::consts::PI;

use stepgate_motion::{Surface, Wrap};

use super::axis::Along;
use super::{AXIS_NAMES, Axis, KeyError, Kinematics, Machine, require};

/// By how much the edges of a strip lie below its crest, unless the machine file gives its width.
const USUAL_SAG_MM: f64 = 0.1;

/// The flat axis that goes round the work on axis `index`, and the millimetres in a degree.
fn around(index: usize, axis: &Axis) -> Option<(usize, f64)> {
    // A roller moves the surface as far as its own, whatever lies on it.
    let driven = axis
        .diameter
        .map(|work| axis.roller_diameter.unwrap_or(work))?;
    let usual = if index == 4 { Along::Y } else { Along::X };
    let flat = usize::from(axis.lies_along.unwrap_or(usual) == Along::X);
    Some((flat, PI * driven / 360.0))
}

impl Machine {
    /// What a turn of each rotary axis is worth on the part.
    #[doc(hidden)]
    pub fn surface(&self) -> Surface {
        let mut surface = Surface::default();
        for (index, axis) in self.axis.iter().filter(|&(index, _)| index >= 3) {
            if let Some((flat, mm_per_degree)) = around(index, axis) {
                surface.0[index - 3][flat] = mm_per_degree;
            }
        }
        surface
    }

    /// The rotary that stands in for X or Y.
    #[doc(hidden)]
    pub fn wrap(&self) -> Option<Wrap> {
        let (rotary, axis) = self.axis.iter().find(|(_, axis)| axis.wrap)?;
        let ((flat, mm_per_degree), radius) = (around(rotary, axis)?, axis.diameter? / 2.0);
        let usual = (8.0 * radius * USUAL_SAG_MM).sqrt().min(radius);
        Some(Wrap {
            flat,
            rotary,
            mm_per_degree,
            radius,
            strip: axis.strip_width.unwrap_or(usual),
        })
    }

    pub(super) fn check_rotaries(&self) -> Result<(), KeyError> {
        for (index, axis) in self.axis.iter() {
            let rule = |holds: bool, key: &str, message: &str| {
                require(holds, format!("axis.{}.{key}", AXIS_NAMES[index]), message)
            };
            let Some(diameter) = axis.diameter else {
                let keys = [
                    ("roller_diameter", axis.roller_diameter.is_some()),
                    ("lies_along", axis.lies_along.is_some()),
                    ("wrap", axis.wrap),
                    ("strip_width", axis.strip_width.is_some()),
                ];
                for (key, is_set) in keys {
                    rule(!is_set, key, "needs `diameter`, that of the work")?;
                }
                continue;
            };
            rule(index >= 3, "diameter", "is for a rotary axis: a, b or c")?;
            for (key, mm) in [
                ("diameter", axis.diameter),
                ("roller_diameter", axis.roller_diameter),
            ] {
                let is_sound = mm.is_none_or(|mm| (0.5..=1e4).contains(&mm));
                rule(is_sound, key, "must be from 0.5 to 10000 mm")?;
            }
            rule(
                (axis.strip_width).is_none_or(|mm| (0.05..=diameter / 2.0).contains(&mm)),
                "strip_width",
                "must be from 0.05 mm to half the diameter; further out the beam only grazes the work",
            )?;
            let others = self.axis.iter().filter(|&(other, _)| other != index);
            let obstacles = [
                (
                    others.filter(|(_, it)| it.diameter.is_some()).count() > 0,
                    "a diameter on a second axis",
                ),
                (
                    self.motion.kinematics == Kinematics::CoreXy,
                    "CoreXY, whose motors cannot hold one axis still",
                ),
                (self.conveyor.is_some(), "a conveyor"),
                (axis.limit_switches, "limit switches on this axis"),
                (
                    self.parks_stage(),
                    "`scan.mode = \"scanner-only\"`, in which nothing turns",
                ),
            ];
            for (stands, what) in obstacles {
                rule(
                    !(axis.wrap && stands),
                    "wrap",
                    &format!("cannot go with {what}"),
                )?;
            }
        }
        Ok(())
    }
}
