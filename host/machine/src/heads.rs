//! Which of a laser and a spindle does the work.

use stepgate_gcode::{Config, Interpreter, Tooling};
use stepgate_protocol::Switch;

use super::error::{KeyError, require};
use super::{Laser, Machine, Spindle, Tool};

/// The test beam's share of full power on a gantry. A scanner's focus marks at far less.
const USUAL_TEST_POWER: f64 = 0.05;

#[doc(hidden)]
impl Machine {
    /// The laser, if it is what M3, M4 and S drive at the start.
    pub fn active_laser(&self) -> Option<&Laser> {
        (self.laser.as_ref()).filter(|_| self.tool != Some(Tool::Spindle))
    }

    /// Whether M6 chooses between the two.
    fn changes_heads(&self) -> bool {
        self.laser
            .as_ref()
            .is_some_and(|laser| laser.tool.is_some())
    }

    /// Whether a job can fire the laser.
    pub fn uses_laser(&self) -> bool {
        self.active_laser().is_some() || self.changes_heads()
    }

    /// The spindle, if a job can turn it.
    pub fn usable_spindle(&self) -> Option<&Spindle> {
        (self.spindle.as_ref()).filter(|_| self.active_laser().is_none() || self.changes_heads())
    }

    pub fn is_laser_tool(&self, tool: u32) -> bool {
        self.laser
            .as_ref()
            .is_some_and(|laser| laser.tool == Some(tool))
    }

    /// The S word of the laser's full power, or else of the spindle's full speed.
    pub fn max_s_of(&self, laser: bool) -> f64 {
        self.tooling().max_s[usize::from(laser)].unwrap_or(1000.0)
    }

    /// The highest share of full power for a test beam.
    pub fn test_power(&self) -> f64 {
        let usual = if self.galvo.is_some() {
            0.0
        } else {
            USUAL_TEST_POWER
        };
        (self.laser.as_ref()).map_or(0.0, |laser| laser.test_power.unwrap_or(usual))
    }

    /// The input of the tool length sensor.
    pub fn length_sensor_switch(&self) -> Switch {
        match self.inputs.tool_setter {
            true => Switch::ToolSetter,
            false => Switch::Probe,
        }
    }

    pub fn tooling(&self) -> Tooling {
        let laser = self.laser.as_ref().filter(|_| self.uses_laser());
        let [x, y, z] = laser.map_or([0.0; 3], |laser| laser.offset);
        Tooling {
            max_s: [
                self.usable_spindle().map(|spindle| spindle.max_s),
                laser.map(|laser| laser.max_s),
            ],
            laser_tool: laser.and_then(|laser| laser.tool),
            laser_offset: [x, y, z, 0.0, 0.0, 0.0],
            measures: self.tool_change.length_sensor.is_some(),
        }
    }

    /// An interpreter that knows this machine's heads.
    pub fn interpreter(&self, config: Config) -> Interpreter {
        let mut interpreter = Interpreter::new(config);
        interpreter.refit(self.tooling());
        interpreter
    }

    pub(super) fn check_heads(&self) -> Result<(), KeyError> {
        let (laser, spindle) = (self.laser.as_ref(), self.spindle.as_ref());
        let lacks = |tool: Tool, there: bool| self.tool == Some(tool) && !there;
        let [no_laser, no_spindle] =
            ["laser", "spindle"].map(|it| format!("there is no [{it}] section"));
        require(!lacks(Tool::Laser, laser.is_some()), "tool", no_laser)?;
        require(
            !lacks(Tool::Spindle, spindle.is_some()),
            "tool",
            &no_spindle,
        )?;
        require(
            !self.changes_heads() || spindle.is_some(),
            "laser.tool",
            no_spindle,
        )?;
        require(
            !self.is_laser_tool(0),
            "laser.tool",
            "tool 0 is the empty spindle",
        )?;
        laser.into_iter().try_for_each(Laser::check)?;
        spindle.into_iter().try_for_each(Spindle::check)
    }
}
