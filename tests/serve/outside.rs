//! Programs that nobody here wrote, against the server.

use std::process::Command;

use serde_json::json;

use super::{Sandbox, serve};
use crate::support::{Outcome, repository, shared};

fn drive(sandbox: &Sandbox, script: &str, args: &[&str]) {
    let is_python = script.ends_with(".py");
    let mut command = Command::new(if is_python { "python3" } else { "node" });
    command.arg(repository(&format!("tests/serve/{script}")));
    command.args(args).current_dir(sandbox.path(""));
    command.env("HOME", sandbox.path(""));
    print!("{}", Outcome::of(&mut command).success());
}

/// `script` homes, jogs, and streams `job` with a hold. It must end on the step that `sim` does.
fn stream(script: &str, job: &str) {
    let sandbox = Sandbox::new();
    let server = serve(&sandbox, &["--pty", "tty", "--speed", "60"]);
    let job = shared(&format!("corpus/gcode/{job}"));
    let tty = sandbox.path("tty").display().to_string();
    drive(&sandbox, script, &[&tty, &job]);
    let alone = sandbox.run(&["sim", &job, "--json"]).json();
    let steps = server.until(|state| state["state"] == "idle")["steps"].take();
    assert_eq!(
        json!({ "x": steps[0], "y": steps[1], "z": steps[2] }),
        alone["final_steps"]
    );
}

#[test]
#[ignore = "needs npm install and the corpus"]
fn cncjs_homes_jogs_and_streams_a_job_with_a_hold() {
    stream("cncjs.js", "lightburn-lens-scan-and-cut.nc");
}

#[test]
#[ignore = "needs pip install grbl-streamer, and the corpus"]
fn grbl_streamer_homes_jogs_and_streams_a_job_with_a_hold() {
    stream("streamer.py", "coppercam-led-pcb.nc");
}

#[test]
#[ignore = "needs pip install meerk40t pillow numpy pyserial"]
fn meerk40t_frames_a_drawing_and_cuts_it_with_a_hold() {
    let sandbox = Sandbox::new();
    let _server = serve(&sandbox, &["--pty", "tty", "--speed", "3"]);
    let tty = sandbox.path("tty").display().to_string();
    drive(&sandbox, "meerk40t_job.py", &[&tty]);
}

#[test]
#[ignore = "needs npm install and chromium"]
fn chromium_works_the_console() {
    let mut command = Command::new("node");
    command.arg(repository("tests/serve/console/all.js"));
    command.env("STEPGATE", env!("CARGO_BIN_EXE_stepgate"));
    print!("{}", Outcome::of(&mut command).success());
}
