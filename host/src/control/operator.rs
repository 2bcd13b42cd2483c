//! The commands that need more than the planner: pauses, tool changes, probes and captures.

use std::process::{self, Stdio};
use std::time::Instant;

use stepgate_gcode::{Action, Command, Feed, Interpreter, Pause, Position, ProbeResult, Rotation};

use super::Controller;
use super::drive::Hold;
use super::ledger::Source;
use super::panel::Event;
use super::seek::require_contact;
use super::stop::{Alarm, Failure, Refusal, Stop};
use crate::machine::AXIS_NAMES;

/// How far a tool backs off the length sensor between its two touches, and how far below a tool of
/// length zero the search goes.
const SENSOR_CLEARANCE_MM: f64 = 2.0;

/// What the interpreter must learn before it reads on.
#[derive(Clone, Copy, Debug)]
pub(super) enum Sequel {
    Nothing,
    /// How a probe ended, whether a miss is a fault, and where the machine rests.
    Probed(ProbeResult, bool, Position),
    /// Where a tool change or a conveyor left the machine, and a tool's number and measured length.
    Changed(Position, Option<(u32, f64)>),
}

impl Sequel {
    /// Returns any commands that were still waiting in the interpreter.
    pub fn apply(self, interpreter: &mut Interpreter) -> Result<Vec<Command>, Stop> {
        match self {
            Self::Nothing => {}
            Self::Probed(result, required, rest) => {
                interpreter.report_probe(result);
                interpreter.set_position(rest);
                require_contact(&result, required)?;
            }
            Self::Changed(position, measured) => {
                interpreter.set_position(position);
                if let Some((tool, length)) = measured {
                    let mut stored = interpreter.stored().clone();
                    stored.tools.entry(tool).or_default().length = length;
                    interpreter.set_stored(stored);
                    let waiting = interpreter.execute(format!("G43 H{tool}"));
                    return Ok(waiting.map_err(anyhow::Error::from)?);
                }
            }
        }
        Ok(Vec::new())
    }
}

impl Controller {
    pub(super) fn obey(&mut self, source: Source, action: Action) -> Result<Sequel, Failure> {
        match action {
            Action::Probe {
                motion,
                towards,
                required,
            } => {
                let result = self.mover.probe(source, &motion, towards)?;
                self.hub.panel().announce(Event::Probe(result));
                return Ok(Sequel::Probed(result, required, self.mover.position()));
            }
            Action::Pause(Pause::Tool(tool)) => return self.change_tool(tool),
            Action::Pause(Pause::Optional) if !self.hub.machine.controller.optional_stop => {}
            Action::Pause(_) => self.pause(format!("the job pauses at line {}", source.line))?,
            Action::Capture => self.capture(source.line)?,
            Action::Message(text) => self.hub.say(text),
            Action::Overrides(allowed) => {
                self.mover.finish()?;
                self.mover.overrides_allowed = allowed;
            }
            Action::End if self.hub.machine.conveyor.is_some() => {
                self.mover.push(source, action)?;
                self.leave_belt()?;
                return Ok(Sequel::Changed(self.mover.position(), None));
            }
            action => self.mover.push(source, action)?,
        }
        Ok(Sequel::Nothing)
    }

    /// Any move makes the mirrors follow a conveyor. End that, and learn from the board where they
    /// have got to.
    pub(super) fn leave_belt(&mut self) -> Result<(), Stop> {
        if self.hub.machine.conveyor.is_some() {
            self.mover.finish()?;
            self.mover.flush()?;
            self.mover.restart()?;
            self.mover.finish()?;
            self.interpreter.set_position(self.mover.position());
            let mut panel = self.hub.panel();
            panel.resting_at = panel.resting_at.map(|_| self.mover.position());
        }
        Ok(())
    }

    /// Come to rest, and hold until the operator resumes.
    pub(super) fn pause(&mut self, reason: String) -> Result<(), Stop> {
        self.mover.finish()?;
        if !self.waits_at_pauses {
            return Ok(());
        }
        let hold = Some(Hold::Because(reason.clone()));
        self.hub.drive.ask(|exchange| exchange.hold = hold);
        self.hub.say(reason);
        let shared = &self.hub.drive;
        self.mover.wait_until(|_| shared.lock().hold.is_none())
    }

    /// Go to `target` without passing below the higher of `clear_z` and the two ends.
    pub(super) fn cross(&mut self, target: &Position, clear_z: f64) -> Result<(), Stop> {
        let mut above = *target;
        above[2] = clear_z.max(target[2]).max(self.mover.position()[2]);
        self.mover.go(&above, |axis| axis == 2, Feed::Rapid)?;
        self.mover.go(&above, |_| true, Feed::Rapid)
    }

    fn cross_to(&mut self, [x, y, z]: [f64; 3]) -> Result<(), Stop> {
        let [.., a, b, c] = self.mover.position();
        let target = [x, y, z, a, b, c];
        self.cross(&target, z)?;
        self.mover.go(&target, |_| true, Feed::Rapid)
    }

    pub(super) fn change_tool(&mut self, tool: u32) -> Result<Sequel, Failure> {
        let change = self.hub.machine.tool_change.clone();
        if self.mover.settings.spindle_turns() {
            self.mover.act(Action::Spindle {
                rotation: Rotation::Stopped,
                speed: 0.0,
            })?;
        }
        let reason = format!("fit tool {tool}, then resume");
        let Some(position) = change.position else {
            self.pause(reason)?;
            return Ok(Sequel::Nothing);
        };
        let before = self.mover.position();
        self.cross_to(position)?;
        self.pause(reason)?;
        let mut measured = None;
        if let Some([x, y, z]) = change.length_sensor.filter(|_| tool > 0) {
            self.cross_to([x, y, position[2]])?;
            let lowest = (z - SENSOR_CLEARANCE_MM).max(self.hub.machine.reach(2)[0]);
            let mut above = self.touch_sensor(lowest, change.probe_speed)?;
            above[2] = position[2].min(above[2] + SENSOR_CLEARANCE_MM);
            self.mover.go(&above, |axis| axis == 2, Feed::Rapid)?;
            let length = self.touch_sensor(lowest, change.probe_slow_speed)?[2] - z;
            self.hub.say(format!("tool {tool} is {length:.3} mm long"));
            measured = Some((tool, length));
        }
        // It stays high, because the new tool may be longer than the old.
        self.cross(&before, position[2])?;
        Ok(Sequel::Changed(self.mover.position(), measured))
    }

    fn touch_sensor(&mut self, lowest: f64, speed: f64) -> Result<Position, Failure> {
        let mut end = self.mover.position();
        end[2] = lowest;
        let motion = self.mover.line_to(end, Feed::PerSecond(speed));
        let result = self.mover.probe(Source::default(), &motion, true)?;
        if !result.tripped {
            let text = "the tool did not touch the length sensor";
            return Err(Alarm::raise(Alarm::PROBE_MISSED, text).into());
        }
        Ok(result.position)
    }

    /// Run the machine file's command. The job gives it nothing but numbers, and no shell is used.
    fn capture(&mut self, line: u32) -> Result<(), Failure> {
        let machine = &self.hub.machine;
        let Some((program, arguments)) = machine.controller.capture_command.split_first() else {
            return Err(no_capture_command().into());
        };
        self.mover.finish()?;
        let mut command = match program.contains('/') {
            true => process::Command::new(machine.resolve(program)),
            false => process::Command::new(program),
        };
        command.args(arguments).stdin(Stdio::null());
        command.stdout(std::io::stderr());
        command.env("STEPGATE_LINE", line.to_string());
        for (name, value) in AXIS_NAMES.iter().zip(self.mover.position()) {
            let name = format!("STEPGATE_{}", name.to_uppercase());
            command.env(name, format!("{value:.4}"));
        }
        let problem = match command.spawn() {
            Err(error) => format!("cannot be started: {error}"),
            Ok(mut child) => {
                let (started, timeout) = (Instant::now(), machine.controller.capture_timeout);
                let mut ended = None;
                let waited = self.mover.wait_until(|_| {
                    ended = child.try_wait().ok().flatten();
                    ended.is_some() || started.elapsed().as_secs_f64() > timeout
                });
                // Either fails only if it has ended already.
                let _ = (child.kill(), child.wait());
                waited?;
                match ended {
                    Some(status) if status.success() => return Ok(()),
                    Some(status) => format!("failed ({status})"),
                    None => format!("took over {timeout} s"),
                }
            }
        };
        let reason = format!("the capture command {program} {problem}");
        if !self.waits_at_pauses {
            return Err(Alarm::raise(Alarm::JOB, reason).into());
        }
        Ok(self.pause(reason)?)
    }
}

pub(super) fn no_capture_command() -> Refusal {
    let text = "M750 needs controller.capture_command in the machine file";
    Refusal::new(Refusal::UNSUPPORTED, text)
}
