//! The host's geometry and calibration against the simulator's own optics.

use super::{GALVO, rows, sim, sim_in};
use crate::support::{Sandbox, number, repository};

const FRAME: &str = "M3 S500 F120000\nG0 X-19 Y-19\nG1 X19\nY19\nX-19\nY-19\nX19 Y19\n";

#[test]
fn both_lenses_draw_straight_lines_in_focus() {
    let pott = [
        "galvo.field=40",
        "galvo.lens=none",
        "galvo.working_distance=305.141",
        "galvo.focus_range=4",
    ];
    let short = [
        "galvo.lens=none",
        "galvo.working_distance=100",
        "galvo.mirror_gap=12",
        "galvo.focus_range=8",
    ];
    let f_theta = ["galvo.lens=f-theta", "galvo.focal_length=63"];
    for lens in [&pott[..], &short, &f_theta] {
        let more = [lens, &["galvo.usable_field=38"]].concat();
        let error = number(&sim(GALVO, FRAME, &more), "max_path_error_mm");
        assert!(error < 0.002, "{lens:?}: {error}");
    }
}

#[test]
fn a_distorted_lens_is_calibrated_to_two_codes() {
    let machine = format!(
        "{}[simulation]\nfield_distortion = -0.015\nfield_stretch = [0.004, -0.007]\n\
         field_rotation = 0.4\nfield_offset = [0.12, -0.2]\n",
        GALVO.replace(
            "[laser]",
            "usable_field = 42\nlens = \"f-theta\"\nfocal_length = 100\n[laser]"
        )
    );
    let sandbox = Sandbox::new();
    let error = |more: &[&str]| {
        number(
            &sim_in(&sandbox, &machine, FRAME, more).json(),
            "max_path_error_mm",
        )
    };
    let lenient = ["--max-path-error", "5"];
    assert!(error(&lenient) > 0.2);
    let calibrate = |more: &[&str]| {
        sandbox.run(&[&["calibrate", "field", "--machine", "machine.toml"], more].concat())
    };
    calibrate(&["-o", "pattern.nc"]).success();

    // Each cross is measured as the middle of its two strokes.
    sim_in(
        &sandbox,
        &machine,
        &sandbox.read("pattern.nc"),
        &[&["--trace", "t.csv", "--trace-every", "2e-5"][..], &lenient].concat(),
    )
    .success();
    let trace = rows(&sandbox.read("t.csv"));
    let strokes = trace
        .chunk_by(|a, b| (a[4] > 0.0) == (b[4] > 0.0))
        .filter(|stroke| stroke[0][4] > 0.0);
    let middle = |stroke: &[Vec<f64>], column: usize| {
        stroke.iter().map(|row| row[column]).sum::<f64>() / stroke.len() as f64
    };
    let (strokes, mut table) = (strokes.collect::<Vec<_>>(), String::new());
    for (row, cross) in sandbox
        .read("pattern.csv")
        .lines()
        .skip(1)
        .zip(strokes.chunks(2))
    {
        table += &format!(
            "{},{},{}\n",
            row.trim_end_matches(','),
            middle(cross[1], 1),
            middle(cross[0], 2)
        );
    }
    sandbox.write("pattern.csv", table);
    calibrate(&["-o", "pattern.nc"]).fails_with(&["holds measurements"]);
    calibrate(&["pattern.csv", "-o", "field.toml"]).success();

    let codes = error(&["galvo.calibration=field.toml"]) / (50.0 / 65536.0);
    println!("the calibrated field is {codes:.2} codes off");
    assert!(codes < 2.0, "{codes}");
    sim_in(
        &sandbox,
        &machine,
        FRAME,
        &["galvo.calibration=field.toml", "galvo.focal_length=160"],
    )
    .fails_with(&["field.toml", "calibrate again"]);
}

#[test]
fn a_calibration_of_format_1_still_opens_and_a_newer_one_is_refused() {
    let (sandbox, key) = (Sandbox::new(), "galvo.calibration=field.toml");
    let fixture = std::fs::read_to_string(repository("tests/fixtures/field-1.toml")).unwrap();
    sandbox.write("field.toml", &fixture);
    // It was measured on a field that is 1 % too wide and lies 0.2 mm too low.
    let flaws = [
        "simulation.field_stretch=[0.01,0]",
        "simulation.field_offset=[0,-0.2]",
    ];
    let more = [
        &flaws[..],
        &["galvo.usable_field=40", key, "--max-path-error", "0.002"],
    ]
    .concat();
    sim_in(&sandbox, GALVO, FRAME, &more).success();
    sandbox.write("field.toml", fixture.replace("format = 1", "format = 99"));
    sim_in(&sandbox, GALVO, FRAME, &more).fails_with(&["field.toml", "format 99"]);
}
