//! The front end: the checker against the planner, and the lines that segments carry.

use fastrand::Rng;
use stepgate_gcode::{Command, Interpreter, PulseMode};
use stepgate_motion::{Checker, Config, LaserConfig, Planner, ScannerConfig, StageMode, Start};
use stepgate_protocol::design::{Laser, Pulses, Scanner};

use crate::support::mill;

fn machine(random: &mut Rng) -> Config {
    let mut config = mill();
    let kind = random.u8(..8);
    if kind > 0 {
        let mut laser = LaserConfig::default();
        laser.mode = [PulseMode::Continuous, PulseMode::Synchronised][random.usize(..2)];
        laser.shutter_delay = (random.u8(..6) == 0).then_some(1e-3);
        config.laser = Some(laser);
        let pulses = Pulses {
            width_clocks: 10,
            gap_clocks: 38,
        };
        config.design.laser = Some(Laser {
            pulses: (random.u8(..6) > 0).then_some(pulses),
            pwm_hz: Some(20_000),
            ..Laser::default()
        });
    }
    if kind > 2 {
        let mut scanner = ScannerConfig::new(16.0, 5000.0, 2e6);
        scanner.skywriting = random.bool();
        scanner.stage = match kind {
            3 => StageMode::Synchronous,
            4 | 5 => StageMode::StepAndScan { overlap: 1.0 },
            _ => StageMode::ScannerOnly,
        };
        let conveyor = (kind == 7).then_some([1000, 0]);
        scanner.conveyor_velocity = conveyor.map_or([0.0; 2], |_| [50.0, 0.0]);
        config.design.scanner = Some(Scanner {
            conveyor,
            ..Scanner::default()
        });
        config.scanner = Some(scanner);
    }
    config
}

/// Commands that are numbered in turn, of which some machines refuse many.
fn job(random: &mut Rng) -> Vec<Command> {
    const WORDS: [&str; 26] = [
        "M740 P1",
        "M740 P2",
        "M740 P0",
        "M741 P0.0000001",
        "M742 P3000000",
        "M742 P20000",
        "M743 P33",
        "M743 P4",
        "M744 P1 Q0.5 R300",
        "M744 P2 Q9 R5000",
        "M744 P0",
        "M745 P1 Q30",
        "M747 P1 Q0.0001",
        "M747 P2 Q50",
        "M749 P1",
        "M746 P3",
        "M748 P3",
        "M8",
        "M9",
        "M0",
        "G4 P0.001",
        "G4 P9999999",
        "G91 G0 A1",
        "G91 G38.3 Z-0.1",
        "G91 G38.3 X1",
        "M49",
    ];
    let mut interpreter = Interpreter::new(stepgate_gcode::Config {
        laser: true,
        ..Default::default()
    });
    let mut commands = interpreter.execute("M3 S500 F30000").unwrap();
    for _ in 0..25 {
        let [x, y] = [(); 2].map(|()| random.i32(-100..=100) as f32 / 10.0);
        let text = match random.u8(..6) {
            0 | 1 => WORDS[random.usize(..WORDS.len())].to_owned(),
            2 => format!("G90 G0 X{x} Y{y}"),
            _ => format!("G90 G1 X{x} Y{y}"),
        };
        commands.extend(interpreter.execute(text).unwrap_or_default());
    }
    commands.extend(interpreter.execute("M2").unwrap());
    for (command, serial) in commands.iter_mut().zip(1..) {
        command.line = serial;
    }
    commands
}

#[test]
fn the_checker_refuses_what_the_planner_does_and_lines_never_go_back() {
    let (mut taken, mut refused) = (0, 0);
    for seed in 0..200 {
        let random = &mut Rng::with_seed(seed);
        let config = machine(random);
        let mut checker = Checker::new(&config, &Start::default()).unwrap();
        let mut planner = Planner::new(&config, &Start::default()).unwrap();
        let mut line = 0;
        for command in job(random) {
            let verdict = checker.check(&command);
            assert_eq!(verdict, planner.push(&command), "seed {seed}");
            *if verdict.is_ok() {
                &mut taken
            } else {
                &mut refused
            } += 1;
            while let Some(segment) = planner.pull() {
                assert!((line..=command.line).contains(&segment.line), "seed {seed}");
                line = segment.line;
            }
        }
    }
    assert!(taken > 2000 && refused > 500, "{taken} and {refused}");
}

#[test]
fn a_mark_that_waits_for_a_later_field_holds_the_line_back() {
    let mut config = mill();
    let mut scanner = ScannerConfig::new(16.0, 5000.0, 2e6);
    scanner.stage = StageMode::StepAndScan { overlap: 0.0 };
    (config.scanner, config.laser) = (Some(scanner), Some(LaserConfig::default()));
    config.design.scanner = Some(Scanner::default());
    config.design.laser = Some(Laser::default());
    let reading = stepgate_gcode::Config {
        laser: true,
        ..Default::default()
    };
    // The left field comes first, so line 5 is marked before line 3.
    let job = "M3 S500 F30000\nG0 X30\nG1 X31\nG0 X1\nG1 X2\nM2";
    let mut planner = Planner::new(&config, &Start::default()).unwrap();
    for command in stepgate_gcode::interpret(job, reading).unwrap() {
        planner.push(&command).unwrap();
    }
    let marks = std::iter::from_fn(|| planner.pull()).filter(|segment| segment.laser.restart);
    assert_eq!(Vec::from_iter(marks.map(|segment| segment.line)), [3, 3]);
}
