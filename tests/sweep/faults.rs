//! One job for each kind of fault that combinations of features have caused.

use approx::assert_abs_diff_eq;
use serde_json::Value;

use crate::support::{Outcome, Sandbox, number, repository};

/// Runs a job of `fixtures/planning`, on a built-in machine or else on the one beside it.
fn run(command: &str, name: &str, machine: Option<&str>, keys: &[&str]) -> Outcome {
    let path = |ending: &str| repository(&format!("tests/fixtures/planning/{name}.{ending}"));
    let (job, machine) = (
        path("nc"),
        machine.map_or_else(|| path("toml"), str::to_owned),
    );
    let mut args = vec![command, &job, "--machine", &machine, "--json"];
    args.extend(keys.iter().flat_map(|key| ["--set", key]));
    Sandbox::new().run(&args)
}

/// The report of a run that is right on the pins.
#[track_caller]
fn sim(name: &str, machine: Option<&str>, keys: &[&str]) -> Value {
    run("sim", name, machine, keys).json()
}

#[test]
fn a_wobble_leaves_a_raster_its_length() {
    // `sim` fails unless each dash starts and ends in its place.
    let keys = ["laser.mode=continuous", "scan.wobble=circle"];
    assert!(
        number(
            &sim("wobble-raster", Some("galvo"), &keys),
            "max_path_error_mm"
        ) < 0.11
    );
}

#[test]
fn an_axis_with_backlash_ends_on_its_point_and_inside_its_limits() {
    let report = sim("z-then-xy", Some("router"), &["axis.z.backlash=0.1"]);
    assert_abs_diff_eq!(report["final_mm"][2].as_f64().unwrap(), 5.0, epsilon = 1e-9);
    assert!(
        number(
            &sim("backlash-limit", None, &[])["peaks"]["z"],
            "acceleration"
        ) <= 100.0
    );
}

#[test]
fn a_shaped_beam_keeps_moving_through_corners() {
    let keys = [
        "axis.x.shaper=ei",
        "axis.x.shaper_frequency=20",
        "motion.path_tolerance=0.01",
    ];
    let report = sim("square", Some("diode-laser"), &keys);
    assert!(number(&report, "longest_still_beam_s") < 0.015, "{report}");
    assert!(number(&report, "time_s") < 40.0 / 30.0 + 0.3, "{report}");
}

#[test]
fn a_perfect_link_keeps_up_and_the_estimate_is_the_simulated_time() {
    for (name, keys) in [
        ("underrun", &[][..]),
        ("half-speed", &[]),
        ("half-speed", &["link.spi_clock=2e5"]),
    ] {
        let planned_s = number(&run("estimate", name, None, keys).json(), "time_s");
        assert_abs_diff_eq!(
            number(&sim(name, None, keys), "time_s"),
            planned_s,
            epsilon = 1e-3
        );
    }
}

#[test]
fn skywriting_leaves_the_stage_alone() {
    let report = sim(
        "fast-square",
        Some("galvo-stage"),
        &["scan.skywriting=true", "galvo.max_acceleration=850000"],
    );
    assert_eq!(report["peaks"]["x"]["range"], serde_json::json!([0.0, 0.0]));
    assert!(number(&report, "time_s") < 0.15, "{report}");
    let [plain, skywritten] = ["false", "true"].map(|on| {
        number(
            &sim("sky-stage", None, &[&format!("scan.skywriting={on}")]),
            "time_s",
        )
    });
    assert!(skywritten < 2.0 * plain, "{skywritten} s against {plain} s");
}

#[test]
fn pulses_stay_on_the_path_and_inside_the_gate() {
    let report = sim("m748", None, &[]);
    assert!(report["laser_pulses"] == 40 && number(&report, "max_path_error_mm") < 0.002);
    assert_eq!(sim("burst", Some("galvo"), &[])["laser_pulses"], 8 * 101);
}

#[test]
fn a_run_up_leaves_a_conveyor_room() {
    let range = &sim("belt-sky", None, &[])["peaks"]["mirror_x"]["range"];
    assert!(range[1].as_f64().unwrap() < 44.0);
}

#[test]
fn a_wrong_part_fails_the_run() {
    for (flaw, words) in [
        ("simulation.field_offset=[0,0.1]", "the path error"),
        ("simulation.mirror_lag=1e-4", "never came within"),
    ] {
        run(
            "sim",
            "burst",
            Some("galvo"),
            &[flaw, "motion.path_tolerance=0.001"],
        )
        .fails_with(&[words]);
    }
}
