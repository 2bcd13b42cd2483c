//! Setting up a head: its mounting, its alignment with the stage, and EzCad's lens files.

use approx::assert_abs_diff_eq;

use super::pins::Pins;
use super::{GALVO, GALVO_STAGE, rows, sim, sim_in};
use crate::support::{Sandbox, number, repository};

const ELL: &str = "M3 S500 F120000\nG0 X-12 Y9\nG1 Y-13\nX14\nX5 Y2\n";
const LENS: [&str; 3] = [
    "galvo.usable_field=30",
    "galvo.lens=f-theta",
    "galvo.focal_length=100",
];
const TRACE: [&str; 6] = [
    "--trace",
    "t.csv",
    "--trace-every",
    "2e-5",
    "--max-path-error",
    "99",
];

/// Where the mirrors' own codes, in millimetres, are at the end of a jump.
fn codes_at(keys: &[&str], [x, y]: [f64; 2], machine: &str) -> [f64; 2] {
    let pins = Pins::of(
        machine,
        keys,
        &format!("G0 X{x} Y{y}\nM3 S1 G1 F600\nG4 P0.001\nM2"),
        None,
    );
    pins.spot(pins.edges(stepgate_protocol::Pin::LaserGate, false)[0] - 2000.0)
}

/// The rows of each stroke in the trace.
fn strokes(sandbox: &Sandbox) -> Vec<Vec<Vec<f64>>> {
    let trace = rows(&sandbox.read("t.csv"));
    let runs = trace.chunk_by(|a, b| (a[4] > 0.0) == (b[4] > 0.0));
    runs.filter(|run| run[0][4] > 0.0)
        .map(<[_]>::to_vec)
        .collect()
}

#[test]
fn the_keys_mirror_swap_and_turn_the_codes() {
    for (keys, codes) in [
        (&["galvo.invert_x=true"][..], [-10.0, 4.0]),
        (&["galvo.invert_y=true"], [10.0, -4.0]),
        (&["galvo.swap_xy=true"], [4.0, 10.0]),
        (&["galvo.swap_xy=true", "galvo.invert_x=true"], [-4.0, 10.0]),
        (&["galvo.rotation=90"], [4.0, -10.0]),
        (
            &["galvo.rotation=30", "galvo.usable_field=30"],
            [10.660, -1.536],
        ),
    ] {
        let found = codes_at(keys, [10.0, 4.0], GALVO);
        assert_abs_diff_eq!(&found[..], &codes[..], epsilon = 0.002);
        let report = sim(GALVO, ELL, &[keys, &LENS].concat());
        assert!(number(&report, "max_path_error_mm") < 0.002, "{keys:?}");
    }
    sim_in(&Sandbox::new(), GALVO, ELL, &["galvo.rotation=10"]).fails_with(&["usable_field"]);
}

#[test]
fn calibration_finds_a_mirrored_swapped_or_turned_head_and_mends_it() {
    for (head, remedy) in [
        (
            "invert_x = true",
            "invert_x = true\ninvert_y = false\nswap_xy = false\nrotation = 0.0",
        ),
        (
            "swap_xy = true\ninvert_y = true\nfield_rotation = 0.3",
            "invert_x = false\ninvert_y = true\nswap_xy = true",
        ),
        (
            "invert_y = true\nfield_rotation = 20",
            "invert_y = true\nswap_xy = false\nrotation = 20.0",
        ),
    ] {
        let sandbox = Sandbox::new();
        let machine = GALVO.replace(
            "[laser]",
            "usable_field = 30\nlens = \"f-theta\"\nfocal_length = 100\n[laser]",
        );
        let machine = format!("{machine}[simulation]\nfield_distortion = -0.01\n{head}\n");
        sim_in(&sandbox, &machine, ELL, &[]).fails_with(&["path error"]);
        let calibrate = |more: &[&str]| {
            sandbox.run(&[&["calibrate", "field", "-m", "machine.toml"], more].concat())
        };
        calibrate(&["-o", "pattern.nc"]).success();
        // A head that is turned also takes the spot past the limits along X and Y.
        sim_in(&sandbox, &machine, &sandbox.read("pattern.nc"), &TRACE);
        let (blank, mut table) = (sandbox.read("pattern.csv"), String::new());
        for (row, cross) in blank.lines().skip(1).zip(strokes(&sandbox).chunks(2)) {
            let [x, y] = crossing(cross);
            table += &format!("{},{x},{y}\n", row.trim_end_matches(','));
        }
        sandbox.write("pattern.csv", table);
        let said = calibrate(&["pattern.csv", "-o", "field.toml"]).success();
        assert!(said.contains(remedy), "{said}");
        let key = "galvo.calibration=field.toml";
        sim_in(&sandbox, &machine, ELL, &[key, "--max-path-error", "0.002"]).success();
        sim_in(&sandbox, &machine, ELL, &[key, "galvo.rotation=-90"])
            .fails_with(&["says otherwise"]);
    }
}

/// Where the lines through two strokes meet.
fn crossing(cross: &[Vec<Vec<f64>>]) -> [f64; 2] {
    let [(a, u), (b, v)] = [&cross[0], &cross[1]].map(|stroke| {
        let mean = |rows: &[Vec<f64>]| {
            [1, 2].map(|i| rows.iter().map(|row| row[i]).sum::<f64>() / rows.len() as f64)
        };
        let (first, second) = stroke.split_at(stroke.len() / 2);
        (
            mean(stroke),
            [0, 1].map(|i| mean(second)[i] - mean(first)[i]),
        )
    });
    let share = ((b[0] - a[0]) * v[1] - (b[1] - a[1]) * v[0]) / (u[0] * v[1] - u[1] * v[0]);
    [0, 1].map(|i| a[i] + share * u[i])
}

#[test]
fn a_calibration_of_format_2_mounts_the_head() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "field.toml",
        std::fs::read(repository("tests/fixtures/field-2.toml")).unwrap(),
    );
    let head = [
        "simulation.swap_xy=true",
        "simulation.invert_x=true",
        "galvo.calibration=field.toml",
    ];
    sim_in(&sandbox, GALVO, ELL, &head).success();
}

#[test]
fn two_lines_give_the_angle_between_scanner_and_stage() {
    let sandbox = Sandbox::new();
    let machine = format!("{GALVO_STAGE}[simulation]\nfield_rotation = -0.4\n");
    sandbox.write("machine.toml", &machine);
    let align = |more: &[&str]| {
        sandbox.run(
            &[
                &["calibrate", "align", "-m", "machine.toml", "--json"],
                more,
            ]
            .concat(),
        )
    };
    align(&["-o", "line.nc", "--speed", "100"]).success();
    let [stage, mirrors] = ["scan.mode=stage-only", "scan.mode=scanner-only"].map(|mode| {
        sim_in(
            &sandbox,
            &machine,
            &sandbox.read("line.nc"),
            &[&TRACE[..], &[mode]].concat(),
        )
        .success();
        strokes(&sandbox)[0].last().unwrap()[2]
    });
    let rotation = number(
        &align(&["--gap", &(mirrors - stage).to_string()]).json(),
        "rotation_degrees",
    );
    assert_abs_diff_eq!(rotation, -0.4, epsilon = 0.005);
    let wide = "M3 S500 F6000\nG0 X-40 Y-20\nG1 X40 Y30\n";
    sim_in(&sandbox, &machine, wide, &[]).fails_with(&["path error"]);
    sim_in(
        &sandbox,
        &machine,
        wide,
        &[&format!("galvo.rotation={rotation}")],
    )
    .success();

    let thesis = [
        "--gap",
        "0.14087",
        "--length",
        "50",
        "--set",
        "galvo.usable_field=100",
    ];
    assert_abs_diff_eq!(
        number(&align(&thesis).json(), "angle_degrees"),
        0.16,
        epsilon = 0.005
    );
    align(&["--gap", "141"]).fails_with(&["millimetres"]);
}

#[test]
fn a_lens_file_gives_the_codes_that_the_card_would_send() {
    const SCALE: f64 = 1350.0;
    let offset = |[x, y]: [f64; 2]| {
        [
            -0.02 * x - 1e-12 * x * y * y * 30.0,
            2e-11 * y * x * x + 0.004 * x,
        ]
    };
    let table =
        (0..65 * 65).flat_map(|at| offset([at % 65, at / 65].map(|i| f64::from(i - 32) * 1024.0)));
    let mut whole = b"JCZ_COR_2_1".to_vec();
    whole.resize(28, 0);
    whole.extend(SCALE.to_le_bytes());
    whole.extend(
        table
            .clone()
            .flat_map(|codes| (codes.round() as i32).to_le_bytes()),
    );
    let mut floating: Vec<u8> = "LMC1COR_1.0".bytes().flat_map(|byte| [byte, 0]).collect();
    floating.resize(24 + 43 * 8, 0);
    floating.extend(SCALE.to_le_bytes());
    floating.resize(528, 0);
    floating.extend(table.flat_map(f64::to_le_bytes));

    let sandbox = Sandbox::new();
    let import = |bytes: &[u8], machine: &str| {
        sandbox
            .write("lens.cor", bytes)
            .write("machine.toml", machine);
        sandbox.run(&[
            "calibrate",
            "field",
            "lens.cor",
            "-m",
            "machine.toml",
            "-o",
            "field.toml",
            "--json",
        ])
    };
    let f_theta = GALVO.replace("[laser]", "lens = \"f-theta\"\nfocal_length = 80\n[laser]");
    for (bytes, machine) in [(&whole, GALVO), (&floating, &f_theta)] {
        let usable = number(&import(bytes, machine).json(), "largest_usable_field_mm");
        let keys = [
            format!("galvo.calibration={}", sandbox.path("field.toml").display()),
            format!("galvo.usable_field={usable}"),
        ];
        for spot in [[21.3, -22.1], [-7.7, 15.2]] {
            let sent = codes_at(&[&keys[0], &keys[1]], spot, machine).map(|mm| mm / 50.0 * 65536.0);
            let nominal = spot.map(|mm| mm * SCALE);
            let wanted = [0, 1].map(|i| nominal[i] + offset(nominal)[i]);
            assert_abs_diff_eq!(&sent[..], &wanted[..], epsilon = 1.5);
        }
    }
    import(&whole[..9000], GALVO).fails_with(&["lens.cor", "cut short"]);
    import(b"JCZ_COR_3_1", GALVO).fails_with(&["JCZ_COR_2_1"]);
    import(&whole, &GALVO.replace("field = 50", "field = 110"))
        .fails_with(&["galvo.field to 48.5"]);
}
