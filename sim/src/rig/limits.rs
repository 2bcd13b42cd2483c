//! What the virtual machine is held to.

/// What an axis or a mirror can stand.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    /// The lowest and highest position.
    pub travel: [f64; 2],
    /// The highest speed.
    pub velocity: f64,
    /// The highest acceleration.
    pub acceleration: f64,
}

impl Limits {
    /// Anything goes.
    pub const NONE: Self = Self {
        travel: [f64::NEG_INFINITY, f64::INFINITY],
        velocity: f64::INFINITY,
        acceleration: f64::INFINITY,
    };
}
