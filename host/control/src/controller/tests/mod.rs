//! The controller on the virtual machine, which tells where things really are. All of it runs in
//! simulated time, on the test's own thread.

mod bench;
mod conveyor;
mod fibre;
mod guards;
mod homing;
mod inputs;
mod jogging;
mod operating;
mod production;
mod random;
mod recovery;
mod shown;
mod stops;
mod threads;
mod tools;

use approx::assert_abs_diff_eq;
use stepgate_protocol::{Interlock, Pin, Switch};

use super::*;
use bench::{Bench, Truth};
