//! The modes that stay in force from line to line.

use crate::{Blend, Position, Rotation};

/// The interpreter's modes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Modal {
    /// What axis words do.
    pub(crate) motion: MotionMode,
    /// The plane of arcs, cycles and cutter compensation.
    pub(crate) plane: Plane,
    /// G20, or else G21.
    pub inches: bool,
    /// G91, or else G90.
    pub incremental: bool,
    /// G90.1, or else G91.1.
    pub absolute_centres: bool,
    /// What F means.
    pub(crate) feed_mode: FeedMode,
    /// Millimetres a minute, or a revolution in G95. Zero if there is none.
    pub feed: f64,
    /// The work coordinate system, from 0 for G54 to 8 for G59.3.
    pub system: usize,
    /// G61, G61.1 or G64.
    pub blend: Blend,
    /// G99, or else G98.
    pub retract_to_r: bool,
    /// G41 or G42, with the tool's radius in millimetres.
    pub(crate) compensation: Option<(Side, f64)>,
    /// What G43 or G43.1 adds to programmed positions.
    pub tool_offset: Position,
    /// M3, M4 or M5, on a laser too.
    pub rotation: Rotation,
    /// The S word.
    pub speed: f64,
    /// M7.
    pub mist: bool,
    /// M8.
    pub flood: bool,
    /// M48, or else M49.
    pub overrides: bool,
    /// The T word.
    pub selected_tool: u32,
    /// The tool in the spindle.
    pub tool: u32,
}

impl Default for Modal {
    fn default() -> Self {
        Self {
            motion: MotionMode::Rapid,
            plane: Plane::Xy,
            inches: false,
            incremental: false,
            absolute_centres: false,
            feed_mode: FeedMode::PerMinute,
            feed: 0.0,
            system: 0,
            blend: Blend::Within(None),
            retract_to_r: true,
            compensation: None,
            tool_offset: Position::default(),
            rotation: Rotation::Stopped,
            speed: 0.0,
            mist: false,
            flood: false,
            overrides: true,
            selected_tool: 0,
            tool: 0,
        }
    }
}

impl Modal {
    /// Millimetres in one unit of the program.
    pub fn mm_per_unit(&self) -> f64 {
        if self.inches { 25.4 } else { 1.0 }
    }

    /// Machine units in one unit of the program: rotary axes are always in degrees.
    pub(crate) fn scale(&self, axis: usize) -> f64 {
        if axis < 3 { self.mm_per_unit() } else { 1.0 }
    }

    /// The modes as the words of grbl's `$G` report, such as
    /// `G0 G54 G17 G21 G90 G94 M5 M9 T0 F0 S0`. F is in millimetres.
    pub fn words(&self) -> String {
        let codes = [
            self.motion.tenths(),
            self.system_tenths(),
            self.plane.tenths(),
            if self.inches { 200 } else { 210 },
            if self.incremental { 910 } else { 900 },
            match self.feed_mode {
                FeedMode::InverseTime => 930,
                FeedMode::PerMinute => 940,
                FeedMode::PerRevolution => 950,
            },
        ];
        let codes = codes.map(|tenths| format!("G{}", f64::from(tenths) / 10.0));
        let spindle = match self.rotation {
            Rotation::Clockwise => "M3",
            Rotation::Anticlockwise => "M4",
            Rotation::Stopped => "M5",
        };
        let coolant = match (self.mist, self.flood) {
            (true, true) => "M7 M8",
            (true, false) => "M7",
            (false, true) => "M8",
            (false, false) => "M9",
        };
        let [feed, speed] = [self.feed, self.speed].map(|value| (value * 1e3).round() / 1e3);
        let (codes, tool) = (codes.join(" "), self.selected_tool);
        format!("{codes} {spindle} {coolant} T{tool} F{feed} S{speed}")
    }

    pub(crate) fn system_tenths(&self) -> u16 {
        [540, 550, 560, 570, 580, 590, 591, 592, 593][self.system]
    }
}

/// The motion codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MotionMode {
    /// G0.
    Rapid,
    /// G1.
    Line,
    /// G2.
    Clockwise,
    /// G3.
    Anticlockwise,
    /// G5.
    Cubic,
    /// G5.1.
    Quadratic,
    /// G33.1.
    RigidTap,
    /// G38.2 to G38.5.
    Probe {
        /// Whether contact ends the move.
        towards: bool,
        /// Whether no change is a fault.
        required: bool,
    },
    /// A canned cycle.
    Cycle(Cycle),
    /// G80.
    Cancelled,
}

/// The canned cycles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cycle {
    /// G73.
    ChipBreak = 730,
    /// G74.
    LeftTap = 740,
    /// G81.
    Drill = 810,
    /// G82.
    DrillDwell = 820,
    /// G83.
    Peck = 830,
    /// G84.
    Tap = 840,
    /// G85.
    Bore = 850,
    /// G86.
    BoreStop = 860,
    /// G89.
    BoreDwell = 890,
}

impl MotionMode {
    /// The mode of a G number times ten.
    #[inline]
    pub(crate) fn from_tenths(tenths: u16) -> Option<Self> {
        Some(match tenths {
            0 => Self::Rapid,
            10 => Self::Line,
            20 => Self::Clockwise,
            30 => Self::Anticlockwise,
            50 => Self::Cubic,
            51 => Self::Quadratic,
            331 => Self::RigidTap,
            382..=385 => Self::Probe {
                towards: tenths < 384,
                required: tenths.is_multiple_of(2),
            },
            730 => Self::Cycle(Cycle::ChipBreak),
            740 => Self::Cycle(Cycle::LeftTap),
            800 => Self::Cancelled,
            810 => Self::Cycle(Cycle::Drill),
            820 => Self::Cycle(Cycle::DrillDwell),
            830 => Self::Cycle(Cycle::Peck),
            840 => Self::Cycle(Cycle::Tap),
            850 => Self::Cycle(Cycle::Bore),
            860 => Self::Cycle(Cycle::BoreStop),
            890 => Self::Cycle(Cycle::BoreDwell),
            _ => return None,
        })
    }

    pub(crate) fn tenths(self) -> u16 {
        match self {
            Self::Rapid => 0,
            Self::Line => 10,
            Self::Clockwise => 20,
            Self::Anticlockwise => 30,
            Self::Cubic => 50,
            Self::Quadratic => 51,
            Self::RigidTap => 331,
            Self::Probe { towards, required } => {
                382 + 2 * u16::from(!towards) + u16::from(!required)
            }
            Self::Cycle(cycle) => cycle as u16,
            Self::Cancelled => 800,
        }
    }
}

/// The working plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Plane {
    /// G17.
    Xy,
    /// G18.
    Zx,
    /// G19.
    Yz,
}

impl Plane {
    /// The plane's two axes, then the one across it.
    pub(crate) fn axes(self) -> [usize; 3] {
        match self {
            Self::Xy => [0, 1, 2],
            Self::Zx => [2, 0, 1],
            Self::Yz => [1, 2, 0],
        }
    }

    pub(crate) fn tenths(self) -> u16 {
        170 + 10 * self as u16
    }
}

/// What the F word means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FeedMode {
    /// G93: the move takes 1/F minutes.
    InverseTime,
    /// G94.
    PerMinute,
    /// G95, at the programmed spindle speed.
    PerRevolution,
}

/// The side of the path on which the tool stays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    /// G41.
    Left,
    /// G42.
    Right,
}
