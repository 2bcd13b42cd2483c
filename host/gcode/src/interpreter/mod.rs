//! What the words of a line do.

mod arc;
mod calls;
mod compensation;
mod controlled;
mod core;
mod cycles;
mod devices;
mod execute;
mod leftovers;
mod motion;
mod offsets;
mod output;
mod plain;
mod process;
mod state;
mod tooling;
mod track;

pub(crate) use self::core::{Core, Jump};
pub use state::ProbeResult;
pub(crate) use state::Scope;

use crate::endless::{is_indirect, slot};
use crate::error::{Fault, Outcome};
use crate::syntax::{self, AXIS_LETTERS, Block, Group, Line, OWord, Spot};
use crate::warning::Warnings;
use crate::{
    Beam, Command, Config, Error, ErrorKind, Modal, MotionMode, Move, Position, Stored, Warning,
    WarningKind, limits,
};
use output::Output;

/// Interprets one line at a time, as a controller does for a sender.
///
/// Loops, conditions and subroutines need the lines around them, so only a
/// [`Reader`](crate::Reader) has them.
#[derive(Clone, Debug)]
pub struct Interpreter {
    pub(crate) core: Core,
    pub(crate) line: Line,
    block: Block,
    block_delete: bool,
    /// The slots of the parameters that have been set since the last O-word.
    pub(crate) assigned: u64,
}

impl Interpreter {
    /// Starts in grbl's modes: G0 G17 G21 G54 G90 G94 M5 M9.
    pub fn new(config: Config) -> Self {
        Self {
            block_delete: config.block_delete,
            assigned: 0,
            core: Core::new(config),
            line: Line::default(),
            block: Block::default(),
        }
    }

    /// Interprets a line. After an error, nothing has changed.
    ///
    /// Commands carry the count of lines given so far. Cutter compensation holds each move back
    /// until it has seen the next. After M2 or M30, lines go on being accepted.
    pub fn execute(&mut self, line: impl AsRef<[u8]>) -> Result<Vec<Command>, Error> {
        let before = self.core.clone();
        let number = before.warnings.line.saturating_add(1);
        let text = plain(line.as_ref());
        self.core.warnings.line = number;
        match self.execute_alone(text.as_bytes()) {
            Ok(()) => Ok(self.core.output.ready.drain(..).collect()),
            Err(fault) => {
                self.core = before;
                self.core.warnings.line = number;
                Err(fault.locate(number, text.as_bytes()))
            }
        }
    }

    fn execute_alone(&mut self, text: &[u8]) -> Outcome {
        if text.len() > limits::LINE_BYTES {
            return Err(line_too_long());
        }
        let needs_file = || {
            let message = "loops, conditions and subroutines cannot be sent line by line";
            Fault::new(
                ErrorKind::Flow,
                Spot::LINE,
                message,
                "run the job from a file",
            )
        };
        let Some(start) = self.squeeze(text) else {
            return Ok(());
        };
        let code = &self.line.code[start..];
        if let Some(code) = OWord::find(code) {
            return match OWord::read(code, &self.core.state)?.keyword {
                syntax::Keyword::Program => Ok(()),
                _ => Err(needs_file()),
            };
        }
        if code != b"%" {
            self.run_squeezed(text, start)?;
        }
        self.core.jump.map_or(Ok(()), |_| Err(needs_file()))
    }

    /// Interprets what follows grbl's `$J=`: axis words and F, with G20, G21, G90, G91 or G53 for
    /// this move alone. The position becomes the move's end, and no mode changes.
    ///
    /// A jog to where the machine is already gives no move.
    pub fn jog(&mut self, words: impl AsRef<[u8]>) -> Result<Option<Move>, Error> {
        let text = plain(words.as_ref());
        let jog = self.jog_move(text.as_bytes());
        let motion = jog.map_err(|fault| fault.locate(1, text.as_bytes()))?;
        if let Some(motion) = motion {
            self.set_position(motion.end);
        }
        Ok(motion)
    }

    fn jog_move(&mut self, text: &[u8]) -> Outcome<Option<Move>> {
        let mut core = self.core.clone();
        core.output = Output::default();
        core.warnings = Warnings::default();
        core.default_feed = None;
        let modal = &mut core.state.modal;
        *modal = Modal {
            motion: MotionMode::Line,
            inches: modal.inches,
            incremental: modal.incremental,
            system: modal.system,
            tool_offset: modal.tool_offset,
            ..Modal::default()
        };
        let block = &mut self.block;
        self.line.squeeze(text);
        syntax::read_block(
            text,
            &self.line.code,
            &core.state,
            &mut core.warnings,
            block,
        )?;
        let foreign = |letter| !AXIS_LETTERS.contains(&letter) && letter != b'F';
        if block.has_codes_beyond(&[Group::Units, Group::Distance, Group::Machine])
            || (b'A'..=b'Z').any(|letter| foreign(letter) && block.has(letter))
            || !block.has_axes()
            || !core.warnings.list.is_empty()
        {
            let help = "a jog has axis words and F, and may have G20, G21, G90, G91 or G53";
            return Err(Fault::new(
                ErrorKind::BadJog,
                Spot::LINE,
                "this is no jog",
                help,
            ));
        }
        core.execute(block)?;
        Ok(core
            .output
            .ready
            .iter()
            .find_map(|command| match command.action {
                crate::Action::Move(motion) => Some(motion),
                _ => None,
            }))
    }

    /// The modes in force.
    pub fn modal(&self) -> &Modal {
        &self.core.state.modal
    }

    /// Where the last move ends, in machine coordinates.
    pub fn position(&self) -> Position {
        self.core.state.position
    }

    /// Machine position minus program position: the coordinate system, G92 and the tool together.
    pub fn work_offset(&self) -> Position {
        std::array::from_fn(|axis| self.core.state.origin(axis))
    }

    /// The beam while the machine stands. As in grbl, M3 emits at rest unless the mode is G0.
    pub fn standing_beam(&self) -> Beam {
        self.core.standing_beam()
    }

    /// The offsets, tools and parameters as they are now. Save them when they change.
    pub fn stored(&self) -> &Stored {
        &self.core.state.stored
    }

    /// Replaces the offsets, tools and parameters, for example with those a job left behind.
    pub fn set_stored(&mut self, stored: Stored) {
        self.core.state.stored = stored;
    }

    /// The value of a numbered parameter.
    pub fn parameter(&self, number: u32) -> f64 {
        self.core.state.numbered(number)
    }

    /// The last probe, in machine coordinates.
    pub fn last_probe(&self) -> ProbeResult {
        self.core.state.probe
    }

    /// Says where the machine really is, after homing or after motion was cut short.
    /// Moves that cutter compensation still holds are dropped.
    pub fn set_position(&mut self, position: Position) {
        self.core.state.position = position;
        self.core.output.compensator = Default::default();
    }

    /// Says how an [`Action::Probe`](crate::Action::Probe) ended. Call it before the next line.
    /// Without a report, the probe counts as tripped at the end of its move.
    pub fn report_probe(&mut self, result: ProbeResult) {
        self.core.state.record_probe(result);
    }

    /// Gives the level that an [`Action::Wait`](crate::Action::Wait) found, or none if its time ran
    /// out. Call it before the next line.
    pub fn report_input(&mut self, level: Option<bool>) {
        self.core.state.record_input(level);
    }

    /// Returns to the modes of the start, as grbl's soft reset does. That also clears G92 and the
    /// tool offset, but for a measured length. The position, the tool and the other stored values stay.
    pub fn reset(&mut self) {
        self.core.state.reset();
        self.core.state.modal.tool_offset = self.core.plain_tool_offset();
        self.core.output = Output::default();
        self.core.warnings.list.clear();
    }

    /// The warnings so far, one for each kind.
    pub fn warnings(&self) -> &[Warning] {
        &self.core.warnings.list
    }

    /// Squeezes a line. Returns where its code starts, unless block delete skips it.
    #[inline]
    pub(crate) fn squeeze(&mut self, text: &[u8]) -> Option<usize> {
        self.line.squeeze(text);
        match self.line.code.first() {
            Some(b'/') if self.block_delete => None,
            Some(b'/') => Some(1),
            _ => Some(0),
        }
    }

    /// Carries out the squeezed line, which is no O-word.
    #[inline]
    pub(crate) fn run_squeezed(&mut self, text: &[u8], start: usize) -> Outcome {
        let (core, code) = (&mut self.core, &self.line.code[start..]);
        if let [b'$' | b'?' | b'%', ..] | [b'!' | b'~'] = code {
            return controller_line(text, code, &mut core.warnings);
        }
        if start == 1 && code.first() == Some(&b'/') {
            let message = || "a line starts with //; it is skipped as a comment".into();
            return core
                .warnings
                .tolerate(WarningKind::Comment, Spot::LINE, message);
        }
        if self.line.odd_comment {
            let message = || "a comment is nested or not closed; it is skipped".into();
            core.warnings
                .tolerate(WarningKind::Comment, Spot::LINE, message)?;
        }
        syntax::read_block(text, code, &core.state, &mut core.warnings, &mut self.block)?;
        for (key, value, spot) in self.block.assignments.drain(..) {
            self.assigned |= if is_indirect(code) {
                u64::MAX
            } else {
                slot(&key)
            };
            core.state.assign(key, value, spot)?;
        }
        if let Some((range, tag)) = &self.line.message {
            core.show_message(text[range.clone()].trim_ascii(), *tag)?;
        }
        core.execute(&mut self.block)
    }
}

fn plain(line: &[u8]) -> String {
    let mut plain = String::new();
    stepgate_files::normalise(line.trim_ascii_end(), &mut plain);
    plain
}

pub(crate) fn line_too_long() -> Fault {
    let message = format!("the line is longer than {} bytes", limits::LINE_BYTES);
    let help = "check that this is a G-code file, with a line for each move";
    Fault::new(ErrorKind::LineTooLong, Spot::LINE, message, help)
}

#[cold]
fn controller_line(text: &[u8], code: &[u8], warnings: &mut Warnings) -> Outcome {
    // A `?` is taken out of the stream by grbl, which then runs the rest of the line.
    let moves = code.starts_with(b"$J=") || code[0] == b'?' && code.iter().any(|&b| b != b'?');
    if moves || syntax::recognise(text).is_some() {
        let message = "this line is meant for grbl, and may move the machine";
        let help = "write the move as G0 or G1, on a line of its own";
        return Err(Fault::new(
            ErrorKind::Unsupported,
            Spot::LINE,
            message,
            help,
        ));
    }
    warnings.tolerate(WarningKind::ControllerLine, Spot::LINE, || {
        let shown = crate::error::printable(&code[..code.len().min(20)]);
        format!("`{shown}` is meant for a sender or a controller; it is ignored")
    })
}
