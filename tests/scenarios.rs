//! `stepgate test`, and `sim --scenario`.

use serde_json::json;

use crate::support::{Sandbox, number, repository, shared};

/// A short mark that a door cuts, in few enough clocks for the circuit's own simulators.
const BRIEF: &str = r#"machine = "galvo"
job = "mark.nc"
set = ["inputs.door=true"]
step = [
    { at = 0.002, expect = { laser_gate = 1 } },
    { do = "set door", expect = { laser_gate = 0, state = "door-open" } },
]"#;

fn brief(engine: &str) {
    let sandbox = Sandbox::new();
    sandbox
        .write("mark.nc", "M3 S500 G1 X5 F60000\nM2")
        .write("door.toml", BRIEF);
    sandbox
        .run(&["test", "door.toml", "--engine", engine])
        .success();
}

#[test]
fn the_examples_pass() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&[
            "test",
            &repository("examples/scenarios"),
            "--junit",
            "report.xml",
        ])
        .success();
    let report = sandbox.read("report.xml");
    assert!(
        report.matches("<testcase ").count() >= 4 && !report.contains("<failure"),
        "{report}"
    );
}

#[test]
fn a_scenario_runs_on_the_circuit() {
    brief("rtl");
}

#[test]
#[ignore = "needs Verilator"]
fn a_scenario_runs_on_the_verilog() {
    brief("verilator");
}

#[test]
fn a_failure_gives_the_step_the_time_and_the_value_and_the_others_still_run() {
    let sandbox = Sandbox::new();
    let step =
        |expect: &str| format!("job = \"job.nc\"\n[[step]]\nat = 0.5\nexpect = {{ {expect} }}");
    sandbox.write("job.nc", "G1 X10 F600\nM2");
    sandbox
        .write("a.toml", step("x = [1, 2]"))
        .write("b.toml", step("laser = 1"));
    sandbox.write("c <&>.toml", step("state = \"run\""));
    let outcome = sandbox.run(&["test", ".", "--junit", "report.xml"]);
    let (said, report) = (outcome.stdout + &outcome.stderr, sandbox.read("report.xml"));
    assert_eq!(outcome.status, 1, "{said}");
    for words in [
        "a.toml:2: step 1, at 0.5001 s: x is 4.9",
        "should be from 1 to 2",
        "cannot expect `laser`",
    ] {
        assert!(
            said.contains(words) && report.contains(words),
            "{words}: {said}\n{report}"
        );
    }
    assert!(
        report.contains("c &#60;&#38;&#62;") && report.matches("<testcase ").count() == 3,
        "{report}"
    );
}

#[test]
fn the_virtual_machine_catches_a_slow_spindle_and_a_stopped_one() {
    let sandbox = Sandbox::new();
    let sim =
        |key: &str, job: &str| sandbox.run_with(&["sim", "-", "-m", "router", "--set", key], job);
    let cut = "M3 S24000\nG1 Z-1 F600\nX20\nM2";
    sim("simulation.surface=-0.5", cut).success();
    sim("simulation.spin_up_time=30", cut).fails_with(&["% of its speed"]);
    sim("simulation.surface=-0.5", &cut[10..]).fails_with(&["with the spindle stopped"]);
}

#[test]
fn sim_makes_the_moves_of_a_tool_change() {
    let args = [
        "sim",
        "-",
        "-m",
        "router",
        "--json",
        "--set",
        "tool_change.position=[50, 0, 20]",
    ];
    let report = Sandbox::new()
        .run_with(&args, "G0 X1\nT1 M6\nG0 X2 Z0\nM2")
        .json();
    assert_eq!(report["peaks"]["x"]["range"], json!([0.0, 50.0]));
}

#[test]
#[ignore = "needs the corpus"]
fn real_jobs_end_on_the_same_steps_after_holds_and_a_door() {
    let disturbance = |at: u32| {
        format!(
            "{{ at = {at}, do = \"hold\" }}, {{ until = \"held\", wait = 1, do = \"resume\" }},
             {{ wait = 7.3, do = \"set door\" }}, {{ wait = 4, do = \"clear door\" }}, {{ do = \"resume\" }},"
        )
    };
    let sandbox = Sandbox::new();
    sandbox.write(
        "steps.toml",
        format!("step = [{}]", [20, 90, 200].map(disturbance).concat()),
    );
    // The steps are those of the released program.
    for (job, machine, [x, y, z]) in [
        ("lightburn-love-raster.nc", "diode-laser", [0, 0, 0]),
        ("artcam-bear-3d.nc", "router", [0, 0, 12800]),
        ("linuxcnc-arcspiral.ngc", "router", [16, 2, 16256]),
    ] {
        let job = shared(&format!("corpus/gcode/{job}"));
        let args = [
            "sim",
            &job,
            "-m",
            machine,
            "--set",
            "inputs.door=true",
            "--scenario",
            "steps.toml",
            "--json",
        ];
        let report = sandbox.run(&args).json();
        assert_eq!(
            report["final_steps"],
            json!({ "x": x, "y": y, "z": z }),
            "{job}"
        );
        // A laser's way back after a door counts in its path error, so its marks are held instead.
        match machine {
            "router" => assert!(number(&report, "max_path_error_mm") < 0.05, "{report}"),
            _ => assert!(
                (number(&report, "marked_mm") - 7590.0).abs() < 0.1,
                "{report}"
            ),
        }
    }
}

#[test]
fn a_scenario_of_format_1_runs_and_a_newer_one_is_refused_by_name() {
    let (sandbox, fixture) = (Sandbox::new(), repository("tests/fixtures/scenario-1.toml"));
    sandbox.run(&["test", &fixture]).success();
    let newer = std::fs::read_to_string(fixture)
        .unwrap()
        .replace("format = 1", "format = 99\nnovelty = 1");
    let outcome = sandbox
        .write("newer.toml", newer)
        .run(&["test", "newer.toml"]);
    assert!(outcome.status == 1 && (outcome.stdout + &outcome.stderr).contains("format 99"));
}
