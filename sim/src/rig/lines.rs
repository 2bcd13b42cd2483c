//! The wires into the board, on which several switches can be in series.

use stepgate_protocol::Input;

use super::Rig;

/// Turns the edges of the machine's switches into those of the board's inputs.
#[derive(Debug, Default)]
pub(crate) struct Lines {
    /// The switches on shared wires that are active.
    active: Vec<Input>,
}

impl Lines {
    /// Calls `drive` for each input that changes when `input` takes `level`.
    pub fn pass(&mut self, rig: &Rig, input: Input, level: bool, mut drive: impl FnMut(Input)) {
        let mut lines = rig.shared_inputs.iter();
        let Some(line) = lines.find(|line| line.contains(&input)) else {
            return drive(input);
        };
        self.active.retain(|&other| other != input);
        if line.iter().all(|other| !self.active.contains(other)) {
            line.iter().copied().for_each(drive);
        }
        self.active.extend(level.then_some(input));
    }
}
