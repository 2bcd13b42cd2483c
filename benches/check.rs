//! `check` beside LinuxCNC's `rs274`, and its memory on a job ten times as long.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::Path;
use std::process::Command;

use crate::support::{Cost, best_of, compare, shared, stepgate};

fn check(job: &str) -> Cost {
    best_of(
        10,
        &mut stepgate(&["check", job, "--machine", "router", "--json"]),
    )
}

/// Copies line by line, since a child's peak memory starts from this process's.
fn write_ten_times(job: &str, long: &Path) -> std::io::Result<()> {
    let mut out = BufWriter::new(File::create(long)?);
    for _ in 0..10 {
        for line in BufReader::new(File::open(job)?).lines() {
            writeln!(out, "{}", line?.replace("M30", ""))?;
        }
    }
    writeln!(out, "M30")?;
    out.flush()
}

pub fn run() {
    let job = shared("corpus/gcode/unknown-relief-3d.nc");
    let folder = tempfile::tempdir().expect("a temporary folder");
    let mut rs274 = Command::new("rs274");
    rs274
        .args(["-g", &job, "/dev/null"])
        .env("HOME", folder.path());
    rs274.stderr(std::process::Stdio::null());
    let once = check(&job);
    compare(
        "check unknown-relief-3d.nc",
        &once,
        "rs274 -g",
        &best_of(5, &mut rs274),
    );

    let long = folder.path().join("long.nc");
    write_ten_times(&job, &long).expect("a writable folder");
    let tenfold = check(&long.display().to_string());
    approx::assert_relative_eq!(
        tenfold.number("feed_mm"),
        10.0 * once.number("feed_mm"),
        max_relative = 1e-6
    );
    compare("check, ten times as long", &tenfold, "check, once", &once);
}
