//! The machine file: one TOML file that describes a machine to the planner, the gateware and the
//! simulator. `docs/machine-file.md` lists every key.
//!
//! Units are millimetres (degrees on rotary axes), seconds and hertz.
//!
//! ```
//! use stepgate_machine::Machine;
//!
//! let machine = Machine::load("router", &["axis.x.steps_per_mm=400"])?;
//! assert_eq!(machine.axis.x.map(|x| x.steps_per_unit()), Some(400.0));
//! # Ok::<(), stepgate_machine::Error>(())
//! ```

// To add a key: give its section's struct a field and a default, name its range with a function of
// `value` (rules between keys go in the section's `check`), and list it in docs/machine-file.md.

mod axis;
mod belt;
mod board;
mod built_in;
mod calibration;
mod controller;
mod design;
mod error;
mod galvo;
mod gcode;
mod heads;
mod inputs;
mod io;
mod laser;
mod load;
mod motion;
mod planning;
mod promises;
mod reading;
mod rig;
mod rotary;
mod rules;
mod scan;
mod scanning;
mod shared_switches;
mod simulation;
mod source;
mod spindle;
mod value;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use stepgate_gateware::{Board, PinSettings, UserModules};

pub use axis::{AXIS_NAMES, Axes, Axis, End};
pub use built_in::{BUILT_IN, BuiltIn};
#[doc(hidden)]
pub use calibration::calibration_text;
#[doc(hidden)]
pub use controller::{Controller, Sensor, ToolChange};
pub use error::Error;
use error::{KeyError, require};
pub use galvo::{Galvo, GalvoProtocol};
#[doc(hidden)]
pub use gcode::Gcode;
#[doc(hidden)]
pub use io::{Conveyor, FlashRoute, Inputs, Link, Outputs};
#[doc(hidden)]
pub use laser::{DacPart, Laser, LaserMode, SecondSource};
pub use motion::ShaperKind;
#[doc(hidden)]
pub use motion::{Kinematics, Motion, RampShape};
#[doc(hidden)]
pub use promises::Promises;
pub use rig::EngineKind;
#[doc(hidden)]
pub use spindle::{Parity, Spindle, Vfd, VfdProtocol};

/// The newest version of the machine file that this program reads.
#[doc(hidden)]
pub const FORMAT: u32 = 1;

/// A whole machine file, checked and with its defaults filled in.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Machine {
    /// The version of the file's format.
    #[doc(hidden)]
    pub format: u32,
    /// What reports call the machine.
    pub name: String,
    /// A built-in board's name, or a board file. See [`Machine::fpga`].
    #[doc(hidden)]
    pub board: String,
    /// What M3, M4 and S drive on a machine that has both a laser and a spindle.
    #[doc(hidden)]
    pub tool: Option<Tool>,
    /// How jobs are read.
    #[doc(hidden)]
    pub gcode: Gcode,
    /// Limits along the path.
    #[doc(hidden)]
    pub motion: Motion,
    /// The stepper axes.
    pub axis: Axes,
    /// The scanner, if there is one.
    pub galvo: Option<Galvo>,
    /// The laser, if there is one.
    #[doc(hidden)]
    pub laser: Option<Laser>,
    /// The spindle, if there is one.
    #[doc(hidden)]
    pub spindle: Option<Spindle>,
    /// The conveyor, if there is one.
    #[doc(hidden)]
    pub conveyor: Option<Conveyor>,
    /// Interlocks and the probe.
    #[doc(hidden)]
    pub inputs: Inputs,
    /// Coolant and auxiliary outputs.
    #[doc(hidden)]
    pub outputs: Outputs,
    /// The link to the board.
    #[doc(hidden)]
    pub link: Link,
    /// Homing, framing, sensors and uploads.
    #[doc(hidden)]
    pub controller: Controller,
    /// What M6 does.
    #[doc(hidden)]
    pub tool_change: ToolChange,
    /// The signals that do not take the board's default pad, level and pull.
    #[doc(hidden)]
    pub pins: PinSettings,
    module: UserModules,
    #[serde(skip)]
    fpga: Board,
    scan: scan::Scan,
    raster: scan::Raster,
    simulation: simulation::Simulation,
    #[serde(skip)]
    folder: PathBuf,
    /// The file's text and path, and its overrides.
    #[serde(skip)]
    source: Arc<(String, PathBuf, Vec<String>)>,
}

impl Default for Machine {
    fn default() -> Self {
        Self {
            format: FORMAT,
            name: String::new(),
            board: "icebreaker".to_owned(),
            tool: None,
            gcode: Gcode::default(),
            motion: Motion::default(),
            axis: Axes::default(),
            galvo: None,
            laser: None,
            spindle: None,
            conveyor: None,
            inputs: Inputs::default(),
            outputs: Outputs::default(),
            link: Link::default(),
            controller: Controller::default(),
            tool_change: ToolChange::default(),
            pins: PinSettings::default(),
            module: UserModules::default(),
            fpga: Board::default(),
            scan: scan::Scan::default(),
            raster: scan::Raster::default(),
            simulation: simulation::Simulation::default(),
            folder: PathBuf::new(),
            source: Arc::default(),
        }
    }
}

/// What does the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
#[doc(hidden)]
pub enum Tool {
    /// M3, M4 and S set the beam, as in grbl's laser mode.
    Laser,
    /// M3, M4 and S turn the spindle.
    Spindle,
}

impl Machine {
    /// The S word that means full power or full speed.
    pub fn max_s(&self) -> f64 {
        self.max_s_of(self.active_laser().is_some())
    }

    /// The lowest and highest coordinate that a job may use on an axis (0 is X), mirrors included.
    /// An axis without limits reaches to infinity, and one that the machine lacks stays at zero.
    pub fn reach(&self, axis: usize) -> [f64; 2] {
        let unlimited = [f64::NEG_INFINITY, f64::INFINITY];
        let wrap = self.wrap();
        let (motor, scale, strip) = match wrap {
            Some(wrap) if axis == wrap.rotary => return [0.0; 2],
            Some(wrap) if axis == wrap.flat => (wrap.rotary, wrap.mm_per_degree, wrap.strip),
            _ => (axis, 1.0, f64::INFINITY),
        };
        let [low, high] = (self.axis.get(motor))
            .filter(|_| axis >= 2 || !self.parks_stage())
            .map_or([0.0; 2], |axis| axis.travel.unwrap_or(unlimited))
            .map(|end| end * scale);
        let Some(galvo) = self.moving_galvo() else {
            return [low, high];
        };
        let half = galvo.usable_field().min(strip) / 2.0;
        match (axis, galvo.focus_range) {
            (0 | 1, _) => [low - half, high + half],
            // Without a motor, Z is the focus channel's, less what the field's corners need.
            (2, Some(range)) if self.axis.z.is_none() => {
                [galvo.optics().defocus([half; 2]) - range / 2.0, range / 2.0]
            }
            _ => [low, high],
        }
    }

    /// Where a file lies that the machine file names: relative paths start at its folder.
    #[doc(hidden)]
    pub fn resolve(&self, path: impl AsRef<Path>) -> PathBuf {
        self.folder.join(path)
    }

    /// The rules that span several keys.
    fn check(&self) -> Result<(), KeyError> {
        let moves = self.galvo.is_some() || self.axis.iter().next().is_some();
        require(
            moves,
            "",
            "nothing can move; add a section such as [axis.x] or [galvo]",
        )?;
        self.motion.check(&self.axis)?;
        self.axis.check()?;
        self.check_rotaries()?;
        self.check_controller()?;
        self.galvo.iter().try_for_each(Galvo::check)?;
        self.check_scan()?;
        self.check_heads()?;
        self.check_source()?;
        self.check_belt()?;
        self.simulation.check(self)?;
        self.check_design()?;
        self.check_wiring()
    }
}

#[cfg(test)]
mod tests;
