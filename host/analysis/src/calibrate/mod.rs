//! From measurements to a scanner's field correction, or to another machine's timing profile.

mod field;
mod points;
mod timing;

pub use field::{FieldCalibration, TestPattern};
pub use points::may_hold_measurements;
pub use timing::{Run, TimingCalibration};
