//! The times that follow from a design's interface to its laser source, and from its start gate.

use super::Design;
use crate::Switch;

/// A pulse width goes to a MOPA source in this many half bits: 32 bits, and a bit's rest on each side.
const WIDTH_HALF_BITS: u32 = 68;

#[doc(hidden)]
impl Design {
    /// A period of the pulse clock is this much longer than the level that a table gives for it.
    pub const PERIOD_BIAS: u32 = 2;

    /// By how long a parallel port holds the gate and the pulses back, so that the power that
    /// belongs to them is latched first.
    pub fn port_delay_clocks(&self) -> u32 {
        let port = self.laser.and_then(|laser| laser.port_clocks);
        port.map_or(0, |clocks| 2 * clocks + 2)
    }

    /// Clocks in half a bit of the port's serial mode, which runs at 50 kHz.
    pub fn serial_half_clocks(&self) -> u32 {
        self.clock_hz / 100_000
    }

    /// How long it takes to send a pulse width, or zero if the source takes none.
    pub fn width_sending_clocks(&self) -> u32 {
        match self.options().optical_width_ns {
            0 => 0,
            _ => WIDTH_HALF_BITS * self.serial_half_clocks() + 2,
        }
    }

    /// How long time waits after the laser is armed.
    pub fn warm_up_clocks(&self) -> u32 {
        let lead = self.laser.and_then(|laser| laser.enable_lead_clocks);
        lead.unwrap_or(1) + self.width_sending_clocks()
    }

    /// The longest that the gate stays shut for a new pulse width. One may be under way already.
    pub fn width_change_clocks(&self) -> u32 {
        match self.width_sending_clocks() {
            0 => 0,
            sending => sending + self.warm_up_clocks(),
        }
    }

    /// Whether the mirrors follow a conveyor.
    pub fn has_conveyor(&self) -> bool {
        self.scanner.is_some_and(|it| it.conveyor.is_some())
    }

    /// Whether a table can wait for the start input or for a place on the conveyor.
    pub fn has_start_gate(&self) -> bool {
        self.has_conveyor() || self.switches.contains(&Switch::Start)
    }

    /// A design with all that a fibre marker can have, and short times, for tests and proofs.
    pub fn with_every_source_block(clock_hz: u32) -> Self {
        let mut design = Self::with_every_block(clock_hz);
        (design.steppers, design.spindle_pwm_hz) = ([None; 6], None);
        design.switches = vec![Switch::Probe, Switch::Start];
        design.change_options(|options| {
            (options.clock_period_clocks, options.clock_duty) = (70, 20_000);
            (options.standby_period_clocks, options.standby_width_clocks) = (300, 9);
            (options.first_pulse_clocks, options.first_pulse_factor) = (150, 1500);
            (options.optical_width_ns, options.aims_with_door_open) = (200, true);
        });
        design
    }
}
