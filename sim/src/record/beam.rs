//! The beam on the work, moment by moment, for models of what it does there.

use crate::measure::Pose;

/// A short stretch of the job, in which the spot moved evenly.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Exposure {
    /// X and Y of the spot at its start.
    pub from: [f64; 2],
    /// The same at its end.
    pub to: [f64; 2],
    /// How long it took.
    pub seconds: f64,
    /// The laser's power from 0 to 1, or 0 with the gate shut.
    pub power: f64,
    /// The pulses fired since the last stretch, each counted by its power.
    pub pulses: f64,
}

pub(crate) struct BeamWatcher {
    watch: Box<dyn FnMut(&Exposure) + Send>,
    pulses: f64,
}

impl BeamWatcher {
    pub fn new(watch: Box<dyn FnMut(&Exposure) + Send>) -> Self {
        Self { watch, pulses: 0.0 }
    }

    #[inline]
    pub fn pulse(&mut self, pose: &Pose) {
        self.pulses += pose.emission.unwrap_or(0.0);
    }

    #[inline]
    pub fn glide(&mut self, seconds: f64, from: &Pose, to: &Pose) {
        if seconds > 0.0 {
            let power = from.emission.unwrap_or(0.0);
            let [from, to] = [from.spot(), to.spot()].map(|[x, y, _]| [x, y]);
            (self.watch)(&Exposure {
                from,
                to,
                seconds,
                power,
                pulses: std::mem::take(&mut self.pulses),
            });
        }
    }
}
