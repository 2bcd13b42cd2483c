//! From measurements to a scanner's field correction, or to another machine's timing profile.

mod align;
mod cor;
mod field;
mod mounting;
mod points;
mod timing;

pub use align::{Alignment, alignment_job, alignment_length};
pub use cor::LensFile;
pub use field::{FieldCalibration, TestPattern};
pub use points::may_hold_measurements;
pub use timing::{Run, TimingCalibration};
