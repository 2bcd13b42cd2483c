//! `init`, and the machine files that it writes.

use crate::support::Sandbox;

#[test]
fn a_written_machine_runs_a_job_and_is_not_replaced_by_accident() {
    let sandbox = Sandbox::new();
    sandbox.run(&["init", "--machine", "router"]).success();
    let report = sandbox
        .run_with(
            &["sim", "-", "--machine", "machine.toml", "--json"],
            "G0 X1 Z-1",
        )
        .json();
    assert_eq!(
        report["final_steps"],
        serde_json::json!({"x": 320, "y": 0, "z": -640})
    );
    sandbox
        .run(&["init"])
        .fails_with(&["machine.toml exists", "--force"]);
    assert!(sandbox.read("machine.toml").contains("[spindle]"));
}

#[test]
fn grbl_settings_set_the_scale_and_the_travel() {
    let sandbox = Sandbox::new();
    sandbox
        .run_with(
            &["init", "--grbl", "-"],
            "$100=53.5\r\n$110=3000\r\n$120=200\r\n$130=90\r\nok\r\n",
        )
        .success();
    let run = |job| sandbox.run_with(&["sim", "-", "--machine", "machine.toml", "--json"], job);
    assert_eq!(run("G0 X2").json()["final_steps"]["x"], 107);
    run("G0 X91").fails_with(&["beyond 90"]);
}
