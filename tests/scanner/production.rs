//! Parts on a belt behind a lens, and how soon a trigger moves the mirrors.

use super::{Sandbox, number, rows, sim, sim_in};

const FIBRE: &str = include_str!("../../host/machine/machines/fibre.toml");

/// Near a corner of the field, where the lens bends most.
const SQUARE: &str = "G0 X-70 Y60\nM3 S500 F6000\nG1 X-60\nY70\nX-70\nY60\nM2\n";
const BELT: [&str; 5] = [
    "board=ulx3s",
    "conveyor.counts_per_mm=200",
    "simulation.conveyor_speed=250",
    "simulation.conveyor_wander=0.1",
    "simulation.conveyor_wander_period=0.4",
];

#[test]
fn marks_stay_on_the_path_behind_a_lens_on_a_belt_that_wanders() {
    let turned = [
        "galvo.swap_xy=true",
        "simulation.swap_xy=true",
        "conveyor.direction=-15",
    ];
    let stalls = [
        "simulation.host_stall_rate=20",
        "simulation.host_stall_time=[0.001,0.02]",
    ];
    // The first is not told the belt's speed.
    for more in [&[][..], &["conveyor.speed=250"], &turned, &stalls] {
        let report = sim(FIBRE, SQUARE, &[&BELT, more].concat());
        let error_mm = number(&report, "max_path_error_mm");
        println!("{more:?}: {error_mm:.4} mm");
        assert!(
            error_mm < 0.02 && (number(&report, "marked_mm") - 40.0).abs() < 0.4,
            "{report}"
        );
    }
}

#[test]
fn a_hundred_parts_at_uneven_gaps_are_each_marked_in_their_place() {
    let job = "G0 X-60 Y60\nM3 S500 F12000\nG1 X-58\nY62\nM2\n";
    let mut random = fastrand::Rng::with_seed(1);
    let gaps = (0..100).scan(0.05, |at, _| {
        *at += 0.06 + 0.05 * random.f64();
        Some(*at)
    });
    let triggers = format!("simulation.triggers={:?}", gaps.collect::<Vec<_>>());
    let more = [
        &triggers,
        "conveyor.speed=250",
        "conveyor.trigger_distance=80",
        "--parts",
        "100",
    ];
    let report = sim(FIBRE, job, &[&BELT[..], &more].concat());
    let errors = ["max_part_error_mm", "max_path_error_mm"].map(|key| number(&report, key));
    println!("start and path: {errors:.4?} mm");
    assert_eq!(
        [&report["parts"]["marked"], &report["parts"]["missed"]],
        [100, 0]
    );
    assert!(errors[0] + errors[1] < 0.05, "{errors:?}");

    let soon = [
        "simulation.triggers=[0.1,0.11,0.2]",
        "conveyor.speed=250",
        "--parts",
        "2",
    ];
    sim_in(&Sandbox::new(), FIBRE, job, &[&BELT[..], &soon].concat())
        .fails_with(&["were not marked: 1"]);
}

#[test]
fn the_mirrors_move_within_100_microseconds_of_the_filtered_edge() {
    let sandbox = Sandbox::new();
    let mut scenario = "format = 1\n[[step]]\ndo = \"arm\"\n".to_owned();
    // The edges fall at different places in the scanner's frames.
    let edges = (0..7).map(|part| 0.02 + 0.0100014 * f64::from(part));
    for at in edges.clone() {
        let up = at + 0.001;
        scenario += &format!(
            "[[step]]\nat = {at}\ndo = \"set start\"\n[[step]]\nat = {up}\ndo = \"clear start\"\n"
        );
    }
    sandbox.write("pedal.toml", &scenario);
    let more = [
        "--scenario",
        "pedal.toml",
        "--trace",
        "trace.csv",
        "--trace-every",
        "2e-6",
    ];
    // The trace then shows the commands, as the head gets them.
    let keys = ["simulation.mirror_lag=1e-7", "--max-path-error", "1"];
    let job = "G0 X1\nM3 S500 F60000\nG1 X0\nM2\n";
    let report = sim_in(&sandbox, FIBRE, job, &[&more[..], &keys].concat()).json();
    assert_eq!(report["parts"]["marked"], 7);
    let trace = rows(&sandbox.read("trace.csv"));
    for at in edges {
        let after = &trace[trace.partition_point(|row| row[0] < at)..];
        // It has come by a whole code.
        let moved = after
            .iter()
            .find(|row| (row[1] - after[0][1]).abs() > 0.0028);
        let latency_us = (moved.unwrap()[0] - at) * 1e6 - 100.0;
        println!("{latency_us:.0} µs");
        assert!((0.0..100.0).contains(&latency_us));
    }
}
