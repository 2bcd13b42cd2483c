//! The controller's own ways across the work and back into it.

use stepgate_gcode::{AXES, Feed, Position};

use super::Executor;
use crate::controller::fault::Abort;
use crate::job::OutputCommands;

/// How to get back to the work.
pub(super) struct Approach<'a> {
    pub target: Position,
    /// A height at which it is safe to cross.
    pub clear_z: f64,
    /// What must be switched on before the tool comes down, and how fast it does.
    pub outputs: &'a OutputCommands,
    pub descent: Feed,
    /// Whether a spindle must be clear of the work to start.
    pub lifts: bool,
}

impl Executor {
    /// Goes over `target`, without passing below the higher of `clear_z` and the two ends.
    pub(super) async fn cross(&mut self, target: &Position, clear_z: f64) -> Result<(), Abort> {
        let (mut above, top) = (*target, self.machine.reach(2)[1]);
        above[2] = (clear_z.min(top).max(target[2])).max(self.queue.position()[2]);
        self.go(&above, |axis| axis == 2, Feed::Rapid).await?;
        self.go(&above, |_| true, Feed::Rapid).await
    }

    /// Goes to a point of the machine file, from above.
    pub(super) async fn cross_to(&mut self, [x, y, z]: [f64; 3]) -> Result<(), Abort> {
        let [.., a, b, c] = self.queue.position();
        let target = [x, y, z, a, b, c];
        self.cross(&target, z).await?;
        self.go(&target, |_| true, Feed::Rapid).await
    }

    /// Rises only if a carriage has to cross, or a spindle to start. Mirrors cross at any height,
    /// and a resin part must not be driven into its window.
    pub(super) async fn approach(&mut self, way: Approach<'_>) -> Result<(), Abort> {
        let (here, target) = (self.queue.position(), way.target);
        let travels = |index: usize| {
            let apart = (here[index] - target[index]).abs();
            self.queue.config.job_axes()[index]
                .is_some_and(|axis| apart * axis.steps_per_unit > 1.0)
        };
        let crosses = (0..AXES).any(|axis| axis != 2 && travels(axis));
        let starts = way.outputs.spindle_turns() && !self.queue.outputs.spindle_turns();
        if crosses || starts && (way.lifts || travels(2)) {
            self.cross(&target, way.clear_z).await?;
        }
        for action in self.queue.outputs.changes_to(way.outputs) {
            self.queue.act(action).await?;
        }
        let descends = target[2] < self.queue.position()[2];
        let feed = if descends { way.descent } else { Feed::Rapid };
        self.go(&target, |_| true, feed).await?;
        self.queue.finish().await
    }
}
