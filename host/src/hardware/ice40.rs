//! Loading a bitstream into an iCE40 as its SPI master, after Lattice's FPGA-TN-02001.
//!
//! The FPGA's SPI_SS is on a GPIO line of its own: it must stay low across many ioctls, and be
//! high for some clocks, and the kernel's chip select can do neither.

use std::thread::sleep;
use std::time::Duration;

use stepgate_protocol::{Frame, Link, LinkError};

use super::SpiLink;
use super::checkup::is_blank;
use super::gpio::Gpio;
use crate::machine::Link as LinkKeys;

/// The FPGA takes 1 to 25 MHz. This leaves room for loose wires.
const CLOCK_HZ: u32 = 8_000_000;
/// At least 200 ns, and long enough for a board's reset capacitor to empty.
const RESET_TIME: Duration = Duration::from_millis(2);
/// At least 1200 µs for the FPGA to clear its memory, and as long for that capacitor to fill.
const CLEAR_TIME: Duration = Duration::from_millis(3);
/// At least 49 clocks after CDONE wake the pads, and CDONE may take 100 clocks to come.
const WAKE_BYTES: usize = 19;

/// For the PLL to lock.
const START_TIME: Duration = Duration::from_millis(20);

/// The devices that flashing needs, opened and held.
pub(crate) struct Ice40Port<'a> {
    spi: SpiLink,
    gpio: Gpio<'a>,
    keys: &'a LinkKeys,
}

impl<'a> Ice40Port<'a> {
    pub fn open(keys: &'a LinkKeys) -> Result<Self, LinkError> {
        Ok(Self {
            spi: SpiLink::open_device(&keys.device, CLOCK_HZ)?,
            gpio: Gpio::open(keys)?,
            keys,
        })
    }

    pub fn load(&mut self, bitstream: &[u8]) -> Result<(), LinkError> {
        let (done, [reset, select]) = (self.gpio.done()?, self.gpio.reset_and_select()?);
        let (reset_gpio, done_gpio) = (self.keys.reset_gpio, self.keys.done_gpio);
        // SPI_SS low at the end of reset makes the FPGA listen, and not read its flash memory.
        reset.set(false)?;
        select.set(false)?;
        sleep(RESET_TIME);
        reset.set(true)?;
        sleep(CLEAR_TIME);
        if done.get()? {
            select.set(true)?;
            return Err(LinkError(format!(
                "the FPGA ignores reset: CDONE stays high. Check that GPIO {reset_gpio} goes to \
                 CRESET_B and GPIO {done_gpio} to CDONE"
            )));
        }
        select.set(true)?;
        self.send(&[0])?;
        select.set(false)?;
        let sent = self.send(bitstream);
        select.set(true)?;
        sent?;
        self.send(&[0; WAKE_BYTES])?;
        if done.get()? {
            return Ok(());
        }
        // The UPduino's LED holds CDONE near 1.9 V, which a host may read as low.
        sleep(START_TIME);
        if !is_blank(&mut self.spi)? {
            return Ok(());
        }
        Err(LinkError(format!(
            "the FPGA did not take the bitstream: CDONE stays low. Check its power, and that SCLK \
             goes to pad 15, MOSI to pad 17 (SO on the UPduino), GPIO {} to pad 16, GPIO {reset_gpio} to CRESET_B and \
             GPIO {done_gpio} to CDONE. Or flash over USB, with --via usb",
            self.keys.select_gpio
        )))
    }

    pub fn into_link(self) -> SpiLink {
        self.spi
    }

    fn send(&mut self, bytes: &[u8]) -> Result<(), LinkError> {
        let mut ignored = [0; Frame::MAX_BYTES];
        bytes
            .chunks(Frame::MAX_BYTES)
            .try_for_each(|piece| self.spi.transfer(piece, &mut ignored[..piece.len()]))
    }
}
