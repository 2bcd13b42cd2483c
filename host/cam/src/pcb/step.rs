//! The processes that make a board.

use std::fmt;
use std::str::FromStr;

/// One process. A job runs its steps in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Step {
    /// Cut round every island of copper.
    Isolate,
    /// Remove all other copper too.
    Clear,
    /// Open blind vias: a window in the copper, and then the dielectric with a wider beam.
    Vias,
    /// Take the solder mask off the pads.
    Mask,
    /// Make the holes and slots.
    Drill,
    /// Cut the board out.
    Outline,
    /// Put solder paste on each pad.
    Paste,
    /// Melt the paste of each pad with the laser.
    Solder,
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Step {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let all = [
            Self::Isolate,
            Self::Clear,
            Self::Vias,
            Self::Mask,
            Self::Drill,
            Self::Outline,
            Self::Paste,
            Self::Solder,
        ];
        let step = all.into_iter().find(|step| step.to_string() == text);
        step.ok_or_else(|| {
            format!(
                "expected one of {}",
                all.map(|step| step.to_string()).join(", ")
            )
        })
    }
}
