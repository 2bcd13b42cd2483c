//! Bad input gets one message that says where, exit status 1, and no output file.

use crate::support::Sandbox;

const OUTPUTS: [&str; 6] = ["--png", "a.png", "--vcd", "a.vcd", "--trace", "a.csv"];

#[test]
fn bad_gcode_leaves_earlier_output_as_it_was() {
    let sandbox = Sandbox::new();
    sandbox.write("old.seg", "precious");
    for (last_line, words) in [
        ("G1 X1..2", ["job.nc:3001", "X1..2"]),
        ("G0 Y9000", ["line 3001", "travel"]),
    ] {
        sandbox.write("job.nc", "G0 X1\nG0 X0\n".repeat(1500) + last_line);
        let planned = sandbox
            .run(&["plan", "job.nc", "-o", "old.seg"])
            .fails_with(&words);
        assert_eq!(
            (
                planned.stdout.as_str(),
                planned.stderr.matches("error").count()
            ),
            ("", 1)
        );
        sandbox
            .run(&[&["sim", "job.nc"][..], &OUTPUTS].concat())
            .fails_with(&words);
        assert_eq!(sandbox.files(), ["job.nc", "old.seg"]);
        assert_eq!(sandbox.read("old.seg"), "precious");
    }
}

#[test]
fn a_bad_machine_file_names_its_line_and_key() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "m.toml",
        "format = 1\n\n[axis.x]\nsteps_per_mm = 80\nmax_velocty = 5\n",
    );
    let words = ["m.toml:5", "axis.x.max_velocty", "`max_velocity`"];
    sandbox
        .run_with(&["sim", "-", "--machine", "m.toml"], "")
        .fails_with(&words);
    sandbox
        .run_with(&["sim", "-", "--machine", "rooter"], "")
        .fails_with(&["rooter", "router"]);
    assert_eq!(sandbox.run(&["sim", "-", "--set", "nonsense"]).status, 2);
}

#[test]
fn a_damaged_or_foreign_table_is_refused_before_it_runs() {
    let sandbox = Sandbox::new();
    sandbox
        .run_with(&["plan", "-", "-o", "good.seg"], "G1 X5 Y2 F900")
        .success();
    let good = std::fs::read(sandbox.path("good.seg")).unwrap();
    let mut flipped = good.clone();
    flipped[good.len() / 2] ^= 8;
    for (bytes, cause) in [
        (&flipped[..], "damaged"),
        (&good[..good.len() - 5], "cut short"),
        (&good[1..], "not a stepgate"),
        (&[], "not a stepgate"),
    ] {
        sandbox.write("bad.seg", bytes);
        sandbox
            .run(&[&["sim", "bad.seg"][..], &OUTPUTS].concat())
            .fails_with(&["bad.seg", cause]);
        assert_eq!(sandbox.files(), ["bad.seg", "good.seg"]);
    }
    sandbox
        .run(&["sim", "good.seg", "--machine", "router"])
        .fails_with(&["another machine"]);
    sandbox
        .run(&["sim", "good.seg", "--set", "axis.x.travel=[0,4]"])
        .fails_with(&["X leaves the machine's travel"]);
}

#[test]
fn an_output_cannot_replace_the_job_or_go_nowhere() {
    let sandbox = Sandbox::new();
    sandbox.write("job.nc", "G0 X1");
    sandbox
        .run(&["plan", "job.nc", "-o", "./job.nc"])
        .fails_with(&["the job itself"]);
    sandbox
        .run(&["sim", "job.nc", "--png", "no/a.png"])
        .fails_with(&["no/a.png", "folder does not exist"]);
    assert_eq!(sandbox.read("job.nc"), "G0 X1");
}

#[test]
fn a_file_of_the_wrong_kind_is_named_and_an_endless_one_is_not_read() {
    let sandbox = Sandbox::new();
    sandbox.write("job.nc", "G0 X1\nM2");
    sandbox.run(&["plan", "job.nc", "-o", "job.seg"]).success();
    sandbox
        .run(&["check", "job.seg"])
        .fails_with(&["a segment table", "stepgate sim"]);
    for command in [
        &["check", "job.nc", "--machine"][..],
        &["check", "job.nc", "--offsets"],
        &["estimate", "job.nc", "--profile"],
        &["calibrate", "timing", "-o", "mill.toml"],
        &["calibrate", "field", "-m", "galvo", "-o", "field.toml"],
    ] {
        sandbox
            .run(&[command, &["/dev/zero"]].concat())
            .fails_with(&["/dev/zero", "too large"]);
    }
    assert_eq!(sandbox.files(), ["job.nc", "job.seg"]);
}

#[test]
fn no_output_replaces_the_machine_file() {
    let sandbox = Sandbox::new();
    sandbox.write("job.nc", "G0 X1\nM2\n");
    sandbox.run(&["init", "-o", "m.toml"]).success();
    let machine = sandbox.read("m.toml");
    for command in [
        "plan job.nc -o",
        "sim job.nc --png",
        "cam fill --rect 1x1 -o",
    ] {
        let args: Vec<_> = command
            .split(' ')
            .chain(["./m.toml", "-m", "m.toml"])
            .collect();
        sandbox.run(&args).fails_with(&["m.toml", "machine file"]);
    }
    assert_eq!(sandbox.read("m.toml"), machine);
}
