//! The test beam: a weak one for focusing, at rest and while jogging.

use std::time::Duration;

use stepgate_gcode::{Action, Beam};

use super::Executor;
use super::queue::MotionQueue;
use crate::controller::fault::{Abort, Refusal, require};
use crate::controller::state::TestBeam;

impl Executor {
    /// Asks for the beam at this S word, or with zero ends it. A new power does not renew its time.
    pub(super) fn set_test_beam(&mut self, power: f64) -> Result<(), Refusal> {
        if power <= 0.0 {
            self.handle.change(|state| state.test_beam = None);
            return Ok(());
        }
        let laser = self.machine.laser.as_ref();
        let laser = laser.filter(|_| self.interpreter.is_laser());
        let laser =
            laser.ok_or_else(|| Refusal::new(Refusal::UNSUPPORTED, "no laser is in use"))?;
        let most = self.machine.test_power() * laser.max_s;
        let text = "there is no test beam; set laser.test_power in the machine file";
        require(most > 0.0, Refusal::UNSUPPORTED, text)?;
        self.require_unlocked()?;
        self.require_sound_peripherals()?;
        require(self.check_mode.is_none(), Refusal::BUSY, "check mode is on")?;
        self.handle.change(|state| {
            state.require_no_hold()?;
            require(!state.travels, Refusal::BUSY, "the machine is moving")?;
            let until = state.now + Duration::from_secs_f64(laser.test_time);
            state.test_beam = Some(TestBeam {
                power: power.min(most),
                client: self.client,
                until: state.test_beam.map_or(until, |beam| beam.until),
            });
            Ok(())
        })
    }

    /// Emits at rest until the test beam ends or a request acts. Returns whether it is wanted.
    pub(super) async fn shine(&mut self) -> Result<bool, Abort> {
        let (beam, now) = {
            let state = self.handle.lock();
            (state.test_beam, state.now)
        };
        let Some(beam) = beam.filter(|beam| beam.until > now && self.queue.is_done()) else {
            return Ok(false);
        };
        // The table itself ends it in time, whatever becomes of the host.
        let dwell = Action::Dwell {
            seconds: (beam.until - now).as_secs_f64(),
            beam: Beam::Constant(beam.power),
        };
        let position = self.queue.position();
        self.queue.act(dwell).await?;
        self.queue.rest();
        let ends = |queue: &MotionQueue| {
            let state = queue.handle.lock();
            queue.is_done() || state.test_beam.is_none() || !state.requests.is_empty()
        };
        self.queue.wait_until(ends).await?;
        self.queue.halt().await?;
        self.queue.keep_outputs();
        self.queue.abandon().await?;
        self.queue.restart()?;
        // The mirrors' status is coarser than their position.
        if self.queue.position() != position {
            self.interpreter.set_position(self.queue.position());
        }
        self.publish();
        Ok(true)
    }
}
