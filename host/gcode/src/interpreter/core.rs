//! The interpreter's state. The files beside this one each carry out a kind of word on it.

use super::compensation::deliver;
use super::output::{Output, too_many};
use super::state::State;
use crate::error::Outcome;
use crate::warning::Warnings;
use crate::{Action, Command, Config, Side, Tooling, limits};

/// Everything that a line can change, apart from the buffers that it is read into.
#[derive(Clone, Debug)]
pub(crate) struct Core {
    pub(super) laser: bool,
    pub(super) max_s: f64,
    pub(super) tooling: Tooling,
    pub(super) default_feed: Option<f64>,
    pub state: State,
    pub warnings: Warnings,
    pub output: Output,
    /// Whether M2 or M30 has run.
    pub ended: bool,
    /// A call or return by M98 or M99, which the reader must carry out.
    pub jump: Option<Jump>,
    /// Whether M3 or M4 has run, whether S has been above 0, and the first cut with only one of them.
    pub(super) switched_on: bool,
    pub(super) powered: bool,
    pub(super) unlit_line: Option<u32>,
}

impl Core {
    pub fn new(config: Config) -> Self {
        let mut core = Self {
            laser: config.laser,
            tooling: Tooling::default(),
            max_s: config.max_s.unwrap_or(f64::INFINITY),
            default_feed: config.default_feed,
            state: State::new(config.start, config.stored),
            warnings: Warnings {
                strict: config.strict,
                ..Warnings::default()
            },
            output: Output::default(),
            ended: false,
            jump: None,
            switched_on: false,
            powered: false,
            unlit_line: None,
        };
        core.state.modal.tool = core.state.stored.fitted.tool;
        core.state.modal.tool_offset = core.plain_tool_offset();
        core
    }

    pub fn begin_job(&mut self) {
        self.warnings.list.clear();
        (self.ended, self.unlit_line) = (false, None);
        (self.switched_on, self.powered) = (false, false);
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Jump {
    Call { program: u32, times: u32 },
    Return,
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
