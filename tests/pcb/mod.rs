//! `cam pcb`, from files to the simulated machine's pins.

mod bitmap;
mod corpus;

use std::fs;

use crate::support::{Sandbox, number, repository};

/// The built-in machine's step.
const STEP_MM: f64 = 0.005;

/// Makes `job.nc` and returns the report.
fn convert(sandbox: &Sandbox, folder: &str, options: &str) -> serde_json::Value {
    let mut args = vec!["cam", "pcb", folder, "-o", "job.nc", "--json"];
    args.extend(options.split_whitespace());
    sandbox.run(&args).json()
}

/// Simulates `job.nc`, and returns the report and rows of time, X, Y, Z and power.
pub fn simulate(sandbox: &Sandbox, options: &str) -> (serde_json::Value, Vec<Vec<f64>>) {
    let mut args = vec!["sim", "job.nc", "--json", "--trace", "trace.csv"];
    args.extend(options.split_whitespace());
    let report = sandbox.run(&args).json();
    assert_eq!(report["underruns"], 0);
    let row = |line: &str| {
        line.split(',')
            .map(|value| value.parse().unwrap())
            .collect()
    };
    (
        report,
        sandbox.read("trace.csv").lines().skip(1).map(row).collect(),
    )
}

/// Asserts that the tool went below the surface only at `holes`, and through the board at each.
fn assert_drilled(trace: &[Vec<f64>], holes: &[[f64; 2]]) -> f64 {
    let miss =
        |row: &[f64], hole: &[f64; 2]| (row[1] - hole[0]).abs().max((row[2] - hole[1]).abs());
    let nearest = |row: &Vec<f64>| {
        holes
            .iter()
            .map(|hole| miss(row, hole))
            .fold(f64::INFINITY, f64::min)
    };
    let worst = trace
        .iter()
        .filter(|row| row[3] < 0.0)
        .map(nearest)
        .fold(0.0, f64::max);
    assert!(worst <= STEP_MM, "a hole is {worst} mm out of place");
    for hole in holes {
        assert!(
            trace
                .iter()
                .any(|row| row[3] < -1.6 && miss(row, hole) <= STEP_MM),
            "{hole:?} is not drilled"
        );
    }
    worst
}

fn blinker() -> String {
    repository("examples/blinker")
}

/// A copy of the example in the sandbox, with one file changed.
fn edited(sandbox: &Sandbox, name: &str, edit: impl Fn(String) -> String) {
    fs::create_dir_all(sandbox.path("board")).unwrap();
    for entry in fs::read_dir(blinker()).unwrap().flatten() {
        let text = fs::read_to_string(entry.path()).unwrap();
        let copy = sandbox.path("board").join(entry.file_name());
        fs::write(
            copy,
            if entry.file_name() == name {
                edit(text)
            } else {
                text
            },
        )
        .unwrap();
    }
}

#[test]
fn holes_land_where_the_fiducials_put_them() {
    let sandbox = Sandbox::new();
    edited(&sandbox, "blinker.drl", |text| {
        text.replace("X103.0Y-59.0G85X103.0Y-62.0\n", "")
    });
    // The board lies bottom up and turned by a quarter, so that X and Y swap.
    let marks = "--fiducial 103,-53=47,23 --fiducial 121.5,-55.5=44.5,41.5";
    let report = convert(
        &sandbox,
        "board",
        &format!("--steps drill --side bottom --largest-drill 4 {marks}"),
    );
    assert_eq!(report["holes"], 4);
    let (_, trace) = simulate(&sandbox, "--machine pcb --trace-every 0.01");
    assert_drilled(
        &trace,
        &[[47.0, 23.0], [44.46, 23.0], [44.5, 41.5], [40.0, 39.5]],
    );
}

#[test]
fn a_narrow_gap_is_reported_with_its_place() {
    let sandbox = Sandbox::new();
    assert_eq!(
        convert(&sandbox, &blinker(), "--bit 0.7")["sides"][0]["narrow_gaps"],
        serde_json::json!([])
    );
    let report = convert(&sandbox, &blinker(), "--bit 0.8");
    let gap = &report["sides"][0]["narrow_gaps"][0];
    assert!(
        (number(gap, "width_mm") - 0.74).abs() < 0.002 && gap["shorts"] == true,
        "{gap}"
    );
    assert!(
        report["warnings"].to_string().contains("X8.00 Y14.7")
            && report["warnings"]
                .to_string()
                .contains("X103.00 Y-54.27 in the design")
    );
}

#[test]
fn damaged_and_ambiguous_files_leave_no_job() {
    let sandbox = Sandbox::new();
    let run = |folder| sandbox.run(&["cam", "pcb", folder, "-o", "job.nc"]);
    edited(&sandbox, "blinker-F_Cu.gbr", |text| {
        text[..text.len() / 2].into()
    });
    run("board").fails_with(&["blinker-F_Cu.gbr:", "truncated"]);
    sandbox.write(
        "holes.drl",
        "M48\nMETRIC\nT1C0.8\n%\nT1\nX1215Y555\nX103Y53\nM30\n",
    );
    run("holes.drl").fails_with(&["holes.drl", "ambiguous", "--drill-format"]);
    assert_eq!(sandbox.files(), ["board", "holes.drl"]);
}

#[test]
fn a_laser_fires_the_counted_pulses() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "vias.drl",
        "M48\nMETRIC\nT1C0.06\n%\nT1\nX1.Y1.\nX2.Y1.\nX2.Y3.\nM30\n",
    );
    convert(&sandbox, "vias.drl", "--set tool=laser --thickness 0.2");
    // 300 µJ in a spot of 50 µm is 15.3 J/cm², and the 1200 J/cm² for 0.2 mm take 79 such pulses.
    let (report, _) = simulate(&sandbox, "--machine pcb --set tool=laser");
    assert_eq!(report["laser_pulses"], 3 * 79);
}

#[test]
fn a_blind_via_gets_its_window_in_focus_and_its_dose_out_of_focus() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "vias.drl",
        "M48\n; #@! TF.FileFunction,Plated,1,2,Blind\nMETRIC\nT1C0.06\n%\nT1\nX1.Y1.\nM30\n",
    );
    convert(&sandbox, "vias.drl", "--set tool=laser --via-spot 0.13");
    let (report, trace) = simulate(
        &sandbox,
        "--machine pcb --set tool=laser --trace-every 0.0002",
    );
    // Isolation gives a spot 7 pulses. At 0.13 mm a pulse has 2.26 J/cm², and 600 take 266.
    assert_eq!(report["laser_pulses"], 7 + 266);
    let mut lit: Vec<f64> = trace
        .iter()
        .filter(|row| row[4] > 0.0)
        .map(|row| row[3])
        .collect();
    lit.dedup();
    assert_eq!(lit, [0.0, 2.4]);
}

#[test]
fn a_zipped_set_gives_the_job_of_its_folder() {
    let sandbox = Sandbox::new();
    let job = |folder: &str| {
        convert(&sandbox, &repository(folder), "");
        let job = sandbox.read("job.nc");
        job.split_once('\n').unwrap().1.to_owned()
    };
    assert_eq!(job("tests/fixtures/board.zip"), job("tests/fixtures/board"));
}

#[test]
fn every_step_runs_with_either_tool() {
    let sandbox = Sandbox::new();
    let fast = "--bit 0.4 --feed 40 --cutter-feed 40 --plunge 20 --spin-up 0";
    convert(
        &sandbox,
        &blinker(),
        &format!("--steps clear,mask,drill,outline,paste {fast}"),
    );
    let (_, trace) = simulate(&sandbox, "--machine pcb --trace-every 0.01");
    assert!(
        trace.iter().all(|row| row[3] >= 0.0 || row[4] > 0.99),
        "the tool cuts while the spindle stands"
    );
    let laser = "--set tool=laser --set laser.spot_diameter=0.3";
    convert(
        &sandbox,
        &blinker(),
        &format!(
            "--steps isolate,mask,drill,outline,paste,solder --pulse-energy 12000 --thickness 0.2 {laser}"
        ),
    );
    let (report, _) = simulate(
        &sandbox,
        &format!("--machine pcb --trace-every 0.1 {laser}"),
    );
    // Each pad of 1.25 mm² gets 2 J/mm² at 1.5 W.
    assert!(
        (number(&report, "longest_still_beam_s") - 1.25 * 2.0 / 1.5).abs() < 0.01,
        "{report}"
    );
}

/// A board that is bowed, twisted and wavy, by 0.5 mm in all over the example.
fn warp(x: f64, y: f64) -> f64 {
    0.3 - 0.0015 * (x - 16.0).powi(2) + 0.001 * (x - 17.0) * (y - 12.0) + 0.05 * (y / 6.0).sin()
}

/// The largest error of the depth of cut while the tool moves along the warped board.
fn depth_error(trace: &[Vec<f64>]) -> f64 {
    let moves = |pair: &[Vec<f64>]| pair[0][1..3] != pair[1][1..3];
    let depth = |row: &Vec<f64>| warp(row[1], row[2]) - row[3];
    let cuts = trace
        .windows(3)
        .filter(|rows| rows.windows(2).all(moves) && depth(&rows[1]) > -1.0 && rows[1][4] > 0.0);
    let errors: Vec<f64> = cuts.map(|rows| (depth(&rows[1]) - 0.05).abs()).collect();
    assert!(errors.len() > 1000);
    errors.into_iter().fold(0.0, f64::max)
}

#[test]
fn a_height_map_keeps_the_depth_on_a_warped_board() {
    let sandbox = Sandbox::new();
    let grid = (1..=6)
        .flat_map(|column| (1..=4).map(move |row| [column, row].map(|line| f64::from(line) * 5.0)));
    sandbox.write(
        "map.csv",
        grid.map(|[x, y]| format!("{x},{y},{:.4}\n", warp(x, y)))
            .collect::<String>(),
    );
    let error = |options: &str| {
        convert(
            &sandbox,
            &blinker(),
            &format!("--steps isolate --passes 1 {options}"),
        );
        depth_error(&simulate(&sandbox, "--machine pcb --trace-every 0.005").1)
    };
    let (flat, corrected) = (error(""), error("--height-map map.csv"));
    println!("depth error {flat:.4} mm, and {corrected:.4} mm with the map");
    assert!(flat > 0.2 && corrected < 0.010);
}

#[test]
fn probing_keeps_the_depth_on_a_warped_board() {
    let sandbox = Sandbox::new();
    let row = |y: u32| {
        (0..=68)
            .map(|x| (warp(f64::from(x) / 2.0, f64::from(y) / 2.0) * 1e5).round() / 1e5)
            .collect::<Vec<_>>()
    };
    let heights = format!("{:?}", (0..=48).map(row).collect::<Vec<_>>()).replace(' ', "");
    let surface = format!("surface=0 surface_x=[0,34] surface_y=[0,24] surface_heights={heights}");
    let surface: String = surface
        .split(' ')
        .map(|key| format!(" --set simulation.{key}"))
        .collect();
    convert(&sandbox, &blinker(), "--steps isolate --passes 1 --probe");
    let error = depth_error(
        &simulate(
            &sandbox,
            &format!("--machine pcb --trace-every 0.005{surface}"),
        )
        .1,
    );
    println!("depth error {error:.4} mm with probing");
    assert!(error < 0.010);
}

#[test]
fn a_touch_plate_gives_each_tool_its_length() {
    let sandbox = Sandbox::new();
    convert(
        &sandbox,
        &blinker(),
        "--steps drill --plunge 20 --cutter-feed 40 --touch-plate -20,-20,3",
    );
    // Tools that are 0.7 mm too long meet the plate that much higher.
    let (_, trace) = simulate(
        &sandbox,
        "--machine pcb --trace-every 0.002 --set simulation.touch_plate=[-20,-20,3.7]",
    );
    let spinning = trace
        .chunk_by(|a, b| (a[4] > 0.0) == (b[4] > 0.0))
        .filter(|rows| rows[0][4] > 0.0);
    let lowest: Vec<f64> = spinning
        .map(|rows| rows.iter().map(|row| row[3]).fold(f64::INFINITY, f64::min))
        .collect();
    assert!(
        lowest.len() == 3
            && lowest
                .iter()
                .all(|z| (z - (0.7 - 1.8)).abs() <= 2.0 * STEP_MM),
        "{lowest:?}"
    );
}

#[test]
fn one_job_uses_the_laser_and_the_spindle_on_a_machine_that_knows_the_laser_s_number() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&[
            "cam",
            "pcb",
            &blinker(),
            "-o",
            "job.nc",
            "--laser-tool",
            "9",
        ])
        .fails_with(&["laser.tool = 9"]);
    let machine = "--set laser.tool=9 --set laser.offset=[30,0,0]";
    convert(
        &sandbox,
        &blinker(),
        &format!("{machine} --laser-tool 9 --steps isolate,drill --feed 40 --plunge 20"),
    );
    let (report, trace) = simulate(
        &sandbox,
        &format!("--machine pcb {machine} --trace-every 0.05"),
    );
    assert!(number(&report, "marked_mm") > 100.0);
    // The laser works 30 mm to the side of the spindle, so the head is on the other side for it.
    let lowest_x = |works: fn(&&Vec<f64>) -> bool| {
        trace
            .iter()
            .filter(works)
            .map(|row| row[1])
            .fold(f64::MAX, f64::min)
    };
    let apart = lowest_x(|row| row[3] < -1.0) - lowest_x(|_| true);
    assert!((28.0..36.0).contains(&apart), "{apart}");
}
