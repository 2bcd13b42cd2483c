//! Pixel runs on mirrors and on steppers.

use super::jobs::{picture, shade};
use super::{GALVO, rows, sim, sim_in};
use crate::support::{Sandbox, number, shared};

const STEPPERS: &str = "[axis]\n\
    x = { steps_per_mm = 200, max_velocity = 300, max_acceleration = 5000 }\n\
    y = { steps_per_mm = 200, max_velocity = 300, max_acceleration = 5000 }\n[laser]\n";

const GREY: [&str; 3] = [
    "laser.mode=continuous",
    "laser.max_s=255",
    "laser.power_dac=ad5689",
];

#[test]
fn each_pixel_has_its_power_in_its_place() {
    for (machine, offset) in [(GALVO, 0.0), (GALVO, 0.3), (STEPPERS, 0.0), (STEPPERS, 0.3)] {
        let (sandbox, key) = (Sandbox::new(), format!("raster.scan_offset={offset}"));
        let more = [
            &GREY[..],
            &[key.as_str(), "--trace", "t.csv", "--trace-every", "1e-4"],
        ]
        .concat();
        sim_in(&sandbox, machine, &picture(100, 2, 0.1, 100.0), &more).success();
        let mut checked = 0;
        for row in rows(&sandbox.read("t.csv")) {
            let line = (row[2] / 0.1).round() as u32;
            let along = if line == 0 {
                row[1] + 20.0
            } else {
                -10.0 - row[1]
            };
            let place = (along + offset) / 0.1;
            if row[0] > 0.0
                && (0.0..100.0).contains(&place)
                && (0.15..0.85).contains(&place.fract())
                && row[4] > 0.0
            {
                let wanted = f64::from(shade(place as u32, line)) / 255.0;
                assert!((row[4] - wanted).abs() < 0.008, "{row:?} is not {wanted}");
                checked += 1;
            }
        }
        assert!(checked > 1250, "{checked} samples");
    }
}

#[test]
fn a_million_pixels_a_second_pass_the_default_link() {
    // More than the queue holds.
    let report = sim(GALVO, &picture(4000, 40, 0.01, 10_000.0), &GREY);
    assert_eq!(number(&report, "underruns"), 0.0);
    assert_eq!(
        report["warnings"].as_array().map(Vec::len),
        Some(0),
        "{report}"
    );
    let line_s = 44.0 / 1e4 + 1e4 / 31e6 + 2.0 * (0.1_f64 / 31e6).sqrt();
    assert!(number(&report, "time_s") < 40.0 * line_s + 3e-3, "{report}");
}

#[test]
#[ignore = "needs the corpus"]
fn real_rasters_never_slow_down_inside_a_line() {
    for name in ["lightburn-love-raster.nc", "lasergrbl-tree-raster.nc"] {
        let (sandbox, job) = (Sandbox::new(), shared(&format!("corpus/gcode/{name}")));
        sandbox
            .run(&["sim", &job, "--trace", "t.csv", "--trace-every", "0.01"])
            .success();
        let trace = rows(&sandbox.read("t.csv"));
        let moves: Vec<_> = trace
            .windows(2)
            .map(|pair| ([1, 2].map(|i| pair[1][i] - pair[0][i]), pair[1][4]))
            .collect();
        let mut inside = 0;
        // In a straight stretch, no speed between two lit samples is below both of theirs.
        for line in moves.chunk_by(|(a, _), (b, _)| a[0] * b[0] > 0.0 && a[1] == 0.0 && b[1] == 0.0)
        {
            let lit: Vec<usize> = (0..line.len())
                .filter(|&index| line[index].1 > 0.0)
                .collect();
            let speed = |index: usize| line[index].0[0].abs();
            for pair in lit.windows(2) {
                let floor = speed(lit[0])
                    .max(speed(pair[0]))
                    .min(speed(lit[lit.len() - 1]).max(speed(pair[1])));
                // Two steps of rounding.
                assert!(
                    (pair[0]..=pair[1]).all(|index| speed(index) >= floor - 0.026),
                    "{name}"
                );
                inside += 1;
            }
        }
        assert!(inside > 1000, "{name}: {inside} samples");
    }
}

/// A comment on each line sends every pixel through the interpreter by itself.
#[test]
fn whole_lines_of_pixels_give_the_same_table_and_the_same_check() {
    let job = super::jobs::picture(300, 6, 0.05, 100.0)
        .replace("S15\n", "S0\n")
        .replace("G0 X-22", "G0 X3");
    for machine in [
        "diode-laser",
        "galvo",
        "galvo-stage --set scan.mode=step-and-scan",
        "galvo --set raster.scan_offset=0.1",
    ] {
        let [whole, single] = [job.clone(), job.replace('\n', ";\n")].map(|job| {
            let sandbox = crate::support::Sandbox::new();
            sandbox.write("a.nc", job);
            let run = |line: &str| {
                sandbox
                    .run(&Vec::from_iter(format!("{line} -m {machine}").split(' ')))
                    .success()
            };
            run("plan a.nc -o a.seg");
            (
                run("check a.nc"),
                std::fs::read(sandbox.path("a.seg")).unwrap(),
            )
        });
        assert!(whole == single, "{machine}");
    }
}
