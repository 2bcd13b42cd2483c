//! The link over the kernel's spidev driver.
//!
//! It uses mode 0, which every SPI controller of a Raspberry Pi has, and one ioctl for each
//! transfer, so that the kernel keeps chip select low throughout.

use std::fs::TryLockError;
use std::io;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant};

use spidev::{SpiModeFlags, Spidev, SpidevOptions, SpidevTransfer};
use stepgate_protocol::{Frame, Link, LinkError};

use super::checkup::is_blank;
use super::gpio::Gpio;
use crate::machine::{FlashRoute, Machine};

/// How long chip select stays high: twice what the slowest gateware needs.
const GAP: Duration = Duration::from_micros(4);

/// A board on an SPI device. No other stepgate can use the device while this is open.
#[derive(Debug)]
pub struct SpiLink {
    device: Spidev,
    path: PathBuf,
    clock_hz: u32,
    opened: Instant,
    released: Instant,
}

impl SpiLink {
    /// Opens the device that the machine's `[link]` names.
    pub fn open(machine: &Machine) -> Result<Self, LinkError> {
        let keys = &machine.link;
        let mut link = Self::open_device(&keys.device, keys.spi_clock.round() as u32)?;
        // Only then is the line known to be wired.
        if keys.flash == Some(FlashRoute::Spi)
            && !Gpio::open(keys)?.is_configured()?
            && is_blank(&mut link)?
        {
            return Err(LinkError(format!(
                "the FPGA has no bitstream (CDONE on GPIO {} is low); run `stepgate gateware flash`",
                keys.done_gpio
            )));
        }
        Ok(link)
    }

    pub(crate) fn open_device(path: &Path, clock_hz: u32) -> Result<Self, LinkError> {
        let fault = |why: &str| LinkError(format!("cannot use {}: {why}", path.display()));
        let mut device = Spidev::open(path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => fault(
                "there is no such SPI device. On a Raspberry Pi, add dtparam=spi=on to \
                 /boot/firmware/config.txt and restart; otherwise set link.device. \
                 `stepgate sim` needs no board",
            ),
            io::ErrorKind::PermissionDenied => {
                fault("permission denied. Run `sudo usermod -aG spi,gpio $USER` and log in again")
            }
            _ => fault(&error.to_string()),
        })?;
        if let Err(TryLockError::WouldBlock) = device.inner().try_lock() {
            return Err(fault("another stepgate is using it"));
        }
        let options = SpidevOptions::new()
            .mode(SpiModeFlags::SPI_MODE_0)
            .bits_per_word(8)
            .max_speed_hz(clock_hz)
            .build();
        device.configure(&options).map_err(|error| {
            fault(&format!(
                "it does not take the settings of an SPI device: {error}"
            ))
        })?;
        Ok(Self {
            device,
            path: path.to_owned(),
            clock_hz,
            opened: Instant::now(),
            released: Instant::now(),
        })
    }

    /// Changes the SPI clock. The controller takes the nearest below it that it can make.
    pub fn set_clock(&mut self, hertz: u32) {
        self.clock_hz = hertz;
    }

    fn explain(&self, error: &io::Error, bytes: usize) -> LinkError {
        let path = self.path.display();
        LinkError(if error.raw_os_error() == Some(libc::EMSGSIZE) {
            format!(
                "{path} refuses a transfer of {bytes} bytes; set spidev.bufsiz={} on the kernel's command line",
                Frame::MAX_BYTES
            )
        } else {
            format!("an SPI transfer on {path} failed: {error}")
        })
    }
}

impl Link for SpiLink {
    fn transfer(&mut self, out: &[u8], back: &mut [u8]) -> Result<(), LinkError> {
        while self.released.elapsed() < GAP {
            std::hint::spin_loop();
        }
        let mut transfer = SpidevTransfer::read_write(out, back);
        transfer.speed_hz = self.clock_hz;
        let result = self.device.transfer(&mut transfer);
        self.released = Instant::now();
        result.map_err(|error| self.explain(&error, out.len()))
    }

    fn wait(&mut self, duration: Duration) -> Result<(), LinkError> {
        thread::sleep(duration);
        Ok(())
    }

    fn elapsed(&self) -> Duration {
        self.opened.elapsed()
    }
}
