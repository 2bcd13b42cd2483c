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

#[test]
fn a_profile_gives_each_models_time_whatever_the_travel() {
    let sandbox = Sandbox::new();
    // 2,000 steps of 0.01 mm take 0.08 s at their feed, and 0.45 ms each on the Hermle.
    sandbox.write(
        "fine.nc",
        format!("G91 G1 F15000 S90000\n{}M2", "X0.01\n".repeat(2000)),
    );
    let arguments = ["estimate", "fine.nc", "--profile", "hermle", "--json"];
    let report = sandbox.run(&arguments).json();
    assert_relative_eq!(number(&report, "length_over_feed_s"), 0.08, epsilon = 1e-9);
    assert_relative_eq!(number(&report, "block_time_s"), 0.9, epsilon = 1e-9);
    assert_relative_eq!(number(&report, "camargo_s"), 0.9, max_relative = 0.1);
    // Starting and stopping lose 22.2 mm/s over 396 mm/s².
    assert_relative_eq!(number(&report, "time_s"), 0.956, max_relative = 0.01);
    assert_eq!(report["warnings"], serde_json::json!([]));
    assert!(sandbox.run(&arguments[..4]).success().contains("Hermle"));

    let far = sandbox.run_with(
        &["estimate", "-", "--profile", "hermle"],
        "G1 X9000 F900\nM2",
    );
    assert!(far.stderr.contains("longer than 1 mm"), "{}", far.stderr);
    assert!(far.success().contains("10 min 00.0 s"));
    sandbox
        .run(&["estimate", "fine.nc", "--profile", "hermel"])
        .fails_with(&["no such profile", "hermle"]);
}

#[test]
fn a_heidenhain_program_is_timed_and_drawn_as_its_gcode_but_never_run() {
    let sandbox = Sandbox::new();
    let program = "0 BEGIN PGM A MM\n1 L X+10 R0 FMAX M3\n2 L IY+30 F1200\n3 END PGM A MM\n";
    sandbox.write("a.h", program);
    sandbox.write("a.nc", "G0 X10 M3\nG1 Y30 F1200\nM2\n");
    for machine in ["--machine=router", "--profile=hermle"] {
        let [ours, theirs] = ["a.nc", "a.h"].map(|job| {
            let args = ["estimate", job, machine, "--json", "--png", "a.png"];
            number(&sandbox.run(&args).json(), "time_s")
        });
        assert!(ours > 1.5 && ours == theirs, "{ours} and {theirs}");
        let picture = std::fs::read(sandbox.path("a.png")).unwrap();
        assert!(picture.starts_with(b"\x89PNG"));
        std::fs::remove_file(sandbox.path("a.png")).unwrap();
    }
    sandbox.run(&["sim", "a.h"]).fails_with(&["Heidenhain"]);
    sandbox.write("b.h", program.replace("L IY+30", "LP PR+30"));
    (sandbox.run(&["estimate", "b.h"])).fails_with(&["b.h:3", "`LP PR+30"]);
}

#[test]
fn timed_test_programs_give_a_profile_that_predicts_their_machine() {
    let sandbox = Sandbox::new();
    let time = |job: &str, profile| {
        let report = sandbox.run(&["estimate", job, "--profile", profile, "--json"]);
        number(&report.json(), "time_s")
    };
    sandbox
        .run(&["calibrate", "timing", "-o", "trials", "--axes", "xy"])
        .success();
    let table = sandbox.read("trials/times.csv");
    let (header, rows) = table.split_once('\n').unwrap();
    let timed = rows.lines().map(|row| {
        let program = format!("trials/{}", row.split(',').next().unwrap());
        format!("\n{row}{:.2}", time(&program, "hermle"))
    });
    sandbox.write("times.csv", header.to_owned() + &timed.collect::<String>());
    sandbox
        .run(&["calibrate", "timing", "times.csv", "-o", "mill.toml"])
        .success();

    sandbox.write(
        "job.nc",
        "G1 F5000 M3\no1 while [#1 LT 900]\n#1 = [#1 + 1]\n\
         X[20 * COS[#1]] Y[9 * SIN[3 * #1]] S#1\no1 endwhile\nM2",
    );
    let with_stops = time("job.nc", "mill.toml");
    assert_relative_eq!(with_stops, time("job.nc", "hermle"), max_relative = 0.05);
    let laser = sandbox
        .read("mill.toml")
        .replace("laser = false", "laser = true");
    sandbox.write("laser.toml", laser);
    assert!(time("job.nc", "laser.toml") < with_stops / 2.0);
}

#[test]
fn a_stage_that_holds_the_beam_back_is_named_as_the_cause() {
    let job = "M3 S500 F120000\nG0 X-50\nG1 X50\nG0 Y1\nG1 X-50\nM2\n";
    let args = ["estimate", "-", "-m", "galvo-stage", "--json"];
    let report = Sandbox::new().run_with(&args, job).json();
    assert!(
        number(&report, "speed_limits_s") > 10.0 * number(&report, "corners_s"),
        "{report}"
    );
    let warning = report["warnings"][0].as_str().unwrap();
    assert!(
        warning.contains("stage cannot keep up on 2 lines (3-5)"),
        "{warning}"
    );
}
