//! From the spot's place on the work to the commands of the mirrors and the focus.
//!
//! A command is a mirror's angle, scaled so that its whole range is the field's width along Y in
//! millimetres. The beam meets the X mirror first.

use std::ops::{Add, Mul};

mod correction;
mod fit;
mod mounting;

pub use correction::{Correction, CorrectionError};
pub use fit::{FieldFit, Measurement};
pub use mounting::Mounting;

/// What lies between the mirrors and the work.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Lens {
    /// The spot is in proportion to the commands, as with a scanner that corrects itself.
    #[default]
    Ideal,
    /// The spot's distance from the axis is the focal length times the beam's angle to it.
    FTheta {
        /// In millimetres.
        focal_length: f64,
    },
    /// No lens after the mirrors (Pott 1998).
    None {
        /// From the Y mirror to the work, in millimetres.
        distance: f64,
        /// From the X mirror to the Y mirror.
        mirror_gap: f64,
    },
}

/// A scanner's geometry, and the measured correction of what that leaves out.
#[derive(Clone, Debug, Default)]
pub struct Optics {
    lens: Lens,
    /// Without a lens, the command for a radian.
    scale: f64,
    correction: Option<Correction>,
    /// Where each mirror moves the spot, unless that is along its own axis.
    axes: Option<[[f64; 2]; 2]>,
}

impl Optics {
    /// The correction is applied first, then the lens's geometry.
    pub fn new(lens: Lens, field: f64, correction: Option<Correction>) -> Self {
        let scale = match lens {
            Lens::None { distance, .. } => field / 2.0 / (field / 2.0 / distance).atan(),
            _ => 1.0,
        };
        Self {
            lens,
            scale,
            correction,
            axes: None,
        }
    }

    /// The same in a head that is mounted so. The correction and the lens turn with the head.
    #[must_use]
    pub fn mounted(mut self, mounting: Mounting) -> Self {
        self.axes = (mounting != Mounting::default()).then(|| mounting.axes());
        self
    }

    /// A vector of the machine, along the head's own axes.
    #[inline]
    pub fn to_head<T>(&self, [x, y]: [T; 2]) -> [T; 2]
    where
        T: Copy + Add<Output = T> + Mul<f64, Output = T>,
    {
        (self.axes).map_or([x, y], |axes| axes.map(|[u, v]| x * u + y * v))
    }

    /// A vector of the head, along the machine's axes.
    pub fn to_machine(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        (self.axes).map_or([x, y], |[u, v]| [0, 1].map(|i| x * u[i] + y * v[i]))
    }

    /// Whether the commands are in proportion to the spot's place.
    pub fn is_linear(&self) -> bool {
        self.lens == Lens::Ideal && self.correction.is_none()
    }

    /// Where the lens's geometry must aim, along the head's axes, for the spot to land on `spot`.
    pub fn corrected(&self, spot: [f64; 2]) -> [f64; 2] {
        let spot = self.to_head(spot);
        let shift = self
            .correction
            .as_ref()
            .map_or([0.0; 2], |grid| grid.at(spot));
        [spot[0] + shift[0], spot[1] + shift[1]]
    }

    /// The commands that put the spot at `spot`.
    pub fn command(&self, spot: [f64; 2]) -> [f64; 2] {
        let [x, y] = self.corrected(spot);
        match self.lens {
            Lens::Ideal => [x, y],
            Lens::FTheta { focal_length } => {
                let radius = (x * x + y * y).sqrt().max(1e-12);
                let (sin, cos) = (radius / focal_length).sin_cos();
                let angles = [(sin * x / radius).asin(), (sin * y / radius).atan2(cos)];
                angles.map(|angle| angle * focal_length)
            }
            Lens::None {
                distance,
                mirror_gap,
            } => [
                (x / (mirror_gap + y.hypot(distance))).atan() * self.scale,
                (y / distance).atan() * self.scale,
            ],
        }
    }

    /// Where these commands put the spot.
    pub fn spot(&self, command: [f64; 2]) -> [f64; 2] {
        // The map is close to the identity, so taking the miss off again and again converges.
        let mut spot = command;
        for _ in 0..100 {
            let reached = self.command(self.to_machine(spot));
            let miss = [reached[0] - command[0], reached[1] - command[1]];
            spot = [spot[0] - miss[0], spot[1] - miss[1]];
            if miss[0].abs().max(miss[1].abs()) < 1e-10 {
                break;
            }
        }
        self.to_machine(spot)
    }

    /// How much longer the beam's way to `spot` is than to the centre, where no lens evens it out.
    pub fn defocus(&self, spot: [f64; 2]) -> f64 {
        let [x, y] = self.to_head(spot);
        match self.lens {
            Lens::None {
                distance,
                mirror_gap,
            } => x.hypot(mirror_gap + y.hypot(distance)) - mirror_gap - distance,
            _ => 0.0,
        }
    }

    /// The largest command on the edge of the square from `-half` to `half`.
    pub fn widest_command(&self, half: f64) -> f64 {
        let edge = (-32..=32).flat_map(|step| {
            let along = half * f64::from(step) / 32.0;
            [[along, half], [along, -half], [half, along], [-half, along]]
        });
        edge.flat_map(|spot| self.command(spot))
            .fold(0.0, |most, command| command.abs().max(most))
    }
}

#[cfg(test)]
mod tests;
