//! What a controller is made from, besides its link.

use std::time::Duration;

use stepgate_gcode::{Command, Config, Position};
use stepgate_machine::Machine;
use stepgate_motion::Start;
use stepgate_protocol::Segment;

use super::record::Saved;
use super::store::Store;

pub struct Setup {
    pub machine: Machine,
    /// Where the controller keeps its state. Without one it starts from `saved`, and keeps nothing.
    pub store: Option<Store>,
    pub(crate) saved: Saved,
    pub options: Options,
    pub(crate) witness: Option<Box<dyn Witness>>,
}

/// What differs between `run`, `serve` and a simulation.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// Whether the board is simulated, and so starts homed.
    pub simulated: bool,
    /// Whether that holds even for a machine that requires homing.
    pub assumes_homed: bool,
    /// Whether a probe counts as touching at the end of its move.
    pub assumes_contact: bool,
    /// Whether sensors, a VFD and the capture command are used.
    pub peripherals: bool,
    /// Whether M0, M1 and M6 wait for the operator.
    pub waits_at_pauses: bool,
    /// Whether a job is planned as it is checked, for its time and for where it loses speed.
    pub rehearses: bool,
    pub strict: bool,
    pub block_delete: bool,
    /// How far ahead of the machine to plan. Less lets overrides act sooner, and more rides out
    /// longer stalls.
    pub lead_s: f64,
    /// Whether a job is planned less far ahead than that, while the host keeps up.
    pub is_prompt: bool,
    /// How old the status that the guards judge may be.
    pub poll: Duration,
}

impl Setup {
    /// For a real machine with an operator.
    pub fn new(machine: Machine, store: Option<Store>) -> Self {
        Self {
            machine,
            store,
            saved: Saved::default(),
            witness: None,
            options: Options {
                simulated: false,
                assumes_homed: false,
                assumes_contact: false,
                peripherals: true,
                waits_at_pauses: true,
                rehearses: true,
                strict: false,
                block_delete: false,
                lead_s: 0.5,
                is_prompt: true,
                poll: Duration::from_millis(5),
            },
        }
    }

    /// Takes the offsets and the way of reading from `config`.
    pub fn read_as(&mut self, config: Config) {
        (self.options.strict, self.options.block_delete) = (config.strict, config.block_delete);
        self.saved.offsets = config.stored;
    }
}

/// Sees what goes into and comes out of the planner, to hold the pins to it.
pub(crate) trait Witness {
    /// The plan so far is dropped, and a new one begins at rest, with the tool at `position`.
    fn restart(&mut self, start: &Start, position: Position, carriages: Position);
    fn command(&mut self, command: &Command);
    fn segment(&mut self, segment: &Segment);
}
