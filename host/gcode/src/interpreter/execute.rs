//! One line's codes, in NIST's order of execution.

use super::Core;
use super::leftovers::vendor_words;
use crate::error::{Fault, Outcome, printable};
use crate::syntax::{self, Block, Group, Spot, Tag};
use crate::{
    Action, Blend, ErrorKind, FeedMode, MotionMode, Pause, Plane, Rotation, WarningKind, limits,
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
        self.confirm_units(block)?;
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

    pub(super) fn show_message(&mut self, text: &[u8], tag: Tag) -> Outcome {
        let text = &text[..text.len().min(limits::MESSAGE_BYTES)];
        let text = match tag {
            Tag::Msg => printable(text),
            Tag::Debug | Tag::Abort => syntax::substitute(text, &self.state),
        };
        if tag == Tag::Abort {
            let message = format!("the job stops itself: {text:.200}");
            let help = "its author put an ABORT comment here; see to what it says";
            return Err(Fault::new(ErrorKind::Aborted, Spot::LINE, message, help));
        }
        self.emit(Action::Message(text))
    }

    /// Mach and Siemens posts repeat the units as G70 or G71, which are cycles on other controls.
    fn confirm_units(&mut self, block: &Block) -> Outcome {
        let Some(code) = block.code(Group::OtherUnits) else {
            return Ok(());
        };
        let name = code.number / 10;
        let help = if b"DIJKLPQRUW".iter().any(|&letter| block.has(letter)) {
            "have the CAM program expand this cycle into moves"
        } else if (name == 70) != self.state.modal.inches {
            "for inches write G20, and for millimetres G21"
        } else {
            let message = || format!("G{name} only repeats the units in force; it is ignored");
            return self
                .warnings
                .tolerate(WarningKind::HarmlessCode, code.spot, message);
        };
        let message = format!("G{name} is not supported");
        Err(Fault::new(ErrorKind::Unsupported, code.spot, message, help))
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

    /// Takes G4's words before X, S or F can pass for a move, a speed or a feed.
    fn dwell_time(&mut self, block: &mut Block) -> Outcome<Option<f64>> {
        if block.number(Group::NonModal) != Some(40) {
            return Ok(None);
        }
        let letter = b"PXUSF".iter().copied().find(|&letter| block.has(letter));
        let Some(letter) = letter else {
            let message = || "G4 has no time; it only waits for the moves before it".into();
            let spot = block.code_spot(Group::NonModal);
            self.warnings
                .tolerate(WarningKind::Dialect, spot, message)?;
            return Ok(Some(0.0));
        };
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
        let lacking = match (self.switched_on, self.powered) {
            (true, true) => None,
            (true, false) => Some("the job has no S above 0, so the laser stays off; add one"),
            (false, _) => {
                Some("the job sets power but has no M3 or M4, so the laser stays off; add M4")
            }
        };
        if let Some((line, message)) = self.unlit_line.take().zip(lacking) {
            let now = std::mem::replace(&mut self.warnings.line, line);
            self.warnings
                .advise(WarningKind::LaserNeverOn, || message.into());
            self.warnings.line = now;
        }
        self.ended = true;
        self.emit(Action::End)
    }
}
