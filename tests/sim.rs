//! `plan` and `sim` against closed forms, and the faults that `sim` must catch.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use serde_json::{Value, json};

use crate::support::{Outcome, Sandbox, number, repository};

/// Runs a job from standard input. `options` are separated by spaces.
fn sim_in(sandbox: &Sandbox, job: &str, options: &str) -> Outcome {
    let args: Vec<_> = ["sim", "-", "--json"]
        .into_iter()
        .chain(options.split_whitespace())
        .collect();
    sandbox.run_with(&args, job)
}

fn sim(job: &str, options: &str) -> Outcome {
    sim_in(&Sandbox::new(), job, options)
}

fn rows(csv: &str) -> Vec<Vec<f64>> {
    csv.lines()
        .skip(1)
        .map(|row| row.split(',').map(|field| field.parse().unwrap()).collect())
        .collect()
}

#[test]
fn a_traced_move_follows_its_trapezoid() {
    let sandbox = Sandbox::new();
    let report = sim_in(
        &sandbox,
        "M3 S250 G1 X25 F6000",
        "--trace a.csv --trace-every 0.0025",
    )
    .json();
    // 100 mm/s after 25 ms at 4000 mm/s².
    assert_abs_diff_eq!(number(&report, "time_s"), 0.275, epsilon = 1e-4);
    assert_eq!(report["final_steps"], json!({"x": 2000, "y": 0, "z": 0}));
    assert_abs_diff_eq!(number(&report, "marked_mm"), 25.0, epsilon = 0.02);
    let trace = sandbox.read("a.csv");
    assert!(trace.starts_with("t_s,x_mm,y_mm,z_mm,power\n"));
    let ramp = |seconds: f64| {
        if seconds < 0.025 {
            2000.0 * seconds.max(0.0).powi(2)
        } else {
            100.0 * seconds - 1.25
        }
    };
    let rows = rows(&trace);
    assert!((111..=112).contains(&rows.len()));
    for row in &rows[1..110] {
        let ideal = if row[0] < 0.2 {
            ramp(row[0])
        } else {
            25.0 - ramp(0.275 - row[0])
        };
        assert_abs_diff_eq!(row[1], ideal, epsilon = 0.0125);
        assert_abs_diff_eq!(row[4], 0.25, epsilon = 0.002);
    }
}

#[test]
fn a_table_runs_as_its_gcode_does_and_as_long_as_planned() {
    let (sandbox, job) = (Sandbox::new(), repository("examples/rosette.nc"));
    let plan = sandbox.run(&["plan", &job, "-o", "a.seg", "--json"]).json();
    assert_eq!(
        plan["bytes"],
        std::fs::metadata(sandbox.path("a.seg")).unwrap().len()
    );
    let [direct, stored] =
        [job.as_str(), "a.seg"].map(|job| sandbox.run(&["sim", job, "--json"]).json());
    for key in ["time_s", "final_steps", "marked_mm"] {
        assert_eq!(direct[key], stored[key]);
    }
    assert_abs_diff_eq!(
        number(&direct, "time_s"),
        number(&plan, "time_s"),
        epsilon = 1e-5
    );
    assert_abs_diff_eq!(
        number(&direct, "marked_mm"),
        TAU * (18.0 * 16.0 + 42.0),
        epsilon = 2.0
    );
}

#[test]
fn the_path_error_is_that_of_the_corner_that_the_job_allows() {
    let job = "G64 P0.5 G1 X20 F24000\nY20\n";
    let error = number(&sim(job, "").json(), "max_path_error_mm");
    assert!((0.25..0.51).contains(&error), "{error}");
    sim(job, "--max-path-error 0.1").fails_with(&["path error", "above 0.1 mm"]);
    assert!(
        number(
            &sim(&job.replace("G64 P0.5", "G61.1"), "").json(),
            "max_path_error_mm"
        ) < 1e-9
    );
}

#[test]
fn core_xy_and_backlash_end_where_the_job_does() {
    let report = sim(
        "G1 X10 Y4 F3000",
        "--set motion.kinematics=corexy --max-path-error 0.015",
    )
    .json();
    assert_eq!(report["final_steps"], json!({"x": 1120, "y": 480, "z": 0}));
    let report = sim("G1 X10 F3000\nX4", "--set axis.x.backlash=0.1").json();
    assert_eq!(
        (&report["final_steps"]["x"], &report["final_mm"][0]),
        (&json!(312), &json!(4.0))
    );
}

#[test]
fn every_scanner_bus_marks_the_same_line_by_words_and_by_edges() {
    for (protocol, code_mm) in [
        ("xy2-100", 0.0034),
        ("xy2-100-18", 0.00084),
        ("mcp4922", 0.054),
        ("ad5689", 0.0034),
    ] {
        let options = format!("--machine galvo --set galvo.protocol={protocol}");
        let [words, edges] = ["", "--vcd a.vcd"].map(|more| {
            sim(
                "G0 X-1 Y1\nM3 S1000 G1 X2 Y-3 F180000",
                &format!("{options} {more}"),
            )
            .json()
        });
        for key in ["marked_mm", "laser_pulses", "max_path_error_mm", "final_mm"] {
            assert_eq!(words[key], edges[key], "{protocol} {key}");
        }
        assert_abs_diff_eq!(
            number(&words, "marked_mm"),
            5.0,
            epsilon = 0.002 + 2.0 * code_mm
        );
        assert_abs_diff_eq!(number(&words, "laser_pulses"), 500.5, epsilon = 0.5);
        assert!(
            number(&words, "max_path_error_mm") < 0.001 + code_mm,
            "{words:#}"
        );
    }
}

#[test]
fn every_power_output_is_decoded() {
    for output in [
        "pwm_output=true",
        "parallel_port=true",
        "power_dac=mcp4922",
        "power_dac=ad5689",
    ] {
        let sandbox = Sandbox::new();
        sim_in(
            &sandbox,
            "M3 S600 G1 X2 F6000",
            &format!("--set laser.{output} --trace a.csv"),
        )
        .success();
        let rows = rows(&sandbox.read("a.csv"));
        assert_abs_diff_eq!(rows[rows.len() / 2][4], 0.6, epsilon = 0.003);
    }
}

#[test]
fn the_dose_adds_up_to_the_exposure() {
    let sandbox = Sandbox::new();
    let report = sim_in(
        &sandbox,
        "M3 S500 G1 X3 Y1 F600",
        "--dose a.csv --png a.png",
    )
    .json();
    let rows = rows(&sandbox.read("a.csv"));
    let cell_mm = (rows[40][0] - rows[0][0]).abs() / 40.0;
    let exposure = rows.iter().map(|row| row[2]).sum::<f64>() * cell_mm * cell_mm;
    assert_abs_diff_eq!(exposure, 0.5 * number(&report, "time_s"), epsilon = 0.002);
    assert!(
        std::fs::read(sandbox.path("a.png"))
            .unwrap()
            .starts_with(b"\x89PNG")
    );
}

#[test]
fn a_faulty_link_changes_nothing_but_the_count_of_transfers() {
    let job = "G91 F6000\n".to_owned() + &"G1 X0.2 Z0.05\nX0.2 Z-0.05\n".repeat(300);
    let faults = "--set simulation.corrupt_frames=0.1 --set simulation.lost_frames=0.1 --set simulation.repeated_frames=0.1";
    let [clean, faulty] =
        ["", faults].map(|more| sim(&job, &format!("--machine router {more}")).json());
    assert!(clean["retransmissions"] == 0 && number(&faulty, "retransmissions") > 10.0);
    assert_eq!(
        (&clean["time_s"], &clean["peaks"]["z"]["range"]),
        (&faulty["time_s"], &faulty["peaks"]["z"]["range"])
    );
}

#[test]
fn a_probe_finds_a_warped_surface_to_the_step() {
    let surface = "--machine router --set simulation.surface=-2 --set simulation.surface_heights=[[0,0.4]] \
        --set simulation.surface_x=[0,20] --set simulation.surface_y=[0,20]";
    let job = "G0 X5\nG38.2 Z-5 F120\n#1=#5063\nG0 Z0\nG0 X15\nG38.2 Z-5\nG0 X#5063 Y#1 Z0\n";
    let end = &sim(job, surface).json()["final_steps"];
    assert_eq!(end, &json!({"x": -544, "y": -608, "z": 0}));
    sim("G38.2 Z-1 F600", surface).fails_with(&["<stdin>:1", "without a change"]);
}

/// The report of a run that must fail with these words.
fn failure(job: &str, options: &str, words: &[&str]) -> Value {
    serde_json::from_str(&sim(job, options).fails_with(words).stdout).unwrap()
}

#[test]
fn a_jammed_motor_fails_the_run_and_an_encoder_stops_it() {
    let (job, jam) = (
        "G1 X50 F3000",
        "--set simulation.jam_axis=x --set simulation.jam_at=0.3",
    );
    assert_eq!(
        failure(job, jam, &["X ended at 14.", "the job at 50"])["final_steps"]["x"],
        4000
    );
    let encoder = "--set axis.x.encoder_resolution=200";
    sim(job, encoder).success();
    let stopped = failure(job, &format!("{jam} {encoder}"), &["does not follow"]);
    // The jam, 10 ms for the error to grow, and a stop of 0.3 s.
    assert!(number(&stopped, "time_s") < 0.62);
}

#[test]
fn the_emergency_stop_cuts_the_beam_where_it_is() {
    let report = failure(
        "M3 S1000 G1 X50 F3000",
        "--set simulation.estop_at=0.3",
        &["emergency stop"],
    );
    assert_abs_diff_eq!(number(&report, "marked_mm"), 14.67, epsilon = 0.1);
}

#[test]
fn a_machine_that_starts_off_zero_breaks_its_travel_and_meets_its_switch() {
    let (job, shifted) = (
        "G0 X100",
        "--set axis.x.travel=[0,100] --set simulation.start=[5]",
    );
    failure(job, shifted, &["x left its travel"]);
    failure(
        job,
        &format!("{shifted} --set axis.x.limit_switches=true"),
        &["limit switch"],
    );
}

#[test]
fn a_table_that_is_too_brisk_for_the_machine_breaks_its_limits() {
    let sandbox = Sandbox::new();
    sandbox
        .run_with(&["plan", "-", "-o", "a.seg"], "G0 X100")
        .success();
    for (weaker, words) in [
        ("axis.x.max_velocity=350", "x reached a speed"),
        ("axis.x.max_acceleration=3400", "x reached an acceleration"),
    ] {
        sandbox
            .run(&["sim", "a.seg", "--set", weaker])
            .fails_with(&[words]);
    }
}

#[test]
fn a_slow_link_slows_the_plan_and_says_so() {
    let job = "G91 F6000\n".to_owned() + &"G1 X0.1 Y0.05\nX0.1 Y-0.05\n".repeat(300);
    let report = sim(&job, "--set link.spi_clock=1e5 --set link.watchdog=2").json();
    let warnings = report["warnings"].to_string();
    assert!(warnings.contains("too dense for the link"), "{warnings}");
    assert_eq!(report["underruns"], 0);
    assert_eq!(report["final_steps"], json!({"x": 4800, "y": 0, "z": 0}));
}

#[test]
fn every_example_runs_as_its_comment_says() {
    for entry in std::fs::read_dir(repository("examples")).unwrap().flatten() {
        let job = std::fs::read_to_string(entry.path()).unwrap_or_default();
        let command = job.lines().find_map(|line| {
            line.strip_prefix("(stepgate sim examples/")?
                .strip_suffix(')')
        });
        if let Some((_, options)) = command.and_then(|command| command.split_once(' ')) {
            assert!(
                number(&sim(&job, options).json(), "max_path_error_mm") < 0.035,
                "{entry:?}"
            );
        }
    }
}
