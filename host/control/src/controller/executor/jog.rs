//! Jogs, which end at a cancel, at a hold and with their client.

use stepgate_gcode::{Action, Beam, Move};

use super::Executor;
use crate::controller::fault::{Abort, Failure, Refusal};
use crate::controller::state::Activity;
use crate::controller::tracker::Source;
use crate::job::{Trail, Travel};

impl Executor {
    pub(super) async fn jog(&mut self, words: &[u8]) -> Result<(), Failure> {
        self.require_unlocked()?;
        self.require_ready(Activity::Jog).await?;
        if self.handle.lock().is_aiming() {
            self.await_door_pass().await?;
        }
        if !self.handle.lock().jog_wanted {
            return Ok(());
        }
        let Some(motion) = self.interpreter.jog(words).map_err(Refusal::from)? else {
            return Ok(());
        };
        let pushed = self.push_jog(motion).await;
        match pushed {
            Ok(()) => self.trail = Trail::new(motion.end),
            Err(_) => self.interpreter.set_position(motion.start),
        }
        self.last_push = self.queue.now();
        pushed
    }

    async fn push_jog(&mut self, mut motion: Move) -> Result<(), Failure> {
        {
            let (state, machine) = (self.handle.lock(), &self.machine);
            // Until an axis has found its switch, its travel could be anywhere.
            let switchless = |axis| machine.axis.get(axis).is_none_or(|own| own.home.is_none());
            let homed = state.saved.origin.homed;
            let limited = std::array::from_fn(|axis| homed[axis] || switchless(axis));
            let beyond = Travel::new(machine).breach(&motion, limited);
            let deeper = state.limits.objection(Some(&motion));
            let deeper = deeper.filter(|_| state.guards("jog into a limit"));
            if let Some(text) = deeper.or(beyond.map(|excess| excess.to_string())) {
                return Err(Refusal::new(Refusal::TRAVEL, text).into());
            }
            if let Some(beam) = state.test_beam.filter(|beam| beam.client == self.client) {
                motion.beam = Beam::Constant(beam.power);
            }
        }
        self.begin_jog(Activity::Jog)?;
        if self.queue.follow(&mut motion).await? {
            return Ok(());
        }
        self.queue
            .push(Source::default(), Action::Move(motion))
            .await
    }

    /// Enters a jog or a framing. One that had to wait for earlier lines may have been cancelled.
    pub(super) fn begin_jog(&mut self, activity: Activity) -> Result<(), Abort> {
        self.begin(activity);
        self.handle.change(|state| {
            if !state.jog_wanted {
                state.cancel_jog();
            }
        });
        self.queue.look()
    }
}
