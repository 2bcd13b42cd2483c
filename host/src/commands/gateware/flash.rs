//! `stepgate gateware flash`: choosing the way to the board, and checking the result.

use std::path::Path;
use std::time::Duration;
use std::{fmt, fs};

use anyhow::{Context, bail};
use serde::Serialize;
use stepgate_protocol::Link;

use crate::cli::warn;
use crate::hardware::{Checkup, Ice40Port, SpiLink, UsbLoader, is_blank};
use crate::machine::{FlashRoute, Machine};

/// Slow enough for any wiring.
const CHECK_HZ: u32 = 1_000_000;

pub(super) enum Loader<'a> {
    Spi(Box<Ice40Port<'a>>),
    /// With the SPI device, if there is one: holding it shows that no job is running.
    Usb(UsbLoader<'a>, Option<SpiLink>),
}

#[derive(Serialize)]
pub(super) struct Flashed {
    via: FlashRoute,
    /// Whether the board then gave this design's status over the link.
    answered: bool,
}

impl<'a> Loader<'a> {
    pub fn open(machine: &'a Machine, via: Option<FlashRoute>) -> anyhow::Result<Self> {
        let (board, device) = (machine.fpga(), &machine.link.device);
        let is_ice40 = board.loads_over_spi();
        let over_spi = match via.or(machine.link.flash) {
            Some(route) => route == FlashRoute::Spi,
            None => is_ice40 && board.has_configuration_header() && device.exists(),
        };
        if !over_spi {
            let open = || SpiLink::open_device(device, CHECK_HZ);
            let link = device.exists().then(open).transpose()?;
            return Ok(Self::Usb(UsbLoader::find(board)?, link));
        }
        if !is_ice40 {
            bail!("only an iCE40 can be flashed over SPI; the {board} needs --via usb");
        }
        Ok(Self::Spi(Box::new(Ice40Port::open(&machine.link)?)))
    }

    pub fn load(self, machine: &Machine, bitstream: &Path) -> anyhow::Result<Flashed> {
        let (via, link) = match self {
            Self::Spi(mut port) => {
                let unreadable = || format!("cannot read {}", bitstream.display());
                port.load(&fs::read(bitstream).with_context(unreadable)?)?;
                (FlashRoute::Spi, Some(port.into_link()))
            }
            Self::Usb(loader, link) => {
                loader.load(bitstream)?;
                (FlashRoute::Usb, link)
            }
        };
        let answered = match link {
            Some(link) => answers(link, machine)?,
            None => false,
        };
        Ok(Flashed { via, answered })
    }
}

/// Whether the board runs no gateware of stepgate's.
pub(super) fn needs_bitstream(machine: &Machine) -> anyhow::Result<bool> {
    let mut link = SpiLink::open_device(&machine.link.device, CHECK_HZ)?;
    Ok(is_blank(&mut link)?)
}

/// Gives the FPGA a second to start from its flash memory and lock its PLL.
fn answers(mut link: SpiLink, machine: &Machine) -> anyhow::Result<bool> {
    link.set_clock(CHECK_HZ);
    let design = machine.design();
    let mut checkup = Checkup::new(link, &design);
    let mut tries = 0..50;
    loop {
        checkup.link.wait(Duration::from_millis(20))?;
        match (checkup.status()?, tries.next()) {
            (Ok(_), _) => return Ok(true),
            (Err(error), None) => {
                warn(format!("after flashing, {error}; run `stepgate doctor`"));
                return Ok(false);
            }
            (Err(_), Some(_)) => {}
        }
    }
}

impl fmt::Display for Flashed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.via {
            FlashRoute::Spi => "over SPI, until the board loses power",
            FlashRoute::Usb => "over USB, into the board's flash memory",
        })?;
        if self.answered {
            f.write_str("; the board answers")?;
        }
        Ok(())
    }
}
