//! Converting real circuit boards and slicing a real model.

use std::fs;
use std::process::Command;

use crate::support::{best_of, compare, measure, shared, stepgate};

/// The baseline is gerbv, which only draws the two copper layers.
pub fn pcb() {
    let scratch = tempfile::tempdir().expect("a temporary folder");
    for name in [
        "altium-jtag-adapter",
        "eagle-spark-core",
        "easyeda-simplefoc-mini",
        "kicad-kroneum",
    ] {
        let folder = shared(&format!("corpus/pcb/{name}"));
        let convert = |steps| {
            let mut command = stepgate(&[
                "cam", "pcb", &folder, "-o", "job.nc", "--side", "both", "--steps", steps,
            ]);
            best_of(
                2,
                command
                    .current_dir(&scratch)
                    .stderr(std::process::Stdio::null()),
            )
        };
        let files = fs::read_dir(&folder)
            .expect("the corpus")
            .flatten()
            .map(|entry| entry.path());
        let mut gerbv = Command::new("gerbv");
        gerbv
            .args(["-x", "png", "-D1000", "-o", "gerbv.png"])
            .args(files.filter(|path| path.to_string_lossy().contains("copper")));
        compare(
            name,
            &convert("isolate,drill,outline"),
            "gerbv at 1000 dpi",
            &best_of(2, gerbv.current_dir(&scratch)),
        );
        convert("clear,mask,drill,outline").print("  with clearing and mask");
    }
}

/// The baseline is compressing the job that was written.
pub fn sla() {
    let scratch = tempfile::tempdir().expect("a temporary folder");
    let model = shared("corpus/stl/creo-rear-case-binary-solid-header.stl");
    let slice = |options: &[&str]| {
        let mut command = stepgate(&["cam", "sla", &model, "-o", "job.nc", "--layer", "0.05"]);
        measure(
            command
                .args(options)
                .current_dir(&scratch)
                .stderr(std::process::Stdio::null()),
        )
    };
    let spiral = slice(&[]);
    compare(
        "rear case, spiral",
        &spiral,
        "gzip of its job",
        &measure(Command::new("gzip").arg("job.nc").current_dir(&scratch)),
    );
    slice(&["--fill", "hatch"]).print("rear case, hatch");
    slice(&["--masks", "masks"]).print("rear case, masks of 2560 x 1620");
}
