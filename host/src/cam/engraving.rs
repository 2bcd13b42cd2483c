//! What a deep engraving needs to know of its machine.

use anyhow::anyhow;
use stepgate_cam::engrave::{Drive, EngravingJob};
use stepgate_cam::target::Target;
use stepgate_gcode::interpret;

use crate::machine::Machine;

/// How `machine`, which is this `target`, moves the spot along a line.
pub(crate) fn drive(machine: &Machine, target: &Target) -> Drive {
    let config = machine.motion_config();
    let stage = config.axes[0].map(|axis| axis.limits);
    let (speed, acceleration) = match (&config.scanner, stage) {
        // The mirrors keep in hand what it takes to undo the stage's motion.
        (Some(_), Some(stage)) => (
            target.top_speed - stage.velocity,
            target.acceleration - stage.acceleration,
        ),
        (None, Some(stage)) => (stage.velocity, stage.acceleration),
        (_, None) => (target.top_speed, target.acceleration),
    };
    let has_shutter = config
        .laser
        .is_some_and(|laser| laser.shutter_delay.is_some());
    Drive {
        top_speed: speed.min(config.path.velocity),
        acceleration: acceleration.min(config.path.acceleration),
        can_skywrite: config.scanner.is_some() && !has_shutter,
        ramp_s: config.scanner.and_then(|scanner| scanner.acceleration_time),
    }
}

/// The pulses for each trigger that the machine file asks for.
pub(crate) fn usual_burst(machine: &Machine) -> u32 {
    (machine.motion_config().scanner).map_or(1, |scanner| scanner.burst)
}

/// Refuses a job whose triggers come faster than the laser fires. The planner would slow it down
/// into the speeds at which heat builds up.
pub(crate) fn check_pulses(machine: &Machine, job: &EngravingJob) -> anyhow::Result<()> {
    for stage in &job.stages {
        let (burst, rate) = (stage.burst, stage.trigger_hz);
        let trial = format!("M743 P{burst}\nM742 P{rate}\nM3 S1\nM746 P1\nM2");
        let mut planner = machine.planner()?;
        for command in interpret(trial, machine.gcode_config())? {
            planner.push(&command).map_err(|error| {
                anyhow!(
                    "{} cannot fire the {} pulses: {error}\n  \
                     help: check --rate and --burst against laser.max_pulse_rate and laser.burst_rate",
                    machine.name, stage.name
                )
            })?;
        }
    }
    Ok(())
}
