//! What only stepgate's own controller asks of an interpreter.

use super::Interpreter;
use crate::{Position, Rotation, Tooling};

#[doc(hidden)]
impl Interpreter {
    /// Tells it of the machine's heads, or of their new settings.
    pub fn refit(&mut self, tooling: Tooling) {
        self.core.tooling = tooling;
        self.core.choose_head(self.core.laser);
    }

    /// Lets M3, M4 and S drive the laser or else the spindle, if the machine has that head.
    pub fn choose_head(&mut self, laser: bool) {
        self.core.choose_head(laser);
    }

    #[inline]
    pub fn is_laser(&self) -> bool {
        self.core.laser
    }

    /// Whether the line that was read last has ended the program.
    #[inline]
    pub fn has_ended(&self) -> bool {
        self.core.ended
    }

    pub fn set_system(&mut self, system: usize) {
        self.core.state.modal.system = system;
    }

    pub fn set_tool_offset(&mut self, offset: Position) {
        self.core.state.modal.tool_offset = offset;
    }

    /// The fitted tool has been measured. Returns whether a zero that was set with it had to be
    /// corrected, to stay where it is.
    pub fn adopt_length(&mut self, length: f64) -> bool {
        self.core.adopt_length(length)
    }

    /// Moves the position, and all moves that have been read and not taken.
    pub fn translate(&mut self, shift: &Position) {
        self.core.translate(shift);
    }

    fn has_pending_moves(&self) -> bool {
        let output = &self.core.output;
        !output.compensator.is_idle() || output.ready.iter().any(|it| it.action.motion().is_some())
    }

    /// Whether what follows is right only if the machine is where the last command left it.
    pub fn is_tied_to_position(&self) -> bool {
        self.modal().incremental || self.has_pending_moves()
    }

    /// Says where the machine is, unless moves from another place have been read already.
    pub fn relocate(&mut self, position: Position) {
        if !self.has_pending_moves() {
            self.set_position(position);
        }
    }

    /// A copy for the operator's own lines in a pause, with absolute moves.
    pub fn for_operator(&self) -> Self {
        let mut copy = self.clone();
        copy.core.leave_job();
        copy
    }

    /// A copy for a tool changer's macro: in millimetres, with the old tool still in the spindle.
    pub fn for_tool_changer(&self) -> Self {
        let mut copy = self.for_operator();
        let state = &mut copy.core.state;
        (state.modal.inches, state.modal.rotation) = (false, Rotation::Stopped);
        state.modal.tool = state.stored.fitted.tool;
        copy
    }
}
