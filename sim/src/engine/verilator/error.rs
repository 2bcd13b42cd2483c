//! The ways in which Verilator can fail.

use std::io;

/// Why there is no verilated engine.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum VerilatorError {
    /// It is not installed.
    #[error(
        "cannot find verilator. Install version 5 or later with\n  sudo apt install verilator g++ make"
    )]
    Missing,
    /// It or the C++ compiler failed.
    #[error("verilator (5 or later, with g++ and make) could not build the gateware: {0}")]
    Failed(String),
    /// Its working folder cannot be used.
    #[error("cannot run verilator: {0}")]
    Io(#[from] io::Error),
}
