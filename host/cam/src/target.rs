//! What a job needs to know of its machine.

use crate::geometry::Bounds;
use crate::writer::{Air, Pulses};

/// The machine that a job is made for.
#[derive(Clone, Debug)]
pub struct Target {
    /// What messages call it.
    pub name: String,
    /// What does the work.
    pub tool: Tool,
    /// The S word of full power or speed.
    pub max_s: f64,
    /// Where the tool or the spot can go. A side without a limit lies at infinity.
    pub reach: Bounds,
    /// The length of Z's travel, which is zero if there is no Z.
    pub z_travel: f64,
    /// The highest speed of the tool or the spot along X.
    pub top_speed: f64,
    /// Its highest acceleration along X.
    pub acceleration: f64,
    /// The mirrors, if there are any.
    pub scanner: Option<Scanner>,
    /// The output for air assist or coolant, if there is one.
    pub air: Option<Air>,
    /// The size of the largest job that its console takes.
    pub most_bytes: f64,
}

/// What M3, M4 and S drive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tool {
    /// A laser.
    Laser(Laser),
    /// A spindle.
    Spindle {
        /// Whether the machine waits by itself until the spindle is up to speed.
        waits: bool,
    },
    /// The machine file describes neither.
    Unknown,
}

/// What a laser can be told.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Laser {
    /// Whether its pulses follow position.
    pub is_synchronised: bool,
    /// Whether any output carries its power.
    pub takes_power: bool,
    /// Whether each change of power has to be latched into a port.
    pub latches_power: bool,
    /// Its own rate, if that is fixed, and its own pulse width, if a job can set one.
    pub pulses: Pulses,
    /// The lowest and the highest rate.
    pub pulse_rates: [f64; 2],
}

/// A galvanometer scanner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scanner {
    /// The side of the square that the mirrors use.
    pub field: f64,
    /// Whether marks have a dark run-up and run-out.
    pub skywriting: bool,
    /// The width of its wobble.
    pub wobble: f64,
    /// The speed of the stage that carries it, which is infinite if there is none.
    pub stage_speed: f64,
}
