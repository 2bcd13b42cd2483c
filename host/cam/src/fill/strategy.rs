//! The fill strategies and their names.

use std::fmt;
use std::str::FromStr;

/// The pattern and order of a fill's marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
