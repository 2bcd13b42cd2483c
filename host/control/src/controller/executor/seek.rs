//! Moves that end at a switch. The board latches the steps at the edge and starts the stop itself,
//! so the link's delay does not matter. It watches the input of an M66 in the same way.

use std::time::Duration;

use stepgate_gcode::{Action, InputWait, Move, Position, ProbeResult};
use stepgate_motion::Config;
use stepgate_protocol::Switch;

use super::queue::MotionQueue;
use crate::controller::board::tool_position;
use crate::controller::fault::{Abort, Alarm, Failure, Refusal, require};
use crate::controller::state::{Hold, Seek};
use crate::controller::tracker::Source;
use crate::job::NO_PROBE;

/// Where a seek met its goal, and which switches of it.
pub(super) struct Edge {
    pub position: Position,
    pub switches: u16,
}

impl MotionQueue {
    /// Runs `motion` until `switch` makes contact, or else loses it.
    pub async fn probe(
        &mut self,
        source: Source,
        motion: &Move,
        switch: Switch,
        towards: bool,
    ) -> Result<ProbeResult, Failure> {
        let goal = self.config.design.switch_mask(switch);
        require(goal != 0, Refusal::UNSUPPORTED, NO_PROBE)?;
        self.finish().await?;
        if (self.switches() & goal != 0) == towards {
            let state = if towards { "touches" } else { "is free" };
            let text = format!("the probe {state} already, before its move");
            return Err(Alarm::raise(Alarm::PROBE_START, text).into());
        }
        let seek = Seek {
            goal,
            release: !towards,
            searches: false,
        };
        let config = self.config.clone();
        let edge = self.seek(source, motion, seek, &config).await?;
        // Whoever hears the result may jog at once.
        self.finish().await?;
        Ok(ProbeResult {
            tripped: edge.is_some(),
            position: edge.map_or(motion.end, |edge| edge.position),
        })
    }

    /// The switches that are active.
    pub fn switches(&self) -> u16 {
        self.handle.lock().board.status.switches
    }

    /// From rest, runs `motion` until a switch changes. The machine comes to rest a little beyond
    /// that, and plans on from there with `config`.
    pub async fn seek(
        &mut self,
        source: Source,
        motion: &Move,
        seek: Seek,
        config: &Config,
    ) -> Result<Option<Edge>, Abort> {
        self.handle.change(|state| state.wanted.seek = Some(seek));
        let probe = Action::Probe {
            motion: *motion,
            towards: !seek.release,
            required: false,
        };
        self.push(source, probe).await?;
        self.rest();
        let mut latched = None;
        let ended = |queue: &Self| {
            let status = &queue.handle.lock().board.status;
            let switches = status.tripped & seek.goal;
            latched = (switches != 0).then_some((status.latched_steps, switches));
            latched.is_some() || queue.is_done()
        };
        self.wait_until(ended).await?;
        if latched.is_some() {
            self.keep_outputs();
            self.flush().await?;
        }
        let edge = self.handle.change(|state| {
            state.wanted.seek = None;
            latched.map(|(steps, switches)| Edge {
                position: tool_position(config, &state.board.start_at(&steps)),
                switches,
            })
        });
        if edge.is_some() {
            self.outlast_door().await?;
            self.restart_with(config)?;
            self.look()?;
            self.clear_alarms().await?;
        }
        Ok(edge)
    }

    /// Clearing a switch's alarm also clears the door's, which is the operator's to do.
    async fn outlast_door(&mut self) -> Result<(), Abort> {
        (self.settle(|state| state.hold != Some(Hold::Door) || state.interrupt.is_some())).await
    }

    /// From rest, returns a general input's level once it is as `wait` asks, or none after its time.
    pub async fn await_input(&mut self, wait: InputWait) -> Result<Option<bool>, Abort> {
        let goal = self.config.design.switch_mask(Switch::Aux(wait.input));
        let Some(level) = wait.level else {
            // A loop that polls must get a new status each time.
            let asked = self.handle.lock().now;
            self.wait_until(|queue| queue.handle.lock().now > asked)
                .await?;
            return Ok(Some(self.switches() & goal != 0));
        };
        let deadline = self.handle.lock().now + Duration::from_secs_f64(wait.seconds);
        for &high in &[!level, level][usize::from(!wait.edge)..] {
            let seek = Seek {
                goal,
                release: !high,
                searches: false,
            };
            self.handle
                .change(|state| state.wanted.awaited = Some(seek));
            let mut met = false;
            let ended = |queue: &Self| {
                let state = queue.handle.lock();
                met = state.board.status.tripped & goal != 0;
                met || state.now >= deadline && state.is_current()
            };
            self.wait_until(ended).await?;
            self.handle.change(|state| state.wanted.awaited = None);
            self.outlast_door().await?;
            self.look()?;
            self.clear_alarms().await?;
            if !met {
                return Ok(None);
            }
        }
        Ok(Some(level))
    }
}
