//! Why there is no bitstream, in the machine file's terms.

use std::io;

use stepgate_protocol::{Design, Input, Pin};

use super::Figures;
use super::report::{self, LOGIC};
use crate::board::Board;

/// Above this share of the logic cells, a placer that gives up has run out of room.
const CROWDED: f64 = 0.9;

/// Why a build failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BuildError {
    /// Programs are not installed.
    #[error("cannot find {missing}. Install the FPGA tools with\n  {install}")]
    MissingTools {
        /// Their names.
        missing: String,
        /// The command that installs them.
        install: &'static str,
    },
    /// The FPGA is too small.
    #[error("{0}")]
    TooLarge(String),
    /// It is too slow.
    #[error("{0}")]
    TooSlow(String),
    /// A port of the builder's own module is missing, or has the wrong direction.
    #[error("{key}: the module must have that port, as {direction}")]
    Module {
        /// The machine file's key.
        key: String,
        /// What the port must be.
        direction: &'static str,
    },
    /// A tool failed for another reason.
    #[error("{tool} failed: {message}")]
    Tool {
        /// Its name.
        tool: &'static str,
        /// Its complaint.
        message: String,
    },
    /// The working folder cannot be used.
    #[error("cannot use the build's working folder: {0}")]
    Io(#[from] io::Error),
}

impl BuildError {
    /// The reason for nextpnr's failure, if it is a lack of room.
    pub(super) fn too_large(log: &str, design: &Design, board: &Board) -> Option<Self> {
        let share = |usage: &report::Usage| f64::from(usage.used) / f64::from(usage.available);
        let gave_up = log.contains("legal placement") || log.contains("outing design failed");
        let lacking = report::usage(log, board.family().toolchain())
            .into_iter()
            .find(|usage| {
                share(usage) > 1.0 || (gave_up && usage.what == LOGIC && share(usage) > CROWDED)
            })?;
        let unplaced = match share(&lacking) > 1.0 {
            true => "",
            false => ", too few to place them all",
        };
        Some(Self::TooLarge(format!(
            "board: this machine needs {} {}, and the {board} has {}{unplaced}. {}",
            lacking.used,
            lacking.what,
            lacking.available,
            ways_out(design, board)
        )))
    }

    pub(super) fn too_slow(best: &Figures, seeds: u32, design: &Design, board: &Board) -> Self {
        let needed_mhz = best.clock_mhz * board.family().toolchain().clock_margin;
        let (clock, reached, wanted) = if best.fmax_mhz < needed_mhz {
            ("system", best.fmax_mhz, needed_mhz)
        } else {
            ("SPI", best.spi_fmax_mhz, best.spi_mhz)
        };
        Self::TooSlow(format!(
            "timing fails on the {board}: the {clock} clock reaches {reached} MHz of {wanted} MHz \
             in the best of {seeds} placement(s), with {} of {} logic cells. Try more with --seeds. {}",
            best.logic_cells,
            best.logic_cells_available,
            ways_out(design, board)
        ))
    }
}

fn ways_out(design: &Design, board: &Board) -> String {
    let larger = match board.clock_hz() < 100_000_000 {
        true => "a larger board such as \"tang-nano-20k\" or \"colorlight-i5\"",
        false => "a larger or faster FPGA",
    };
    format!(
        "Choose {larger}, or do without some of: {}",
        costly_keys(design).join(", ")
    )
}

/// The keys of the machine file that take logic, roughly the dearest first.
fn costly_keys(design: &Design) -> Vec<String> {
    let axis = |index: u8| char::from(b"xyzabc"[usize::from(index)]);
    let mut keys = Vec::new();
    for input in design.inputs() {
        match input {
            Input::EncoderA(index) => keys.push(format!("axis.{}.encoder_resolution", axis(index))),
            Input::ConveyorA => keys.push("[conveyor]".to_owned()),
            _ => {}
        }
    }
    for (index, _) in design.axes().filter(|(index, _)| *index >= 2) {
        keys.push(format!("[axis.{}]", axis(index as u8)));
    }
    let (pins, laser) = (design.pins(), design.laser.unwrap_or_default());
    let optional = [
        (design.mirrors() == 3, "galvo.focus_range"),
        (laser.dac.is_some(), "laser.power_dac"),
        (design.scanner.is_some(), "[galvo]"),
        (pins.contains(&Pin::LaserLatch), "laser.parallel_port"),
        (pins.contains(&Pin::LaserPulse), "laser.pulse_output"),
        (pins.contains(&Pin::LaserPwm), "laser.pwm_output"),
        (pins.contains(&Pin::SpindleOn), "[spindle]"),
        (!design.switches.is_empty(), "home and limit switches"),
    ];
    let present = optional.into_iter().filter(|(present, _)| *present);
    keys.extend(present.map(|(_, key)| key.to_owned()));
    keys
}
