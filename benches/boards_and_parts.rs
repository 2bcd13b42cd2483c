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

/// Clearing between 9,025 pads. The baseline is the same grid with a tenth as many.
pub fn clear() {
    let scratch = tempfile::tempdir().expect("a temporary folder");
    // Pins of 0.1 inch, and a grid so close that the end mill fits only between four pads.
    for (pitch_um, pad_mm) in [(2540, 1.6), (1270, 0.6)] {
        let [small, large] = [30, 95].map(|side| {
            let layer = |name: &str, aperture: f64, body: String| {
                let text = format!("%FSLAX33Y33*%%MOMM*%%ADD10C,{aperture}*%D10*{body}M02*");
                fs::write(scratch.path().join(name), text).expect("a writable folder");
            };
            let places = || (1..=side).map(|line| line * pitch_um);
            let pads = places().flat_map(|x| places().map(move |y| format!("X{x}Y{y}D03*\n")));
            layer("grid.gtl", pad_mm, pads.collect());
            let end = (side + 1) * pitch_um;
            layer(
                "grid.gko",
                0.1,
                format!("X0Y0D02*X{end}D01*Y{end}D01*X0D01*Y0D01*"),
            );
            let mut command = stepgate(&["cam", "pcb", ".", "-o", "job.nc", "--steps", "clear"]);
            let cost = measure(command.current_dir(&scratch));
            fs::remove_file(scratch.path().join("job.nc")).expect("the job");
            cost
        });
        compare(
            &format!("9,025 pads, {pitch_um} µm apart"),
            &large,
            "900 pads",
            &small,
        );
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
