//! Move by move against LinuxCNC's stand-alone interpreter, `rs274`.

use std::f64::consts::TAU;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use stepgate_gcode::*;

use crate::random;
use crate::support::motion_of;

const TOLERANCE_MM: f64 = 0.001;
/// Length and diameter of tools 1 to 3, in inches as `rs274` wants them. Up to 99, the rest are as 1.
type Tools = [(f64, f64); 3];
const TOOLS: Tools = [(0.5, 0.125), (-0.25, 0.0625), (1.0, 0.1)];
/// After `M6 G43` on one line, as real files have it, `rs274` loses track of Z by the tool's length.
const SHORT_TOOLS: Tools = [(0.0, 0.125); 3];

/// One of `rs274`'s moves, in machine coordinates.
#[derive(Debug)]
struct Expected {
    call: String,
    end: Position,
    /// The centre, and the signed number of turns begun.
    arc: Option<([f64; 2], f64)>,
    /// `rs274` prints four decimals, which in inches is coarser than the tolerance.
    rounding_mm: f64,
    feed_mm_per_s: f64,
}

/// What `rs274` does with a file, or its error.
fn rs274(job: &[u8], tools: Tools) -> Result<Vec<Expected>, String> {
    let folder = tempfile::tempdir().unwrap();
    let table = (1..=99).map(|number| {
        let (length, diameter) = tools.get(number - 1).unwrap_or(&tools[0]);
        format!("T{number} P{number} Z{length} D{diameter}\n")
    });
    fs::write(folder.path().join("tools"), table.collect::<String>()).unwrap();
    fs::write(folder.path().join("job.ngc"), job).unwrap();
    let mut command = Command::new("timeout");
    command
        .args(["60", "rs274", "-g", "-t", "tools", "job.ngc"])
        .stdin(Stdio::null());
    // It keeps its tool table in a file in the home folder.
    command.current_dir(&folder).env("HOME", folder.path());
    let output = command.output().unwrap();
    assert_ne!(
        output.status.code(),
        Some(127),
        "rs274 is in Debian's linuxcnc-uspace"
    );
    let errors = String::from_utf8_lossy(&output.stderr);
    match output.status.success() {
        true => Ok(read_calls(&String::from_utf8_lossy(&output.stdout))),
        false => Err(errors.into_owned()),
    }
}

fn read_calls(output: &str) -> Vec<Expected> {
    let mut moves = Vec::new();
    let (mut unit, mut plane, mut feed) = (1.0, [0, 1, 2], 0.0);
    // The coordinate system, G92 and the tool, each with its rounding.
    let mut offsets = [([0.0; AXES], 0.0); 3];
    for line in output.lines() {
        let Some((head, arguments)) = line.split_once('(') else {
            continue;
        };
        let call = head.rsplit(' ').next().unwrap();
        let numbers = arguments
            .split([',', ' ', ')'])
            .filter_map(|word| word.parse().ok());
        let numbers: Vec<f64> = numbers.collect();
        let scaled = |numbers: &[f64]| -> Position {
            std::array::from_fn(|i| numbers.get(i).unwrap_or(&0.0) * if i < 3 { unit } else { 1.0 })
        };
        let offset = |numbers: &[f64]| {
            let rounding = if numbers.iter().any(|&n| n != 0.0) {
                unit * 5e-5
            } else {
                0.0
            };
            (scaled(numbers), rounding)
        };
        let origin = |axis: usize| offsets.iter().map(|(offset, _)| offset[axis]).sum::<f64>();
        let (mut end, mut arc) = (scaled(&numbers), None);
        match call {
            "STRAIGHT_TRAVERSE" | "STRAIGHT_FEED" | "STRAIGHT_PROBE" | "NURBS_FEED"
            | "RIGID_TAP" => {}
            "ARC_FEED" => {
                end[3..].copy_from_slice(&numbers[6..9]);
                for (axis, index) in plane.into_iter().zip([0, 1, 5]) {
                    end[axis] = numbers[index] * unit;
                }
                arc = Some((
                    [0, 1].map(|i| numbers[2 + i] * unit + origin(plane[i])),
                    numbers[4],
                ));
            }
            setting => {
                match setting {
                    "USE_LENGTH_UNITS" => {
                        unit = if arguments.contains("INCH") {
                            25.4
                        } else {
                            1.0
                        }
                    }
                    "SELECT_PLANE" if arguments.contains("XZ") => plane = [2, 0, 1],
                    "SELECT_PLANE" if arguments.contains("YZ") => plane = [1, 2, 0],
                    "SELECT_PLANE" => plane = [0, 1, 2],
                    "SET_FEED_RATE" => feed = numbers[0] * unit / 60.0,
                    "SET_G5X_OFFSET" => offsets[0] = offset(&numbers[1..]),
                    "SET_G92_OFFSET" => offsets[1] = offset(&numbers),
                    "USE_TOOL_LENGTH_OFFSET" => offsets[2] = offset(&numbers),
                    _ => {}
                }
                continue;
            }
        }
        moves.push(Expected {
            call: call.into(),
            end: std::array::from_fn(|axis| end[axis] + origin(axis)),
            arc,
            rounding_mm: unit * 5e-5 + offsets.iter().map(|offset| offset.1).sum::<f64>(),
            feed_mm_per_s: feed,
        });
    }
    moves
}

fn ours(job: &[u8], tools: Tools) -> Result<Vec<(u32, Move)>, Error> {
    let mut config = Config::default();
    for number in 1..=99 {
        let (length, diameter) = tools.get(number as usize - 1).unwrap_or(&tools[0]);
        let tool = config.stored.tools.entry(number).or_default();
        (tool.length, tool.diameter) = (length * 25.4, diameter * 25.4);
    }
    let (mut reader, mut moves, mut tapping) = (Reader::new(job, config), Vec::new(), false);
    while let Some(command) = reader.next().transpose()? {
        match command.action {
            Action::Tapping(now) => tapping = now,
            // `rs274` pretends that the probe trips at the end, and that the tool backs off.
            Action::Probe { motion, .. } => {
                let back = 0.254 / motion.length();
                let rate = motion.derivative_at(1.0);
                let position = std::array::from_fn(|axis| motion.end[axis] - back * rate[axis]);
                reader.interpreter_mut().set_position(position);
            }
            _ => {}
        }
        let motion = motion_of(&command.action).filter(|_| !tapping);
        moves.extend(motion.map(|motion| (command.line, motion)));
    }
    Ok(moves)
}

fn apart(a: &[f64], b: &[f64]) -> f64 {
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).abs())
        .fold(0.0, f64::max)
}

fn agrees(motion: &Move, expected: &Expected) -> bool {
    let tolerance = TOLERANCE_MM.max(expected.rounding_mm * 1.001);
    let same_shape = match (motion.shape, expected.arc) {
        (Shape::Spline { .. }, _) => return expected.call == "NURBS_FEED",
        (Shape::Arc { centre, sweep, .. }, Some((theirs, turns))) => {
            let begun = (sweep.abs() / TAU - 1e-9).ceil().copysign(sweep);
            apart(&centre, &theirs) <= tolerance && begun == turns
        }
        (Shape::Line, None) => true,
        _ => false,
    };
    let same_feed = match motion.feed {
        Feed::Rapid => expected.call == "STRAIGHT_TRAVERSE",
        _ if expected.call == "STRAIGHT_TRAVERSE" => false,
        // In degrees, or under a change of units, its printed rate is not in millimetres.
        _ if motion.length() == 0.0 => true,
        Feed::PerSecond(feed) => (feed - expected.feed_mm_per_s).abs() < 1e-3,
        Feed::Duration(seconds) => {
            (motion.length() / seconds - expected.feed_mm_per_s).abs() < 1e-3
        }
    };
    same_shape && same_feed && apart(&motion.end, &expected.end) <= tolerance
}

/// Returns the number of moves compared. Only moves of no length may be on one side alone.
fn compare(job: &[u8], tools: Tools, expected: &[Expected]) -> Result<usize, String> {
    let moves = ours(job, tools).map_err(|error| error.to_string())?;
    let mut ours = moves.iter().peekable();
    let mut position = Position::default();
    let is_tiny = |motion: &Move| motion.length() + motion.rotary_length() < 1e-6;
    for expected in expected
        .iter()
        .filter(|expected| expected.call != "RIGID_TAP")
    {
        while ours.next_if(|(_, motion)| is_tiny(motion)).is_some() {}
        if let Some((_, motion)) = ours.next_if(|(_, motion)| agrees(motion, expected)) {
            position = motion.end;
            continue;
        }
        position = ours.peek().map_or(position, |(_, motion)| motion.start);
        let tolerance = TOLERANCE_MM.max(expected.rounding_mm * 1.001);
        if expected.arc.is_some() || apart(&position, &expected.end) > tolerance {
            return Err(format!(
                "rs274 has {expected:?}\nand we have {:?}",
                ours.peek()
            ));
        }
    }
    match ours.find(|(_, motion)| !is_tiny(motion)) {
        Some(extra) => Err(format!("only we have {extra:?}")),
        None => Ok(moves.len()),
    }
}

/// `GCODE_FOLDER` chooses other files.
fn corpus() -> PathBuf {
    let usual = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/corpus/gcode");
    std::env::var_os("GCODE_FOLDER").map_or_else(usual, PathBuf::from)
}

#[test]
#[ignore = "needs rs274 and the corpus"]
fn real_files_give_the_moves_of_rs274() {
    let (mut files, mut moves, mut failures) = (0, 0, 0);
    for entry in fs::read_dir(corpus()).expect("the corpus") {
        let path = entry.unwrap().path();
        // `rs274` insists on an end.
        let job = [fs::read(&path).unwrap(), b"\nM2\n".to_vec()].concat();
        match rs274(&job, SHORT_TOOLS).map(|expected| compare(&job, SHORT_TOOLS, &expected)) {
            Ok(Ok(count)) => (files, moves) = (files + 1, moves + count),
            Ok(Err(why)) => {
                failures += 1;
                println!("{}: {why}", path.display());
            }
            Err(_) => {}
        }
    }
    println!("{files} files and {moves} moves agree");
    assert!(failures == 0 && files >= 25);
}

#[test]
#[ignore = "needs rs274"]
fn random_programs_give_the_moves_of_rs274() {
    let cases = std::env::var("RS274_CASES").map_or(120, |cases| cases.parse().unwrap());
    let (mut programs, mut moves, mut failures) = (0, 0, 0);
    for seed in 0..cases {
        let job = random::program(seed);
        match rs274(job.as_bytes(), TOOLS).map(|expected| compare(job.as_bytes(), TOOLS, &expected))
        {
            Ok(Ok(count)) => (programs, moves) = (programs + 1, moves + count),
            Ok(Err(why)) => {
                failures += 1;
                println!("seed {seed}: {why}\n{job}");
            }
            Err(why) => println!("seed {seed}: rs274 refuses it: {}", why.replace('\n', " ")),
        }
    }
    println!("{programs} of {cases} programs and {moves} moves agree");
    assert!(failures == 0 && programs * 10 >= cases * 9);
}
