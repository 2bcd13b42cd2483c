//! M750: the machine file's command, such as a camera's or a projector's.

use std::process::{Command, Stdio};

use stepgate_machine::AXIS_NAMES;

use super::Executor;
use super::pause::Interlude;
use super::queue::MotionQueue;
use crate::controller::fault::{Alarm, Failure, Refusal};
use crate::job::NO_CAPTURE_COMMAND;

/// The layer and the file in a resin job's `mask 2 masks/layer-000002.png`. A job is not trusted,
/// so the name must be one that neither leaves its folder nor means anything to a shell.
fn mask_of(message: &str) -> Option<(u32, &str)> {
    let (layer, file) = message.trim().strip_prefix("mask ")?.split_once(' ')?;
    let is_plain = file
        .chars()
        .all(|it| it.is_ascii_alphanumeric() || "._/-".contains(it));
    let is_safe = is_plain && !file.contains("..") && !file.starts_with(['/', '-']);
    Some((layer.parse().ok()?, file)).filter(|_| is_safe)
}

impl Executor {
    /// Runs the command at rest, without a shell. If it fails, the job must wait for its operator.
    pub(super) async fn capture(&mut self, line: u32) -> Result<Interlude, Failure> {
        let machine = &self.machine;
        let Some((program, arguments)) = machine.controller.capture_command.split_first() else {
            return Err(Refusal::new(Refusal::UNSUPPORTED, NO_CAPTURE_COMMAND).into());
        };
        self.queue.finish().await?;
        let mut command = match program.contains('/') {
            true => Command::new(machine.resolve(program)),
            false => Command::new(program),
        };
        command.args(arguments).stdin(Stdio::null());
        command.stdout(std::io::stderr());
        command.env("STEPGATE_LINE", line.to_string());
        let message = (self.handle.lock().job.as_ref())
            .and_then(|job| job.message.clone().filter(|_| job.outcome.is_none()));
        if let Some((layer, mask)) = message.as_deref().and_then(mask_of) {
            command
                .env("STEPGATE_LAYER", layer.to_string())
                .env("STEPGATE_MASK", mask);
        }
        for (name, value) in AXIS_NAMES.iter().zip(self.queue.position()) {
            let name = format!("STEPGATE_{}", name.to_uppercase());
            command.env(name, format!("{value:.4}"));
        }
        let problem = match command.spawn() {
            Err(error) => format!("cannot be started: {error}"),
            Ok(mut child) => {
                let (started, timeout) = (self.queue.now(), machine.controller.capture_timeout);
                let mut ended = None;
                let is_over = |queue: &MotionQueue| {
                    ended = child.try_wait().ok().flatten();
                    ended.is_some() || (queue.now() - started).as_secs_f64() > timeout
                };
                let waited = self.queue.wait_until(is_over).await;
                // Either fails only if it has ended already.
                let _ = (child.kill(), child.wait());
                waited?;
                match ended {
                    Some(status) if status.success() => return Ok(Interlude::Nothing),
                    Some(status) => format!("failed ({status})"),
                    None => format!("took over {timeout} s"),
                }
            }
        };
        let reason = format!("the capture command {program} {problem}");
        match self.options.waits_at_pauses {
            true => Ok(Interlude::Wait(reason)),
            false => Err(Alarm::raise(Alarm::JOB, reason).into()),
        }
    }
}
