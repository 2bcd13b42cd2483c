//! Long jobs from text to pins, and an outside decoder's reading of those pins.

use std::fmt::Write;
use std::process::Command;

use serde_json::json;
use stepgate_protocol::{Frame, Queued, Status, TableReader};

use crate::support::{Outcome, Sandbox, number, shared};

/// Relative moves of whole micrometres, so that their sum is known exactly.
fn random_walk_ends_on_its_step(moves: usize) {
    let (mut random, mut job, mut end_um) = (
        fastrand::Rng::with_seed(7),
        "G91 G1 F3000\n".to_owned(),
        [0_i64; 3],
    );
    for _ in 0..moves {
        for (letter, end) in "XYZ".chars().zip(&mut end_um) {
            let um = random.i64(-20..=20);
            *end += um;
            write!(job, "{letter}{:.3}", um as f64 / 1e3).unwrap();
        }
        job.push('\n');
    }
    // At these scales a micrometre is no whole step, and no end lies on a tie.
    let scales = [
        "axis.x.steps_per_mm=157.4803",
        "axis.y.steps_per_mm=321.7771",
        "axis.z.steps_per_mm=640.0913",
    ];
    let args = [
        "sim",
        "-",
        "--json",
        "--machine",
        "router",
        "--set",
        scales[0],
        "--set",
        scales[1],
        "--set",
        scales[2],
    ];
    let report = Sandbox::new().run_with(&args, job).json();
    let [x, y, z] = [0, 1, 2].map(|axis| {
        (end_um[axis] as f64 / 1e3 * scales[axis][20..].parse::<f64>().unwrap()).round() as i64
    });
    assert_eq!(report["final_steps"], json!({"x": x, "y": y, "z": z}));
}

#[test]
fn five_thousand_random_moves_do_not_drift() {
    random_walk_ends_on_its_step(5000);
}

#[test]
#[ignore = "needs half a minute"]
fn a_million_random_moves_do_not_drift() {
    random_walk_ends_on_its_step(1_000_000);
}

#[test]
#[ignore = "needs the corpus"]
fn real_jobs_run_to_their_end_on_their_path() {
    for (job, machine, most_mm) in [
        ("lightburn-love-raster.nc", "diode-laser", 0.03),
        ("artcam-bear-3d.nc", "router", 0.013),
        ("linuxcnc-arcspiral.ngc", "router", 0.013),
    ] {
        let (sandbox, job) = (Sandbox::new(), shared(&format!("corpus/gcode/{job}")));
        let [check, sim] = ["check", "sim"].map(|command| {
            sandbox
                .run(&[command, &job, "--machine", machine, "--json"])
                .json()
        });
        assert!(
            number(&sim, "max_path_error_mm") < most_mm && sim["underruns"] == 0,
            "{sim:#}"
        );
        approx::assert_relative_eq!(
            number(&sim, "marked_mm"),
            number(&check, "marked_mm"),
            max_relative = 0.01
        );
    }
}

/// What one of sigrok's decoders says of the sandbox's VCD, one annotation a line.
fn sigrok(sandbox: &Sandbox, decoder: &str, annotation: &str) -> Vec<String> {
    let mut command = Command::new("sigrok-cli");
    command
        .args([
            "-I",
            "vcd:downsample=5",
            "-P",
            decoder,
            "-A",
            annotation,
            "-i",
        ])
        .arg(sandbox.path("a.vcd"));
    let text = Outcome::of(&mut command).success();
    text.lines()
        .filter_map(|line| Some(line.split_once(": ")?.1.to_owned()))
        .collect()
}

#[test]
#[ignore = "needs sigrok-cli"]
fn sigrok_reads_the_same_bytes_and_steps() {
    let sandbox = Sandbox::new();
    sandbox.write("a.nc", "G61.1 G0 X1.5 Y-0.5\nG0 X1");
    let report = sandbox
        .run(&["sim", "a.nc", "--vcd", "a.vcd", "--json"])
        .json();
    let transfers = |line: &str| -> Vec<Vec<u8>> {
        let transfers = sigrok(
            &sandbox,
            "spi:clk=spi_sck:mosi=spi_mosi:miso=spi_miso:cs=spi_cs_n",
            &format!("spi={line}-transfer"),
        );
        transfers
            .iter()
            .map(|bytes| {
                bytes
                    .split(' ')
                    .map(|byte| u8::from_str_radix(byte, 16).unwrap())
                    .collect()
            })
            .collect()
    };
    let (out, back) = (transfers("mosi"), transfers("miso"));
    assert_eq!(report["transfers"], out.len());
    let frames = out
        .iter()
        .filter(|bytes| bytes.iter().any(|&byte| byte != 0));
    let sent: Vec<u8> = frames
        .flat_map(|bytes| Frame::decode(bytes).unwrap().payload)
        .collect();
    // The sender cuts segments and adds margins, so it is the time that must be the table's.
    let (mut rest, mut ticks) = (&sent[..], 0.0);
    while !rest.is_empty() {
        ticks += f64::from(Queued::decode(&mut rest).unwrap().segment.ticks);
    }
    sandbox.run(&["plan", "a.nc", "-o", "a.seg"]).success();
    let table = TableReader::new(std::fs::File::open(sandbox.path("a.seg")).unwrap()).unwrap();
    let planned: f64 = table.map(|segment| f64::from(segment.unwrap().ticks)).sum();
    assert!(
        (ticks / planned - 1.0).abs() < 1e-3,
        "{ticks} for {planned}"
    );
    let design = stepgate::machine::Machine::load("diode-laser", &[""; 0])
        .unwrap()
        .design();
    assert_eq!(
        Status::decode(&design, design.hash(), back.last().unwrap())
            .unwrap()
            .steps[..2],
        [80, -40]
    );

    // The decoder states a position when the next step ends it, so it never states the last.
    for (axis, edges, before_last) in [("x", 160, "81 steps"), ("y", 40, "-39 steps")] {
        let positions = sigrok(
            &sandbox,
            &format!("stepper_motor:step={axis}_step:dir={axis}_dir"),
            "stepper_motor=position",
        );
        assert_eq!(
            (positions.len() + 1, positions.last().unwrap().as_str()),
            (edges, before_last)
        );
    }
    assert_eq!(report["final_steps"], json!({"x": 80, "y": -40, "z": 0}));
}

#[test]
#[ignore = "needs sigrok-cli"]
fn sigrok_reads_the_scanner_where_the_job_ends() {
    let sandbox = Sandbox::new();
    sandbox
        .run_with(
            &["sim", "-", "--machine", "galvo", "--vcd", "a.vcd"],
            "G0 X6.875",
        )
        .success();
    // Sync is high for all of a frame but its parity bit.
    let decoder =
        "spi:clk=xy2_clk:mosi=xy2_x:cs=xy2_sync:cs_polarity=active-high:cpha=1:wordsize=19";
    // The header 001, and a 32nd of the field above the centre code.
    assert_eq!(
        sigrok(&sandbox, decoder, "spi=mosi-data").last().unwrap(),
        &format!("{:X}", 0x1_0000 + 32768 + 2048)
    );
}
