//! Tools, the spindle or the laser, coolant, overrides and outputs.

use super::Core;
use crate::error::{Fault, Outcome};
use crate::syntax::{Block, Group};
use crate::{
    Action, Beam, ErrorKind, InputWait, Modal, MotionMode, Pause, Rotation, WarningKind, limits,
};

impl Core {
    #[inline]
    pub(super) fn select_tool(&mut self, block: &mut Block) -> Outcome {
        if block.has(b'T') {
            self.state.modal.selected_tool = block.take_whole(b'T', u32::MAX)?.unwrap_or(0);
        }
        Ok(())
    }

    pub(super) fn change_tool(&mut self, block: &mut Block) -> Outcome {
        match block.number(Group::ToolChange) {
            None => {}
            Some(6) => {
                self.forbid_compensation(block, Group::ToolChange, "a tool change")?;
                self.turn(Rotation::Stopped, self.state.modal.speed)?;
                self.state.modal.tool = self.state.modal.selected_tool;
                self.choose_head_for(self.state.modal.tool);
                self.emit(Action::Pause(Pause::Tool(self.state.modal.tool)))?;
            }
            Some(_) => {
                let missing = block.missing(Group::ToolChange, "M61 needs the tool's number as Q");
                self.state.modal.tool = block.take_whole(b'Q', u32::MAX)?.ok_or(missing)?;
                self.state.stored.fitted.tool = self.state.modal.tool;
            }
        }
        Ok(())
    }

    #[inline]
    pub(super) fn set_spindle(&mut self, block: &mut Block) -> Outcome {
        let mut speed = block
            .take_not_negative(b'S')?
            .unwrap_or(self.state.modal.speed);
        if speed > self.max_s {
            let max_s = self.max_s;
            self.warnings.advise(WarningKind::PowerLimited, || {
                format!("S{speed} is above the machine's max_s; S{max_s} is used")
            });
            speed = max_s;
        }
        let rotation = match block.number(Group::Spindle) {
            None => self.state.modal.rotation,
            Some(3) => Rotation::Clockwise,
            Some(4) => Rotation::Anticlockwise,
            Some(_) => Rotation::Stopped,
        };
        self.turn(rotation, speed)
    }

    /// Sets the spindle. A laser's moves carry its state instead, so S changes without a stop.
    #[inline]
    pub(super) fn turn(&mut self, rotation: Rotation, speed: f64) -> Outcome {
        let modal = &self.state.modal;
        let running = rotation != Rotation::Stopped;
        let changed = rotation != modal.rotation || running && speed != modal.speed;
        self.note_spindle(rotation, speed);
        if changed && !self.laser {
            self.emit(Action::Spindle { rotation, speed })?;
        }
        Ok(())
    }

    #[inline]
    pub(super) fn note_spindle(&mut self, rotation: Rotation, speed: f64) {
        (self.state.modal.rotation, self.state.modal.speed) = (rotation, speed);
        self.switched_on |= rotation != Rotation::Stopped;
        self.powered |= speed > 0.0;
    }

    /// The beam of a cut on this line. The first cut that lacks M3 or S is kept for a warning.
    #[inline]
    pub(super) fn cutting_beam(&mut self) -> Beam {
        if self.laser && self.switched_on != self.powered {
            self.unlit_line.get_or_insert(self.warnings.line);
        }
        self.beam()
    }

    #[inline]
    pub(super) fn beam(&self) -> Beam {
        let Modal {
            rotation, speed, ..
        } = self.state.modal;
        match rotation {
            _ if !self.laser || speed == 0.0 => Beam::Off,
            Rotation::Stopped => Beam::Off,
            Rotation::Clockwise => Beam::Constant(speed),
            Rotation::Anticlockwise => Beam::Dynamic(speed),
        }
    }

    pub(super) fn standing_beam(&self) -> Beam {
        use MotionMode::*;
        match (self.beam(), self.state.modal.motion) {
            (beam @ Beam::Constant(_), Line | Clockwise | Anticlockwise | Cubic | Quadratic) => {
                beam
            }
            _ => Beam::Off,
        }
    }

    pub(super) fn switch_outputs(&mut self, block: &mut Block) -> Outcome {
        let modal = self.state.modal;
        let (coolant, flood) = (block.number(Group::Coolant), block.code(Group::Flood));
        match (coolant, flood) {
            (Some(9), Some(flood)) => {
                let (message, help) = ("M8 and M9 exclude each other", "keep one of them");
                return Err(Fault::new(
                    ErrorKind::ModalConflict,
                    flood.spot,
                    message,
                    help,
                ));
            }
            (Some(9), None) => self.cool(false, false)?,
            _ => self.cool(
                modal.mist || coolant.is_some(),
                modal.flood || flood.is_some(),
            )?,
        }
        if let Some(code) = block.number(Group::Overrides) {
            self.allow_overrides(code == 48)?;
        }
        if block.number(Group::Output) == Some(66) {
            self.wait_for_input(block)?;
        } else if let Some(code) = block.number(Group::Output) {
            let missing = block.missing(Group::Output, "M62 to M65 need the output's number as P");
            let index = block.take_whole(b'P', u8::MAX.into())?.ok_or(missing)? as u8;
            let on = code.is_multiple_of(2);
            self.emit(Action::Output { index, on })?;
        }
        Ok(())
    }

    fn wait_for_input(&mut self, block: &mut Block) -> Outcome {
        if block.has(b'E') {
            let (message, help) = ("there are no analogue inputs", "name a digital one with P");
            return Err(block.fault(ErrorKind::Unsupported, b'E', message, help));
        }
        let missing = block.missing(Group::Output, "M66 needs the input's number as P");
        let input = block.take_whole(b'P', u8::MAX.into())?.ok_or(missing)? as u8;
        let mode = block.take_whole(b'L', 4)?.unwrap_or(0);
        let seconds = block.take_not_negative(b'Q')?.unwrap_or(0.0);
        if mode > 0 && !(seconds > 0.0 && seconds <= limits::SECONDS) {
            let message = "a wait needs its longest time as Q, up to 1000000 seconds";
            return Err(block.missing(Group::Output, message));
        }
        let level = (mode > 0).then_some(mode % 2 == 1);
        // Until told otherwise, a wait succeeds and readings take turns, so that a check gets out
        // of a loop that polls for either level.
        let assumed = level.unwrap_or(self.state.input() == Some(0.0));
        self.state.record_input(Some(assumed));
        self.emit(Action::Wait(InputWait {
            input,
            level,
            edge: mode == 1 || mode == 2,
            seconds,
        }))
    }

    pub(super) fn cool(&mut self, mist: bool, flood: bool) -> Outcome {
        let modal = &mut self.state.modal;
        if (modal.mist, modal.flood) == (mist, flood) {
            return Ok(());
        }
        (modal.mist, modal.flood) = (mist, flood);
        self.emit(Action::Coolant { mist, flood })
    }

    pub(super) fn allow_overrides(&mut self, allowed: bool) -> Outcome {
        if std::mem::replace(&mut self.state.modal.overrides, allowed) == allowed {
            return Ok(());
        }
        self.emit(Action::Overrides(allowed))
    }
}
