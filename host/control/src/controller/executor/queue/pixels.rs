//! Queues a line of a raster as one command.

use stepgate_gcode::{Action, Command, PixelLine};
use stepgate_motion::StageMode;

use super::MotionQueue;
use crate::controller::fault::{Failure, Refusal};
use crate::controller::tracker::Source;

impl MotionQueue {
    /// Whether whole lines may be queued. A spindle's detours and step-and-scan count single moves.
    pub fn takes_pixels(&self) -> bool {
        let sorts = |stage| matches!(stage, StageMode::StepAndScan { .. });
        self.config.spindle.is_none()
            && !(self.config.scanner.as_ref()).is_some_and(|it| sorts(it.stage))
    }

    /// Takes the pixels, of which the first is the job's command at `first`.
    pub async fn push_pixels(&mut self, first: u64, pixels: &mut PixelLine) -> Result<(), Failure> {
        let source = Source {
            line: pixels.line,
            command: Some(first),
        };
        let serial = self.admit(source, &Action::Move(pixels.whole)).await?;
        if let Some(witness) = &mut self.witness {
            for (line, motion) in pixels.dashes() {
                let action = Action::Move(motion);
                witness.command(&Command { line, action });
            }
        }
        (pixels.line, pixels.line_step) = (serial as u32, 0);
        (self.resting, self.exhausted, self.empty) = (false, false, false);
        let pushed = self.planner.push_pixels(pixels);
        Ok(pushed.map_err(|error| Refusal::new(Refusal::UNSUPPORTED, error.to_string()))?)
    }
}
