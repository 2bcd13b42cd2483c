//! Files of each stored format, as an earlier release wrote them. They must open for ever, so add
//! new fixtures and leave these alone.

use serde_json::json;

use crate::support::{Sandbox, repository};

const OFFSETS_JOB: &str = "G55 G0 X#500 Y0 M2";

fn with_fixtures() -> Sandbox {
    let sandbox = Sandbox::new();
    for name in ["machine-1.toml", "offsets-1.toml", "table-1.seg"] {
        std::fs::copy(
            repository(&format!("tests/fixtures/{name}")),
            sandbox.path(name),
        )
        .unwrap();
    }
    sandbox
}

fn sim<'a>(more: &[&'a str]) -> Vec<&'a str> {
    [&["sim", "--machine", "machine-1.toml", "--json"], more].concat()
}

#[test]
fn files_of_format_1_still_run() {
    let sandbox = with_fixtures();
    // The table is of `M3 S255 G1 X3 Y4 F3000`, then `M5 G0 X2 A9`.
    let report = sandbox.run(&sim(&["table-1.seg"])).json();
    assert_eq!(report["final_steps"], json!({"x": 200, "y": 400, "a": 90}));
    assert!((50..=51).contains(&report["laser_pulses"].as_u64().unwrap()));
    let report = sandbox
        .run_with(&sim(&["-", "--offsets", "offsets-1.toml"]), OFFSETS_JOB)
        .json();
    assert_eq!(report["final_steps"], json!({"x": 1400, "y": 400, "a": 0}));
}

#[test]
fn files_of_a_newer_format_are_refused_by_name() {
    for name in ["machine-1.toml", "offsets-1.toml"] {
        let sandbox = with_fixtures();
        sandbox.write(
            name,
            sandbox
                .read(name)
                .replace("format = 1", "format = 99\nnovelty = 1"),
        );
        sandbox
            .run_with(&sim(&["-", "--offsets", "offsets-1.toml"]), OFFSETS_JOB)
            .fails_with(&[name, "format 99"]);
    }
    let sandbox = with_fixtures();
    let mut table = std::fs::read(sandbox.path("table-1.seg")).unwrap();
    table[9] = 99;
    sandbox
        .write("table-1.seg", table)
        .run(&sim(&["table-1.seg"]))
        .fails_with(&["table-1.seg", "format 99"]);
}
