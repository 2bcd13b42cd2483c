//! Everything that stops the machine or the laser without the host's help.

pub mod alarms;
pub mod clock_watch;
pub mod filter;
pub mod guards;
pub mod horizon;
mod margin;
pub mod switches;
pub mod time_scale;
pub mod watchdog;
