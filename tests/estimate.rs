//! `estimate`: its time, its breakdown and its picture.

use approx::assert_relative_eq;
use serde_json::Value;

use crate::support::{Sandbox, number, repository};

const USES: [&str; 7] = [
    "cutting_s",
    "rapids_s",
    "dwells_s",
    "corners_s",
    "acceleration_s",
    "short_segments_s",
    "speed_limits_s",
];

/// On the router, whose X and Y have 120 mm/s and 800 mm/s².
fn estimate(job: &str) -> Value {
    Sandbox::new()
        .run_with(&["estimate", "-", "--machine", "router", "--json"], job)
        .json()
}

#[test]
fn the_time_is_the_simulated_one_and_its_parts_add_up() {
    for (job, machine) in [
        ("examples/rosette.nc", "diode-laser"),
        ("examples/hello.nc", "galvo"),
    ] {
        let [estimate, simulated] = ["estimate", "sim"].map(|command| {
            Sandbox::new()
                .run(&[command, &repository(job), "--machine", machine, "--json"])
                .json()
        });
        let time = number(&estimate, "time_s");
        assert_relative_eq!(time, number(&simulated, "time_s"), epsilon = 2e-6);
        let parts: f64 = USES.iter().map(|key| number(&estimate, key)).sum();
        assert_relative_eq!(parts, time, max_relative = 1e-9);
    }
}

#[test]
fn ramps_dwells_and_speed_limits_match_their_closed_forms() {
    let report = estimate("G1 X60 F2400\nG4 P0.5\nG0 X0\nG4 P0\nG1 X120 F14400\nM2\n");
    let wanted = [1.5 + 0.5, 0.5, 0.5, 0.0, 0.05 + 0.15 + 0.15, 0.0, 0.5];
    for (key, seconds) in USES.into_iter().zip(wanted) {
        assert_relative_eq!(number(&report, key), seconds, epsilon = 1e-3);
    }
    assert_eq!(report["worst_lines"][0]["line"], 5);
}

#[test]
fn corners_and_short_segments_are_told_apart() {
    let square = estimate("G1 X50 F6000\nY50\nX0\nY0\nM2\n");
    assert_relative_eq!(
        number(&square, "acceleration_s"),
        0.125,
        max_relative = 0.05
    );
    assert_relative_eq!(
        number(&square, "corners_s"),
        3.0 * 0.125,
        max_relative = 0.1
    );
    assert_eq!(number(&square, "short_segments_s"), 0.0);

    let teeth: String = (1..=100)
        .map(|tooth| format!("X{}.0 Y0.{}\n", tooth, tooth % 2 * 5))
        .collect();
    let saw = estimate(&format!("G1 F6000\n{teeth}M2\n"));
    assert!(number(&saw, "short_segments_s") > 0.6 * number(&saw, "time_s"));
    let classes = saw["segment_lengths"].as_array().unwrap();
    let class = classes
        .iter()
        .find(|class| class["from_mm"] == 1.0)
        .unwrap();
    assert_eq!(class["moves"], 100);
}

#[test]
fn a_picture_is_written_only_for_a_good_job() {
    let sandbox = Sandbox::new();
    sandbox
        .write("bad.nc", "G1 X10 F600\nG1 X99999\n")
        .write("empty.nc", "M2\n");
    sandbox
        .run(&["estimate", "bad.nc", "--png", "bad.png"])
        .fails_with(&["bad.nc", "2"]);
    for job in ["empty.nc", &repository("examples/hello.nc")] {
        sandbox
            .run(&["estimate", job, "--png", "good.png"])
            .success();
        assert!(
            std::fs::read(sandbox.path("good.png"))
                .unwrap()
                .starts_with(b"\x89PNG")
        );
    }
    assert_eq!(sandbox.files(), ["bad.nc", "empty.nc", "good.png"]);
}
