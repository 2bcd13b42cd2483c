//! Everything that stops the machine or the laser without the host's help.

pub mod alarms;
pub mod horizon;
pub mod switches;
pub mod throttle;
pub mod watchdog;
