//! All that may spoil a part, worded for the user.

use super::support::Island;
use super::{Exposure, Model, Scanner, Settings};
use crate::geometry::Point;

impl Model {
    /// `thin_layers` have a wall thinner than the spot, and `lost_layers` a part just below them
    /// that is thinner than a layer.
    pub(super) fn warnings(
        &self,
        settings: &Settings,
        islands: &[Island],
        thin_layers: &[(usize, Point)],
        lost_layers: &[(usize, Point)],
    ) -> Vec<String> {
        const LISTED: usize = 10;
        let mut warnings = self.doubts.clone();
        if let Some(&[x, y, z]) = self.open_edges.first() {
            let Point { x, y } = settings.placed(Point::new(x, y));
            warnings.push(format!(
                "the mesh is open: {} edges lack a second triangle, one of them at X{x:.2} Y{y:.2}, {z:.2} mm up; \
                 gaps in a layer's outline were closed with straight lines",
                self.open_edges.len()
            ));
        }
        if self.flipped_edges > 0 {
            warnings.push(format!(
                "triangles face opposite ways at {} edges of the mesh; where bodies overlap, the overlap stays empty",
                self.flipped_edges
            ));
        }
        warnings.extend(islands.iter().take(LISTED).map(|Island { layer, at, area }| {
            format!("unsupported island of {area:.3} mm² at X{:.2} Y{:.2} in layer {layer}; turn the part with --rotate or add a support", at.x, at.y)
        }));
        if islands.len() > LISTED {
            warnings.push(format!(
                "{} more unsupported islands; --json lists them all",
                islands.len() - LISTED
            ));
        }
        if let Some((layer, Point { x, y })) = thin_layers.first() {
            warnings.push(format!(
                "{} layers have a wall thinner than the spot, which comes out too thick; the first is at X{x:.2} Y{y:.2} in layer {layer}",
                thin_layers.len()
            ));
        }
        if let Some((layer, Point { x, y })) = lost_layers.first() {
            warnings.push(format!(
                "parts thinner than a layer are left out at {} heights, the first at X{x:.2} Y{y:.2} below layer {layer}; use a thinner --layer, or turn the part",
                lost_layers.len()
            ));
        }
        warnings
    }
}

impl Settings {
    /// Where a part of this size asks for more than the machine or the light can give.
    pub(super) fn misfits(&self, [width, depth, height]: [f64; 3]) -> Vec<String> {
        let mut misfits = Vec::new();
        let room = self.reach;
        let mut is_too_large = height + self.cycle.peel > room[2];
        if let Exposure::Scan(scanner) = &self.exposure {
            is_too_large |= width > room[0] || depth > room[1];
            misfits.extend(scanner.misfits(self.dose(None)));
        }
        let Some(platform) = self.platform else {
            misfits.push("the machine has no Z axis to move the platform".into());
            return misfits;
        };
        if is_too_large {
            misfits.push(format!(
                "the part measures {width:.1} x {depth:.1} x {height:.1} mm, but the machine reaches only {} x {} x {} mm",
                room[0], room[1], room[2]
            ));
        }
        if self.cycle.peel_speed.max(self.cycle.return_speed) > platform.max_speed {
            misfits.push(format!(
                "the platform moves at {} mm/s at most, so its moves take longer than the cycle asks",
                platform.max_speed
            ));
        }
        let steps = self.layer * platform.steps_per_mm;
        if steps < 10.0 && (steps - steps.round()).abs() > 0.01 {
            misfits.push(format!(
                "a layer is {steps:.2} steps of the platform, so layers differ in thickness"
            ));
        }
        misfits
    }
}

impl Scanner {
    fn misfits(&self, dose: f64) -> Vec<String> {
        let mut misfits = Vec::new();
        if self.pitch > 1.001 * self.spot {
            misfits.push(format!(
                "the pitch of {} mm is wider than a cured line of {} mm, so resin stays liquid between the lines",
                self.pitch, self.spot
            ));
        }
        // The time in which the spot covers one pitch from rest, over that at full speed.
        let excess = self.speed_and_share(dose).0 * (2.0 / (self.acceleration * self.pitch)).sqrt();
        if excess > 3.0 {
            misfits.push(format!(
                "the spot slows down for corners, which get up to {excess:.0} times the dose; {}",
                match self.least_power {
                    1.0 => "dim the beam and give its --laser-power",
                    _ => "lower --max-speed",
                }
            ));
        }
        misfits
    }
}
