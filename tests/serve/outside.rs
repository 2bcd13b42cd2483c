//! Programs that nobody here wrote, against the server.

use std::process::Command;

use serde_json::json;

use super::{Sandbox, serve};
use crate::support::{Outcome, repository, shared};

fn node(sandbox: &Sandbox, script: &str, args: &[&str]) {
    let mut node = Command::new("node");
    node.arg(repository(&format!("tests/serve/{script}")))
        .args(args);
    print!(
        "{}",
        Outcome::of(node.current_dir(sandbox.path(""))).success()
    );
}

#[test]
#[ignore = "needs npm install and the corpus"]
fn cncjs_homes_jogs_and_streams_a_job_with_a_hold() {
    let sandbox = Sandbox::new();
    let server = serve(&sandbox, &["--pty", "tty", "--speed", "60"]);
    let job = shared("corpus/gcode/lightburn-lens-scan-and-cut.nc");
    let tty = sandbox.path("tty").display().to_string();
    node(&sandbox, "cncjs.js", &[&tty, &job]);
    let alone = sandbox.run(&["sim", &job, "--json"]).json();
    let steps = server.until(|state| state["state"] == "idle")["steps"].take();
    assert_eq!(
        json!({ "x": steps[0], "y": steps[1], "z": steps[2] }),
        alone["final_steps"]
    );
}

#[test]
#[ignore = "needs npm install and chromium"]
fn chromium_uploads_runs_holds_and_resumes_a_job() {
    let sandbox = Sandbox::new();
    let server = serve(&sandbox, &[]);
    node(
        &sandbox,
        "console.js",
        &[&server.http, &repository("examples/rosette.nc")],
    );
    assert_eq!(server.until(|_| true)["job"]["outcome"], "finished");
}
