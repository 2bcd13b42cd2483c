//! The real board, on a Linux host's SPI and GPIO devices.
//!
//! ```no_run
//! use stepgate::{hardware::SpiLink, machine::Machine};
//!
//! let machine = Machine::load("router", &["link.device=/dev/spidev0.1"])?;
//! let link = SpiLink::open(&machine)?;
//! # Ok::<(), anyhow::Error>(())
//! ```

mod checkup;
mod gpio;
mod ice40;
mod rate;
mod realtime;
mod spi;
mod usb;

pub(crate) use checkup::{Checkup, is_blank};
pub(crate) use gpio::Gpio;
pub(crate) use ice40::Ice40Port;
pub(crate) use rate::{SpiRate, core_clock_cure};
pub(crate) use realtime::take_priority;
pub use spi::SpiLink;
pub(crate) use usb::UsbLoader;
