//! A hand on the virtual machine, and an eye on it, from any thread.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use stepgate_protocol::{Interlock, Pin, Switch};

/// The virtual machine as it truly is, whatever the host believes.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Snapshot {
    /// Seconds since the board's reset.
    pub time_s: f64,
    /// Each axis's steps, counted from the pins.
    pub steps: [i64; 6],
    /// The same for second motors.
    pub second_steps: [i64; 6],
    /// Where the carriages are.
    pub position: [f64; 6],
    /// Where the tool or the spot is on the work.
    pub spot: [f64; 3],
    /// Whether the laser's gate is open.
    pub gate: bool,
    /// The laser's power, while it emits.
    pub emission: Option<f64>,
    /// The spindle's speed signal from 0 to 1.
    pub spindle: f64,
    /// The speed that it has got to, below zero backwards.
    pub spindle_speed: f64,
    /// How far below the Z axis's position the tool's tip is.
    pub tool_length: f64,
    /// The pins that switch something, such as coolant or the guide beam, and are high.
    pub outputs_on: Vec<Pin>,
    /// How far a conveyor has carried the work while tables ran.
    #[doc(hidden)]
    pub belt: [f64; 2],
    /// The optical pulse width that a MOPA source was last sent.
    #[doc(hidden)]
    pub pulse_width_ns: Option<u16>,
    /// How far the spot has travelled in XY with the laser emitting.
    pub marked_mm: f64,
    /// The laser pulses fired.
    pub laser_pulses: u64,
    /// The longest time for which the laser emitted while nothing moved.
    pub longest_still_beam_s: f64,
}

#[derive(Debug, Default)]
pub(crate) struct Shared {
    pub open_interlocks: [bool; 4],
    pub forced: Vec<(Switch, bool)>,
    pub user_inputs: u8,
    pub tool_length: f64,
    pub snapshot: Snapshot,
}

/// Acts on a [`Simulator`](crate::Simulator) that someone else owns. Changes take effect with its
/// next transfer or wait.
#[derive(Clone, Debug, Default)]
pub struct Remote(Arc<Mutex<Shared>>);

impl Remote {
    pub(crate) fn shared(&self) -> MutexGuard<'_, Shared> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether anyone but the simulator holds this.
    pub(crate) fn is_held(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }

    /// Opens or closes an interlock.
    pub fn interlock(&self, which: Interlock, open: bool) {
        self.shared().open_interlocks[which as usize] = open;
    }

    /// Holds a switch at a level, or with `None` lets it follow the machine again.
    pub fn force_switch(&self, switch: Switch, active: Option<bool>) {
        let forced = &mut self.shared().forced;
        forced.retain(|other| other.0 != switch);
        forced.extend(active.map(|active| (switch, active)));
    }

    /// Sets an input pad of the builder's own Verilog.
    #[doc(hidden)]
    pub fn set_user_input(&self, index: u8, active: bool) {
        let levels = &mut self.shared().user_inputs;
        *levels = *levels & !(1 << index) | u8::from(active) << index;
    }

    /// Whether a switch is being held at a level.
    #[doc(hidden)]
    pub fn is_forced(&self, switch: Switch) -> bool {
        self.shared().forced.iter().any(|forced| forced.0 == switch)
    }

    /// Fits a tool whose tip is this far below the Z axis's position.
    pub fn set_tool_length(&self, length_mm: f64) {
        self.shared().tool_length = length_mm;
    }

    /// The machine at the end of the last transfer or wait.
    pub fn snapshot(&self) -> Snapshot {
        self.shared().snapshot.clone()
    }
}
