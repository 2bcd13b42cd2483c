//! The fill strategies and their names.

use crate::fields::Fields;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;

/// The pattern and order of a fill's marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Strategy {
    /// Parallel lines, all in one direction.
    Unidirectional,
    /// Parallel lines, there and back.
    Bidirectional,
    /// Bidirectional, and turned by an angle each pass.
    Rotating,
    /// From the edge to the middle without lifting.
    SpiralInward,
    /// From the middle to the edge without lifting.
    SpiralOutward,
    /// Islands with crossed directions, in an order that keeps neighbours apart.
    Chessboard,
    /// Parallel lines in a seeded random order.
    Random,
    /// Hilbert's space-filling curve.
    Hilbert,
    /// Closed rings parallel to the outline.
    Contour,
}

impl Strategy {
    /// Every strategy.
    pub const ALL: [Self; 9] = [
        Self::Unidirectional,
        Self::Bidirectional,
        Self::Rotating,
        Self::SpiralInward,
        Self::SpiralOutward,
        Self::Chessboard,
        Self::Random,
        Self::Hilbert,
        Self::Contour,
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        self.names()[0]
    }

    /// Its name, then what else people call it.
    pub fn names(self) -> &'static [&'static str] {
        match self {
            Self::Unidirectional => &["unidirectional", "uni"],
            Self::Bidirectional => &["bidirectional", "bi", "zigzag"],
            Self::Rotating => &["rotating", "rotated", "turned", "alternating"],
            Self::SpiralInward => &["spiral-in", "spiral", "spiral-inward"],
            Self::SpiralOutward => &["spiral-out", "spiral-outward"],
            Self::Chessboard => &["chessboard", "checkerboard", "islands"],
            Self::Random => &["random"],
            Self::Hilbert => &["hilbert"],
            Self::Contour => &["contour", "contour-parallel", "offset"],
        }
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Strategy {
    type Err = crate::Error;

    fn from_str(name: &str) -> crate::Result<Self> {
        let known = Self::ALL
            .into_iter()
            .find(|strategy| strategy.names().contains(&name));
        known.ok_or_else(|| {
            let all = Self::ALL.map(Self::name).join(", ");
            crate::Error::Setting(format!("there is no strategy {name:?}; choose from {all}"))
        })
    }
}

/// The order in which a chessboard's islands are marked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum IslandOrder {
    /// The order of Silveira (2020), repeated in every block of four by four.
    Scattered,
    /// Row after row, there and back.
    Rows,
    /// A seeded random order.
    Random,
}

/// How to fill a region.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Fill {
    /// The pattern.
    pub strategy: Strategy,
    /// The distance between neighbouring marks.
    pub spacing: f64,
    /// The direction of the first pass, in degrees from the X axis.
    pub angle: f64,
    /// The degrees added with each pass.
    pub turn: f64,
    /// How often the region is covered.
    pub passes: u32,
    /// Whether each pass ends with the region's edges.
    pub outline: bool,
    /// The speed of those edges, if not the hatch's.
    pub outline_speed: Option<f64>,
    /// Their S word, if not the hatch's.
    pub outline_power: Option<f64>,
    /// How far the hatch stays inside the edges. Without it, that is half the spacing if the
    /// outline has a speed or a power of its own, and otherwise nothing.
    pub inset: Option<f64>,
    /// The seed of every random order.
    pub seed: u64,
    /// The largest side of a chessboard's islands. Without it there are four by four.
    pub island: Option<f64>,
    /// The order of a chessboard's islands.
    pub island_order: IslandOrder,
    /// The scanner's reach, if a stage carries it.
    pub fields: Option<Fields>,
}
