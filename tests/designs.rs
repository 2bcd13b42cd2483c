//! Design files that are easy to misread, jobs that could do harm, and the times that `cam` prints.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use serde_json::Value;

use crate::cam::json;
use crate::serve::serve;
use crate::support::{Sandbox, number, repository};

/// A plate of 60 x 40 mm with a round hole of 20 mm.
const PLATE: &str = r#"<svg xmlns="http://www.w3.org/2000/svg" width="60mm" height="40mm" viewBox="0 0 60 40">
    <g fill="none" stroke-width="0.1"><rect width="60" height="40" stroke="red"/><circle cx="30" cy="20" r="10" stroke="blue"/></g></svg>"#;

fn made(command: &str, file: &str) -> Value {
    let line = format!("cam {command} -o a.nc --no-png");
    json(
        &Sandbox::new(),
        &line,
        &[&repository(&format!("tests/fixtures/designs/{file}"))],
    )
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array()
        .unwrap()
        .iter()
        .map(|value| value.as_f64().unwrap())
        .collect()
}

/// X, Y, Z and power over time, from the simulated machine's pins.
fn trace(sandbox: &Sandbox, machine: &str) -> Vec<[f64; 4]> {
    json(
        sandbox,
        "sim a.nc --trace a.csv --trace-every 0.005 -m",
        &[machine],
    );
    let row = |line: &str| {
        let cells: Vec<f64> = line
            .split(',')
            .take(5)
            .map(|cell| cell.parse().unwrap())
            .collect();
        [cells[1], cells[2], cells[3], cells[4]]
    };
    sandbox.read("a.csv").lines().skip(1).map(row).collect()
}

#[test]
fn a_fill_covers_what_a_viewer_shows() {
    for (file, area) in [
        ("svg-near-white.svg", 1400.0),
        ("svg-clip-hole.svg", 1200.0),
        ("svg-pattern.svg", 600.0),
        ("svg-css-selector.svg", 200.0),
    ] {
        let report = made("fill --hatch 1", file);
        assert_abs_diff_eq!(number(&report, "area_mm2"), area, epsilon = 0.05);
        assert_abs_diff_eq!(number(&report, "marked_mm"), area, epsilon = 0.05);
    }
}

#[test]
fn a_drawing_lands_where_a_viewer_shows_it() {
    for (file, corners, length) in [
        ("svg-css-transform.svg", [40.0, 40.0, 60.0, 50.0], 60.0),
        ("svg-transform-origin.svg", [25.0, 55.0, 35.0, 95.0], 100.0),
        ("svg-undeclared-prefix.svg", [5.0, 35.0, 25.0, 45.0], 60.0),
        ("dxf-xclip.dxf", [0.0, 0.0, 30.0, 0.0], 30.0),
    ] {
        let report = made("drawing --anchor drawing", file);
        let found = [
            numbers(&report["marks_min_mm"]),
            numbers(&report["marks_max_mm"]),
        ]
        .concat();
        assert_abs_diff_eq!(found[..], corners[..], epsilon = 1e-3);
        assert_abs_diff_eq!(number(&report, "marked_mm"), length, epsilon = 1e-3);
    }
}

#[test]
fn a_picture_has_the_size_that_its_file_states() {
    for (file, size) in [
        ("png-exif-turn.png", [4.0, 8.0]),
        ("jpeg-exif-dpi.jpg", [20.0, 10.0]),
        ("picture-format.bmp", [4.0, 2.0]),
    ] {
        let report = made("image", file);
        assert_abs_diff_eq!(numbers(&report["size_mm"])[..], size[..], epsilon = 1e-3);
        assert_eq!(report["warnings"], serde_json::json!([]));
    }
}

#[test]
fn the_printed_time_is_the_simulated_one() {
    let sandbox = Sandbox::new();
    sandbox.write("a.svg", PLATE);
    let picture = repository("tests/fixtures/designs/picture-format.bmp");
    for (line, machine) in [
        (format!("cam image {picture}"), "diode-laser"),
        ("cam fill --rect 2x2 --strategy hilbert".into(), "galvo"),
        (
            "cam drawing a.svg --depth 1 --kerf 3 --speed 100".into(),
            "router",
        ),
    ] {
        let report = json(&sandbox, &line, &["-o", "a.nc", "--no-png", "-m", machine]);
        let run = json(&sandbox, "sim a.nc -m", &[machine]);
        assert_relative_eq!(
            number(&report, "time_s"),
            number(&run, "time_s"),
            max_relative = 0.002
        );
    }
}

#[test]
fn a_spindle_cuts_in_passes_leaves_tabs_and_travels_above_the_work() {
    let sandbox = Sandbox::new();
    sandbox.write("a.svg", PLATE);
    for command in ["drawing", "fill"] {
        (sandbox.run(&["cam", command, "a.svg", "-m", "router", "-o", "a.nc"]))
            .fails_with(&["spindle", "--depth"]);
    }
    let line = "cam drawing a.svg -m router --anchor drawing --depth 3 --step-down 1.5 --kerf 4 --speed 50 --no-png -o a.nc";
    assert_eq!(json(&sandbox, line, &[])["warnings"], serde_json::json!([]));
    let trace = trace(&sandbox, "router");
    // How far the cutter's centre is from the part, and whether that is at the hole.
    let gap = |&[x, y, ..]: &[f64; 4]| {
        let outside = ((x - 30.0).abs() - 30.0)
            .max(0.0)
            .hypot(((y - 20.0).abs() - 20.0).max(0.0));
        (
            outside.max(10.0 - (x - 30.0).hypot(y - 20.0)),
            outside == 0.0,
        )
    };
    let in_work: Vec<_> = trace.iter().filter(|row| row[2] < -0.01).collect();
    assert!(in_work.iter().all(|row| (gap(row).0 - 2.0).abs() < 0.03));
    assert!(
        in_work.is_sorted_by_key(|row| !gap(row).1),
        "the hole comes first"
    );
    // The heights at which it moves sideways. Four tabs of 1 mm fit round the plate, and two in the hole.
    let sideways = trace
        .windows(2)
        .filter(|pair| (pair[0][0] - pair[1][0]).hypot(pair[0][1] - pair[1][1]) > 0.05);
    let mut heights: Vec<f64> = sideways
        .map(|pair| (pair[1][2] * 2.0).round() / 2.0)
        .collect();
    heights.dedup();
    let outline = |tabs| [vec![5.0, -1.5, -3.0], [-2.0, -3.0].repeat(tabs)].concat();
    assert_eq!(heights, [outline(2), outline(4)].concat());
    assert_abs_diff_eq!(trace[trace.len() - 1][2], 5.0, epsilon = 0.01);
    let job = sandbox.read("a.nc");
    assert!(job.contains("M3 S24000\nG4 P5\n") && job.find("G0 Z5") < job.find("M3"));
}

#[test]
fn a_laser_steps_down_with_each_pass_and_has_air_where_asked() {
    let sandbox = Sandbox::new();
    sandbox.write("a.svg", PLATE);
    let line = "cam drawing a.svg --speed 200 --on red:passes=3,z-step=0.5,air --no-png -o a.nc";
    json(&sandbox, line, &[]);
    let rows = trace(&sandbox, "diode-laser");
    let lit = rows.iter().filter(|row| row[3] > 0.2);
    let mut heights: Vec<f64> = lit.map(|row| (row[2] * 10.0).round() / 10.0).collect();
    heights.dedup();
    assert_eq!(
        (heights, rows[rows.len() - 1][2]),
        (vec![0.0, -0.5, -1.0], 0.0)
    );
    let job = sandbox.read("a.nc");
    assert!(job.find("x: red").unwrap() < job.find("M8").unwrap() && job.ends_with("M9\nM2\n"));

    json(
        &sandbox,
        "cam fill --rect 2x2 --hatch 1 --passes 2 --z-step 0.3 --air --no-png -o a.nc",
        &[],
    );
    let lowest = trace(&sandbox, "diode-laser")
        .iter()
        .map(|row| row[2])
        .fold(0.0, f64::min);
    // Corners are rounded within the path tolerance of 0.02 mm.
    assert_abs_diff_eq!(lowest, -0.3, epsilon = 0.025);
    assert!(sandbox.read("a.nc").contains("M8"));
}

#[test]
fn a_latched_power_port_gets_a_constant_power() {
    let sandbox = Sandbox::new();
    let line = "cam fill --rect 1x1 -m galvo --set laser.mode=fixed-rate --no-png -o a.nc";
    for (more, code) in [
        (&[][..], "M4 "),
        (
            &["--set", "laser.parallel_port=true", "--set", "board=ulx3s"],
            "M3 ",
        ),
    ] {
        json(&sandbox, line, more);
        assert!(sandbox.read("a.nc").contains(code));
    }
}

#[test]
fn a_photograph_becomes_a_job_that_the_console_takes() {
    // A photograph of 20 megapixels and the usual limit of 256 MiB, both divided by 500.
    let (sandbox, limit) = (Sandbox::new(), "controller.max_upload=0.512");
    let (mut file, mut random) = (Vec::new(), fastrand::Rng::with_seed(1));
    let noise: Vec<u8> = (0..245 * 163).map(|_| random.u8(..)).collect();
    png::Encoder::new(&mut file, 245, 163)
        .write_header()
        .unwrap()
        .write_image_data(&noise)
        .unwrap();
    sandbox.write("a.png", file);
    let server = serve(&sandbox, &["--set", limit]);
    let upload = |more: &[&str]| {
        let report = json(
            &sandbox,
            &format!("cam image a.png --no-png -o a.nc --set {limit}"),
            more,
        );
        assert_abs_diff_eq!(
            numbers(&report["size_mm"])[..],
            [24.5, 16.3][..],
            epsilon = 1e-6
        );
        sandbox.read("a.nc")
    };
    assert!(upload(&["--dot", "0.1"]).len() > 512 << 10);
    let (status, answer) = server.request("PUT /api/jobs/a.nc", &[], &upload(&[]));
    assert!(status < 300, "{answer}");
    let (_, preview) = server.request("GET /api/jobs/a.nc", &[], "");
    let preview: Value = serde_json::from_str(&preview).unwrap();
    assert!(preview["problem"].is_null() && number(&preview, "time_s") > 0.0);
}
