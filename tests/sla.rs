//! `cam sla`, from a model to the simulated machine's pins.

use std::fs;

use crate::pcb::simulate;
use crate::support::{Sandbox, number, repository, shared};

fn slice(sandbox: &Sandbox, model: &str, options: &str) -> serde_json::Value {
    let mut args = vec!["cam", "sla", model, "-o", "job.nc", "--json"];
    args.extend(options.split_whitespace());
    sandbox.run(&args).json()
}

fn funnel() -> String {
    repository("examples/funnel.stl")
}

/// A short cycle, so that little machine time is simulated.
const CYCLE: &str = "--layer 0.5 --dose 100 --base-layers 0 --peel 0.5 --peel-speed 5 --return-speed 4 --peel-wait 0.1 --level-wait 0.2";

/// Pott's formula for that cycle, and what the platform's 200 mm/s² add to its two moves.
fn build_time(exposure_s: f64) -> (f64, f64) {
    (
        6.0 * (0.1 + 0.2 + (0.5 + 0.5) / 5.0 + 0.5 / 4.0) + exposure_s,
        6.0 * (5.0 + 4.0) / 200.0,
    )
}

/// The heights at which there was light. Asserts that the platform never moved in it.
fn lit_heights(trace: &[Vec<f64>]) -> Vec<f64> {
    let lit = trace
        .windows(2)
        .filter(|pair| pair[0][4] > 0.0 || pair[1][4] > 0.0);
    assert!(
        lit.clone().all(|pair| pair[0][3] == pair[1][3]),
        "there is light while the platform moves"
    );
    let mut heights: Vec<f64> = lit.map(|pair| pair[0][3]).collect();
    heights.dedup();
    heights
}

#[test]
fn a_scanned_build_takes_the_formulas_time_and_lights_only_the_part() {
    let sandbox = Sandbox::new();
    let report = slice(&sandbox, &funnel(), CYCLE);
    // Two frusta of hexagons, whose area is 1.5 √3 r².
    let volume = 1.5 * 3f64.sqrt() * ((64.0 + 40.0 + 25.0) - (4.0 + 8.0 + 16.0));
    assert!((number(&report, "volume_mm3") / volume - 1.0).abs() < 0.002);
    assert_eq!(report["shutter_openings"], 6);

    let (run, trace) = simulate(&sandbox, "--machine sla --trace-every 0.0002");
    assert_eq!(lit_heights(&trace), [-0.5, -1.0, -1.5, -2.0, -2.5, -3.0]);
    for row in trace.iter().filter(|row| row[4] > 0.0) {
        let (height, across) = (
            -row[3] - 0.25,
            row[2]
                .abs()
                .max(row[2].abs() / 2.0 + row[1].abs() * 0.75f64.sqrt()),
        );
        assert!(
            (2.0 + height * 2.0 / 3.0..8.0 - height).contains(&(across / 0.75f64.sqrt())),
            "light outside the part: {row:?}"
        );
    }
    // 40 mW gives 1 mJ/mm² to 40 mm² a second.
    let by_area = volume / 0.5 / 40.0;
    assert!(
        (number(&report, "exposure_s") / by_area - 1.0).abs() < 0.1,
        "{report}"
    );
    let (formula, ramps) = build_time(number(&report, "exposure_s"));
    let simulated = number(&run, "time_s");
    println!(
        "formula {formula:.3} s, the platform's ramps {ramps:.3} s, simulated {simulated:.3} s"
    );
    assert!(
        (number(&report, "time_s") - simulated).abs() < 1e-3
            && (simulated / (formula + ramps) - 1.0).abs() < 0.005
    );
}

#[test]
fn a_projected_build_has_a_mask_and_a_timed_exposure_for_each_layer() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("masks")).unwrap();
    sandbox
        .write("masks/layer-000099.png", "stale")
        .write("masks/notes.txt", "mine");
    slice(
        &sandbox,
        &funnel(),
        &format!("{CYCLE} --variant inverted --masks masks --resolution 400x300 --irradiance 250"),
    );
    assert_eq!(fs::read_dir(sandbox.path("masks")).unwrap().count(), 6 + 1);
    let mut reader = png::Decoder::new(std::io::Cursor::new(
        fs::read(sandbox.path("masks/layer-000002.png")).unwrap(),
    ))
    .read_info()
    .unwrap();
    let mut pixels = vec![0; 400 * 300];
    reader.next_frame(&mut pixels).unwrap();
    let white: f64 = pixels
        .iter()
        .map(|&grey| f64::from(grey) / 255.0 * 0.05 * 0.05)
        .sum();
    assert!((white / (1.5 * 3f64.sqrt() * (7.25 * 7.25 - 2.5 * 2.5)) - 1.0).abs() < 0.002);

    let (run, trace) = simulate(&sandbox, "--machine sla");
    assert_eq!(lit_heights(&trace), [0.5, 1.0, 1.5, 2.0, 2.5, 3.0]);
    assert!(
        (number(&run, "longest_still_beam_s") - 0.4).abs() < 0.002,
        "{run}"
    );
    let (formula, ramps) = build_time(6.0 * (0.4 + 2.0 * 0.001));
    println!(
        "formula {formula:.3} s, the platform's ramps {ramps:.3} s, simulated {} s",
        run["time_s"]
    );
    assert!((number(&run, "time_s") / (formula + ramps) - 1.0).abs() < 0.005);
}

#[test]
fn a_saved_recipe_lights_a_fixed_mask_for_potts_time() {
    let sandbox = Sandbox::new();
    let recipe = repository("tests/fixtures/recipe-1.toml");
    let expose = |more: &[&str]| {
        let args = [
            "cam", "sla", "--layers", "6", "-o", "job.nc", "--json", "--recipe", &recipe,
        ];
        sandbox.run(&[&args, more].concat()).json()
    };
    assert_eq!(expose(&["--dose", "8"])["layer_exposure_s"], 2.0);
    let report = expose(&["--save-recipe", "saved.toml"]);
    assert_eq!(
        sandbox.read("saved.toml"),
        fs::read_to_string(&recipe).unwrap()
    );
    assert!(!sandbox.read("job.nc").contains("M750"));

    let (run, trace) = simulate(&sandbox, "--machine sla");
    assert_eq!(lit_heights(&trace), [-0.5, -1.0, -1.5, -2.0, -2.5, -3.0]);
    assert!((number(&run, "longest_still_beam_s") - 0.4).abs() < 0.002);
    let (formula, ramps) = build_time(6.0 * (0.4 + 2.0 * 0.001));
    assert!((number(&report, "time_s") - number(&run, "time_s")).abs() < 1e-3);
    assert!((number(&run, "time_s") / (formula + ramps) - 1.0).abs() < 0.005);
}

#[test]
fn a_machine_that_cannot_give_the_dose_is_refused() {
    let sandbox = Sandbox::new();
    for (key, cause) in [
        ("laser.pwm_output=false", "power is fixed"),
        ("laser.mode=pso", "laser.mode"),
    ] {
        let args = [
            "cam",
            "sla",
            &funnel(),
            "-o",
            "job.nc",
            "--dose",
            "2",
            "--set",
            key,
        ];
        sandbox.run(&args).fails_with(&[cause]);
    }
}

#[test]
fn a_damaged_model_leaves_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("cut.stl", &fs::read(funnel()).unwrap()[..2000]);
    sandbox
        .run(&["cam", "sla", "cut.stl", "-o", "job.nc"])
        .fails_with(&["cut.stl", "truncated"]);
    let args = [
        "cam",
        "sla",
        &funnel(),
        "-o",
        "job.nc",
        "--masks",
        "masks",
        "--resolution",
        "100x100",
    ];
    sandbox
        .run(&args)
        .fails_with(&["the mask covers only 5.0 x 5.0 mm"]);
    assert_eq!(sandbox.files(), ["cut.stl"]);
}

#[test]
#[ignore = "needs the corpus"]
fn real_models_slice_to_their_volumes() {
    // The volumes are trimesh's.
    for (name, volume, layer) in [
        ("creo-rear-case-binary-solid-header", 38229.94, 0.25),
        ("fusion-rail-holder-binary", 10767.52, 0.05),
        ("openscad-simple-binary", 24233.44, 0.05),
        ("unknown-moon-ascii", 0.89, 0.05),
    ] {
        let report = slice(
            &Sandbox::new(),
            &shared(&format!("corpus/stl/{name}.stl")),
            &format!("--layer {layer}"),
        );
        println!("{name}: {} mm³", report["volume_mm3"]);
        assert!(
            (number(&report, "volume_mm3") / volume - 1.0).abs() < 0.01
                && report["open_edges"] == 0
        );
    }
}
