//! Which line comes next: O-word subroutines, conditions and loops, and M98 subprograms.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::io::Read;

use crate::endless::{History, Watched};
use crate::error::{Fault, Outcome};
use crate::interpreter::{Jump, Scope};
use crate::syntax::{Keyword, Label, OWord, Spot};
use crate::tape::Tape;
use crate::{ErrorKind, Interpreter, limits};

/// A construct that has begun and not ended. Places are on the tape, and `since` is when a loop's
/// present round began.
#[derive(Debug)]
enum Open {
    /// `taken` once one of its branches has run.
    If {
        taken: bool,
    },
    /// Goes back to its own line, to test again.
    While {
        head: usize,
        since: u64,
    },
    Do {
        body: usize,
        since: u64,
    },
    Repeat {
        body: usize,
        left: f64,
    },
    Definition,
    Call {
        back: usize,
        caller: Box<Scope>,
    },
    Subprogram {
        body: usize,
        back: usize,
        left: u32,
    },
}

#[derive(Debug)]
struct Frame {
    label: Label,
    line: u32,
    open: Open,
}

/// Why lines are being skipped, up to an O-word with the innermost frame's label.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Skip {
    /// To the next branch of a condition.
    Branch,
    /// To the end of the construct, and out of it.
    Out,
    /// To the end of a loop, and round again.
    Round,
}

#[derive(Debug, Default)]
pub(crate) struct Flow {
    frames: Vec<Frame>,
    skip: Option<Skip>,
    /// Where the body of each subroutine or numbered program starts.
    subroutines: BTreeMap<Label, usize>,
    programs: BTreeMap<Label, usize>,
    /// How much of the tape those need.
    keep: usize,
    /// The frames that are not conditions, and so need their lines again.
    recording: usize,
    history: History,
    /// When the round began that the present O-word starts again, and its loop's line.
    again: Option<(u64, u32)>,
    /// The line of a loop that never ends.
    pub endless: Option<u32>,
}

fn misfit(message: String) -> Fault {
    let help = "each sub, if, while, do and repeat needs its own number, and an end with the same";
    Fault::new(ErrorKind::Flow, Spot::LINE, message, help)
}

fn beyond(message: String, help: &'static str) -> Fault {
    Fault::new(ErrorKind::Limit, Spot::LINE, message, help)
}

impl Flow {
    #[inline]
    pub fn is_skipping(&self) -> bool {
        self.skip.is_some()
    }

    /// Whether no loop, condition or call is open.
    #[inline]
    pub fn is_outermost(&self) -> bool {
        self.frames.is_empty()
    }

    /// Steps to the next line, and records it if it may be needed again.
    #[inline]
    pub fn advance<R: Read>(&mut self, tape: &mut Tape<R>) -> Outcome<bool> {
        if self.recording == 0 {
            tape.forget_after(self.keep);
        }
        let found = tape.advance()?;
        if found && self.recording > 0 {
            tape.record()?;
        }
        Ok(found)
    }

    /// The fault of a file that ends inside a construct.
    pub fn check_closed(&self) -> Outcome {
        match self.frames.last() {
            None => Ok(()),
            Some(Frame { label, line, .. }) => Err(misfit(format!(
                "the file ends inside {label} of line {line}"
            ))),
        }
    }

    fn open(&mut self, label: Label, line: u32, open: Open) -> Outcome {
        if self.frames.len() >= limits::NESTING {
            let message = format!(
                "loops and conditions are nested over {} deep",
                limits::NESTING
            );
            return Err(beyond(message, "look for a missing end"));
        }
        let is_call = |open: &Open| matches!(open, Open::Call { .. } | Open::Subprogram { .. });
        if is_call(&open) && self.frames.len() >= limits::CALL_DEPTH {
            let calls = self.frames.iter().filter(|frame| is_call(&frame.open));
            if calls.count() >= limits::CALL_DEPTH {
                let message = format!("calls are nested over {} deep", limits::CALL_DEPTH);
                return Err(beyond(
                    message,
                    "look for a subroutine that calls itself for ever",
                ));
            }
        }
        self.recording += usize::from(!matches!(open, Open::If { .. }));
        self.frames.push(Frame { label, line, open });
        Ok(())
    }

    fn close(&mut self) -> Option<Open> {
        let open = self.frames.pop()?.open;
        self.recording -= usize::from(!matches!(open, Open::If { .. }));
        self.skip = None;
        Some(open)
    }

    /// Closes frames until the innermost is the wanted one. It does not look beyond a call.
    fn unwind(&mut self, wanted: impl Fn(&Frame) -> bool) -> bool {
        let is_call =
            |frame: &Frame| matches!(frame.open, Open::Call { .. } | Open::Subprogram { .. });
        let stop = self
            .frames
            .iter()
            .rposition(|frame| wanted(frame) || is_call(frame));
        let Some(index) = stop.filter(|&index| wanted(&self.frames[index])) else {
            return false;
        };
        while self.frames.len() > index + 1 {
            self.close();
        }
        true
    }

    /// Carries out the squeezed line, whose O-word starts at `start`.
    pub fn o_word<R: Read>(
        &mut self,
        start: usize,
        tape: &mut Tape<R>,
        interpreter: &mut Interpreter,
    ) -> Outcome {
        self.history
            .advance(std::mem::take(&mut interpreter.assigned));
        let read = Cell::new(0);
        self.steer(start, tape, interpreter, &read)?;
        self.history.note_read(read.get());
        if let Some((since, line)) = self.again.take()
            && self.history.repeats(since)
        {
            self.endless.get_or_insert(line);
        }
        Ok(())
    }

    fn steer<R: Read>(
        &mut self,
        start: usize,
        tape: &mut Tape<R>,
        interpreter: &mut Interpreter,
        read: &Cell<u64>,
    ) -> Outcome {
        let parameters = &interpreter.core.state;
        let state = &Watched { parameters, read };
        let word = match OWord::read(&interpreter.line.code[start..], state) {
            Ok(word) => word,
            // A computed label may have no value in a branch that is not taken.
            Err(_) if self.is_skipping() => return Ok(()),
            Err(fault) => return Err(fault),
        };
        let (label, keyword, line) = (word.label.clone(), word.keyword, tape.number());
        let (skip, now) = (self.skip, self.history.now);
        let opened = self.frames.last().map_or(0, |frame| frame.line);
        let innermost = self.frames.last_mut().filter(|frame| frame.label == label);
        use Keyword::*;
        if matches!(
            keyword,
            Sub | Do | Else | EndIf | EndWhile | EndRepeat | Break | Continue
        ) {
            word.no_arguments()?;
        }
        match (keyword, innermost.map(|frame| &mut frame.open)) {
            (ElseIf | Else, Some(Open::If { taken })) => {
                let runs = !*taken && (keyword == Else || word.argument(state)? != 0.0);
                *taken |= runs;
                self.skip = (!runs).then_some(Skip::Branch);
            }
            (EndIf, Some(Open::If { .. })) => drop(self.close()),
            (EndWhile, Some(&mut Open::While { head, since })) => {
                if skip != Some(Skip::Out) {
                    (tape.next, self.again) = (head, Some((since, opened)));
                }
                self.close();
            }
            (While, Some(Open::Do { body, since })) => {
                let (body, since) = (*body, std::mem::replace(since, now));
                let again = skip != Some(Skip::Out) && word.argument(state)? != 0.0;
                self.again = again.then_some((since, opened));
                self.end_round(again, body, tape);
            }
            (EndRepeat, Some(Open::Repeat { body, left })) => {
                *left -= 1.0;
                let (again, body) = (skip != Some(Skip::Out) && *left >= 1.0, *body);
                self.end_round(again, body, tape);
            }
            (EndSub, Some(Open::Definition)) => {
                self.keep = self.keep.max(tape.next);
                self.close();
            }
            _ if skip.is_some() => {}

            (If, _) => {
                let taken = word.argument(state)? != 0.0;
                self.open(label, line, Open::If { taken })?;
                self.skip = (!taken).then_some(Skip::Branch);
            }
            (While, _) => {
                let runs = word.argument(state)? != 0.0;
                let head = tape.record()?;
                self.open(label, line, Open::While { head, since: now })?;
                self.skip = (!runs).then_some(Skip::Out);
            }
            (Do, _) => self.open(
                label,
                line,
                Open::Do {
                    body: tape.next,
                    since: now,
                },
            )?,
            (Repeat, _) => {
                let (body, left) = (tape.next, word.argument(state)?.round_ties_even());
                if left > limits::EXPANSION as f64 {
                    return Err(too_large());
                }
                self.open(label, line, Open::Repeat { body, left })?;
                self.skip = (left < 1.0).then_some(Skip::Out);
            }
            (Break | Continue, _) => {
                let is_loop = |open: &Open| {
                    matches!(
                        open,
                        Open::While { .. } | Open::Do { .. } | Open::Repeat { .. }
                    )
                };
                if !self.unwind(|frame| frame.label == label && is_loop(&frame.open)) {
                    return Err(misfit(format!(
                        "{label} {keyword} is not inside a loop {label}"
                    )));
                }
                self.skip = Some(if keyword == Break {
                    Skip::Out
                } else {
                    Skip::Round
                });
            }
            (Sub, _) => {
                self.define(label.clone(), keyword, tape.record()? + 1)?;
                self.open(label, line, Open::Definition)?;
                self.skip = Some(Skip::Out);
            }
            (Call, _) => {
                let arguments = word.arguments(state)?;
                self.call(label, &arguments, tape, interpreter)?;
            }
            (Return | EndSub, innermost) => {
                let at_end = keyword == Return || matches!(innermost, Some(Open::Call { .. }));
                // A return can only leave the innermost call, so LinuxCNC takes it with any label.
                let is_own = |frame: &Frame| {
                    matches!(frame.open, Open::Call { .. })
                        && (keyword == Return || frame.label == label)
                };
                let returned = word.optional_argument(state)?;
                if !at_end || !self.unwind(is_own) {
                    return Err(self.unmatched(&label, keyword));
                }
                interpreter.core.state.returned = returned;
                if let Some(Open::Call { back, caller }) = self.close() {
                    self.go_back(back, tape);
                    interpreter.core.leave_scope(*caller)?;
                }
            }
            (ElseIf | Else | EndIf | EndWhile | EndRepeat, _) => {
                return Err(self.unmatched(&label, keyword));
            }
            (Program, _) if self.programs.contains_key(&label) => {
                let message = format!("the program runs on into its subprogram {label}");
                let help = "end the main program with M30, and each subprogram with M99";
                return Err(Fault::new(ErrorKind::Flow, Spot::LINE, message, help));
            }
            (Program, _) => {}
        }
        Ok(())
    }

    fn unmatched(&self, label: &Label, keyword: Keyword) -> Fault {
        misfit(match self.frames.last() {
            Some(open) => format!(
                "{label} {keyword} does not end {} of line {}",
                open.label, open.line
            ),
            None => format!("{label} {keyword} has no beginning"),
        })
    }

    fn end_round<R: Read>(&mut self, again: bool, body: usize, tape: &mut Tape<R>) {
        if again {
            (tape.next, self.skip) = (body, None);
        } else {
            self.close();
        }
    }

    /// A body that was found by reading ahead may have been recorded only as it ran.
    fn go_back<R: Read>(&mut self, back: usize, tape: &mut Tape<R>) {
        self.keep = self.keep.max(tape.next);
        tape.next = back;
    }

    fn table(&mut self, keyword: Keyword) -> &mut BTreeMap<Label, usize> {
        match keyword {
            Keyword::Sub => &mut self.subroutines,
            _ => &mut self.programs,
        }
    }

    fn define(&mut self, label: Label, keyword: Keyword, body: usize) -> Outcome {
        self.keep = self.keep.max(body);
        let table = self.table(keyword);
        if table.len() >= limits::NAMES {
            return Err(beyond(
                format!("there are over {} subroutines", limits::NAMES),
                "merge some",
            ));
        }
        if *table.entry(label.clone()).or_insert(body) != body {
            return Err(misfit(format!("{label} is defined twice")));
        }
        Ok(())
    }

    /// Finds a body, reading ahead if it is defined later. The current line stays current.
    fn find<R: Read>(
        &mut self,
        label: &Label,
        keyword: Keyword,
        tape: &mut Tape<R>,
        interpreter: &mut Interpreter,
    ) -> Outcome<usize> {
        if let Some(&body) = self.table(keyword).get(label) {
            return Ok(body);
        }
        let call = tape.record()?;
        while !self.table(keyword).contains_key(label) && tape.advance()? {
            let body = tape.record()? + 1;
            let start = interpreter.squeeze(tape.line());
            let code = start.and_then(|start| OWord::find(&interpreter.line.code[start..]));
            if let Some(Ok(word)) = code.map(|code| OWord::read(code, &interpreter.core.state))
                && matches!(word.keyword, Keyword::Sub | Keyword::Program)
            {
                self.define(word.label, word.keyword, body)?;
            }
        }
        tape.rewind_to(call);
        self.table(keyword).get(label).copied().ok_or_else(|| {
            let help = "copy it into this file: other files are not searched";
            Fault::new(
                ErrorKind::Flow,
                Spot::LINE,
                format!("{label} is not defined"),
                help,
            )
        })
    }

    fn call<R: Read>(
        &mut self,
        label: Label,
        arguments: &[f64],
        tape: &mut Tape<R>,
        interpreter: &mut Interpreter,
    ) -> Outcome {
        if arguments.len() > 30 {
            let message = "a call has more than 30 arguments".into();
            return Err(beyond(message, "pass the rest in parameters from #31 up"));
        }
        let body = self.find(&label, Keyword::Sub, tape, interpreter)?;
        let (back, caller) = (tape.next, interpreter.core.enter_scope(arguments));
        self.open(label, tape.number(), Open::Call { back, caller })?;
        tape.next = body;
        Ok(())
    }

    /// Carries out M98 or M99. Returns false for an M99 in the main program.
    pub fn jump<R: Read>(
        &mut self,
        jump: Jump,
        tape: &mut Tape<R>,
        interpreter: &mut Interpreter,
    ) -> Outcome<bool> {
        self.history.note_jump();
        match jump {
            Jump::Call { times: 0, .. } => {}
            Jump::Call { program, times } => {
                let label = Label::Number(program);
                let body = self.find(&label, Keyword::Program, tape, interpreter)?;
                let (back, left) = (tape.next, times);
                self.open(label, tape.number(), Open::Subprogram { body, back, left })?;
                tape.next = body;
            }
            Jump::Return => {
                self.unwind(|frame| matches!(frame.open, Open::Subprogram { .. }));
                let innermost = self.frames.last_mut().map(|frame| &mut frame.open);
                let Some(Open::Subprogram { body, back, left }) = innermost else {
                    return Ok(false);
                };
                *left -= 1;
                let (again, next) = (*left > 0, if *left > 0 { *body } else { *back });
                self.go_back(next, tape);
                self.end_round(again, next, tape);
            }
        }
        Ok(true)
    }
}

pub(crate) fn too_large() -> Fault {
    let millions = limits::EXPANSION / 1_000_000;
    let message = format!("loops, calls and cycles expand to over {millions} million lines");
    beyond(message, "look for a loop that never ends, or split the job")
}

pub(crate) fn never_ends(line: u32) -> Fault {
    let millions = limits::EXPANSION / 1_000_000;
    let message =
        format!("the loop of line {line} never ends, and would pass {millions} million lines");
    beyond(
        message,
        "change a parameter that its condition tests, or leave it with break",
    )
}
