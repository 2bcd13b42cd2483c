//! The real board, on a Linux host's SPI and GPIO devices.
//!
//! ```no_run
//! use stepgate::{hardware::SpiLink, machine::Machine};
//!
//! let machine = Machine::load("router", &["link.device=/dev/spidev0.1"])?;
//! let link = SpiLink::open(&machine)?;
//! # Ok::<(), anyhow::Error>(())
//! ```

mod gpio;
mod spi;

pub use spi::SpiLink;
