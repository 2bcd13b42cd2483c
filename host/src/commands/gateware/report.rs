//! What `stepgate gateware` prints.

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;
use stepgate_gateware::{Connection, Figures};

use super::flash::Flashed;

/// For the way along short wires and back, their slopes, and the host's set-up time.
const LEAST_MARGIN_NS: f64 = 10.0;

#[derive(Serialize)]
pub(super) struct Report {
    pub board: String,
    pub design: String,
    pub verilog: PathBuf,
    pub pin_file: PathBuf,
    #[serde(flatten)]
    pub built: Option<Built>,
    /// What is left of half a period of `link.spi_clock` for the wires and the host.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spi_margin_ns: Option<f64>,
    #[serde(skip)]
    pub spi_hz: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flashed: Option<Flashed>,
    pub wiring: Vec<Connection>,
    #[serde(skip)]
    pub table: String,
}

#[derive(Serialize)]
pub(super) struct Built {
    pub bitstream: PathBuf,
    #[serde(flatten)]
    pub figures: Figures,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.table)?;
        writeln!(f, "Design       {}", self.design)?;
        writeln!(f, "Verilog      {}", self.verilog.display())?;
        writeln!(f, "Pin file     {}", self.pin_file.display())?;
        if let Some(Built { bitstream, figures }) = &self.built {
            writeln!(f, "Bitstream    {}", bitstream.display())?;
            let (used, available) = (figures.logic_cells, figures.logic_cells_available);
            writeln!(f, "Logic cells  {used} of {available}")?;
            for (name, mhz, reach) in [
                ("Clock", figures.clock_mhz, figures.fmax_mhz),
                ("SPI clock", figures.spi_mhz, figures.spi_fmax_mhz),
            ] {
                writeln!(f, "{name:12} {mhz} MHz; the logic is good for {reach} MHz")?;
            }
            if let Some((delay, margin)) = figures.sck_to_miso_ns.zip(self.spi_margin_ns) {
                writeln!(
                    f,
                    "SPI timing   SCK to MISO takes {delay} ns at the pads. At {} MHz that leaves \
                     {margin} ns for the wires and the host",
                    self.spi_hz / 1e6
                )?;
                if margin < LEAST_MARGIN_NS {
                    let mhz = (500.0 / (delay + LEAST_MARGIN_NS)).floor();
                    writeln!(
                        f,
                        "{:12} That is too little: set link.spi_clock = {mhz}e6 or less",
                        ""
                    )?;
                }
            }
        }
        match &self.flashed {
            Some(flashed) => writeln!(f, "Flashed      {flashed}"),
            None => Ok(()),
        }
    }
}
