//! The controller's files, as the first release wrote them. They must open for ever.

use serde_json::json;

use super::Sandbox;
use crate::support::repository;

/// `job-1.nc` was stopped in its third line, with work offset X5.
fn with_state() -> Sandbox {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("state")).unwrap();
    for (fixture, name) in [
        ("job-1.nc", "job.nc"),
        ("origin-1.json", "state/origin.json"),
        ("recovery-1.json", "state/recovery.json"),
        ("recovery-offsets-1.toml", "state/recovery-offsets.toml"),
    ] {
        let fixture = repository(&format!("tests/fixtures/{fixture}"));
        std::fs::copy(fixture, sandbox.path(name)).unwrap();
    }
    sandbox
}

const RESUME: [&str; 9] = [
    "run",
    "job.nc",
    "--resume",
    "--simulate",
    "--speed",
    "1000",
    "--state",
    "state",
    "--json",
];

#[test]
fn a_job_on_record_in_format_1_is_resumed() {
    let sandbox = with_state();
    let shown = sandbox.run(&["recovery", "--state", "state"]).success();
    assert!(shown.starts_with("job.nc stopped at line 3"), "{shown}");
    let end = sandbox.run(&RESUME).json()["final_steps"].take();
    assert_eq!(end, json!({ "x": 3600, "y": 800, "z": 0 }));
}

#[test]
fn files_of_a_newer_format_are_refused_by_name_and_kept() {
    for name in ["state/origin.json", "state/recovery.json"] {
        let sandbox = with_state();
        let newer = r#"{"format": 99, "novelty": 1}"#;
        sandbox.write(name, newer);
        sandbox.run(&RESUME).fails_with(&[name, "format 99"]);
        assert_eq!(sandbox.read(name), newer);
    }
}

/// `job-2.nc` was stopped at its M0, with a tool of 12.5 mm and X slowed to 5 mm/s.
#[test]
fn a_state_folder_with_a_fitted_tool_and_settings_opens_whole() {
    let sandbox = Sandbox::new();
    std::fs::create_dir_all(sandbox.path("st/jobs")).unwrap();
    for (fixture, name) in [
        ("job-2.nc", "jobs/job.nc"),
        ("recovery-2.json", "recovery.json"),
        ("offsets-2.toml", "offsets.toml"),
        ("settings-1.json", "settings.json"),
        ("flight-record-1.json", "flight-record.json"),
    ] {
        let fixture = repository(&format!("tests/fixtures/{fixture}"));
        std::fs::copy(fixture, sandbox.path("st").join(name)).unwrap();
    }
    let sensor = [
        "--set",
        "tool_change.position=[20,0,10]",
        "--set",
        "tool_change.length_sensor=[20,15,-20]",
    ];
    let server = super::serve(
        &sandbox,
        &[
            &["-m", "router", "--state", "st", "--speed", "100"][..],
            &sensor,
        ]
        .concat(),
    );
    assert_eq!(
        server.api("GET /api/settings", "")["machine"]["axis"]["x"]["max_velocity"],
        5.0
    );
    assert!(
        server.api("GET /api/flight-record", "")["reason"]
            .to_string()
            .contains("9999")
    );
    server.api("POST /api/recover", "");
    let end = server.until(|state| state["job"]["outcome"] == "finished");
    assert_eq!(
        (&end["tool"], &end["steps"]),
        (&json!(1), &json!([3200, 960, 9280, 0, 0, 0]))
    );
}
