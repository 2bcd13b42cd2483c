//! What holds for any input at all.

use fastrand::Rng;
use stepgate_gcode::*;

use crate::random;
use crate::support::motion_of;

/// Checks the promises of [`Reader`]. Returns whether the job was read to its end.
fn keeps_its_promises(bytes: &[u8], config: Config) -> bool {
    let (mut position, laser) = (config.start, config.laser);
    let mut last = None;
    for command in Reader::new(bytes, config).take(20_000) {
        let action = match command {
            Ok(command) => command.action,
            Err(error) => {
                assert!(error.line() > 0 && error.column() > 0 && error.to_string().len() < 2000);
                return false;
            }
        };
        if let Some(motion) = motion_of(&action) {
            assert_eq!(motion.start, position);
            position = motion.end;
            let Bounds { min, max } = motion.bounds();
            assert!(
                min.iter().chain(&max).all(|value| value.abs() <= 1e9),
                "{motion:?}"
            );
            let size = motion.length() + motion.rotary_length();
            assert!(size > 0.0 && size < 1e10, "{motion:?}");
            match motion.feed {
                Feed::Rapid => assert_eq!(motion.beam, Beam::Off),
                Feed::PerSecond(value) | Feed::Duration(value) => {
                    assert!(value > 0.0 && value.is_finite(), "{motion:?}");
                }
            }
            assert!(laser || motion.beam == Beam::Off);
            // The sweep must lead to the end.
            let almost = motion.point_at(1.0 - 1e-12);
            assert!(
                (0..3).all(|i| (almost[i] - position[i]).abs() < 1e-4),
                "{motion:?}"
            );
        }
        last = Some(action);
    }
    last == Some(Action::End)
}

const PIECES: &str = "[ ] ( ) # #< > = * ** / - . , ; % $ \n \r \0 0 1 999999 0.0000001 G0 G2 G3 G5 \
    G5.1 G10 L1 L20 G18 G19 G20 G28 G33.1 G38.2 G40 G41 G42.1 G43.2 G53 G80 G83 G90.1 G91 G92 G93 \
    G95 M2 M6 M70 M72 M73 M98 M99 M744 M746 M117 X Y Z A I J K P Q R L D F S X0 Y0 R0 I0 D9 P2 o2 \
    o4 O2 sub endsub call return if else endif do while endwhile repeat break continue EXISTS[ \
    G4 G54 G70 G71 M17 M106 W0 #5061= (abort,#1) ATAN[ (debug,#1#<) µ \u{a0} \u{feff}";

fn mutant(seed: u64) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let mut lines: Vec<Vec<u8>> = random::program(seed / 8).lines().map(Vec::from).collect();
    let pieces: Vec<_> = PIECES.split(' ').collect();
    for _ in 0..rng.u8(1..5) {
        let [line, other] = [(); 2].map(|()| rng.usize(..lines.len()));
        let at = rng.usize(..=lines[line].len());
        let piece = pieces[rng.usize(..pieces.len())].bytes();
        match rng.u8(..9) {
            0 => lines.swap(line, other),
            1 => lines[line] = lines[other].clone(),
            2 => lines[line].truncate(at),
            3 => lines[line].insert(at, rng.u8(..)),
            4 => lines[line].clear(),
            5 => lines[line].retain(|byte| !byte.is_ascii_digit() || rng.u8(..6) > 0),
            6 => lines[line].extend(piece),
            _ => drop(lines[line].splice(at..at, piece)),
        }
    }
    lines.join(&b'\n')
}

fn try_mutants(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        let bytes = mutant(seed);
        let config = Config {
            laser: seed % 2 == 0,
            strict: seed % 7 == 0,
            default_feed: (seed % 3 == 0).then_some(5.0),
            ..Config::default()
        };
        let survived = std::panic::catch_unwind(|| {
            keeps_its_promises(&bytes, config.clone());
            // Line by line, reading goes on after an error and meets states that a file cannot.
            let mut interpreter = Interpreter::new(config.clone());
            for line in bytes.split(|&byte| byte == b'\n') {
                if interpreter.execute(line).is_err() {
                    let _ = interpreter.jog(line);
                }
                assert!(
                    interpreter
                        .position()
                        .iter()
                        .all(|value| value.abs() <= 1e9)
                );
            }
        });
        assert!(
            survived.is_ok(),
            "seed {seed}:\n{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn random_programs_give_a_continuous_finite_path() {
    let read =
        |&seed: &u64| keeps_its_promises(random::program(seed).as_bytes(), Config::default());
    assert!((0..500).filter(read).count() > 450);
}

#[test]
fn damaged_programs_never_panic() {
    try_mutants(0..1500);
}

#[test]
fn random_bytes_never_panic() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..3000 {
        let bytes: Vec<u8> = (0..rng.usize(..40))
            .map(|_| rng.u8(..) * rng.u8(..2))
            .collect();
        keeps_its_promises(&bytes, Config::default());
        assert!(!decode_text(&bytes).contains('\r'));
    }
}

#[test]
#[ignore = "takes a while; FUZZ_CASES sets how long"]
fn a_longer_fuzz_run() {
    let cases = std::env::var("FUZZ_CASES").map_or(10_000, |cases| cases.parse().unwrap());
    try_mutants(10_000..10_000 + cases);
}

/// Mostly plain moves, among lines that change what they mean or that only look plain.
fn nearly_plain_job(rng: &mut Rng) -> Vec<String> {
    const OTHERS: &str = "G20|G21|G90|G91|G93|G94|G95|M3|M4|M5|S0|G80|G55|G92 X1|G43.1 Z2|G61|G64 P0.1\
        |G41.1 D1|G40|G2 I1|G81 X1 Z-1 R1|G0|G1|G1 A3|M70|M72|M2|%|\
        |o1 if [0]\nX7\no1 endif|o2 repeat [2]\nX3 Y1\nX4\no2 endrepeat|o3 sub\nY5\no3 endsub\no3 call";
    const WORDS: &str = "G0|G1|G01|G00|G1.0|G-0|N10|F600|F1200|S100|S255.5|S0";
    const ODD_WORDS: &str =
        "F0|F-1|F0.0001|S-1|S2000|G1 0|X1 2|X|X1,5|X2000000|F2000000000|Z-0|x1|X1|G0";
    let pick = |rng: &mut Rng, options| random::pick(rng, options).to_owned();
    let mut lines = vec![pick(rng, "G1 F300|F300|M3 S1000 F300|%|")];
    for _ in 0..30 {
        let mut words = Vec::new();
        for letter in ['X', 'Y', 'Z'] {
            let value = f64::from(rng.i16(-3000..3000)) / 1e3;
            words.extend(rng.bool().then(|| format!("{letter}{value}")));
        }
        match rng.u8(..40) {
            0 => words.push(pick(rng, ODD_WORDS)),
            1..6 => words = vec![pick(rng, OTHERS)],
            6..26 => words.insert(0, pick(rng, WORDS)),
            _ => {}
        }
        let line = words.join(&pick(rng, " |"));
        lines.extend(line.split('\n').map(String::from));
    }
    lines
}

/// The reader takes a short way through plain lines. A comment on each sends it the long way.
#[test]
fn plain_lines_mean_the_same_with_a_comment() {
    let mut moves = 0;
    for seed in 0..4000 {
        let mut rng = Rng::with_seed(seed);
        let lines = nearly_plain_job(&mut rng);
        let end = ["\n", "\r\n", "\r"][rng.usize(..3)];
        let config = Config {
            laser: rng.bool(),
            max_s: rng.bool().then_some(1000.0),
            default_feed: rng.bool().then_some(5.0),
            ..Config::default()
        };
        let [plain, commented] = ["", ";"].map(|comment| {
            let text: String = lines.iter().flat_map(|line| [line, comment, end]).collect();
            let mut reader = Reader::new(text.as_bytes(), config.clone());
            let mut items = Vec::new();
            while let Some(item) = reader.next() {
                let item = item.map_err(|error| (error.kind(), error.line()));
                let interpreter = reader.interpreter();
                items.push((item, *interpreter.modal(), interpreter.position()));
            }
            (items, format!("{:?}", reader.warnings()))
        });
        assert_eq!(plain, commented, "seed {seed}: {lines:#?}");
        moves += plain.0.len();
    }
    assert!(moves > 40_000, "{moves}");
}

/// Lines of a raster, among lines that change what they mean or that only look like pixels.
fn nearly_a_raster(rng: &mut Rng) -> String {
    const OTHERS: &str = "G20|G21|G90|G91|G93|G94|M3|M4|M5|G0|G1|G92 X1|G41.1 D1|G40|F900|Y1|X-1|X0 S9|X1 S-1\
        |X1 S2000|X1 S5 F60|X1 S5 S6|G10 X1|G1.5 X1|X1,5|X2000000 S1|X1 S5 (a)|M2|o1 if [0]\nX7 S1\nX8 S2\no1 endif\
        |o2 repeat [2]\nX3 S1\nX4 S2\no2 endrepeat";
    let end = random::pick(rng, "\n|\n|\r\n|\r");
    let mut text = random::pick(rng, "G91 M4 G1 F300\n|G90 M3 G1 F300\n").to_owned();
    let (letter, sign) = (random::pick(rng, "X|Y"), random::pick(rng, "|-"));
    for pixel in 1..60 {
        let (before, gap) = (random::pick(rng, "||G1|G1 |G01 "), random::pick(rng, "| "));
        text += &match rng.u8(..30) {
            0 => random::pick(rng, OTHERS).to_owned(),
            1 => format!("{letter}{sign}{pixel}"),
            _ => format!(
                "{before}{letter}{sign}{pixel}.25{gap}S{}",
                50 * rng.u32(..9)
            ),
        };
        text += end;
    }
    text
}

#[test]
fn a_line_of_pixels_is_the_same_as_its_moves() {
    let mut in_lines = 0;
    for seed in 0..2000 {
        let text = nearly_a_raster(&mut Rng::with_seed(seed));
        let config = Config {
            laser: seed % 8 > 0,
            max_s: Some(1000.0),
            ..Config::default()
        };
        let [single, whole] = [false, true].map(|by_lines| {
            let mut reader = Reader::new(text.as_bytes(), config.clone());
            let (mut items, mut pixels) = (Vec::new(), stepgate_gcode::PixelLine::default());
            while let Some(item) = reader.next() {
                items.push(item.as_ref().cloned().map_err(ToString::to_string));
                if by_lines && item.is_ok_and(|last| reader.read_pixels(&last, &mut pixels)) {
                    in_lines += pixels.pixels.len();
                    items.extend(pixels.moves().map(|(line, motion)| {
                        let action = Action::Move(motion);
                        Ok(stepgate_gcode::Command { line, action })
                    }));
                }
            }
            (
                items,
                *reader.interpreter().modal(),
                format!("{:?}", reader.warnings()),
            )
        });
        assert_eq!(single, whole, "seed {seed}: {text}");
    }
    assert!(in_lines > 20_000, "{in_lines}");
}
