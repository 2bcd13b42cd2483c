//! How far the conveyor has run, and where the parts on it were marked.

use std::f64::consts::TAU;

use super::Rig;

/// The conveyor's travel. Its speed swings as a sine about the mean.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Belt {
    counts_per_clock: f64,
    wander: f64,
    radians_per_clock: f64,
    pub mm_per_count: [f64; 2],
}

impl Belt {
    pub fn new(rig: &Rig) -> Self {
        Self {
            counts_per_clock: rig.conveyor.count_hz / rig.clock_hz(),
            wander: rig.belt_wander,
            radians_per_clock: TAU / (rig.belt_wander_period_s * rig.clock_hz()),
            mm_per_count: rig.conveyor.mm_per_count,
        }
    }

    /// 1 if it runs forwards, -1 backwards, and 0 if it stands.
    pub fn heading(&self) -> i64 {
        i64::from(self.counts_per_clock > 0.0) - i64::from(self.counts_per_clock < 0.0)
    }

    /// The counts since the board's reset.
    #[inline]
    pub fn counts(&self, clock: f64) -> f64 {
        if self.wander == 0.0 {
            return self.counts_per_clock * clock;
        }
        let swing = (1.0 - (clock * self.radians_per_clock).cos()) / self.radians_per_clock;
        self.counts_per_clock * (clock + self.wander * swing)
    }

    /// When it has run `counts`, which must be soon after the clock `near`.
    pub fn clock_of(&self, counts: f64, near: f64) -> f64 {
        if self.wander == 0.0 {
            return counts / self.counts_per_clock;
        }
        let mut clock = near;
        for _ in 0..50 {
            let share = 1.0 + self.wander * (clock * self.radians_per_clock).sin();
            let step = (counts - self.counts(clock)) / (self.counts_per_clock * share);
            clock += step;
            if step.abs() < 0.25 {
                break;
            }
        }
        clock
    }
}

/// Holds each table that marks to the part that the start input announced.
#[derive(Debug, Default)]
pub(crate) struct Parts {
    /// The belt's counts at the input's rises, from the last marked part's on.
    announced: Vec<f64>,
    /// Its counts as the running table began, until that marks.
    origin: Option<f64>,
    /// By how much each was late, in millimetres of the belt.
    pub errors_mm: Vec<f64>,
}

impl Parts {
    pub fn announce(&mut self, clock: u64, rig: &Rig) {
        if rig.conveyor.count_hz != 0.0 {
            self.announced.push(Belt::new(rig).counts(clock as f64));
        }
    }

    pub fn begin_table(&mut self, clock: u64, rig: &Rig) {
        self.origin = (!self.announced.is_empty()).then(|| Belt::new(rig).counts(clock as f64));
    }

    #[inline]
    pub fn mark(&mut self, rig: &Rig) {
        let Some(origin) = self.origin.take() else {
            return;
        };
        let [x, y] = rig.conveyor.mm_per_count;
        let errors = (self.announced.iter())
            .map(|counts| (origin - counts).abs() * x.hypot(y) - rig.trigger_distance);
        let nearest = errors
            .enumerate()
            .min_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        if let Some((index, error)) = nearest {
            self.announced.drain(..=index);
            self.errors_mm.push(error);
        }
    }
}
