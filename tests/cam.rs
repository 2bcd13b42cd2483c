//! `cam drawing`, `image`, `fill` and `compare`, `process` and `heat`.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use serde_json::Value;

use crate::support::{Sandbox, number, repository, shared};

/// Runs a command line whose words hold no spaces, with `more` words after it.
pub fn json(sandbox: &Sandbox, line: &str, more: &[&str]) -> Value {
    let words: Vec<&str> = line
        .split_whitespace()
        .chain(more.iter().copied())
        .chain(["--json"])
        .collect();
    sandbox.run(&words).json()
}

fn size(report: &Value) -> [f64; 2] {
    [0, 1].map(|axis| {
        report["marks_max_mm"][axis].as_f64().unwrap()
            - report["marks_min_mm"][axis].as_f64().unwrap()
    })
}

#[test]
fn a_drawing_is_marked_at_true_size_with_its_kerf() {
    let sandbox = Sandbox::new();
    let rules = "cam drawing -o tag.nc --kerf 0.2 --hatch 0.5 --on Engrave:fill --on blue:kerf=0";
    let made = json(&sandbox, rules, &[&repository("examples/tag.svg")]);
    assert_abs_diff_eq!(size(&made)[..], [40.2, 20.2][..], epsilon = 0.005);
    assert_eq!(made["warnings"], serde_json::json!([]));
    assert_eq!(sandbox.files(), ["tag.nc", "tag.preview.png"]);
    let run = json(&sandbox, "sim tag.nc", &[]);
    assert_relative_eq!(
        number(&run, "marked_mm"),
        number(&made, "marked_mm"),
        max_relative = 0.02
    );
}

#[test]
fn a_layers_name_cannot_add_a_command() {
    let sandbox = Sandbox::new();
    let svg = r#"<svg xmlns="http://www.w3.org/2000/svg" width="9mm" height="9mm" viewBox="0 0 9 9">
                 <g id="a" data-name="MSG,x)&#10;G1 X500 F100 ("><rect width="5" height="5"/></g></svg>"#;
    json(
        sandbox.write("a.svg", svg),
        "cam drawing a.svg -o a.nc --no-png",
        &[],
    );
    assert!(sandbox.read("a.nc").contains("G1 X500"));
    assert_abs_diff_eq!(
        number(&json(&sandbox, "check a.nc", &[]), "feed_mm"),
        20.0,
        epsilon = 1e-3
    );
}

#[test]
fn a_refusal_leaves_no_file_and_spares_the_input() {
    let sandbox = Sandbox::new();
    sandbox.write("a.svg", "<svg");
    sandbox
        .run(&["cam", "drawing", "a.svg", "-o", "a.nc"])
        .fails_with(&["a.svg", "XML"]);
    sandbox
        .run(&["cam", "drawing", "a.svg", "-o", "./a.svg"])
        .fails_with(&["overwritten"]);
    sandbox
        .run(&["cam", "image", "a.svg", "-o", "a.nc"])
        .fails_with(&["PNG"]);
    sandbox
        .run(&[
            "cam", "fill", "--rect", "100x100", "--hatch", "1e-8", "-o", "a.nc",
        ])
        .fails_with(&["hatch", "limit"]);
    assert_eq!(sandbox.files(), ["a.svg"]);
}

#[test]
fn a_picture_is_engraved_at_its_own_resolution() {
    let sandbox = Sandbox::new();
    let picture = repository("host/cam/src/picture/sideways.jpg");
    let made = json(
        &sandbox,
        "cam image -o a.nc --no-png --mode threshold --gamma 2",
        &[&picture],
    );
    // The black third: 8 x 8 pixels at 127 dpi, in 16 rows.
    assert_abs_diff_eq!(number(&made, "marked_mm"), 16.0 * 1.6, epsilon = 1e-3);
    assert_relative_eq!(
        number(&json(&sandbox, "sim a.nc", &[]), "marked_mm"),
        25.6,
        max_relative = 0.02
    );
}

#[test]
fn process_gives_the_worked_example_of_the_thesis() {
    let line = "process --wavelength 1061.3 --focal-length 170 --m2 1.8 --beam 7.6 --threshold 0.1 --rate 600 --pitch 8";
    let report = json(&Sandbox::new(), line, &[]);
    for (key, value) in [
        ("spot_um", 78.2),
        ("pulse_energy_uj", 17.7),
        ("mean_power_w", 10.6),
        ("overlap_percent", 89.8),
        ("speed_mm_per_s", 4800.0),
    ] {
        assert_abs_diff_eq!(number(&report, key), value, epsilon = 0.05);
    }
}

#[test]
fn heat_in_a_plate_with_no_loss_settles_at_energy_over_capacity() {
    let sandbox = Sandbox::new();
    sandbox.write("a.nc", "M3 S500\nG1 X10 F600\nM5\n");
    let line = "heat a.nc --watts 20 --absorptivity 1 --heat-loss 0 --material 400,8000,500 --plate 20x10 --cell 1 --cool 5 --csv a.csv";
    let joules = number(&json(&sandbox, line, &[]), "absorbed_j");
    assert_relative_eq!(joules, 10.0, max_relative = 0.01);
    let last: f64 = sandbox
        .read("a.csv")
        .trim_end()
        .rsplit(',')
        .next()
        .unwrap()
        .parse()
        .unwrap();
    assert_abs_diff_eq!(last, 23.0 + joules / (200.0 * 4e-3), epsilon = 0.01);
}

#[test]
fn the_comparison_finds_the_spiral_hotter_than_random_rows() {
    let sandbox = Sandbox::new();
    let line = "cam compare --rect 10x10 -m galvo --hatch 0.2 --speed 1000 --watts 50 --cell 0.5 --strategies spiral-in,random --png a.png";
    let rows = &json(&sandbox, line, &[])["strategies"];
    assert!(
        number(&rows[0], "peak_c") > number(&rows[1], "peak_c") + 10.0,
        "{rows:#}"
    );
    assert!(
        (0.5..0.55).contains(&number(&rows[0], "time_s")),
        "{rows:#}"
    );
    assert_eq!(sandbox.files(), ["a.png"]);
}

#[test]
#[ignore = "needs ../shared"]
fn fields_keep_the_beam_at_its_speed_over_a_stage() {
    let (sandbox, machine) = (Sandbox::new(), shared("machines/bench-galvo-stage.toml"));
    json(
        &sandbox,
        "cam fill --rect 100x100 --hatch 0.1 --speed 2000 -o a.nc --no-png -m",
        &[&machine],
    );
    let run = json(&sandbox, "sim a.nc -m", &[&machine]);
    println!("{} s", run["time_s"]);
    assert!(number(&run, "time_s") <= 60.0, "{run:#}");
    assert_relative_eq!(number(&run, "marked_mm"), 1e5, max_relative = 0.005);
}

#[test]
#[ignore = "needs ../shared"]
fn real_drawings_have_the_size_that_other_readers_find() {
    // By svgelements 1.9.6 and ezdxf 1.4.5; for OpenSCAD, the extremes of its line ends.
    for (name, expected) in [
        ("boxespy-abox.svg", [201.900, 315.300]),
        ("illustrator-living-hinge.svg", [154.371, 76.000]),
        ("inkscape-atreus-ponoko.svg", [922.913, 338.525]),
        ("fusion-atreus-switch-plate.dxf", [257.227, 115.846]),
        ("librecad-keyboard-box.dxf", [145.675, 106.462]),
        ("openscad-atreus-case.dxf", [555.270, 264.537]),
    ] {
        let sandbox = Sandbox::new();
        let made = json(
            &sandbox,
            "cam drawing -o a.nc --no-png --speed 100",
            &[&shared(&format!("corpus/drawings/{name}"))],
        );
        assert_abs_diff_eq!(size(&made)[..], expected[..], epsilon = 0.02);
        let run = json(&sandbox, "sim a.nc", &[]);
        assert_relative_eq!(
            number(&run, "marked_mm"),
            number(&made, "marked_mm"),
            max_relative = 0.02
        );
    }
}
