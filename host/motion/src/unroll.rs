//! A machine with rotaries, as its jobs and the planners see it.

use stepgate_gcode::AXES;

use crate::config::{AxisConfig, Config, Limits, Start};
use crate::rotary::Wrap;

impl Config {
    /// The axes as a job sees them: a rotary that wraps has the place of X or Y, in millimetres.
    pub fn job_axes(&self) -> [Option<AxisConfig>; AXES] {
        let mut axes = self.axes;
        if let Some(wrap) = self.wrap {
            let scale = wrap.mm_per_degree;
            axes[wrap.flat] = axes[wrap.rotary].take().map(|axis| AxisConfig {
                steps_per_unit: axis.steps_per_unit / scale,
                limits: Limits {
                    velocity: axis.limits.velocity * scale,
                    acceleration: axis.limits.acceleration * scale,
                    deceleration: axis.limits.deceleration * scale,
                    jerk: axis.limits.jerk * scale,
                },
                backlash: axis.backlash * scale,
                travel: axis.travel.map(|end| end * scale),
                ..axis
            });
        }
        axes
    }

    /// The machine and its start as the planners take them, which know nothing of wrapping.
    pub(crate) fn unrolled(&self, start: &Start) -> (Self, Start) {
        let (mut config, mut start) = (self.clone(), *start);
        if let Some(Wrap { flat, rotary, .. }) = self.wrap {
            config.axes = self.job_axes();
            config.design.steppers[flat] = config.design.steppers[rotary].take();
            config.surface.0[rotary - 3] = [0.0; 2];
            start.units[flat] = std::mem::take(&mut start.units[rotary]);
            start.reversed[flat] = std::mem::take(&mut start.reversed[rotary]);
            if let Some(scanner) = &mut config.scanner {
                scanner.wrap = self.wrap;
            }
            config.wrap = None;
        }
        // Corners are rounded by the degree, which on large work is more than a millimetre.
        let degrees = config.surface.0.into_iter().flatten();
        config.tolerance /= degrees.fold(1.0, f64::max);
        (config, start)
    }
}
