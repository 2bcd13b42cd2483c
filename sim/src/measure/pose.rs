//! Where the machine is and what it emits.

pub(crate) const AXIS_NAMES: [&str; 6] = ["x", "y", "z", "a", "b", "c"];

/// The machine at one moment.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pose {
    /// The carriages.
    pub axes: [f64; 6],
    /// Where they alone put the tool on the work, which is unrolled if it is round.
    pub carried: [f64; 3],
    /// What the scanner adds to X, Y and Z.
    pub deflection: [f64; 3],
    /// How far the conveyor has carried the work since the job began.
    pub belt: [f64; 2],
    /// The laser's power, while it emits.
    pub emission: Option<f64>,
    pub gate: bool,
    pub spindle: f64,
}

impl Pose {
    /// The tool or the spot on the work.
    #[inline]
    pub fn spot(&self) -> [f64; 3] {
        let [x, y, z] = [0, 1, 2].map(|axis| self.carried[axis] + self.deflection[axis]);
        [x - self.belt[0], y - self.belt[1], z]
    }
}
