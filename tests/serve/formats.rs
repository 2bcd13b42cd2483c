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
