//! Between the machine file and `stepgate-cam`, which knows neither it nor the planner. Every front
//! end that makes jobs starts here.

pub(crate) mod engraving;
pub(crate) mod template;
mod time;

pub(crate) use time::{PlannedTime, timed};

use stepgate_cam::geometry::{Bounds, Point};
use stepgate_cam::target::{Laser, Scanner, Target, Tool};
use stepgate_cam::writer::{Air, Pulses};

use crate::machine::{LaserMode, Machine};

/// What a job needs to know of `machine`.
pub(crate) fn target(machine: &Machine) -> Target {
    let tool = match (machine.active_laser(), &machine.spindle) {
        (Some(laser), _) => Tool::Laser(Laser {
            is_synchronised: laser.mode == LaserMode::Synchronised,
            takes_power: laser.pwm_output || laser.power_dac.is_some() || laser.parallel_port,
            latches_power: laser.parallel_port,
            pulses: Pulses {
                rate: (laser.mode == LaserMode::FixedRate).then_some(laser.pulse_rate),
                width: laser.optical_width.map(|seconds| (seconds * 1e9).round()),
            },
            pulse_rates: [laser.min_pulse_rate, laser.max_pulse_rate],
        }),
        (None, Some(spindle)) => Tool::Spindle {
            waits: spindle.spin_up_time > 0.0,
        },
        (None, None) => Tool::Unknown,
    };
    let mirrors =
        (machine.galvo.as_ref()).map(|galvo| (galvo.max_velocity, galvo.max_acceleration));
    let gantry = (machine.axis.get(0)).map(|axis| (axis.max_velocity, axis.max_acceleration));
    let (top_speed, acceleration) = mirrors.or(gantry).unwrap_or((f64::INFINITY, f64::INFINITY));
    let [x, y, z] = [0, 1, 2].map(|axis| machine.reach(axis));
    let outputs = &machine.outputs;
    Target {
        name: machine.name.clone(),
        tool,
        max_s: machine.max_s(),
        reach: Bounds {
            min: Point::new(x[0], y[0]),
            max: Point::new(x[1], y[1]),
        },
        z_travel: z[1] - z[0],
        top_speed,
        acceleration,
        scanner: scanner(machine),
        air: (outputs.flood.then_some(Air::Flood)).or(outputs.mist.then_some(Air::Mist)),
        most_bytes: machine.controller.max_upload * f64::from(1 << 20),
    }
}

fn scanner(machine: &Machine) -> Option<Scanner> {
    let (galvo, config) = (machine.galvo.as_ref()?, machine.motion_config().scanner);
    let stage = (0..2).filter_map(|axis| machine.axis.get(axis));
    Some(Scanner {
        field: galvo.usable_field(),
        skywriting: config.as_ref().is_some_and(|config| config.skywriting),
        wobble: (config.and_then(|config| config.wobble)).map_or(0.0, |wobble| wobble.diameter),
        stage_speed: stage
            .map(|axis| axis.max_velocity)
            .fold(f64::INFINITY, f64::min),
    })
}
