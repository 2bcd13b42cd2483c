//! A whole job as a stream of commands.

use std::io::Read;

use crate::error::{Fault, Outcome};
use crate::flow::{self, Flow};
use crate::syntax::{OWord, PlainLine, Spot};
use crate::tape::Tape;
use crate::{
    Action, Beam, Command, Config, Error, ErrorKind, Interpreter, Move, PixelLine, Warning,
    WarningKind, limits,
};

/// Interprets a short job at once.
pub fn interpret(text: impl AsRef<[u8]>, config: Config) -> Result<Vec<Command>, Error> {
    Reader::new(text.as_ref(), config).collect()
}

/// The commands of a job, read as they are asked for, in bounded memory.
///
/// The last item is [`Action::End`](crate::Action::End) or an error. Every move starts where the
/// one before it ended, none goes nowhere, and all numbers are finite. The input needs no buffer
/// of its own.
#[derive(Debug)]
pub struct Reader<R> {
    tape: Tape<R>,
    flow: Flow,
    interpreter: Interpreter,
    name: Option<String>,
    /// Whether the last item has been given.
    done: bool,
    /// Whether any code has been read, and whether the first was a `%`.
    begun: bool,
    bracketed: bool,
    /// The work done beyond reading the file once: in all, and since the last command.
    expansion: u64,
    idle: u64,
}

impl<R: Read> Reader<R> {
    /// Starts to read G-code in any of the encodings of [`decode_text`](crate::decode_text).
    pub fn new(input: R, config: Config) -> Self {
        Self::continuing(input, Interpreter::new(config))
    }

    /// Starts from the modes, offsets and position that an interpreter has reached.
    pub fn continuing(input: R, mut interpreter: Interpreter) -> Self {
        interpreter.core.begin_job();
        Self {
            tape: Tape::new(input),
            flow: Flow::default(),
            interpreter,
            name: None,
            done: false,
            begun: false,
            bracketed: false,
            expansion: 0,
            idle: 0,
        }
    }

    /// Gives errors the name of the file.
    #[must_use]
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// The warnings so far, one for each kind.
    pub fn warnings(&self) -> &[Warning] {
        self.interpreter.warnings()
    }

    /// The state after the last line read. No line is read before its commands are asked for.
    pub fn interpreter(&self) -> &Interpreter {
        &self.interpreter
    }

    /// For [`Interpreter::report_probe`], before the next command is asked for.
    pub fn interpreter_mut(&mut self) -> &mut Interpreter {
        &mut self.interpreter
    }

    /// As `next`, but it spares a large job the copying. Returns false after the last command.
    #[doc(hidden)]
    #[inline]
    pub fn read_into(&mut self, command: &mut Command) -> Result<bool, Error> {
        loop {
            let core = &mut self.interpreter.core;
            if let Some(ready) = core.output.ready.pop_front() {
                *command = ready;
                break;
            }
            if self.done {
                return Ok(false);
            }
            if core.ended {
                self.done = true;
                self.look_past_the_end();
                return Ok(false);
            }
            if self.read_plain_line(command).is_some() {
                break;
            }
            self.read_line().map_err(|fault| self.fail(fault))?;
        }
        self.idle = 0;
        Ok(true)
    }

    /// Reads the lines that go on along `last`, the command just read, if that is a lit move along
    /// X or Y. Returns whether there are any. They are then in `pixels`, and give no commands.
    #[doc(hidden)]
    #[inline]
    pub fn read_pixels(&mut self, last: &Command, pixels: &mut PixelLine) -> bool {
        matches!(&last.action, Action::Move(motion)
            if motion.beam != Beam::Off && self.read_pixels_after(motion, pixels).is_some())
    }

    #[inline(never)]
    fn read_pixels_after(&mut self, before: &Move, pixels: &mut PixelLine) -> Option<()> {
        let core = &mut self.interpreter.core;
        let is_free = self.flow.is_outermost() && !self.flow.is_skipping();
        let is_next = core.output.ready.is_empty() && !core.ended && !self.done;
        let lines = self.tape.input().filter(|_| is_free && is_next)?;
        let bytes = core.plain_pixels(before, lines.ahead(), pixels);
        (bytes > 0).then(|| {
            (pixels.line, pixels.line_step) = (lines.number().saturating_add(1), 1);
            lines.pass(bytes, pixels.pixels.len() as u32);
            core.warnings.line = lines.number();
        })
    }

    /// Takes the next line if it is a plain move outside all loops and conditions.
    #[inline(always)]
    fn read_plain_line(&mut self, command: &mut Command) -> Option<()> {
        let is_free = self.begun && self.flow.is_outermost() && !self.flow.is_skipping();
        let lines = self.tape.input().filter(|_| is_free)?;
        let mut line = PlainLine::default();
        line.read(lines.ahead())?;
        let number = lines.number().saturating_add(1);
        let core = &mut self.interpreter.core;
        core.plain_move(&line, number, &mut command.action)
            .then(|| {
                command.line = number;
                lines.step(line.length);
            })
    }

    #[inline(never)]
    fn read_line(&mut self) -> Outcome {
        // An endless loop that gives no commands soon meets its own limit.
        if let Some(line) = self
            .flow
            .endless
            .filter(|_| self.idle == 0 && self.tape.replayed())
        {
            return Err(flow::never_ends(line));
        }
        if !self.flow.advance(&mut self.tape)? {
            return self.end_of_file();
        }
        let (text, interpreter) = (self.tape.line(), &mut self.interpreter);
        interpreter.core.warnings.line = self.tape.number();
        if self.tape.replayed() {
            // Long lines count for more, so that a refusal is quick whatever they hold.
            let work = 1 + text.len() as u64 / 64;
            self.expansion += work;
            self.idle += work;
            self.check_limits()?;
        }
        let interpreter = &mut self.interpreter;
        let Some(start) = interpreter.squeeze(text) else {
            return Ok(());
        };
        let code = &interpreter.line.code[start..];
        let first = !self.begun;
        self.begun |= !code.is_empty();
        if let Some(word) = OWord::find(code) {
            let start = interpreter.line.code.len() - word.len();
            return self.flow.o_word(start, &mut self.tape, interpreter);
        }
        if self.flow.is_skipping() {
            return Ok(());
        }
        if code == b"%" {
            return self.percent(first);
        }
        interpreter.run_squeezed(text, start)?;
        if let Some(jump) = interpreter.core.jump.take()
            && !self.flow.jump(jump, &mut self.tape, interpreter)?
        {
            let core = &mut interpreter.core;
            let message = || "M99 outside a subprogram; the job ends instead of repeating".into();
            core.warnings
                .tolerate(WarningKind::Dialect, Spot::LINE, message)?;
            core.end_program()?;
        }
        let made = interpreter.core.output.ready.len() as u64;
        if made > 1 {
            self.expansion += made - 1;
            self.check_limits()?;
        }
        Ok(())
    }

    fn check_limits(&self) -> Outcome {
        if self.idle > limits::IDLE_LINES {
            let message = format!(
                "a loop has run {} lines and done nothing",
                limits::IDLE_LINES
            );
            let help = "check that its condition can become false";
            return Err(Fault::new(ErrorKind::Limit, Spot::LINE, message, help));
        }
        match self.expansion > limits::EXPANSION {
            true => Err(flow::too_large()),
            false => Ok(()),
        }
    }

    /// A job that opens with `%` ends at the next.
    fn percent(&mut self, first: bool) -> Outcome {
        if self.bracketed {
            self.flow.check_closed()?;
            return self.interpreter.core.end_program();
        }
        self.bracketed = first;
        if first {
            return Ok(());
        }
        let message = || "a % that closes nothing; it is ignored".into();
        let warnings = &mut self.interpreter.core.warnings;
        warnings.tolerate(WarningKind::ControllerLine, Spot::LINE, message)
    }

    fn end_of_file(&mut self) -> Outcome {
        self.flow.check_closed()?;
        let core = &mut self.interpreter.core;
        core.warnings.line = self.tape.number().max(1);
        core.warnings
            .tolerate(WarningKind::NoEnd, Spot::LINE, || match self.begun {
                true => "the job ends without M2 or M30; check that the file is complete".into(),
                false => "the file holds no G-code; there is nothing to do".into(),
            })?;
        core.end_program()
    }

    /// Warns of moves that are never run. Subroutines may follow the end, and one may hold it.
    #[cold]
    fn look_past_the_end(&mut self) {
        let is_axis_word =
            |pair: &[u8]| matches!(pair, [b'X'..=b'Z', b'0'..=b'9' | b'+' | b'-' | b'.']);
        for _ in 0..limits::LINES_PAST_THE_END {
            if !self.flow.is_outermost() || !matches!(self.tape.advance(), Ok(true)) {
                return;
            }
            let interpreter = &mut self.interpreter;
            interpreter.line.squeeze(self.tape.line());
            let code = &interpreter.line.code;
            if OWord::find(code).is_some() {
                return;
            }
            if code.windows(2).any(is_axis_word) {
                let line = self.tape.number();
                return interpreter.core.warnings.advise(WarningKind::AfterEnd, || {
                    format!("the job ends here, so the moves from line {line} on are not run")
                });
            }
        }
    }

    #[cold]
    fn fail(&mut self, fault: Fault) -> Error {
        self.done = true;
        self.interpreter.core.output.ready.clear();
        let error = fault.locate(self.tape.number().max(1), self.tape.line());
        error.in_file(self.name.clone())
    }
}

impl<R: Read> Iterator for Reader<R> {
    type Item = Result<Command, Error>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let mut command = Command::BLANK;
        let found = self.read_into(&mut command);
        found.map(|found| found.then_some(command)).transpose()
    }
}

impl<R: Read> std::iter::FusedIterator for Reader<R> {}
