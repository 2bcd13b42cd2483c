//! A spindle's drive on a serial line, played by pymodbus.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use super::server::patiently;
use super::{Sandbox, serve};
use crate::support::repository;

#[test]
#[ignore = "needs pip install pymodbus pyserial"]
fn a_drive_is_started_and_stopped_and_holds_the_job_when_its_replies_fail() {
    let mut python = Command::new("python3");
    python.arg(repository("tests/serve/drive.py"));
    let mut drive = python
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut tell, mut hear) = (
        drive.stdin.take().unwrap(),
        BufReader::new(drive.stdout.take().unwrap()).lines(),
    );
    let device = hear.next().unwrap().unwrap();
    let mut registers = |fate: &str| {
        writeln!(tell, "{fate}").unwrap();
        hear.next().unwrap().unwrap()
    };
    let sandbox = Sandbox::new();
    let key = format!(
        "spindle.vfd={{ device = {device:?}, address = 7, protocol = \"modbus\", control_register = 0x2000, \
         control_values = [1, 2, 5], speed_register = 0x2001, feedback_register = 0x3000 }}"
    );
    let mut server = serve(
        &sandbox,
        &[
            "-m",
            "router",
            "--set",
            &key,
            "--set",
            "spindle.spin_up_time=0",
        ],
    );
    server.api("PUT /api/jobs/cut.nc", "M3 S12000\nG1 X1000 F60\nM2");
    let post = |route: &str, body: &str| {
        patiently(
            || server.request(&format!("POST /api/{route}"), &[], body),
            |answer| answer.0 == 200,
        )
    };
    post("run", r#"{"job": "cut.nc"}"#);
    server.until(|state| state["steps"][0].as_i64() > Some(0));
    // Half of 400 Hz, in hundredths.
    assert_eq!(registers("good"), "1 20000");
    for (fate, words) in [
        ("missing", "no reply"),
        ("damaged", "damaged"),
        ("late", "reply"),
    ] {
        registers(fate);
        let state = server.until(|state| state["state"] == "held");
        let reason = state["hold_reason"].as_str().unwrap();
        assert!(
            reason.contains("VFD") && reason.contains(words),
            "{fate}: {reason}"
        );
        registers("good");
        post("resume", "");
        server.until(|now| now["steps"][0].as_i64() > state["steps"][0].as_i64());
    }
    super::run::signal(&server.child, libc::SIGTERM);
    server.child.wait().unwrap();
    assert_eq!(registers("good"), "5 20000");
    drop(tell);
    drive.wait().unwrap();
}
