//! The scanner's published jobs: their times on the pins, and how fast they are planned and simulated.

#[path = "../tests/scanner/jobs.rs"]
mod jobs;

use crate::support::{Cost, best_of, stepgate};
use jobs::{GALVO, GALVO_STAGE, hatch, picture};

fn run(command: &str, machine: &str, job: &str, keys: &[impl AsRef<str>]) -> Cost {
    best_run(1, command, machine, job, keys)
}

fn best_run(
    runs: usize,
    command: &str,
    machine: &str,
    job: &str,
    keys: &[impl AsRef<str>],
) -> Cost {
    let folder = tempfile::tempdir().expect("a temporary folder");
    for (name, text) in [("machine.toml", machine), ("job.nc", job)] {
        std::fs::write(folder.path().join(name), text).expect("a writable folder");
    }
    let mut program = stepgate(&[command, "job.nc", "--machine", "machine.toml", "--json"]);
    program
        .current_dir(folder.path())
        .stderr(std::process::Stdio::null());
    if command == "plan" {
        program.args(["-o", "/dev/null"]);
    }
    best_of(
        runs,
        program.args(keys.iter().flat_map(|key| ["--set", key.as_ref()])),
    )
}

pub fn speed() {
    let unlimited = ["galvo.field=130", "galvo.usable_field=130"];
    let grey = ["laser.mode=continuous", "laser.max_s=255"];
    let (tall, square) = (
        hatch(45.0, 1200, 0.1, 2000.0),
        hatch(1.0, 10_000, 0.004, 6000.0),
    );
    let jobs = [
        ("45 x 120 mm hatch", GALVO_STAGE, &tall, &[][..]),
        (
            "the same, unlimited scanner",
            GALVO_STAGE,
            &tall,
            &unlimited[..],
        ),
        (
            "1000 whole lines of 100 mm",
            GALVO_STAGE,
            &hatch(100.0, 1000, 0.1, 2000.0),
            &[],
        ),
        ("1 mm lines at 6 m/s, synchronised", GALVO, &square, &[]),
        (
            "1 mm lines at 6 m/s, skywriting",
            GALVO,
            &square,
            &["scan.skywriting=true"],
        ),
        (
            "a million pixels a second",
            GALVO,
            &picture(4000, 250, 0.01, 1e4),
            &grey,
        ),
    ];
    println!(
        "{:<36} {:>8} {:>9} {:>9} {:>9} {:>8}",
        "job", "job s", "error µm", "plan, x", "sim, x", "plan MiB"
    );
    for (label, machine, job, keys) in jobs {
        let [plan, sim] = ["plan", "sim"].map(|command| best_run(3, command, machine, job, keys));
        let (job_s, error) = (sim.number("time_s"), sim.number("max_path_error_mm") * 1e3);
        let [planned, simulated] = [&plan, &sim].map(|cost| job_s / cost.cpu_s);
        println!(
            "{label:<36} {job_s:>8.3} {error:>9.2} {planned:>9.1} {simulated:>9.1} {:>8.1}",
            plan.peak_mib
        );
    }
}

/// Microseconds for a line of Fehrenbacher's square, beside the paper's formulas.
pub fn lines() {
    let columns = [
        &["galvo.acceleration_time=400e-6", "scan.skywriting=true"][..],
        &["scan.skywriting=true"],
        &[],
    ];
    println!("m/s   constant time       skywriting          synchronised");
    for speed in [1000.0, 2000.0, 3000.0, 6000.0_f64] {
        let (acceleration, capped) = (31e6, speed.min(31e6_f64.sqrt()));
        let step = 2.0 * (0.01_f64 / acceleration).sqrt();
        let formulas = [
            1.01 / speed + 800e-6,
            1.0 / speed + 2.0 * speed / acceleration + step,
            1.0 / capped + capped / acceleration + step,
        ];
        print!("{:<3}", speed / 1000.0);
        for (keys, formula) in columns.into_iter().zip(formulas) {
            let time_s =
                |lines| run("sim", GALVO, &hatch(1.0, lines, 0.01, speed), keys).number("time_s");
            print!(
                "  {:>7.1} of {:>7.1}",
                (time_s(110) - time_s(10)) * 1e4,
                formula * 1e6
            );
        }
        println!();
    }
}

/// The main effects in Silveira's factorial experiment, on the first 20 of its 1000 lines.
pub fn factorial() {
    let both = |key: &str, value: u32| {
        [0, 1].map(|axis| format!("axis.{}.{key}={value}", ["x", "y"][axis]))
    };
    let names = [
        "field",
        "stage speed",
        "stage acceleration",
        "scanner speed",
    ];
    let (mut effects, mut by_ramp) = ([0.0; 4], [0.0; 3]);
    for (ramp, name) in ["linear", "half-sine", "s-curve"].into_iter().enumerate() {
        for levels in 0..16_u32 {
            let level = |factor: usize| 1 + ((levels >> factor) & 1);
            let mut keys = vec![
                format!("galvo.usable_field={}", 50 * level(0)),
                format!("motion.ramp={name}"),
            ];
            keys.extend(both("max_velocity", 75 * level(1)));
            keys.extend(both("max_acceleration", 1000 * level(2)));
            keys.extend(both("max_jerk", 200_000).into_iter().filter(|_| ramp == 2));
            let job = hatch(100.0, 20, 0.1, f64::from(1000 * level(3)));
            let time_s = 50.0 * run("plan", GALVO_STAGE, &job, &keys).number("time_s");
            by_ramp[ramp] += time_s / 16.0;
            for (factor, effect) in effects.iter_mut().enumerate() {
                *effect += (2.0 * f64::from(level(factor)) - 3.0) * time_s / 24.0;
            }
        }
    }
    for (name, effect) in names.into_iter().zip(effects) {
        println!("doubling the {name:<20} {effect:>8.1} s");
    }
    println!("mean time with linear, half-sine and S-curve ramps: {by_ramp:.1?} s");
}
