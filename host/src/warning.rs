//! Telling the user what is amiss but does not stop the work.

use std::fmt::Display;
use std::io::{self, Write};

/// Prints a warning on standard error.
pub fn warn(message: impl Display) {
    // With standard error closed there is nobody to tell.
    let _ = writeln!(io::stderr(), "warning: {message}");
}
