//! The workpiece.

use anyhow::{Result, ensure};
use kurbo::{Point, Rect};

use super::material::{Material, positive};

/// The workpiece and its surroundings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Plate {
    /// Where it lies.
    pub bounds: Rect,
    /// How thick it is.
    pub thickness: f64,
    /// What it is made of.
    pub material: Material,
    /// The share of the beam's power that stays in it as heat.
    pub absorptivity: f64,
    /// The heat that each face loses, in W/(m² K).
    pub loss_w_per_m2_k: f64,
    /// The air's temperature, at which the plate starts.
    pub ambient_c: f64,
    /// The side of a grid cell, if not the usual.
    pub cell: Option<f64>,
}

impl Plate {
    /// A plate in air of 23 °C, with the absorptivity and the loss that fit Silveira's steel.
    pub fn new(bounds: Rect, thickness: f64, material: Material) -> Self {
        Self {
            bounds,
            thickness,
            material,
            absorptivity: 0.48,
            loss_w_per_m2_k: 6.5,
            ambient_c: 23.0,
            cell: None,
        }
    }

    /// Whether a point is on the plate or on its edge.
    pub fn contains(&self, point: Point) -> bool {
        self.bounds.overlaps(Rect::from_points(point, point))
    }

    pub fn check(&self, probes: &[Point]) -> Result<()> {
        positive("the plate's width", self.bounds.width())?;
        positive("the plate's height", self.bounds.height())?;
        positive("the plate's thickness", self.thickness)?;
        self.material.check()?;
        let (share, loss, ambient) = (self.absorptivity, self.loss_w_per_m2_k, self.ambient_c);
        ensure!(
            (0.0..=1.0).contains(&share),
            "the absorptivity must be between 0 and 1, not {share}"
        );
        ensure!(
            (0.0..f64::INFINITY).contains(&loss),
            "the heat loss must be zero or more, not {loss}"
        );
        ensure!(
            (-273.15..1e4).contains(&ambient),
            "{ambient} °C is no ambient temperature"
        );
        let Rect { x0, y0, x1, y1 } = self.bounds;
        for &probe in probes {
            let Point { x, y } = probe;
            ensure!(
                self.contains(probe),
                "the probe at {x},{y} is off the plate, which covers X {x0:.1} to {x1:.1} and Y {y0:.1} to {y1:.1}"
            );
        }
        Ok(())
    }
}
