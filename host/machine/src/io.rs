//! `[inputs]`, `[outputs]`, `[conveyor]` and `[link]`: what else is wired to the board.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::value;

/// The `[inputs]` section. An open interlock cuts the laser and stops the machine without the host.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Inputs {
    /// An emergency stop interlock.
    pub estop: bool,
    /// A door interlock.
    pub door: bool,
    /// An interlock that is open while the source is not coupled.
    pub coupling: bool,
    /// Whether a second source has one of its own. Each then counts only while its source is in use.
    pub coupling2: bool,
    /// An interlock on the laser's fault line.
    pub laser_alarm: bool,
    /// A probe or touch plate.
    pub probe: bool,
    /// A hold button. The gateware stops on it without the host.
    pub hold: bool,
    /// A start button or pedal.
    pub start: bool,
    /// The drives' fault line. The gateware ends the steps on it without the host.
    pub drive_fault: bool,
    /// The spindle's at-speed line.
    pub at_speed: bool,
    /// A tool length sensor on an input of its own.
    pub tool_setter: bool,
    /// How many general inputs (M66) there are.
    pub aux: u8,
    /// Whether an emergency stop, a limit switch or a following error ends the steps at once.
    /// Otherwise the machine brakes on its path.
    pub hard_stops: bool,
    /// How long a switch must hold its new level to count.
    #[serde(deserialize_with = "value::pulse_time")]
    pub filter_time: f64,
    /// How long an interlock must stay open to stop the machine. The laser is cut at once.
    #[serde(deserialize_with = "value::pulse_time")]
    pub interlock_filter_time: Option<f64>,
    /// How long an encoder's line must hold a new level to count.
    #[serde(deserialize_with = "value::pulse_time")]
    pub encoder_filter_time: Option<f64>,
}

impl Default for Inputs {
    fn default() -> Self {
        Self {
            estop: false,
            door: false,
            coupling: false,
            coupling2: false,
            laser_alarm: false,
            probe: false,
            hold: false,
            start: false,
            drive_fault: false,
            at_speed: false,
            tool_setter: false,
            aux: 0,
            hard_stops: true,
            filter_time: 100e-6,
            interlock_filter_time: None,
            encoder_filter_time: None,
        }
    }
}

/// The `[outputs]` section: lines that switch in step with motion.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Outputs {
    /// Mist coolant (M7).
    pub mist: bool,
    /// Flood coolant or air assist (M8).
    pub flood: bool,
    /// How many auxiliary outputs (M62 to M65) there are.
    pub aux: u8,
}

/// The `[conveyor]` section: a belt whose encoder's travel is added to the mirrors.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Conveyor {
    /// Encoder edges for each millimetre of the belt.
    #[serde(deserialize_with = "value::positive")]
    pub counts_per_mm: f64,
    /// The way that the belt runs when the encoder counts up, in degrees from +X towards +Y.
    #[serde(default)]
    pub direction: f64,
    /// The belt's usual speed, against which jobs are checked. Zero if it is not known.
    #[serde(default)]
    pub speed: f64,
    /// How far the belt runs from a part's trigger until its job begins.
    #[serde(default, deserialize_with = "value::not_negative")]
    pub trigger_distance: f64,
}

impl Conveyor {
    /// How far the belt moves in X and Y for each count.
    pub fn mm_per_count(&self) -> [f64; 2] {
        let (sin, cos) = self.direction.to_radians().sin_cos();
        [cos / self.counts_per_mm, sin / self.counts_per_mm]
    }
}

/// The `[link]` section: the SPI link between the host and the board.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Link {
    /// The SPI clock.
    #[serde(deserialize_with = "value::positive")]
    pub spi_clock: f64,
    /// How long the host may be silent before the board stops the machine.
    #[serde(deserialize_with = "value::positive")]
    pub watchdog: f64,
    /// The host's SPI device.
    pub device: PathBuf,
    /// How bitstreams reach the board, if that is not left to be found out.
    pub flash: Option<FlashRoute>,
    /// The label, name or path of the GPIO chip, if it is not a Raspberry Pi's.
    pub gpio_chip: Option<String>,
    /// The GPIO line on an iCE40's CRESET_B.
    pub reset_gpio: u32,
    /// The one on its SPI_SS.
    pub select_gpio: u32,
    /// The one on its CDONE.
    pub done_gpio: u32,
}

/// How a bitstream reaches the board.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum FlashRoute {
    /// Over the host's SPI and GPIO lines into an iCE40, until power goes
    Spi,
    /// Over USB with openFPGALoader into the board's flash memory
    Usb,
}

impl Default for Link {
    fn default() -> Self {
        Self {
            spi_clock: 12.5e6,
            watchdog: 0.25,
            device: PathBuf::from("/dev/spidev0.0"),
            flash: None,
            gpio_chip: None,
            // A Raspberry Pi pulls lines 5 and 6 up and 25 down while nothing drives them.
            reset_gpio: 5,
            select_gpio: 6,
            done_gpio: 25,
        }
    }
}
