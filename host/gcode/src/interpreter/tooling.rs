//! The head in use, the measured tool, and offsets that change in the middle of a job.

use super::core::Core;
use super::output::Output;
use crate::{Modal, Position, Rotation};

impl Core {
    /// The tool offset of G49 and of a reset. A measured length is a fact, and no mode.
    pub(super) fn plain_tool_offset(&self) -> Position {
        let mut offset = Position::default();
        if !self.laser {
            offset[2] = self.state.stored.fitted.length;
        }
        offset
    }

    /// Lets M3, M4 and S drive the laser or else the spindle, if the machine has that head.
    pub(super) fn choose_head(&mut self, laser: bool) {
        let Some(max_s) = self.tooling.max_s[usize::from(laser)] else {
            return;
        };
        self.max_s = max_s;
        self.state.head_shift = (self.tooling.laser_offset).map(|mm| if laser { -mm } else { 0.0 });
        if std::mem::replace(&mut self.laser, laser) != laser {
            // One head's S means nothing to the other.
            (self.state.modal.rotation, self.state.modal.speed) = (Rotation::Stopped, 0.0);
            self.state.modal.tool_offset = self.plain_tool_offset();
        }
    }

    /// M6 chooses the head, on a machine whose laser has a tool number.
    pub(super) fn choose_head_for(&mut self, tool: u32) {
        if let Some(laser_tool) = self.tooling.laser_tool {
            self.choose_head(tool == laser_tool);
        }
    }

    /// The Z zero of a work system, or with none G92, has been set.
    pub(super) fn note_zero(&mut self, system: Option<usize>) {
        let fitted = &mut self.state.stored.fitted;
        if self.tooling.measures && !fitted.measured && !self.laser {
            fitted.zeroed |= 1 << system.unwrap_or(G92_BIT);
        }
    }

    /// Returns whether a zero had to be corrected.
    pub(super) fn adopt_length(&mut self, length: f64) -> bool {
        let (stored, system) = (&mut self.state.stored, self.state.modal.system);
        let (growth, zeroed) = (length - stored.fitted.length, stored.fitted.zeroed);
        let is_zeroed = |bit: usize| zeroed >> bit & 1 == 1;
        for (_, origin) in (stored.systems.iter_mut().enumerate()).filter(|it| is_zeroed(it.0)) {
            origin[2] -= growth;
        }
        if is_zeroed(G92_BIT) && !is_zeroed(system) {
            stored.g92[2] -= growth;
        }
        let fitted = &mut stored.fitted;
        (fitted.length, fitted.measured, fitted.zeroed) = (length, true, 0);
        if fitted.tool != 0 {
            stored.tools.entry(fitted.tool).or_default().length = length;
        }
        self.state.modal.tool_offset = self.plain_tool_offset();
        zeroed != 0 && growth != 0.0
    }

    pub(super) fn translate(&mut self, shift: &Position) {
        for (coordinate, shift) in self.state.position.iter_mut().zip(shift) {
            *coordinate += shift;
        }
        self.state.cycle.initial += shift[self.state.modal.plane.axes()[2]];
        for command in &mut self.output.ready {
            command.action.translate(shift);
        }
        self.output.compensator.translate(shift);
    }

    /// Leaves a job's pending moves and its ways of moving behind.
    pub(super) fn leave_job(&mut self) {
        self.output = Output::default();
        self.begin_job();
        let (modal, plain) = (&mut self.state.modal, Modal::default());
        (modal.motion, modal.feed_mode) = (plain.motion, plain.feed_mode);
        (modal.incremental, modal.compensation) = (false, None);
    }
}

/// The bit of [`crate::Fitted::zeroed`] after those of the nine work systems.
const G92_BIT: usize = 9;
