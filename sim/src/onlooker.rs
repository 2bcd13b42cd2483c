//! What someone who works the simulated machine can ask of it, and knows that its pins do not show.

use stepgate_protocol::{Input, Link, Pin};

use crate::{Problem, ProblemKind, Rig, Simulator};

#[doc(hidden)]
impl Simulator {
    pub fn rig(&self) -> &Rig {
        &self.bench.rig
    }

    /// From now on the trace covers all time, and counts it from now.
    pub fn trace_from_now(&mut self) {
        self.bench.timeline.observers.trace_from = Some(self.bench.engine.now());
    }

    /// Makes [`Simulator::level`] work. Call it before the first transfer.
    pub fn keep_levels(&mut self) {
        let high = self
            .rig()
            .design
            .pins()
            .into_iter()
            .filter(|pin| pin.reset_level());
        self.bench.levels = Some(high.fold(0, |levels, pin| levels | 1 << pin.bit()));
    }

    pub fn level(&self, pin: Pin) -> Option<bool> {
        Some(self.bench.levels? >> pin.bit() & 1 == 1)
    }

    /// The level of an interlock or a switch.
    pub fn input_level(&self, input: Input) -> Option<bool> {
        self.bench.input_level(input)
    }

    /// Makes any emission a problem, with words such as "in a hold", or with none allows it again.
    pub fn forbid_emission(&mut self, when: Option<&'static str>) {
        let since = (self.bench.harm.dark).map_or(self.bench.engine.now(), |dark| dark.1);
        self.bench.harm.dark = when.map(|when| (when, since));
    }

    /// The operator changes the spindle's speed in the cut, and it may take its time to follow.
    pub fn allow_speed_changes(&mut self) {
        self.bench.harm.speed_is_overridden = true;
    }

    /// Forgets the problems of a kind that began at or after `since_s`.
    pub fn forgive(&mut self, kind: ProblemKind, since_s: f64) {
        let bench = &mut self.bench;
        for problems in [
            &mut bench.pin_problems,
            &mut bench.timeline.observers.problems,
        ] {
            (problems.list).retain(|problem| problem.kind != kind || problem.time_s < since_s);
        }
    }

    /// What has been wrong so far.
    pub fn problems(&self) -> impl Iterator<Item = &Problem> {
        let bench = &self.bench;
        (bench.pin_problems.list.iter()).chain(&bench.timeline.observers.problems.list)
    }

    /// The seconds since the board's reset.
    pub fn time_s(&self) -> f64 {
        self.elapsed().as_secs_f64()
    }
}
