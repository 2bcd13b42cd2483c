//! Which blocks a board's gateware has, with every constant that is built into them.
//!
//! Start from the defaults and set what is needed. Times are in clocks.

mod limits;
mod options;
mod signals;
mod source;

pub use limits::DesignError;
#[doc(hidden)]
pub use options::Options;

use crate::checksum::crc32;
use crate::{Interlock, Outputs, Switch};

/// A whole design. Speeds, travel and scales are not part of it, so they change without a new
/// bitstream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Design {
    /// The system clock.
    pub clock_hz: u32,
    /// The queue's size in words of eight bytes: a power of two from 512 to 16384.
    pub queue_words: u16,
    /// How long the host may be silent before the machine stops.
    pub watchdog_clocks: u32,
    /// The motors of X, Y, Z, A, B and C.
    pub steppers: [Option<Stepper>; 6],
    /// The mirrors.
    pub scanner: Option<Scanner>,
    /// The laser.
    pub laser: Option<Laser>,
    /// The spindle's PWM frequency, if there is a spindle.
    pub spindle_pwm_hz: Option<u32>,
    /// Which of reverse, mist, flood, shutter, source and the auxiliary outputs have pins.
    pub outputs: Outputs,
    /// The interlocks.
    pub interlocks: Vec<Interlock>,
    /// Up to 16 switches. Their order gives their bits in frames and status.
    pub switches: Vec<Switch>,
    /// How long a watched switch must hold its new level to trip.
    pub switch_filter_clocks: u32,
    /// Stands for the board, pads and inversions, so that those too change [`Design::hash`].
    pub wiring: String,
}

/// One axis's step and direction outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stepper {
    /// The length of a step pulse, and the least gap between two.
    pub pulse_clocks: u32,
    /// The least time from a change of direction to the next step.
    pub setup_clocks: u32,
    /// The least time from the end of a step to a change of direction.
    pub hold_clocks: u32,
    /// A second motor, which can be locked apart from the first to square a gantry.
    pub second_motor: bool,
    /// An enable line.
    pub enable: bool,
    /// An encoder that checks the motor.
    pub encoder: Option<Encoder>,
}

/// A check that `steps · step_weight − counts · count_weight` stays within `limit`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoder {
    /// Encoder counts for `count_weight` steps.
    pub step_weight: u16,
    /// Steps for `step_weight` counts.
    pub count_weight: u16,
    /// The largest error that does not trip.
    pub limit: u32,
}

/// The scanner's outputs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Scanner {
    /// How positions reach it.
    pub bus: ScannerBus,
    /// A third channel: on the XY2-100 bus, or else on the second DAC.
    pub focus: bool,
    /// A conveyor whose travel is added to the mirrors: for X and Y, the shift for each encoder
    /// count in 2⁻²⁸ of the field.
    pub conveyor: Option<[i32; 2]>,
}

/// How positions reach a scanner.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ScannerBus {
    /// XY2-100 with 16 bits.
    #[default]
    Xy2,
    /// XY2-100 with 18 bits.
    Xy2Wide,
    /// A dual DAC.
    Dac(Dac),
}

/// A dual SPI DAC whose channels are latched together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dac {
    /// 12 bits in words of 16, read on the rising clock edge. A word starts with `0011` for
    /// channel A and `1011` for B.
    Mcp4922,
    /// 16 bits in words of 24, read on the falling clock edge. A word starts with `0x11` for
    /// channel A and `0x18` for B.
    Ad5689,
}

/// The laser's outputs. The gate is always there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Laser {
    /// The PWM output's frequency.
    pub pwm_hz: Option<u32>,
    /// The pulse trigger output.
    pub pulses: Option<Pulses>,
    /// Analogue power on the second DAC.
    pub dac: Option<Dac>,
    /// The 8-bit parallel port, with the time that is its set-up, its latch pulse and its hold.
    pub port_clocks: Option<u32>,
    /// An emission-enable output, and by how long it leads any emission.
    pub enable_lead_clocks: Option<u32>,
    /// A guide beam output.
    pub guide: bool,
}

/// The shape of laser pulses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pulses {
    /// The length of each.
    pub width_clocks: u32,
    /// The gap between those of one burst.
    pub gap_clocks: u32,
}

impl Stepper {
    /// A single motor with the same time for pulse, set-up and hold.
    pub const fn with_timing(clocks: u32) -> Self {
        Self {
            pulse_clocks: clocks,
            setup_clocks: clocks,
            hold_clocks: clocks,
            second_motor: false,
            enable: false,
            encoder: None,
        }
    }
}

impl Dac {
    /// The bits of a code.
    pub const fn code_bits(self) -> u32 {
        match self {
            Self::Mcp4922 => 12,
            Self::Ad5689 => 16,
        }
    }

    /// The bits of a word on the wire.
    pub const fn word_bits(self) -> u32 {
        match self {
            Self::Mcp4922 => 16,
            Self::Ad5689 => 24,
        }
    }

    /// The words that set channels A and B to code zero.
    pub const fn commands(self) -> [u32; 2] {
        match self {
            Self::Mcp4922 => [0x3000, 0xb000],
            Self::Ad5689 => [0x11_0000, 0x18_0000],
        }
    }
}

impl ScannerBus {
    /// The bits of a code.
    pub const fn code_bits(self) -> u32 {
        match self {
            Self::Xy2 => 16,
            Self::Xy2Wide => 18,
            Self::Dac(dac) => dac.code_bits(),
        }
    }
}

impl Design {
    /// A design with a link and an engine, and no outputs yet.
    pub fn new(clock_hz: u32) -> Self {
        Self {
            clock_hz,
            queue_words: 16384,
            watchdog_clocks: clock_hz / 4,
            steppers: [None; 6],
            scanner: None,
            laser: None,
            spindle_pwm_hz: None,
            outputs: Outputs::NONE,
            interlocks: Vec::new(),
            switches: Vec::new(),
            switch_filter_clocks: clock_hz / 10_000,
            wiring: String::new(),
        }
    }

    /// A design with every kind of block and short times, for tests and proofs.
    #[doc(hidden)]
    pub fn with_every_block(clock_hz: u32) -> Self {
        let mut steppers = [2, 2, 1, 5, 9, 20].map(Stepper::with_timing);
        steppers[1] = Stepper {
            second_motor: true,
            enable: true,
            setup_clocks: 7,
            hold_clocks: 3,
            ..steppers[1]
        };
        steppers[2].encoder = Some(Encoder {
            step_weight: 2,
            count_weight: 3,
            limit: 60,
        });
        Self {
            queue_words: 8192,
            steppers: steppers.map(Some),
            scanner: Some(Scanner {
                bus: ScannerBus::Xy2,
                focus: true,
                conveyor: Some([300_000, -70_001]),
            }),
            laser: Some(Laser {
                pwm_hz: Some(130_000),
                pulses: Some(Pulses {
                    width_clocks: 2,
                    gap_clocks: 3,
                }),
                dac: Some(Dac::Ad5689),
                port_clocks: Some(12),
                enable_lead_clocks: Some(500),
                guide: true,
            }),
            spindle_pwm_hz: Some(50_000),
            outputs: Outputs::from_bits(u16::MAX),
            interlocks: Interlock::ALL.to_vec(),
            switches: vec![
                Switch::Home(0),
                Switch::SecondHome(1),
                Switch::Limit(2),
                Switch::Probe,
            ],
            switch_filter_clocks: 40,
            ..Self::new(clock_hz)
        }
    }

    /// The number that the board reports, by which the host refuses the wrong bitstream.
    pub fn hash(&self) -> u32 {
        crc32(format!("{self:?}").as_bytes())
    }

    /// Each axis that has a motor.
    pub fn axes(&self) -> impl Iterator<Item = (usize, &Stepper)> {
        self.steppers
            .iter()
            .enumerate()
            .filter_map(|(axis, stepper)| Some((axis, stepper.as_ref()?)))
    }

    /// The number of scanner channels: 0, 2 or 3.
    pub fn mirrors(&self) -> usize {
        self.scanner
            .map_or(0, |scanner| 2 + usize::from(scanner.focus))
    }

    /// The second DAC, which carries analogue laser power and a DAC scanner's focus.
    pub fn aux_dac(&self) -> Option<Dac> {
        let focus = match self.scanner {
            Some(Scanner {
                bus: ScannerBus::Dac(dac),
                focus: true,
                ..
            }) => Some(dac),
            _ => None,
        };
        self.laser.and_then(|laser| laser.dac).or(focus)
    }

    /// Ticks in a second.
    pub fn tick_hz(&self) -> f64 {
        f64::from(self.clock_hz) / f64::from(crate::TICK_CLOCKS)
    }

    /// Clocks in half a bit of XY2-100.
    pub fn xy2_half_clocks(&self) -> u32 {
        self.clock_hz / 4_000_000
    }

    /// Clocks in half a bit of a DAC. An update of both channels takes 64 bits.
    pub fn dac_half_clocks(&self) -> u32 {
        self.clock_hz.div_ceil(16_000_000).max(2)
    }

    /// What a PWM's 24-bit phase gains each clock at this frequency.
    pub fn pwm_increment(&self, hertz: u32) -> u32 {
        (((u64::from(hertz) << 24) + u64::from(self.clock_hz / 2)) / u64::from(self.clock_hz))
            as u32
    }

    /// How much later than the table says a mirror's position has fully arrived, against the
    /// laser's pins: until the last bit of an XY2-100 frame is read, or a DAC is loaded.
    pub fn mirror_delay_clocks(&self) -> u32 {
        const LASER_LAG: u32 = 9;
        let arrival = match self.scanner.map(|scanner| scanner.bus) {
            None => 0,
            Some(ScannerBus::Dac(_)) => 121 * self.dac_half_clocks(),
            Some(_) => 40 * self.xy2_half_clocks(),
        };
        arrival.saturating_sub(LASER_LAG + self.port_delay_clocks())
    }

    /// The entries of the delay lines that keep the mirrors' lag in real time.
    #[doc(hidden)]
    pub fn lag_line_depth(&self) -> u16 {
        if self.clock_hz <= 64_000_000 {
            512
        } else {
            1024
        }
    }

    /// The longest lag that they hold, in ticks.
    #[doc(hidden)]
    pub fn most_lag_ticks(&self) -> u16 {
        self.scanner.map_or(0, |_| self.lag_line_depth() - 2)
    }

    /// The fastest SPI clock that the receiver keeps up with: 22 system clocks for 16 bits.
    pub fn max_spi_hz(&self) -> u32 {
        self.clock_hz / 22 * 16
    }
}
