//! Scanners, alone and over a stage. Every figure is decoded from the simulated pins.

mod head;
mod jobs;
mod optics;
mod pins;
mod production;
mod pulses;
mod rasters;
mod rotary;

use approx::assert_relative_eq;
use serde_json::Value;

use crate::support::{Outcome, Sandbox, number};
use jobs::{GALVO, GALVO_STAGE, hatch};

/// Run `sim` in `sandbox`. Of `more`, KEY=VALUE overrides a key and the rest are arguments.
fn sim_in(sandbox: &Sandbox, machine: &str, job: &str, more: &[&str]) -> Outcome {
    sandbox.write("machine.toml", machine).write("job.nc", job);
    let mut args = vec!["sim", "job.nc", "--machine", "machine.toml", "--json"];
    for &arg in more {
        args.extend(arg.contains('=').then_some("--set"));
        args.push(arg);
    }
    sandbox.run(&args)
}

/// The report of a run that breaks no limit and has no underrun.
#[track_caller]
fn sim(machine: &str, job: &str, more: &[&str]) -> Value {
    sim_in(&Sandbox::new(), machine, job, more).json()
}

fn rows(csv: &str) -> Vec<Vec<f64>> {
    let cells = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    csv.lines().skip(1).map(cells).collect()
}

#[test]
fn a_tall_hatch_takes_no_longer_than_on_an_unlimited_scanner() {
    let job = hatch(45.0, 120, 1.0, 2000.0);
    let report = sim(GALVO_STAGE, &job, &["--max-path-error", "0.005"]);
    let unlimited = sim(
        GALVO_STAGE,
        &job,
        &["galvo.field=130", "galvo.usable_field=130"],
    );
    let approach_s = 35.0 / 150.0 + 150.0 / 4000.0;
    assert!(number(&report, "time_s") <= 1.02 * number(&unlimited, "time_s") + approach_s);
    assert_relative_eq!(
        number(&report, "marked_mm"),
        120.0 * 45.0,
        max_relative = 1e-3
    );
    assert_relative_eq!(
        number(&report, "laser_pulses"),
        120.0 * 5625.5,
        epsilon = 60.0
    );
    assert_eq!(report["warnings"], Value::Array(Vec::new()));
}

#[test]
fn whole_lines_run_at_the_pace_of_the_stage_and_say_so() {
    let run = |lines| {
        let job = hatch(100.0, lines, 0.1, 2000.0);
        sim_in(
            &Sandbox::new(),
            GALVO_STAGE,
            &job,
            &["--max-path-error", "0.005"],
        )
    };
    let long = run(6);
    assert!(
        long.stderr
            .contains("the stage cannot keep up on 6 lines (3-13)"),
        "{}",
        long.stderr
    );
    let line_s = (number(&long.json(), "time_s") - number(&run(2).json(), "time_s")) / 4.0;
    assert_relative_eq!(line_s, 50.0 / 150.0 + 150.0 / 2000.0, max_relative = 0.05);
}

#[test]
fn every_mode_marks_the_same_work() {
    let job = "M3 S500 F9000\nG0 X-30 Y-10\nG1 X30\nG3 Y10 J10\nG1 X-30\n";
    let length = 120.0 + 10.0 * std::f64::consts::PI;
    for mode in ["synchronous", "step-and-scan", "stage-only"] {
        let report = sim(
            GALVO_STAGE,
            job,
            &[&format!("scan.mode={mode}"), "scan.overlap=5"],
        );
        assert_relative_eq!(number(&report, "marked_mm"), length, max_relative = 1e-3);
        assert!(number(&report, "max_path_error_mm") <= 0.006, "{report}");
    }
    sim_in(
        &Sandbox::new(),
        GALVO_STAGE,
        job,
        &["scan.mode=scanner-only"],
    )
    .fails_with(&["job.nc", "X"]);
}

#[test]
fn a_square_millimetre_is_no_slower_than_fehrenbachers_table() {
    for (skywriting, published_us) in [(true, 589.7), (false, 395.1)] {
        let more = [
            &format!("scan.skywriting={skywriting}"),
            "--max-path-error",
            "0.002",
        ];
        let time_s = |lines| {
            number(
                &sim(GALVO, &hatch(1.0, lines, 0.01, 6000.0), &more),
                "time_s",
            )
        };
        let line_us = (time_s(300) - time_s(100)) / 200.0 * 1e6;
        assert!(line_us < published_us, "{line_us} µs a line");
    }
}

#[test]
fn lag_is_made_up_for() {
    let job = "M745 P1 Q30\nM3 S1000 F120000\nG0 X1\nG1 X5\n";
    let error = |more: &[&str]| number(&sim(GALVO, job, more), "max_path_error_mm");
    // Without, the mark starts 20 µs of travel early.
    assert!(error(&["simulation.mirror_lag=20e-6", "--max-path-error", "1"]) > 0.035);
    assert!(error(&["galvo.tracking_lag=20e-6"]) < 0.004);
}

/// The highest dose over the lowest inside a hatched square: cell by cell, and between strips
/// across the lines that are as wide as the spot.
fn dose_ratios(more: &[&str]) -> [f64; 2] {
    let sandbox = Sandbox::new();
    let keys = ["laser.pulse_rate=1e6", "galvo.max_acceleration=8e6"];
    let args = [&["--dose", "dose.csv"], &keys, more].concat();
    sim_in(&sandbox, GALVO, &hatch(1.0, 30, 0.01, 2000.0), &args).success();
    let mut cells = rows(&sandbox.read("dose.csv"));
    // Inside the square by a spot, whose blur dims the very edge.
    cells.retain(|cell| cell[0].abs() < 0.45 && cell[1].abs() < 0.08);
    cells.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let strips = cells.chunk_by(|a, b| (a[0] / 0.05).floor() == (b[0] / 0.05).floor());
    let mean =
        |strip: &[Vec<f64>]| strip.iter().map(|cell| cell[2]).sum::<f64>() / strip.len() as f64;
    let profile = strips.map(mean);
    [
        cells.iter().map(|cell| cell[2]).collect(),
        profile.collect(),
    ]
    .map(|doses: Vec<f64>| {
        doses.iter().copied().fold(0.0, f64::max) / doses.into_iter().fold(f64::MAX, f64::min)
    })
}

#[test]
fn only_plain_gating_marks_deeper_at_the_ends_of_lines() {
    let [_, plain] = dose_ratios(&["laser.mode=fixed-rate"]);
    println!("plain gating: {plain:.3}");
    assert!(plain > 1.5);
    for remedy in [&["laser.mode=fixed-rate", "scan.skywriting=true"][..], &[]] {
        // Whole codes put a ripple on single cells, and 18 bits have a quarter of it.
        let [coarse, along] = dose_ratios(remedy);
        let [fine, _] = dose_ratios(&[remedy, &["galvo.protocol=xy2-100-18"]].concat());
        println!("{remedy:?}: {along:.4} along lines; cells {coarse:.4}, or {fine:.4} in 18 bits");
        assert!((1.0..1.02).contains(&along) && (1.0..1.02).contains(&fine));
    }
}

#[test]
fn marks_follow_a_conveyor_past_the_wrap_of_its_count() {
    let machine = format!("{GALVO}[conveyor]\ncounts_per_mm = 4000\ndirection = 10\n");
    // 30 mm of belt are 120,000 counts.
    let job = "M3 S500 F2400\nG0 X-20\nG1 Y4\nX-16\nY0\n";
    let belt = [
        "simulation.conveyor_speed=100",
        "conveyor.speed=100",
        "--max-path-error",
        "0.004",
    ];
    assert_relative_eq!(
        number(&sim(&machine, job, &belt), "marked_mm"),
        12.0,
        max_relative = 0.01
    );
    let too_long = format!("{job}X-8\n");
    sim_in(&Sandbox::new(), &machine, &too_long, &belt).fails_with(&["job.nc:6", "conveyor"]);
}

#[test]
fn a_job_too_dense_for_the_link_is_slowed_and_never_starves() {
    let zigzag = |index: u32| {
        format!(
            "X{} Y{}\n",
            f64::from(index) * 0.002,
            f64::from(index % 2) * 0.02
        )
    };
    let job = format!(
        "M3 S500 F60000 G1\n{}",
        (1..6000).map(zigzag).collect::<String>()
    );
    let outcome = sim_in(&Sandbox::new(), GALVO, &job, &["link.spi_clock=5e6"]);
    assert!(
        outcome.stderr.contains("too dense for the link"),
        "{}",
        outcome.stderr
    );
    assert_eq!(number(&outcome.json(), "underruns"), 0.0);
}
