//! How a scan head sits in its machine.

use serde::{Deserialize, Serialize};

/// From the mirrors to the machine: each mirror's sense first, then the swap, then the turn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Mounting {
    /// Whether the X mirror runs backwards.
    pub invert_x: bool,
    /// Whether the Y mirror does.
    pub invert_y: bool,
    /// Whether the X mirror moves the spot along Y, and the Y mirror along X.
    pub swap_xy: bool,
    /// The degrees by which the head is turned, anticlockwise as seen from above.
    pub rotation: f64,
}

impl Mounting {
    /// Where the X mirror and the Y mirror each move the spot. The two are orthonormal.
    pub fn axes(&self) -> [[f64; 2]; 2] {
        // Quarter turns must be exact, or a field that just fits its codes would be refused.
        let exact = |value: f64| if value.abs() < 1e-15 { 0.0 } else { value };
        let (sin, cos) = self.rotation.to_radians().sin_cos();
        let mut axes = [[cos, sin], [-sin, cos]].map(|axis| axis.map(exact));
        if self.swap_xy {
            axes.reverse();
        }
        for (axis, invert) in axes.iter_mut().zip([self.invert_x, self.invert_y]) {
            *axis = axis.map(|part| if invert { -part } else { part });
        }
        axes
    }

    /// The most that one mirror moves, for a motion of up to 1 along both X and Y.
    pub fn spread(&self) -> f64 {
        let [[x, y], _] = self.axes();
        x.abs() + y.abs()
    }

    /// The senses and the swap.
    pub fn flips(&self) -> [bool; 3] {
        [self.invert_x, self.invert_y, self.swap_xy]
    }

    /// The mounting with the least turn whose mirrors move the spot most nearly along `axes`.
    pub fn nearest(axes: [[f64; 2]; 2]) -> Self {
        let candidates = (0..8).map(|bits| {
            let mut flipped = Self {
                invert_x: bits & 1 != 0,
                invert_y: bits & 2 != 0,
                swap_xy: bits & 4 != 0,
                rotation: 0.0,
            };
            let pairs = flipped.axes().into_iter().zip(axes);
            let (cos, sin) = pairs.fold((0.0, 0.0), |(cos, sin), ([x, y], [u, v])| {
                (cos + x * u + y * v, sin + x * v - y * u)
            });
            flipped.rotation = f64::atan2(sin, cos).to_degrees();
            (cos, flipped)
        });
        let best = candidates.max_by(|a, b| a.0.total_cmp(&b.0));
        best.map_or_else(Self::default, |best| best.1)
    }

    /// The keys of `[galvo]` that say this, one to a line.
    pub fn keys(&self) -> String {
        format!(
            "invert_x = {}\ninvert_y = {}\nswap_xy = {}\nrotation = {:?}\n",
            self.invert_x, self.invert_y, self.swap_xy, self.rotation
        )
    }
}
