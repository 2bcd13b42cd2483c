//! The board's signals by name. Levels are those before any inversion at the pad.

use std::fmt;

const AXIS_NAMES: [char; 6] = ['x', 'y', 'z', 'a', 'b', 'c'];

/// A line of an SPI DAC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum DacLine {
    /// The clock.
    Clock,
    /// The data.
    Data,
    /// Chip select, active low.
    Select,
    /// Low to move both channels to their outputs together.
    Load,
}

impl DacLine {
    /// All four.
    pub const ALL: [Self; 4] = [Self::Clock, Self::Data, Self::Select, Self::Load];

    fn name(self) -> &'static str {
        ["sck", "sdi", "cs_n", "ldac_n"][self as usize]
    }
}

/// An output. Axes count from 0 for X.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Pin {
    /// One step on each rising edge.
    Step(u8),
    /// High counts up.
    Dir(u8),
    /// The step of an axis's second motor.
    SecondStep(u8),
    /// Its direction.
    SecondDir(u8),
    /// An axis's drivers are on.
    Enable(u8),
    /// High from a table's first segment to the end of its last, holds included.
    Busy,
    /// The emission window.
    LaserGate,
    /// The pulse trigger.
    LaserPulse,
    /// Power as a duty cycle, inside the window.
    LaserPwm,
    /// Emission enable, which leads the gate.
    LaserEnable,
    /// The guide beam.
    LaserGuide,
    /// The shutter is open.
    Shutter,
    /// The parallel port's latch.
    LaserLatch,
    /// High chooses the second source.
    LaserSource,
    /// One of the parallel port's eight power bits.
    LaserPower(u8),
    /// The spindle turns.
    SpindleOn,
    /// It turns anticlockwise.
    SpindleReverse,
    /// Its speed as a duty cycle.
    SpindlePwm,
    /// Mist coolant.
    Mist,
    /// Flood coolant.
    Flood,
    /// An auxiliary output.
    Aux(u8),
    /// The XY2-100 clock.
    Xy2Clock,
    /// Its frame mark.
    Xy2Sync,
    /// Its data for X, Y or the focus.
    Xy2Data(u8),
    /// The mirrors' DAC: X on channel A and Y on B.
    GalvoDac(DacLine),
    /// The second DAC: laser power on channel A and the focus on B.
    AuxDac(DacLine),
    /// An output of the builder's own Verilog, beside the core.
    #[doc(hidden)]
    User(u8),
}

impl Pin {
    /// Its bit in the gateware's output words, which hold 32 each.
    pub const fn bit(self) -> usize {
        (match self {
            Self::Step(axis) => 4 * axis,
            Self::Dir(axis) => 4 * axis + 1,
            Self::SecondStep(axis) => 4 * axis + 2,
            Self::SecondDir(axis) => 4 * axis + 3,
            Self::Enable(axis) => 24 + axis,
            Self::Busy => 30,
            Self::LaserGate => 32,
            Self::LaserPulse => 33,
            Self::LaserPwm => 34,
            Self::LaserEnable => 35,
            Self::LaserGuide => 36,
            Self::Shutter => 37,
            Self::LaserLatch => 38,
            Self::LaserPower(bit) => 40 + bit,
            Self::SpindleOn => 48,
            Self::SpindleReverse => 49,
            Self::Mist => 50,
            Self::Flood => 51,
            Self::SpindlePwm => 52,
            Self::LaserSource => 54,
            Self::Aux(index) => 55 + index,
            Self::Xy2Clock => 64,
            Self::Xy2Sync => 65,
            Self::Xy2Data(line) => 66 + line,
            Self::GalvoDac(line) => 72 + line as u8,
            Self::AuxDac(line) => 76 + line as u8,
            Self::User(index) => 80 + index,
        }) as usize
    }

    /// Its level from reset on.
    pub const fn reset_level(self) -> bool {
        matches!(
            self,
            Self::GalvoDac(DacLine::Select | DacLine::Load)
                | Self::AuxDac(DacLine::Select | DacLine::Load)
        )
    }
}

impl fmt::Display for Pin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |axis: u8| AXIS_NAMES[usize::from(axis)];
        match *self {
            Self::Step(axis) => write!(f, "{}_step", name(axis)),
            Self::Dir(axis) => write!(f, "{}_dir", name(axis)),
            Self::SecondStep(axis) => write!(f, "{}2_step", name(axis)),
            Self::SecondDir(axis) => write!(f, "{}2_dir", name(axis)),
            Self::Enable(axis) => write!(f, "{}_enable", name(axis)),
            Self::Busy => f.write_str("busy"),
            Self::LaserGate => f.write_str("laser_gate"),
            Self::LaserPulse => f.write_str("laser_pulse"),
            Self::LaserPwm => f.write_str("laser_pwm"),
            Self::LaserEnable => f.write_str("laser_enable"),
            Self::LaserGuide => f.write_str("laser_guide"),
            Self::Shutter => f.write_str("shutter"),
            Self::LaserLatch => f.write_str("laser_latch"),
            Self::LaserSource => f.write_str("laser_source"),
            Self::LaserPower(bit) => write!(f, "laser_d{bit}"),
            Self::SpindleOn => f.write_str("spindle_on"),
            Self::SpindleReverse => f.write_str("spindle_reverse"),
            Self::SpindlePwm => f.write_str("spindle_pwm"),
            Self::Mist => f.write_str("mist"),
            Self::Flood => f.write_str("flood"),
            Self::Aux(index) => write!(f, "aux{index}"),
            Self::Xy2Clock => f.write_str("xy2_clk"),
            Self::Xy2Sync => f.write_str("xy2_sync"),
            Self::Xy2Data(line) => write!(f, "xy2_{}", name(line)),
            Self::GalvoDac(line) => write!(f, "galvo_dac_{}", line.name()),
            Self::AuxDac(line) => write!(f, "aux_dac_{}", line.name()),
            Self::User(index) => write!(f, "user_out{index}"),
        }
    }
}

/// An input that cuts the laser while it is high, and latches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Interlock {
    /// The emergency stop.
    EmergencyStop,
    /// The door is open.
    Door,
    /// The source is not coupled.
    Coupling,
    /// The laser reports a fault.
    LaserAlarm,
}

impl Interlock {
    /// All four.
    pub const ALL: [Self; 4] = [
        Self::EmergencyStop,
        Self::Door,
        Self::Coupling,
        Self::LaserAlarm,
    ];
}

/// An input that can latch the position and stop the machine. High is active.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Switch {
    /// An axis's home switch.
    Home(u8),
    /// That of its second motor.
    SecondHome(u8),
    /// Its limit switches, both ends on one line.
    Limit(u8),
    /// The probe or touch plate.
    Probe,
    /// The hold button. The gateware stops on it by itself.
    Hold,
    /// The start button or pedal.
    Start,
    /// A motor's drive reports a fault. The gateware ends the steps on it by itself.
    DriveFault,
    /// The spindle is at its speed.
    AtSpeed,
    /// The tool length sensor.
    ToolSetter,
    /// A general input, for `M66`.
    Aux(u8),
    /// The second laser source is not coupled. It raises the alarm of [`Interlock::Coupling`].
    SecondCoupling,
}

impl Switch {
    /// The most general inputs that a design can have.
    #[doc(hidden)]
    pub const AUX_COUNT: u8 = 8;
}

/// Any input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Input {
    /// An interlock.
    Interlock(Interlock),
    /// A switch.
    Switch(Switch),
    /// Line A of an axis's encoder. A leads B when counting up, and every edge counts.
    EncoderA(u8),
    /// Its line B.
    EncoderB(u8),
    /// Line A of the conveyor's encoder.
    ConveyorA,
    /// Its line B.
    ConveyorB,
    /// An input of the builder's own Verilog, beside the core.
    #[doc(hidden)]
    User(u8),
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |axis: u8| AXIS_NAMES[usize::from(axis)];
        match *self {
            Self::Interlock(which) => {
                f.write_str(["estop", "door", "coupling", "laser_alarm"][which as usize])
            }
            Self::Switch(Switch::Home(axis)) => write!(f, "{}_home", name(axis)),
            Self::Switch(Switch::SecondHome(axis)) => write!(f, "{}2_home", name(axis)),
            Self::Switch(Switch::Limit(axis)) => write!(f, "{}_limit", name(axis)),
            Self::Switch(Switch::Probe) => f.write_str("probe"),
            Self::Switch(Switch::Hold) => f.write_str("hold"),
            Self::Switch(Switch::Start) => f.write_str("start"),
            Self::Switch(Switch::DriveFault) => f.write_str("drive_fault"),
            Self::Switch(Switch::AtSpeed) => f.write_str("at_speed"),
            Self::Switch(Switch::ToolSetter) => f.write_str("tool_setter"),
            Self::Switch(Switch::SecondCoupling) => f.write_str("coupling2"),
            Self::Switch(Switch::Aux(index)) => write!(f, "in{index}"),
            Self::EncoderA(axis) => write!(f, "{}_encoder_a", name(axis)),
            Self::EncoderB(axis) => write!(f, "{}_encoder_b", name(axis)),
            Self::ConveyorA => f.write_str("conveyor_a"),
            Self::ConveyorB => f.write_str("conveyor_b"),
            Self::User(index) => write!(f, "user_in{index}"),
        }
    }
}
