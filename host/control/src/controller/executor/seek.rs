//! Moves that end at a switch. The board latches the steps at the edge and starts the stop itself,
//! so the link's delay does not matter.

use stepgate_gcode::{Action, Move, Position, ProbeResult};
use stepgate_motion::Config;
use stepgate_protocol::Switch;

use super::queue::MotionQueue;
use crate::controller::board::{switch_bit, tool_position};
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
        let goal = switch_bit(&self.config.design, switch);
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
                position: tool_position(config, &state.board.start_at(config, &steps)),
                switches,
            })
        });
        if edge.is_some() {
            // Clearing the switch's alarm also clears the door's, which is the operator's to do.
            (self.settle(|state| state.hold != Some(Hold::Door) || state.interrupt.is_some()))
                .await?;
            self.restart_with(config)?;
            self.look()?;
            self.clear_alarms().await?;
        }
        Ok(edge)
    }
}
