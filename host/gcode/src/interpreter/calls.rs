//! What a call does to the interpreter's state: scopes, saved modes, M98 and M99.

use super::state::Scope;
use super::{Core, Jump};
use crate::error::{Fault, Outcome};
use crate::syntax::{Block, Group};
use crate::{ErrorKind, Modal};

impl Core {
    pub(super) fn save_or_restore_modes(&mut self, block: &Block) -> Outcome {
        let saved = &mut self.state.scope.saved;
        match (block.code(Group::SaveModes), *saved) {
            (None, _) => {}
            (Some(code), Some((modal, _))) if code.number == 72 => self.restore_modes(modal)?,
            (Some(code), None) if code.number == 72 => {
                let (message, help) = ("M72 has no modes to restore", "save them with M70 first");
                return Err(Fault::new(ErrorKind::Flow, code.spot, message, help));
            }
            (Some(code), _) if code.number == 71 => *saved = None,
            (Some(code), _) => *saved = Some((self.state.modal, code.number == 73)),
        }
        Ok(())
    }

    /// The motion mode and the tool are not part of what M70 saves.
    fn restore_modes(&mut self, saved: Modal) -> Outcome {
        let now = self.state.modal;
        if (saved.compensation, saved.plane) != (now.compensation, now.plane) {
            self.cancel_compensation()?;
        }
        self.turn(saved.rotation, saved.speed)?;
        self.cool(saved.mist, saved.flood)?;
        self.allow_overrides(saved.overrides)?;
        self.state.modal = Modal {
            motion: now.motion,
            tool: now.tool,
            selected_tool: now.selected_tool,
            ..saved
        };
        Ok(())
    }

    /// Starts a subroutine's scope, and returns the caller's.
    pub(crate) fn enter_scope(&mut self, arguments: &[f64]) -> Box<Scope> {
        let caller = std::mem::take(&mut self.state.scope);
        self.state.scope.arguments[..arguments.len()].copy_from_slice(arguments);
        Box::new(caller)
    }

    pub(crate) fn leave_scope(&mut self, caller: Scope) -> Outcome {
        match std::mem::replace(&mut self.state.scope, caller).saved {
            Some((modal, true)) => self.restore_modes(modal),
            _ => Ok(()),
        }
    }

    pub(super) fn subprogram(&mut self, block: &mut Block) -> Outcome {
        self.jump = match block.number(Group::Subprogram) {
            None => None,
            Some(98) => {
                let missing = block.missing(Group::Subprogram, "M98 needs a program number as P");
                Some(Jump::Call {
                    program: block.take_whole(b'P', u32::MAX)?.ok_or(missing)?,
                    times: block.take_whole(b'L', u32::MAX)?.unwrap_or(1),
                })
            }
            Some(_) if block.has(b'P') => {
                let (message, help) = ("M99 cannot return to a line number", "use O-words");
                return Err(block.fault(ErrorKind::Unsupported, b'P', message, help));
            }
            Some(_) => Some(Jump::Return),
        };
        Ok(())
    }
}
