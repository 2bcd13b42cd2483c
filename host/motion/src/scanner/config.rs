//! What the planner knows of a scanner. Units are millimetres, seconds and hertz.

use stepgate_gcode::Wobble;
use stepgate_protocol::Channel;

use crate::optics::Optics;
use crate::rotary::Wrap;

/// A two-mirror scanner, and how it works with the X and Y axes under it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScannerConfig {
    /// The width that the whole range of codes covers.
    pub field: f64,
    /// The side of the square that the mirrors stay inside.
    pub usable_field: f64,
    /// The highest speed of each mirror.
    pub max_velocity: f64,
    /// The highest acceleration of each mirror.
    pub max_acceleration: f64,
    /// For a scanner whose changes of speed all take the same time, that time.
    pub acceleration_time: Option<f64>,
    /// How long the mirrors trail their commands.
    pub tracking_lag: f64,
    /// How far the third channel's whole range of codes moves the focus.
    pub focus_range: Option<f64>,
    /// From the spot's place to the mirrors' commands.
    pub optics: Optics,
    /// How the stage takes part.
    pub stage: StageMode,
    /// The speed of rapids, if they are to be slower than the mirrors allow.
    pub jump_speed: Option<f64>,
    /// Whether marks are entered and left at full speed.
    pub skywriting: bool,
    /// The turn, in degrees, beyond which a corner gets skywriting or the corner delay.
    pub corner_angle: f64,
    /// The delays, in the order of [`stepgate_gcode::Delay`].
    pub delays: [f64; 5],
    /// The pattern laid over marks.
    pub wobble: Option<Wobble>,
    /// The pulses for each trigger.
    pub burst: u32,
    /// The conveyor's usual velocity in X and Y, or zero if it is not known.
    pub conveyor_velocity: [f64; 2],
    /// The rotary that jobs are wrapped on, whose work is round.
    pub wrap: Option<Wrap>,
    /// With one, the table is for a conveyor that keeps exactly that velocity in the table's time.
    #[doc(hidden)]
    pub belt: Option<BeltPlan>,
}

/// How a table makes up for what the board leaves out when it adds a conveyor to the mirrors.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct BeltPlan {
    /// How much faster than the belt's usual speed the table is planned, feeds included. The rate
    /// of time then has room to follow a belt that runs fast.
    pub gearing: f64,
    /// What the board adds to the mirrors' commands in each second of the table.
    pub added: [f64; 2],
}

/// How a stage under a scanner takes part.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum StageMode {
    /// It moves smoothly during marks, and the mirrors do the rest.
    #[default]
    Synchronous,
    /// It stands still during marks. The work is cut into fields that overlap by this much.
    StepAndScan {
        /// The width that two neighbouring fields share.
        overlap: f64,
    },
    /// It never moves.
    ScannerOnly,
}

impl ScannerConfig {
    /// A perfect scanner with no delays that uses its whole field.
    pub fn new(field: f64, max_velocity: f64, max_acceleration: f64) -> Self {
        Self {
            field,
            usable_field: field,
            max_velocity,
            max_acceleration,
            acceleration_time: None,
            tracking_lag: 0.0,
            focus_range: None,
            optics: Optics::default(),
            stage: StageMode::Synchronous,
            jump_speed: None,
            skywriting: false,
            corner_angle: 30.0,
            delays: [0.0; 5],
            wobble: None,
            burst: 1,
            conveyor_velocity: [0.0; 2],
            wrap: None,
            belt: None,
        }
    }

    /// How far the mirrors deflect the spot in X and Y, and how far the third channel lifts the
    /// focus above the work, when the three channels stand at `units`.
    pub fn deflection(&self, units: [i64; 3]) -> [f64; 3] {
        let share = units.map(|units| units as f64 / Channel::MIRROR_UNITS);
        let [x, y] = self
            .optics
            .spot([share[0] * self.field, share[1] * self.field]);
        let lift = |range: f64| self.optics.defocus([x, y]) - share[2] * range;
        let mut deflection = [x, y, self.focus_range.map_or(0.0, lift)];
        if let Some(wrap) = self.wrap {
            deflection[wrap.flat] = wrap.arc(deflection[wrap.flat]);
        }
        deflection
    }

    /// Whether the mirrors' commands are in proportion to the spot's place.
    pub(crate) fn is_linear(&self) -> bool {
        self.optics.is_linear() && self.wrap.is_none()
    }

    pub(crate) fn gearing(&self) -> f64 {
        self.belt.map_or(1.0, |belt| belt.gearing)
    }

    /// The least time for a feed hold: it then adds a fifth of the mirrors' acceleration at most.
    ///
    /// The laser waits for the mirrors in table time, so a hold shifts it along the path. The
    /// floor spreads that shift thinly over many pulses, and the queue still holds half of it.
    pub(crate) fn hold_seconds(&self) -> f64 {
        const GENTLE_S: f64 = 0.03;
        let ramp_s = self.max_velocity / self.max_acceleration;
        GENTLE_S.max(5.0 * ramp_s.max(self.acceleration_time.unwrap_or(0.0)))
    }
}

/// A stage axis that moves under the mirrors.
#[derive(Clone, Copy, Debug)]
pub(super) struct StageAxis {
    pub speed: f64,
    pub acceleration: f64,
    pub travel: [f64; 2],
}
