//! Blind vias in two steps, as Soares (2011) describes them.
//!
//! The focused beam opens a window in the copper. A wider beam, too weak for copper, then removes
//! the dielectric through that window and stops by itself on the pad beneath.

use std::f64::consts::FRAC_PI_4;

use super::pulses::PERCUSSION_SPOTS;
use super::work::by_nearness;
use super::{Operation, Planner, Tool, Work};
use crate::Result;
use crate::geometry::{Point, Region};
use crate::pcb::excellon::Hole;
use crate::pcb::{CHORD_MM, Step};

/// The wider beam stays at this share of the fluence that removes copper.
const BELOW_COPPER: f64 = 0.8;

/// A beam, and how often it visits each place.
#[derive(Clone, Copy)]
struct Beam {
    width: f64,
    /// How far inside a via's edge its middle stays.
    inset: f64,
    /// A via up to this diameter gets `pulses` in its middle, and a wider one `turns` over its area.
    in_place: f64,
    pulses: u32,
    turns: u32,
}

impl Planner<'_> {
    pub(super) fn open_vias(&mut self, vias: &[Hole]) -> Result<()> {
        let Some(laser) = self.settings.head.laser().filter(|_| !vias.is_empty()) else {
            return Ok(());
        };
        laser.check_copper()?;
        let (spot, material) = (laser.spot, laser.material);
        let too_small = vias.iter().filter(|via| via.diameter < spot);
        let too_small: Vec<Point> = too_small.map(|via| via.path.start()).collect();
        self.warn_at("vias narrower than the spot come out too wide", &too_small);

        let sparing =
            spot * (laser.fluence(spot) / (BELOW_COPPER * material.copper_threshold)).sqrt();
        let width = laser.via_spot.unwrap_or(sparing.max(2.0 * spot));
        let pulses_a_turn = FRAC_PI_4 * width * width / (laser.pitch() * self.line_pitch(width));
        let dosing = laser.dosing(material.dose_per_mm * laser.via_depth, width, pulses_a_turn)?;
        if dosing.fluence >= material.copper_threshold {
            self.warnings.push(format!(
                "the via spot has {:.1} J/cm², so it also removes the pad beneath unless copper reflects this laser",
                dosing.fluence
            ));
        }
        let window = Beam {
            width: spot,
            inset: spot / 2.0,
            in_place: PERCUSSION_SPOTS * spot,
            // As many as isolation gives each spot of its path.
            pulses: (f64::from(laser.repeats) * spot / laser.pitch()).ceil() as u32,
            turns: laser.repeats,
        };
        let dielectric = Beam {
            width,
            inset: 0.0,
            in_place: width,
            pulses: dosing.pulses,
            turns: dosing.turns,
        };
        let notes = [
            "windows in the copper".into(),
            format!(
                "{} mm of dielectric with a beam of {width:.3} mm, {:.1} J/cm2: {} pulses on each spot",
                laser.via_depth, dosing.fluence, dosing.pulses
            ),
        ];
        for (beam, note) in [window, dielectric].into_iter().zip(notes) {
            let works = by_nearness(self.via_works(vias, beam)?, self.position());
            self.add(Operation {
                note: Some(note),
                defocus: (beam.width.powi(2) - spot.powi(2)).sqrt() / laser.divergence,
                ..Operation::new(Step::Vias, Tool::Beam(1.0), beam.width, laser.speed, works)
            });
        }
        Ok(())
    }

    fn via_works(&self, vias: &[Hole], beam: Beam) -> Result<Vec<Work>> {
        let mut works = Vec::new();
        for via in vias {
            if via.diameter > beam.in_place {
                let centres = Region::stroke(&via.path, via.diameter - 2.0 * beam.inset, CHORD_MM);
                let paths = self.covering(beam.width, &centres)?;
                works.extend(paths.iter().map(|path| Work::along(path, 0.0, beam.turns)));
            } else if via.is_slot() {
                works.push(Work::along(&via.path, 0.0, beam.turns));
            } else {
                works.push(Work::Pulses(via.path.start(), beam.pulses));
            }
        }
        Ok(works)
    }
}
