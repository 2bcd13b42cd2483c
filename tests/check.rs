//! `stepgate check`.

use std::f64::consts::PI;

use approx::assert_relative_eq;
use serde_json::json;

use crate::support::{Sandbox, number, shared};

#[test]
fn it_reports_lengths_extents_and_tools() {
    let job = "T2 M6\nG0 X3 Y4\nG2 X13 I5 F600 K0\nG4 P1.5\nM2";
    let outcome = Sandbox::new().run_with(&["check", "-", "-m", "router", "--json"], job);
    assert!(outcome.stderr.contains("warning: <stdin>, line 3: K0"));
    let report = outcome.json();
    assert_relative_eq!(number(&report, "feed_mm"), 5.0 * PI);
    assert_eq!(
        (number(&report, "rapid_mm"), number(&report, "dwell_s")),
        (5.0, 1.5)
    );
    assert_eq!(report["extents"]["y"], json!([0.0, 9.0]));
    assert_eq!(report["work_extents"]["x"], json!([3.0, 13.0]));
    assert_eq!(report["tools"], json!([2]));
    assert_eq!(report["warnings"].as_array().unwrap().len(), 1);
}

#[test]
fn it_says_where_a_job_leaves_the_travel() {
    let sandbox = Sandbox::new();
    // Both ends of the arc are inside.
    sandbox.write("job.nc", "G0 X1\nG2 X21 I10 F600\nG0 X0 Y12\nY0 A90\nM2");
    sandbox
        .run(&["check", "job.nc", "--set", "axis.y.travel=[0, 9]"])
        .fails_with(&[
            "line 2 takes Y beyond 9, as far as 12.000 on line 3",
            "line 4 moves A, and the machine has no such axis",
        ]);
}

#[test]
fn strict_reading_and_a_default_feed_change_what_passes() {
    let sandbox = Sandbox::new();
    sandbox.write("job.nc", "G1 X1\nM11\nM2");
    sandbox
        .run(&["check", "job.nc"])
        .fails_with(&["job.nc:1:1", "no feed"]);
    let fed = [
        "check",
        "job.nc",
        "--set",
        "gcode.default_feed=5",
        "--strict",
    ];
    sandbox.run(&fed[..4]).success();
    sandbox
        .run(&fed)
        .fails_with(&["job.nc:2:1", "M11", "--strict"]);
}

#[test]
fn it_reads_offsets_and_never_writes_them() {
    let sandbox = Sandbox::new();
    let offsets = "format = 1\noffsets.g54.x = 7\n";
    sandbox
        .write("offsets.toml", offsets)
        .write("job.nc", "G0 X1\nG10 L2 P1 X0\nM2");
    let report = sandbox.run(&["check", "job.nc", "--offsets", "offsets.toml", "--json"]);
    assert_eq!(number(&report.json(), "rapid_mm"), 8.0);
    assert_eq!(
        number(
            &sandbox.run(&["check", "job.nc", "--json"]).json(),
            "rapid_mm"
        ),
        1.0
    );
    assert_eq!(sandbox.read("offsets.toml"), offsets);
    assert_eq!(sandbox.files(), ["job.nc", "offsets.toml"]);
}

#[test]
#[ignore = "needs the corpus"]
fn real_jobs_have_their_known_lengths() {
    let sandbox = Sandbox::new();
    let table = std::fs::read_to_string(shared("corpus/expected.tsv")).unwrap();
    for (file, length) in table.lines().skip(1).filter_map(|row| row.split_once('\t')) {
        let expected = match file {
            // Its length depends on the tools' diameters, and the table's 7831.363 is not that of
            // diameter zero. This is the sum of the moves that rs274 makes with such tools.
            "linuxcnc-mmount.ngc" => 9558.528,
            _ => length.parse().unwrap(),
        };
        let job = shared(&format!("corpus/gcode/{file}"));
        let report = sandbox
            .run(&["check", &job, "-m", "router", "--json"])
            .json();
        let ratio = number(&report, "feed_mm") / expected;
        assert!((ratio - 1.0).abs() < 5e-4, "{file}: {ratio}");
    }
}
