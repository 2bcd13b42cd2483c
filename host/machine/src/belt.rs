//! What the planner and the controller need to mark a part on a moving conveyor.

use stepgate_motion::{BeltPlan, Config};

use super::{KeyError, Machine, require};

/// Through curved optics the belt may run this much faster than a job was planned for.
const GEARING: f64 = 1.25;

/// A part sensor that is not at the head must be this long ahead of it, for the host to answer.
const LEAST_NOTICE_S: f64 = 0.01;

#[doc(hidden)]
impl Machine {
    /// What the board adds to the mirrors' commands for each millimetre of the belt.
    fn added_per_mm(&self) -> [f64; 2] {
        let shifts = self.design().scanner.and_then(|scanner| scanner.conveyor);
        let field = self.galvo.as_ref().map_or(0.0, |galvo| galvo.field);
        let counts = self.conveyor.as_ref().map_or(0.0, |it| it.counts_per_mm);
        (shifts.unwrap_or_default())
            .map(|shift| f64::from(shift) / f64::from(1 << 28) * field * counts)
    }

    /// The most that the spot is off for each millimetre of the belt that the table has not foreseen.
    /// It is zero for optics in which the board's own sum is right.
    pub fn belt_error_gain(&self) -> f64 {
        let (Some(galvo), Some(conveyor)) = (&self.galvo, &self.conveyor) else {
            return 0.0;
        };
        let (optics, added, half) = (
            galvo.optics(),
            self.added_per_mm(),
            galvo.usable_field() / 2.0,
        );
        if optics.is_linear() {
            return 0.0;
        }
        let way = conveyor
            .mm_per_count()
            .map(|mm| mm * conveyor.counts_per_mm);
        let error = |index: i32| {
            let spot =
                [index % 9 - 4, index / 9 - 4].map(|step| f64::from(step) / 4.0 * (half - 0.5));
            let at = |step: f64| optics.command([0, 1].map(|axis| spot[axis] + step * way[axis]));
            let [x, y] = [0, 1].map(|axis| at(0.5)[axis] - at(-0.5)[axis] - added[axis]);
            x.hypot(y)
        };
        (0..81).map(error).fold(0.0, f64::max)
    }

    /// The planner's view of this machine while its belt runs at about `speed`.
    pub fn motion_config_on_belt(&self, speed: f64) -> Config {
        let mut config = self.motion_config();
        if let Some((scanner, conveyor)) = config.scanner.as_mut().zip(self.conveyor.as_ref()) {
            let is_geared = speed != 0.0 && self.belt_error_gain() > 0.0;
            let gearing = if is_geared { GEARING } else { 1.0 };
            let count_hz = gearing * speed * conveyor.counts_per_mm;
            scanner.conveyor_velocity = conveyor.mm_per_count().map(|mm| mm * count_hz);
            let added = self.added_per_mm().map(|mm| mm * gearing * speed);
            scanner.belt = Some(BeltPlan { gearing, added });
        }
        config
    }

    /// The planner's view in a job, with any conveyor at `belt_speed` or else at its usual speed.
    #[doc(hidden)]
    pub fn job_config(&self, belt_speed: Option<f64>) -> Config {
        match &self.conveyor {
            Some(conveyor) => self.motion_config_on_belt(belt_speed.unwrap_or(conveyor.speed)),
            None => self.motion_config(),
        }
    }

    pub(super) fn check_belt(&self) -> Result<(), KeyError> {
        let flaws = &self.simulation;
        require(
            flaws.conveyor_wander <= 0.9,
            "simulation.conveyor_wander",
            "can be at most 0.9",
        )?;
        let is_rising =
            flaws.triggers.is_sorted() && flaws.triggers.iter().all(|it| (0.0..1e6).contains(it));
        require(
            is_rising,
            "simulation.triggers",
            "must be times in rising order",
        )?;
        let has_input = flaws.triggers.is_empty() || self.inputs.start;
        require(
            has_input,
            "simulation.triggers",
            "needs `start = true` in [inputs]",
        )?;
        let Some(conveyor) = self
            .conveyor
            .as_ref()
            .filter(|it| it.trigger_distance > 0.0)
        else {
            return Ok(());
        };
        let least = LEAST_NOTICE_S * conveyor.speed.abs();
        let message = format!("must be 0, or at least {least} mm at this conveyor.speed");
        require(
            conveyor.trigger_distance >= least,
            "conveyor.trigger_distance",
            message,
        )
    }
}
