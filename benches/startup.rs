//! The fixed cost of starting the program, which every other figure includes.

use std::process::Command;

use crate::support::{best_of, compare, stepgate};

pub fn run() {
    let ours = best_of(20, &mut stepgate(&["--version"]));
    let baseline = best_of(20, &mut Command::new("true"));
    compare("stepgate --version", &ours, "true", &baseline);
}
