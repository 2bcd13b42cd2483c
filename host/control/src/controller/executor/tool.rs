//! Tool changes: by hand or by a macro, and with the length sensor.

use stepgate_gcode::{Action, Feed, Fitted, Interpreter, Pause, Position};

use super::Executor;
use super::pause::Program;
use crate::controller::fault::{Abort, Alarm, Failure};
use crate::controller::request::Event;
use crate::controller::tracker::{Modes, Source};
use crate::job::{OutputCommands, Script, check_macro};

/// How far a tool backs off the length sensor between its two touches, and how far below a tool of
/// length zero the search goes.
const SENSOR_CLEARANCE_MM: f64 = 2.0;

fn refit(interpreter: &mut Interpreter, change: impl FnOnce(&mut Fitted)) {
    let mut stored = interpreter.stored().clone();
    change(&mut stored.fitted);
    interpreter.set_stored(stored);
}

impl Executor {
    /// Whether a change was cut short, so that the tool in the spindle may have any length.
    pub(super) fn tool_is_unknown(&self) -> bool {
        let fitted = self.interpreter.stored().fitted;
        self.machine.tool_change.length_sensor.is_some() && fitted.changing && fitted.zeroed == 0
    }

    /// Notes a change that nothing more is done for.
    pub(super) fn fit(&self, interpreter: &mut Interpreter, tool: u32) {
        refit(interpreter, |fitted| {
            (fitted.tool, fitted.changing) = (tool, false)
        });
        self.handle.lock().announce(Event::ToolFitted(tool));
    }

    /// Each step is kept before the next begins, so that a stop at any moment leaves the truth.
    /// Returns the highest Z on the way, and whether the new tool was measured.
    pub(super) async fn change_tool(&mut self, tool: u32) -> Result<(f64, bool), Failure> {
        let change = self.machine.tool_change.clone();
        if self.queue.outputs.spindle_turns() {
            self.queue.act(OutputCommands::SPINDLE_OFF).await?;
        }
        // A zero that was set with a tool of unknown length holds only if that length is found.
        if change.length_sensor.is_some() && self.interpreter.stored().fitted.zeroed != 0 {
            self.measure_tool().await?;
        }
        if let Some(position) = change.position {
            self.cross_to(position).await?;
        }
        self.queue.finish().await?;
        self.take_position();
        let mut highest_z = self.queue.position()[2];
        refit(&mut self.interpreter, |fitted| {
            (fitted.changing, fitted.measured) = (true, false)
        });
        self.publish();
        if change.macro_file.is_some() {
            highest_z = highest_z.max(Box::pin(self.run_macro()).await?);
        } else if self.options.waits_at_pauses {
            let reason = format!("fit tool {tool}, then resume");
            highest_z = self.wait_for_operator(reason, Some(tool)).await?;
        }
        refit(&mut self.interpreter, |fitted| fitted.tool = tool);
        self.handle.lock().announce(Event::ToolFitted(tool));
        let measures = change.length_sensor.is_some() && tool > 0;
        if measures {
            self.publish();
            self.measure_tool().await?;
        }
        refit(&mut self.interpreter, |fitted| fitted.changing = false);
        self.publish();
        Ok((highest_z, measures))
    }

    /// Runs the tool changer's G-code in modes of its own. Returns its highest Z.
    async fn run_macro(&mut self) -> Result<f64, Failure> {
        let interpreter = self.interpreter.for_tool_changer();
        let start = self.handle.lock().board.start();
        let job = check_macro(&self.machine, interpreter.clone(), &start).map_err(Abort::from)?;
        let Some(job) = job else {
            return Ok(f64::NEG_INFINITY);
        };
        let mut script = Script::new(&job, interpreter, &());
        while script.advance().map_err(Abort::from)? {
            let action = script.command.action.clone();
            let source = Source {
                line: script.command.line,
                command: None,
            };
            if script.interpreter().has_ended() && action.motion().is_none() {
                // Its M2 ends the macro, and not the job's coolant.
                continue;
            }
            self.queue.set_modes(&Modes::of(script.interpreter()));
            let (interpreter, trail) = script.parts();
            if Self::is_plain(&action) {
                action.motion().inspect(|motion| trail.note(motion));
                self.take(source, action).await?;
            } else if !matches!(action, Action::Pause(Pause::Tool(_))) {
                let mut program = Program::new(interpreter, trail, source);
                self.obey(&mut program, action).await?;
            }
        }
        self.queue.finish().await?;
        let changer = script.interpreter();
        self.interpreter.set_stored(changer.stored().clone());
        self.interpreter
            .set_tool_offset(changer.modal().tool_offset);
        Ok(script.trail.clear_z)
    }

    /// Touches the length sensor twice, and makes the length the tool offset. Zeros that were set
    /// with this tool before it was measured are corrected, so that they stay where they are.
    pub(super) async fn measure_tool(&mut self) -> Result<(), Failure> {
        let change = self.machine.tool_change.clone();
        let Some(([x, y, z], [.., high])) = change.length_sensor.zip(change.position) else {
            return Ok(());
        };
        self.cross_to([x, y, high]).await?;
        let lowest = (z - SENSOR_CLEARANCE_MM).max(self.machine.reach(2)[0]);
        let mut above = self.touch_sensor(lowest, change.probe_speed).await?;
        above[2] = high.min(above[2] + SENSOR_CLEARANCE_MM);
        self.go(&above, |axis| axis == 2, Feed::Rapid).await?;
        let length = self.touch_sensor(lowest, change.probe_slow_speed).await?[2] - z;

        let fitted = self.interpreter.stored().fitted;
        let corrected = self.interpreter.adopt_length(length);
        self.handle.say(match fitted.tool {
            0 => format!("the fitted tool is {length:.3} mm long"),
            tool => format!("tool {tool} is {length:.3} mm long"),
        });
        if corrected {
            let by = fitted.length - length;
            let text =
                format!("the Z zero that was set with it stays: its offset changes by {by:.3}");
            self.handle.say(text);
        }
        self.publish();
        above[2] = high;
        self.go(&above, |axis| axis == 2, Feed::Rapid).await?;
        Ok(())
    }

    async fn touch_sensor(&mut self, lowest: f64, speed: f64) -> Result<Position, Failure> {
        let mut end = self.queue.position();
        end[2] = lowest;
        let motion = self.queue.line_to(end, Feed::PerSecond(speed));
        let switch = self.machine.length_sensor_switch();
        let result = self
            .queue
            .probe(Source::default(), &motion, switch, true)
            .await?;
        if !result.tripped {
            let text = "the tool did not touch the length sensor";
            return Err(Alarm::raise(Alarm::PROBE_MISSED, text).into());
        }
        Ok(result.position)
    }

    /// Before a job that cuts with whatever tool a broken-off change has left.
    pub(super) async fn measure_unknown_tool(&mut self) -> Result<(), Failure> {
        let start = self.queue.position();
        self.measure_tool().await?;
        refit(&mut self.interpreter, |fitted| fitted.changing = false);
        self.cross(&start, f64::NEG_INFINITY).await?;
        self.queue.finish().await?;
        self.take_position();
        self.publish();
        Ok(())
    }
}
