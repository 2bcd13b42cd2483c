use approx::assert_abs_diff_eq;
use stepgate_gcode::interpret;
use stepgate_machine::Machine;
use stepgate_motion::Planner;

use super::{Estimate, Estimator, abridged_planner};

fn estimate(machine: &Machine, job: &str) -> Estimate {
    let mut estimator = Estimator::new(machine, true).unwrap();
    for command in interpret(job, machine.gcode_config()).unwrap() {
        estimator.push(&command).unwrap();
    }
    estimator.finish()
}

/// The seconds that a planner's table lasts.
fn table_s(machine: &Machine, mut planner: Planner, job: &str) -> f64 {
    let mut ticks = 0;
    for command in interpret(job, machine.gcode_config()).unwrap() {
        planner.push(&command).unwrap();
        ticks += std::iter::from_fn(|| planner.pull())
            .map(|segment| u64::from(segment.ticks))
            .sum::<u64>();
    }
    ticks as f64 / machine.design().tick_hz()
}

#[test]
fn an_abridged_table_gives_the_time_of_the_whole_one() {
    // Slow lines, a slow arc and a dwell, each followed by work that is as fast as it can be.
    let job = "M3 S100\nG1 X45 F61\nY7 Z-1 F43\nG0 X-20\nG2 I2 F37\nG1 X30 F60000\n\
               M5\nG4 P41.0007\nM4\nG1 Y-30\nX-30 F77\nM2";
    for (name, settings) in [
        ("diode-laser", &["laser.mode=pso"][..]),
        ("router", &["axis.x.backlash=0.1", "motion.max_jerk=9000"]),
        (
            "router",
            &[
                "motion.kinematics=corexy",
                "axis.x.shaper=mzv",
                "axis.x.shaper_frequency=40",
            ],
        ),
        ("galvo-stage", &[]),
        (
            "galvo-stage",
            &["axis.x.max_jerk=77000", "scan.skywriting=true"],
        ),
        ("galvo-stage", &["scan.mode=step-and-scan"]),
    ] {
        let machine = Machine::load(name, settings).unwrap();
        let whole_s = table_s(&machine, machine.planner().unwrap(), job);
        let abridged_s = table_s(&machine, abridged_planner(&machine).unwrap(), job);
        let estimate = estimate(&machine, job);
        println!(
            "{name} {settings:?}: {whole_s} s, {} s from {abridged_s} s",
            estimate.time_s
        );
        assert!(abridged_s < 0.8 * whole_s);
        assert_abs_diff_eq!(estimate.time_s, whole_s, epsilon = 1e-5);
        let uses = estimate.breakdown.uses().map(|(_, seconds, _)| seconds);
        assert_abs_diff_eq!(uses.iter().sum::<f64>(), whole_s, epsilon = 1e-4);
    }
}

#[test]
fn days_of_a_machines_time_make_a_short_table() {
    let job = "M3 S100\nG1 X100 F0.01\nM5\nG4 P900000\nM2";
    for name in ["diode-laser", "galvo", "galvo-stage"] {
        let machine = Machine::load(name, &[""; 0]).unwrap();
        assert!(
            table_s(&machine, abridged_planner(&machine).unwrap(), job) < 60.0,
            "{name}"
        );
        let estimate = estimate(&machine, job);
        assert_abs_diff_eq!(estimate.time_s, 1.5e6, epsilon = 0.01);
        let [(_, cutting_s, _), _, (_, dwells_s, _), ..] = estimate.breakdown.uses();
        assert_abs_diff_eq!([cutting_s, dwells_s][..], [6e5, 9e5][..], epsilon = 30.0);
    }
}
