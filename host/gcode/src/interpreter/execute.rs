//! One line's codes, in NIST's order of execution.

use super::state::Scope;
use super::{Core, Jump};
use crate::error::{Fault, Outcome, printable};
use crate::syntax::{self, AXIS_LETTERS, Block, Group};
use crate::{
    Action, Beam, Blend, ErrorKind, FeedMode, Modal, MotionMode, Pause, Plane, Rotation,
    WarningKind, limits,
};

impl Core {
    #[inline]
    pub(super) fn execute(&mut self, block: &mut Block) -> Outcome {
        // Nearly every line has no code but its motion, and skips the tests for the rest.
        if block.has_codes_beyond(&[Group::Motion]) || block.vendor.is_some() {
            self.execute_all(block)?;
        } else {
            self.set_feed(block)?;
            self.set_spindle(block)?;
            self.select_tool(block)?;
            self.motion(block)?;
        }
        match block.unused() {
            None => Ok(()),
            Some(_) => self.unused_words(block),
        }
    }

    fn execute_all(&mut self, block: &mut Block) -> Outcome {
        vendor_words(block)?;
        // NIST changes units later, but everyone who writes `G20 F10` means inches.
        if let Some(units) = block.number(Group::Units) {
            self.state.modal.inches = units == 200;
        }
        if let Some(mode) = block.number(Group::FeedMode) {
            self.set_feed_mode(match mode {
                930 => FeedMode::InverseTime,
                940 => FeedMode::PerMinute,
                _ => FeedMode::PerRevolution,
            });
        }
        let dwell = self.dwell_time(block)?;
        self.set_feed(block)?;
        self.select_tool(block)?;
        self.change_tool(block)?;
        self.set_spindle(block)?;
        self.save_or_restore_modes(block)?;
        self.switch_outputs(block)?;
        self.set_process(block)?;
        if let Some(seconds) = dwell {
            let beam = self.standing_beam();
            self.emit(Action::Dwell { seconds, beam })?;
        }
        self.set_plane(block)?;
        self.set_compensation(block)?;
        self.set_tool_length(block)?;
        self.set_path_modes(block)?;
        self.non_modal(block)?;
        self.motion(block)?;
        self.fire(block)?;
        self.subprogram(block)?;
        match block.number(Group::Stop) {
            None => Ok(()),
            Some(0) => self.emit(Action::Pause(Pause::Program)),
            Some(1) => self.emit(Action::Pause(Pause::Optional)),
            Some(60) => self.emit(Action::Pause(Pause::Pallet)),
            Some(_) => self.end_program(),
        }
    }

    pub(super) fn show_message(&mut self, text: &[u8], debug: bool) -> Outcome {
        let text = &text[..text.len().min(limits::MESSAGE_BYTES)];
        self.emit(Action::Message(match debug {
            true => syntax::substitute(text, &self.state),
            false => printable(text),
        }))
    }

    fn set_feed_mode(&mut self, mode: FeedMode) {
        let modal = &mut self.state.modal;
        if modal.feed_mode != mode {
            (modal.feed_mode, modal.feed) = (mode, 0.0);
        }
    }

    #[inline]
    fn set_feed(&mut self, block: &mut Block) -> Outcome {
        let Some(feed) = block.take_not_negative(b'F')? else {
            return Ok(());
        };
        let modal = &mut self.state.modal;
        let rapid = block.number(Group::Motion).unwrap_or(modal.motion.tenths()) == 0;
        if feed == 0.0 && rapid {
            let message = || "F0 on a rapid; the feed stays as it was".into();
            let kind = WarningKind::ZeroFeedOnRapid;
            return self.warnings.tolerate(kind, block.spot(b'F'), message);
        }
        if modal.feed_mode != FeedMode::InverseTime {
            modal.feed = feed * modal.mm_per_unit();
        }
        Ok(())
    }

    #[inline]
    fn select_tool(&mut self, block: &mut Block) -> Outcome {
        if block.has(b'T') {
            self.state.modal.selected_tool = block.take_whole(b'T', u32::MAX)?.unwrap_or(0);
        }
        Ok(())
    }

    fn change_tool(&mut self, block: &mut Block) -> Outcome {
        match block.number(Group::ToolChange) {
            None => {}
            Some(6) => {
                self.forbid_compensation(block, Group::ToolChange, "a tool change")?;
                self.turn(Rotation::Stopped, self.state.modal.speed)?;
                self.state.modal.tool = self.state.modal.selected_tool;
                self.emit(Action::Pause(Pause::Tool(self.state.modal.tool)))?;
            }
            Some(_) => {
                let missing = block.missing(Group::ToolChange, "M61 needs the tool's number as Q");
                self.state.modal.tool = block.take_whole(b'Q', u32::MAX)?.ok_or(missing)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn set_spindle(&mut self, block: &mut Block) -> Outcome {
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
        let modal = &mut self.state.modal;
        let running = rotation != Rotation::Stopped;
        let changed = rotation != modal.rotation || running && speed != modal.speed;
        (modal.rotation, modal.speed) = (rotation, speed);
        self.switched_on |= running;
        if changed && !self.laser {
            self.emit(Action::Spindle { rotation, speed })?;
        }
        Ok(())
    }

    /// The beam of a cutting move.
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

    fn switch_outputs(&mut self, block: &mut Block) -> Outcome {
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
        if let Some(code) = block.number(Group::Output) {
            let missing = block.missing(Group::Output, "M62 to M65 need the output's number as P");
            let index = block.take_whole(b'P', u8::MAX.into())?.ok_or(missing)? as u8;
            let on = code.is_multiple_of(2);
            self.emit(Action::Output { index, on })?;
        }
        Ok(())
    }

    fn cool(&mut self, mist: bool, flood: bool) -> Outcome {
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

    /// Takes G4's words before S or X can pass for a speed or a move.
    fn dwell_time(&mut self, block: &mut Block) -> Outcome<Option<f64>> {
        if block.number(Group::NonModal) != Some(40) {
            return Ok(None);
        }
        let letter = b"PXUS".iter().copied().find(|&letter| block.has(letter));
        let letter =
            letter.ok_or_else(|| block.missing(Group::NonModal, "G4 needs seconds as P"))?;
        if letter != b'P' {
            self.warnings
                .tolerate(WarningKind::Dialect, block.spot(letter), || {
                    format!(
                        "G4 has no P; {} is taken as its seconds",
                        char::from(letter)
                    )
                })?;
        }
        self.take_seconds(block, letter)
    }

    pub(super) fn take_seconds(&mut self, block: &mut Block, letter: u8) -> Outcome<Option<f64>> {
        let seconds = block.take_not_negative(letter)?;
        match seconds {
            Some(seconds) if seconds > limits::SECONDS => {
                let message = format!("a dwell of {seconds} seconds is beyond the limit");
                return Err(block.fault(ErrorKind::OutOfRange, letter, message, "shorten it"));
            }
            Some(seconds) if seconds >= 100.0 => {
                self.warnings.advise(WarningKind::LongDwell, || {
                    format!(
                        "a dwell of {seconds} seconds; divide by 1000 if milliseconds were meant"
                    )
                })
            }
            _ => {}
        }
        Ok(seconds)
    }

    fn set_plane(&mut self, block: &Block) -> Outcome {
        let plane = match block.number(Group::Plane) {
            None => return Ok(()),
            Some(170) => Plane::Xy,
            Some(180) => Plane::Zx,
            Some(_) => Plane::Yz,
        };
        if plane != self.state.modal.plane && block.number(Group::Compensation) != Some(400) {
            self.forbid_compensation(block, Group::Plane, "a change of plane")?;
        }
        self.state.modal.plane = plane;
        Ok(())
    }

    fn set_path_modes(&mut self, block: &mut Block) -> Outcome {
        if let Some(tenths) = block.number(Group::System) {
            let system = usize::from((tenths - 540) / 10 + tenths % 10);
            if system != self.state.modal.system {
                self.forbid_compensation(block, Group::System, "a change of coordinate system")?;
            }
            self.state.modal.system = system;
        }
        let modal = &mut self.state.modal;
        match block.number(Group::PathControl) {
            None => {}
            Some(610) => modal.blend = Blend::ExactPath,
            Some(611) => modal.blend = Blend::ExactStop,
            Some(_) => {
                // Q is LinuxCNC's tolerance for merging lines, which P covers here.
                block.take(b'Q');
                let tolerance = block.take_not_negative(b'P')?.filter(|&p| p > 0.0);
                modal.blend = Blend::Within(tolerance.map(|p| p * modal.mm_per_unit()));
            }
        }
        for (group, on, flag) in [
            (Group::Distance, 910, &mut modal.incremental),
            (Group::CentreDistance, 901, &mut modal.absolute_centres),
            (Group::Retract, 990, &mut modal.retract_to_r),
        ] {
            if let Some(tenths) = block.number(group) {
                *flag = tenths == on;
            }
        }
        Ok(())
    }

    fn save_or_restore_modes(&mut self, block: &Block) -> Outcome {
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

    fn subprogram(&mut self, block: &mut Block) -> Outcome {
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

    /// M2 and M30, and the end of a file without them.
    pub(crate) fn end_program(&mut self) -> Outcome {
        self.cancel_compensation()?;
        self.turn(Rotation::Stopped, self.state.modal.speed)?;
        self.cool(false, false)?;
        self.allow_overrides(true)?;
        self.set_feed_mode(FeedMode::PerMinute);
        let modal = &mut self.state.modal;
        (modal.motion, modal.plane) = (MotionMode::Line, Plane::Xy);
        (modal.system, modal.incremental) = (0, false);
        if let Some(line) = self.unlit_line.take().filter(|_| !self.switched_on) {
            let now = std::mem::replace(&mut self.warnings.line, line);
            self.warnings.advise(WarningKind::LaserNeverOn, || {
                "the job sets power but has no M3 or M4, so the laser stays off; add M4".into()
            });
            self.warnings.line = now;
        }
        self.ended = true;
        self.emit(Action::End)
    }

    #[cold]
    fn unused_words(&mut self, block: &mut Block) -> Outcome {
        while let Some(letter) = block.unused() {
            let (name, spot) = (char::from(letter), block.spot(letter));
            if block.take_bare(letter) {
                let message = || format!("{name} has no number; it is ignored");
                self.warnings
                    .tolerate(WarningKind::BareLetter, spot, message)?;
                continue;
            }
            let value = block.take(letter).unwrap_or(0.0);
            let (message, help) = match letter {
                b'E' => (
                    "E is an extruder's word or an exponent, and G-code here has neither",
                    "write numbers out, as in 0.0001; a 3D printer's job cannot run",
                ),
                b'U' | b'V' | b'W' if value != 0.0 => (
                    "there are no U, V or W axes",
                    "use X, Y, Z, A, B and C; for an incremental move use G91",
                ),
                _ => {
                    let message = || format!("{name}{value} has no use here; it is ignored");
                    self.warnings
                        .tolerate(WarningKind::UnusedWord, spot, message)?;
                    continue;
                }
            };
            return Err(Fault::new(ErrorKind::Unsupported, spot, message, help));
        }
        Ok(())
    }
}

/// Gives another machine's code the words that can only be its own, and refuses those in doubt.
fn vendor_words(block: &mut Block) -> Outcome {
    let Some(vendor) = block.vendor else {
        return Ok(());
    };
    if block.code(Group::Motion).is_some() || block.code(Group::NonModal).is_some() {
        return Ok(());
    }
    let follows =
        |block: &Block, letter| block.has(letter) && vendor.spot.precedes(block.spot(letter));
    if AXIS_LETTERS.iter().any(|&letter| follows(block, letter)) {
        let message = "the axis words after this unknown code may be its own, or a move";
        let help = "remove the line, or write the move with G0 or G1 on a line of its own";
        return Err(Fault::new(
            ErrorKind::Unsupported,
            vendor.spot,
            message,
            help,
        ));
    }
    if !block.has_codes_beyond(&[]) && !block.has_axes() {
        for &letter in b"DEFHIJKLPQRS" {
            if follows(block, letter) {
                block.take(letter);
            }
        }
    }
    Ok(())
}
