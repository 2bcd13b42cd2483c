//! The commands of a line on their way out.

use std::collections::VecDeque;

use super::Core;
use super::compensation::Compensator;
use crate::error::{Fault, Outcome};
use crate::syntax::Spot;
use crate::{Action, Command, ErrorKind, Shape, Side, limits};

#[derive(Clone, Debug, Default)]
pub(crate) struct Output {
    pub ready: VecDeque<Command>,
    pub(super) compensator: Compensator,
}

/// Queues a command, unless it is a move that goes nowhere.
#[inline]
pub(super) fn deliver(ready: &mut VecDeque<Command>, command: Command) {
    match &command.action {
        Action::Move(motion) if motion.start == motion.end && motion.shape == Shape::Line => {}
        _ => ready.push_back(command),
    }
}

impl Core {
    /// How far cutter compensation keeps the tool to the left of the path.
    #[inline]
    pub(super) fn tool_side_offset(&self) -> f64 {
        match self.state.modal.compensation {
            None => 0.0,
            Some((Side::Left, radius)) => radius,
            Some((Side::Right, radius)) => -radius,
        }
    }

    #[inline]
    pub(super) fn emit(&mut self, action: Action) -> Outcome {
        let offset = self.tool_side_offset();
        let Output { ready, compensator } = &mut self.output;
        let command = Command {
            line: self.warnings.line,
            action,
        };
        if offset == 0.0 && compensator.is_idle() {
            deliver(ready, command);
        } else {
            compensator.push(command, offset, self.state.modal.plane, ready)?;
        }
        if ready.len() + compensator.held() > limits::COMMANDS_AT_ONCE {
            return Err(too_many());
        }
        Ok(())
    }
}

pub(super) fn too_many() -> Fault {
    let message = format!(
        "this makes over {} commands at once",
        limits::COMMANDS_AT_ONCE
    );
    let help = "look for a tiny Q or a huge L in a cycle, or a missing G40";
    Fault::new(ErrorKind::Limit, Spot::LINE, message, help)
}
