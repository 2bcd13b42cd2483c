//! The planner beside Klipper: the processor time of `plan`, and the time that jobs take.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use crate::support::{best_of, best_of_each, compare, measure, shared, stepgate};

/// Klipper needs this many times the processor time of `rs274` to turn the relief into its wire bytes.
const KLIPPER_OVER_RS274: f64 = 6.5;

/// Each job with its time on Klipper, in seconds, under the same limits.
const JOBS: [(&str, f64); 5] = [
    ("artcam-bear-3d.nc", 256.1),
    ("flatcam-isolation.nc", 51.2),
    ("fusion-linuxcnc-bezel-3d.nc", 548.1),
    ("linuxcnc-3d-chips.nc", 83.4),
    ("unknown-relief-3d.nc", 409.8),
];

const SHAPERS: &str =
    "axis.x.shaper=mzv axis.x.shaper_frequency=40 axis.y.shaper=mzv axis.y.shaper_frequency=50";

fn on_the_mill(args: &[&str]) -> Command {
    let mut command = stepgate(args);
    command.args(["--machine", &shared("machines/bench-mill.toml"), "--json"]);
    command.stderr(Stdio::null());
    command
}

/// Copies line by line, since a child's peak memory starts from this process's.
fn repeat(job: &str, times: usize, long: &Path) -> std::io::Result<()> {
    let mut out = BufWriter::new(File::create(long)?);
    for _ in 0..times {
        for line in BufReader::new(File::open(job)?).lines() {
            let line = line?;
            if !line.starts_with('M') {
                writeln!(out, "{line}")?;
            }
        }
    }
    writeln!(out, "M2")?;
    out.flush()
}

pub fn cpu() {
    let relief = shared("corpus/flat/unknown-relief-3d.nc");
    let folder = tempfile::tempdir().expect("a temporary folder");
    let [table, job, long] =
        ["job.seg", "job.nc", "long.nc"].map(|name| folder.path().join(name).display().to_string());
    // `rs274` insists on an M2.
    repeat(&relief, 1, Path::new(&job)).expect("a writable folder");
    let mut rs274 = Command::new("rs274");
    rs274
        .args(["-g", &job, "/dev/null"])
        .env("HOME", folder.path())
        .stderr(Stdio::null());
    let mut plan = on_the_mill(&["plan", &job, "-o", &table]);
    let [once, baseline] = best_of_each(15, [&mut plan, &mut rs274]);
    compare("plan unknown-relief-3d.nc", &once, "rs274 -g", &baseline);
    let lead = KLIPPER_OVER_RS274 * baseline.cpu_s / once.cpu_s;
    println!(
        "{lead:.1} times as fast as Klipper, for {} bytes",
        once.number("bytes")
    );

    repeat(&relief, 10, Path::new(&long)).expect("a writable folder");
    let tenfold = best_of(2, &mut on_the_mill(&["plan", &long, "-o", &table]));
    compare("plan, ten times as long", &tenfold, "plan, once", &once);
}

pub fn job_times() {
    for setting in [
        "motion.path_tolerance=0.01",
        "motion.max_jerk=50000",
        "axis.x.backlash=0.05 axis.y.backlash=0.05 axis.z.backlash=0.05",
        &format!("{SHAPERS} motion.path_tolerance=0.04"),
        SHAPERS,
        // LinuxCNC limits each axis, and not the vector.
        "motion.max_acceleration=",
    ] {
        println!("{setting}");
        let mut product = 1.0;
        for (name, klipper_s) in JOBS {
            let job = shared(&format!("corpus/flat/{name}"));
            let mut estimate = on_the_mill(&["estimate", &job]);
            estimate.args(setting.split(' ').flat_map(|key| ["--set", key]));
            let seconds = measure(&mut estimate).number("time_s");
            println!(
                "  {name:<30} {seconds:>7.1} s {:>7.3} x Klipper",
                seconds / klipper_s
            );
            product *= seconds / klipper_s;
        }
        println!(
            "  {:<40} {:>7.3} x Klipper",
            "geometric mean",
            product.powf(1.0 / JOBS.len() as f64)
        );
    }
}
