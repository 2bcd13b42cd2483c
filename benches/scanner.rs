//! The scanner's published jobs: their times on the pins, and how fast they are planned and simulated.

#[path = "../tests/scanner/jobs.rs"]
mod jobs;

use std::io::Write;
use std::process::{Command, Stdio};

use crate::support::{Cost, best_of, best_of_each, compare, stepgate};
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
    let folder = folder_with(machine, job, 1);
    best_of(runs, &mut on_job(stepgate(&[]), command, &folder, keys))
}

const GREY: &[&str] = &["laser.mode=continuous", "laser.max_s=255"];

/// Each with its label, its machine and the keys that it overrides.
fn published() -> [(&'static str, &'static str, String, &'static [&'static str]); 6] {
    let (tall, square) = (
        hatch(45.0, 1200, 0.1, 2000.0),
        hatch(1.0, 10_000, 0.004, 6000.0),
    );
    let unlimited = &["galvo.field=130", "galvo.usable_field=130"];
    [
        ("45 x 120 mm hatch", GALVO_STAGE, tall.clone(), &[]),
        ("the same, unlimited scanner", GALVO_STAGE, tall, unlimited),
        (
            "1000 whole lines of 100 mm",
            GALVO_STAGE,
            hatch(100.0, 1000, 0.1, 2000.0),
            &[],
        ),
        (
            "1 mm lines at 6 m/s, synchronised",
            GALVO,
            square.clone(),
            &[],
        ),
        (
            "1 mm lines at 6 m/s, skywriting",
            GALVO,
            square,
            &["scan.skywriting=true"],
        ),
        (
            "a million pixels a second",
            GALVO,
            picture(4000, 250, 0.01, 1e4),
            GREY,
        ),
    ]
}

/// A folder with `machine.toml`, and `job.nc` with the job's body so many times over.
fn folder_with(machine: &str, job: &str, times: usize) -> tempfile::TempDir {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let write = || {
        std::fs::write(folder.path().join("machine.toml"), machine)?;
        let mut file = std::fs::File::create(folder.path().join("job.nc"))?;
        for _ in 1..times {
            writeln!(file, "{}G90 G0 Y0", job.trim_end_matches("M2\n"))?;
        }
        file.write_all(job.as_bytes())
    };
    write().expect("a writable folder");
    folder
}

/// The program with a command for the job in `folder`.
fn on_job(
    mut program: Command,
    command: &str,
    folder: &tempfile::TempDir,
    keys: &[impl AsRef<str>],
) -> Command {
    program.args([command, "job.nc", "--machine", "machine.toml", "--json"]);
    program.args(keys.iter().flat_map(|key| ["--set", key.as_ref()]));
    if command == "plan" {
        program.args(["-o", "/dev/null"]);
    }
    program.current_dir(folder.path()).stderr(Stdio::null());
    program
}

/// `plan` beside `rs274` on a million lines of one pixel, and that raster at twice the pixel rate.
pub fn raster() {
    let job = picture(4000, 250, 0.01, 1e4);
    let [once, tenfold] = [1, 10].map(|times| folder_with(GALVO, &job, times));
    drop(job);
    let mut rs274 = Command::new("rs274");
    rs274
        .args(["-g", "job.nc", "/dev/null"])
        .env("HOME", once.path());
    rs274.current_dir(once.path()).stderr(Stdio::null());
    let plan = |folder| on_job(stepgate(&[]), "plan", folder, GREY);
    let [planned, read] = best_of_each(5, [&mut plan(&once), &mut rs274]);
    compare("plan, a million pixels", &planned, "rs274 -g", &read);
    println!("{:.1} times as fast as rs274", read.cpu_s / planned.cpu_s);
    compare(
        "plan, ten times as long",
        &best_of(2, &mut plan(&tenfold)),
        "plan, once",
        &planned,
    );

    let fine = folder_with(GALVO, &picture(8000, 125, 0.005, 1e4), 1);
    for megahertz in [25, 30] {
        let keys = [GREY[0], GREY[1], &format!("link.spi_clock={megahertz}e6")];
        let sim = best_of(1, &mut on_job(stepgate(&[]), "sim", &fine, &keys));
        println!(
            "two million pixels a second at {megahertz} MHz: {:.4} s, {} underruns, {}",
            sim.number("time_s"),
            sim.number("underruns"),
            if sim.stdout.contains("too dense") {
                "slowed"
            } else {
                "at full speed"
            }
        );
    }
}

/// `sim` of each job beside the program of an earlier release, which `STEPGATE_RELEASED` names.
pub fn released() {
    let Some(released) = std::env::var_os("STEPGATE_RELEASED") else {
        return println!("set STEPGATE_RELEASED to an earlier release's program");
    };
    let mut ratios = Vec::new();
    for (label, machine, job, keys) in published() {
        let folder = folder_with(machine, &job, 1);
        let [mut now, mut then] =
            [stepgate(&[]), Command::new(&released)].map(|it| on_job(it, "sim", &folder, keys));
        let [now, then] = best_of_each(2, [&mut now, &mut then]);
        compare(label, &now, "  released", &then);
        ratios.push(now.cpu_s / then.cpu_s);
    }
    let mean = ratios
        .iter()
        .product::<f64>()
        .powf(1.0 / ratios.len() as f64);
    println!("{mean:.3} of the released program's time, as a geometric mean");
}

pub fn speed() {
    println!(
        "{:<36} {:>8} {:>9} {:>9} {:>9} {:>8}",
        "job", "job s", "error µm", "plan, x", "sim, x", "plan MiB"
    );
    for (label, machine, job, keys) in published() {
        let [plan, sim] = ["plan", "sim"].map(|command| best_run(3, command, machine, &job, keys));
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
