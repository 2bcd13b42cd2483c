//! One line at a time, as behind a grbl sender.

use stepgate_gcode::*;

use crate::support::*;

fn after(lines: &str) -> Interpreter {
    let mut interpreter = Interpreter::new(laser());
    for line in lines.split('|') {
        interpreter.execute(line).unwrap();
    }
    interpreter
}

#[test]
fn a_refused_line_changes_nothing_and_has_grbls_number() {
    let mut interpreter = after("G0 X1|#1 = 4");
    let modes = "G0 G54 G17 G21 G90 G94 M5 M9 T0 F0 S0";
    for (line, code) in [
        ("#1 = 5 #500 = 1 G20 G91 G55 M3 S9 M8 T2 G1 X5", 22),
        ("G10 L2 P1 X5 E1", 20),
        ("G999", 20),
        ("o1 while [1]", 20),
        ("M98 P1", 20),
        ("G0 X", 2),
        ("=", 1),
        ("G0 G1", 21),
        ("X1 X2", 25),
        ("G10 L2 P12 X0", 29),
        ("F1 G2 X9 I1", 33),
        ("F1 G2 X9 R1", 34),
        ("F1 G2 X9", 35),
    ] {
        assert_eq!(
            interpreter.execute(line).unwrap_err().kind().grbl_code(),
            code,
            "{line}"
        );
        assert_eq!(interpreter.modal().words(), modes);
        assert_eq!(interpreter.stored(), &Stored::default());
        assert_eq!(
            (interpreter.position()[0], interpreter.parameter(1)),
            (1.0, 4.0)
        );
    }
    assert_eq!(interpreter.execute("Y1\r\n").unwrap().len(), 1);
}

#[test]
fn the_end_of_a_program_and_a_reset_restore_their_modes() {
    let mut interpreter =
        after("G10 L2 P2 X3|G55 G18 G20 G91 M4 S2.5 M7 M8 T2 F10 G38.3 Z-1|G92 Y1");
    let words = "G38.3 G55 G18 G20 G91 G94 M4 M7 M8 T2 F254 S2.5";
    assert_eq!(interpreter.modal().words(), words);
    assert_eq!(interpreter.work_offset()[..2], [3.0, -25.4]);
    interpreter.execute("M2").unwrap();
    assert_eq!(
        interpreter.modal().words(),
        "G1 G54 G17 G20 G90 G94 M5 M9 T2 F254 S2.5"
    );
    assert_eq!(interpreter.execute("X1").unwrap().len(), 1);
    interpreter.reset();
    assert_eq!(interpreter.modal(), &Modal::default());
    assert_eq!(
        (
            interpreter.work_offset(),
            interpreter.stored().systems[1][0]
        ),
        ([0.0; 6], 3.0)
    );
}

#[test]
fn a_jog_moves_in_the_dark_and_changes_no_mode() {
    let mut interpreter = after("G92 X-5|M3 S100 G1 F60");
    let before = *interpreter.modal();
    let jog = interpreter.jog("G91 G20 X1 F60").unwrap().unwrap();
    assert_eq!(
        (jog.end[0], jog.feed, jog.beam),
        (25.4, Feed::PerSecond(25.4), Beam::Off)
    );
    assert_eq!(interpreter.jog("X0 F60").unwrap().unwrap().end[0], 5.0);
    assert_eq!(interpreter.jog("G53 X5 F60").unwrap(), None);
    for (words, code) in [("X1", 22), ("G1 X1 F1", 16), ("X1 F1 S5", 16), ("F1", 16)] {
        assert_eq!(
            interpreter.jog(words).unwrap_err().kind().grbl_code(),
            code,
            "{words}"
        );
    }
    assert_eq!(
        (interpreter.modal(), interpreter.position()[0]),
        (&before, 5.0)
    );
}

#[test]
fn a_probes_result_is_known_to_the_next_line() {
    let job = "G10 L2 P1 Z1\nG38.2 Z-10 F60\nG0 X#5063 Y#5070\nM2";
    assert_eq!(sketch(&actions(job)), "-0,0,-9 >-10,1,-9");

    let mut reader = Reader::new(job.as_bytes(), Config::default());
    assert!(matches!(
        reader.next().unwrap().unwrap().action,
        Action::Probe { .. }
    ));
    let position = [0.0, 0.0, -2.5, 0.0, 0.0, 0.0];
    reader.interpreter_mut().report_probe(ProbeResult {
        position,
        tripped: true,
    });
    let next = motion_of(&reader.next().unwrap().unwrap().action).unwrap();
    assert_eq!(
        (next.start, &next.end[..3]),
        (position, &[-3.5, 1.0, -2.5][..])
    );
}

#[test]
fn offsets_tools_and_some_parameters_outlive_a_job() {
    let stored = after("G10 L2 P1 X1|G10 L1 P3 Z2|#100 = 9 #500 = 3")
        .stored()
        .clone();
    let config = Config {
        stored,
        ..Config::default()
    };
    assert_eq!(
        sketch(&actions_with("G43 H3 G0 X#100 Y#500 Z0", config)),
        ">1,3,2"
    );
}
