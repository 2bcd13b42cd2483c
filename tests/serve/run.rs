use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};
use std::time::Duration;

use serde_json::json;
use stepgate_gcode::Stored;

use super::server::patiently;
use super::{Sandbox, serve};

pub fn signal(child: &Child, signal: i32) {
    // SAFETY: the call takes plain numbers, and the child has not been reaped.
    assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
}

fn run<'a>(job: &'a str, speed: &'a str, more: &[&'a str]) -> Vec<&'a str> {
    let args = [
        "run",
        job,
        "--simulate",
        "--state",
        "state",
        "--json",
        "--speed",
        speed,
    ];
    [&args, more].concat()
}

fn unfinished(sandbox: &Sandbox) -> serde_json::Value {
    sandbox
        .run(&["recovery", "--state", "state", "--json"])
        .json()["unfinished"]
        .take()
}

#[test]
fn gcode_and_tables_run_and_a_bad_job_is_refused_whole() {
    let sandbox = Sandbox::new();
    sandbox.write("job.nc", "G0 X5\nM0\nG1 Y-2 Z0 F600\nM2\n");
    sandbox.write("far.nc", "G1 X700 F1\nG0 X900\nM2\n");
    sandbox.run(&["plan", "job.nc", "-o", "job.seg"]).success();
    let end = json!({ "x": 400, "y": -160, "z": 0 });
    for (job, more) in [
        ("job.nc", &["--home"][..]),
        ("job.nc", &["--from-line", "3"]),
        ("job.seg", &[]),
    ] {
        assert_eq!(
            sandbox.run(&run(job, "1000", more)).json()["final_steps"],
            end,
            "{more:?}"
        );
    }
    sandbox
        .run(&run("far.nc", "1", &[]))
        .fails_with(&["line 2", "travel"]);
    sandbox
        .run(&run("job.nc", "1", &["--resume"]))
        .fails_with(&["no job to resume"]);
    sandbox
        .run(&run("job.nc", "99", &["--keep-pauses"]))
        .fails_with(&["line 2", "no terminal"]);
}

#[test]
fn ctrl_c_holds_enter_resumes_and_a_second_ctrl_c_stops() {
    let sandbox = Sandbox::new();
    sandbox.write("job.nc", "(MSG,begun)\nG1 X700 F600\nM2\n");
    let mut command = sandbox.command(&run("job.nc", "1", &[]));
    let mut child = command
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut said = BufReader::new(child.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let x = || unfinished(&sandbox)["position"][0].as_f64();
    assert!(said.any(|line| line == "begun"));
    signal(&child, libc::SIGINT);
    assert!(said.any(|line| line.starts_with("held")));
    child.stdin.as_ref().unwrap().write_all(b"\n").unwrap();
    patiently(x, |&x| x > Some(3.0));
    signal(&child, libc::SIGINT);
    assert!(said.any(|line| line.starts_with("held")));
    signal(&child, libc::SIGINT);
    assert!(said.any(|line| line.contains("--resume")));
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_eq!(unfinished(&sandbox)["exact"], true);
}

#[test]
fn a_kill_at_any_moment_damages_neither_the_record_nor_the_offsets() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(9));
    let moves = (0..300).map(|n| format!("G1 X0.5 Y{}\n", 1 - n % 2 * 2));
    sandbox.write(
        "job.nc",
        format!("G91 M4 S100 F600\n{}M2\n", String::from_iter(moves)),
    );
    let mut reached = 0;
    for _ in 0..8 {
        let more: &[&str] = if reached > 0 { &["--resume"] } else { &[] };
        let mut child = sandbox
            .command(&run("job.nc", "2", more))
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        std::thread::sleep(Duration::from_millis(random.u64(..1200)));
        child.kill().unwrap();
        assert_eq!(child.wait().unwrap().code(), None);
        let line = unfinished(&sandbox)["line"].as_u64().unwrap_or(0);
        // A resume goes back by a move or two, and never to the start.
        assert!(line + 3 >= reached, "{line} after {reached}");
        reached = line;
    }
    let more: &[&str] = if reached > 0 { &["--resume"] } else { &[] };
    let end = sandbox.run(&run("job.nc", "1000", more)).json();
    assert_eq!(end["final_steps"], json!({ "x": 12000, "y": 0, "z": 0 }));

    for round in 1..=20 {
        let server = serve(&sandbox, &["--state", "state"]);
        let (mut grbl, first) = (server.sender(), round * 1000);
        let set = |n| format!("G10 L2 P1 X{n} Y{n}\n");
        grbl.write(String::from_iter((first..first + 500).map(set)));
        grbl.answer();
        std::thread::sleep(Duration::from_micros(random.u64(..20_000)));
        drop(server);
        let [x, y, ..] = Stored::load(&sandbox.path("state/offsets.toml"))
            .unwrap()
            .systems[0];
        assert!(x == y && x >= f64::from(first), "{x} {y}");
    }
}

#[test]
fn sim_probes_the_virtual_work() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "job.nc",
        "G38.2 Z-10 F300\nG10 L2 P1 Z#5063\nG0 Z2\nG1 X5\nM2\n",
    );
    let sim = |surface| sandbox.run(&["sim", "job.nc", "-m", "router", "--json", "--set", surface]);
    let report = sim("simulation.surface=-3.2501").json();
    assert!(
        report["final_steps"]["z"].as_i64().unwrap().abs_diff(-800) <= 1,
        "{report}"
    );
    assert!(report["max_path_error_mm"].as_f64().unwrap() < 0.02);
    sim("simulation.surface=-11").fails_with(&["job.nc:1", "probe"]);
}
