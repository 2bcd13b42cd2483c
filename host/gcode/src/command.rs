//! What the interpreter hands on: commands with every modal state and offset resolved.
//!
//! Positions are machine coordinates in millimetres and degrees. Times are seconds.

/// The number of axes: X, Y, Z, A, B and C, in that order.
pub const AXES: usize = 6;

/// A point in machine coordinates.
pub type Position = [f64; AXES];

/// One thing for the machine to do.
#[derive(Clone, Debug, PartialEq)]
pub struct Command {
    /// The line of the job that asked for it, from 1.
    pub line: u32,
    /// What to do.
    pub action: Action,
}

impl Command {
    /// A place for [`Reader::read_into`](crate::Reader::read_into) to write to.
    #[doc(hidden)]
    pub const BLANK: Self = Self {
        line: 0,
        action: Action::End,
    };
}

/// The kinds of [`Command`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Action {
    /// Travel along a line or a curve.
    Move(Move),
    /// Stand still.
    Dwell {
        /// For how long.
        seconds: f64,
        /// The beam meanwhile.
        beam: Beam,
    },
    /// Travel in a line until the probe changes (G38.2 to G38.5).
    Probe {
        /// The longest move allowed.
        motion: Move,
        /// Whether contact ends the move. Otherwise the loss of contact does.
        towards: bool,
        /// Whether reaching the end without a change is a fault.
        required: bool,
    },
    /// Start, stop or change the spindle. A laser's state travels with each move instead.
    Spindle {
        /// Which way it turns, if at all.
        rotation: Rotation,
        /// The S word.
        speed: f64,
    },
    /// Set both coolant outputs.
    Coolant {
        /// M7.
        mist: bool,
        /// M8.
        flood: bool,
    },
    /// Switch an auxiliary output at this point of the path (M62 to M65).
    Output {
        /// The P word.
        index: u8,
        /// The new level.
        on: bool,
    },
    /// Come to rest and wait for the operator.
    Pause(Pause),
    /// Allow or forbid the operator's overrides (M48, M49).
    Overrides(bool),
    /// Show a MSG comment.
    Message(String),
    /// Change how the laser works from here on.
    Process(Process),
    /// Fire a counted train of laser pulses at the present point.
    Pulses {
        /// How many.
        count: u32,
        /// The S word.
        power: f64,
        /// Fire while passing (M748), where otherwise the machine stops first (M746).
        on_the_fly: bool,
    },
    /// Come to rest and run the machine's capture command (M750).
    Capture,
    /// The moves from `true` to `false` are a tap's (G33.1): their feed is pitch times spindle
    /// speed.
    Tapping(bool),
    /// Come to rest, and read a general input or wait for it (M66). The answer goes to
    /// [`Interpreter::report_input`](crate::Interpreter::report_input).
    Wait(InputWait),
    /// The program has ended (M2, M30).
    End,
}

/// What an [`Action::Wait`] waits for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct InputWait {
    /// The P word.
    pub input: u8,
    /// The level that ends the wait. Without one the input is only read.
    pub level: Option<bool>,
    /// Whether the input must change to that level.
    pub edge: bool,
    /// The longest wait.
    pub seconds: f64,
}

#[doc(hidden)]
impl Action {
    /// The way that it travels, if it does.
    #[inline]
    pub fn motion(&self) -> Option<&Move> {
        match self {
            Self::Move(motion) | Self::Probe { motion, .. } => Some(motion),
            _ => None,
        }
    }

    /// Whether the laser emits in it.
    #[inline]
    pub fn emits(&self) -> bool {
        match self {
            Self::Move(Move { beam, .. }) | Self::Dwell { beam, .. } => *beam != Beam::Off,
            Self::Pulses { .. } => true,
            _ => false,
        }
    }

    pub fn translate(&mut self, shift: &Position) {
        if let Self::Move(motion) | Self::Probe { motion, .. } = self {
            motion.translate(shift);
        }
    }
}

impl Move {
    pub(crate) fn translate(&mut self, shift: &Position) {
        for (axis, shift) in shift.iter().enumerate() {
            self.start[axis] += shift;
            self.end[axis] += shift;
        }
        match &mut self.shape {
            Shape::Line => {}
            Shape::Arc { axes, centre, .. } => *centre = [0, 1].map(|i| centre[i] + shift[axes[i]]),
            Shape::Spline { controls } => {
                *controls = controls.map(|[x, y]| [x + shift[0], y + shift[1]]);
            }
        }
    }
}

/// One stretch of path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Move {
    /// Where it starts.
    pub start: Position,
    /// Where it ends.
    pub end: Position,
    /// The way between the two.
    pub shape: Shape,
    /// How fast.
    pub feed: Feed,
    /// How it may join the next move.
    pub blend: Blend,
    /// The beam along it. Always off in a rapid.
    pub beam: Beam,
}

/// The geometry of a [`Move`]. Axes that the shape does not name move in proportion.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// A straight line.
    Line,
    /// An arc or helix. The radius changes evenly where those of start and end differ slightly.
    Arc {
        /// The plane's two axes: `[0, 1]` for G17, `[2, 0]` for G18, `[1, 2]` for G19.
        axes: [usize; 2],
        /// The centre on those axes.
        centre: [f64; 2],
        /// The angle in radians with all turns, positive from the first axis towards the second.
        sweep: f64,
    },
    /// A cubic Bézier curve in XY.
    Spline {
        /// The two inner control points.
        controls: [[f64; 2]; 2],
    },
}

/// The programmed speed of a [`Move`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Feed {
    /// As fast as the machine can.
    Rapid,
    /// Millimetres a second along XYZ, or degrees a second if only rotary axes move.
    PerSecond(f64),
    /// The seconds that the move should take (G93).
    Duration(f64),
}

/// How a move may join the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Blend {
    /// Stop at its end (G61.1).
    ExactStop,
    /// Stay on the path, and stop only at corners (G61).
    ExactPath,
    /// Round corners within this many millimetres, or the machine's own tolerance (G64).
    Within(Option<f64>),
}

/// Laser emission, with power as the S word.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Beam {
    /// No emission.
    Off,
    /// Constant power (M3).
    Constant(f64),
    /// Power in proportion to the share of the programmed feed reached (M4).
    Dynamic(f64),
}

/// A spindle's direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rotation {
    /// M5.
    Stopped,
    /// M3.
    Clockwise,
    /// M4.
    Anticlockwise,
}

/// Why the machine waits for its operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pause {
    /// M0.
    Program,
    /// M1.
    Optional,
    /// M60.
    Pallet,
    /// M6, for this tool.
    Tool(u32),
}

/// A laser process setting, which overrides the machine file until the job ends.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Process {
    /// `M740 P0|1|2`.
    Mode(PulseMode),
    /// `M741 P`: the distance between position-synchronised pulses, in millimetres.
    Pitch(f64),
    /// `M742 P`: pulses a second at a fixed rate.
    Rate(f64),
    /// `M743 P`: the pulses fired for each trigger.
    Burst(u32),
    /// `M744 P0|1|2 Q R`: no wobble, a circle or a figure eight, Q wide at R hertz.
    Wobble(Option<Wobble>),
    /// `M745 P0|1 Q`: skywriting at corners that turn by more than Q degrees.
    Skywriting(Option<f64>),
    /// `M747 P0..4 Q`: a scanner delay of Q seconds.
    Delay(Delay, f64),
    /// `M749 P`: which laser source fires.
    Source(u8),
    /// `M751 P`: a MOPA source's optical pulse width, in nanoseconds.
    OpticalWidth(u16),
}

/// What triggers laser pulses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum PulseMode {
    /// No pulses: the gate and the power alone.
    Continuous,
    /// A fixed rate, aligned to the start of each mark.
    FixedRate,
    /// One trigger for each pitch of travel.
    #[serde(rename = "pso")]
    Synchronised,
}

/// A fast pattern laid over the marked path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wobble {
    /// A figure eight, or else a circle.
    pub figure_eight: bool,
    /// The pattern's width in millimetres.
    pub diameter: f64,
    /// Turns a second.
    pub frequency: f64,
}

/// The delays of a scan card, in the order of `M747`'s P word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delay {
    /// From a mark's start to emission.
    LaserOn,
    /// From a mark's end to the end of emission.
    LaserOff,
    /// Rest after a jump.
    Jump,
    /// Rest after a mark.
    Mark,
    /// Rest at a corner inside a mark.
    Corner,
}
