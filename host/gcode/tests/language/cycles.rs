//! Canned cycles.

use stepgate_gcode::*;

use crate::support::*;

#[test]
fn each_cycle_makes_its_moves() {
    let down = ">0,0,9 >5,0,9 >5,0,2";
    for (cycle, rest) in [
        ("G81", "-5,0,-2 >5,0,9"),
        ("G99 G82 P1", "-5,0,-2 >5,0,2"),
        ("G83 Q2", "-5,0,0 >5,0,2 >5,0,0.254 -5,0,-2 >5,0,9"),
        ("G73 Q3", "-5,0,-1 >5,0,-0.746 -5,0,-2 >5,0,9"),
        ("G84", "-5,0,-2 -5,0,9"),
        ("G85", "-5,0,-2 -5,0,2 >5,0,9"),
        ("G86 P1", "-5,0,-2 >5,0,9"),
        ("G89 P1", "-5,0,-2 -5,0,9"),
    ] {
        let program = format!("F60 M3 S9 G98 G0 Z9|{cycle} X5 Z-2 R2");
        assert_paths(&[(&program, &format!("{down} {rest}"))]);
    }
}

#[test]
fn the_incremental_example_of_the_standard_drills_three_holes() {
    assert_paths(&[(
        "F60 G0 X1 Y2 Z3|G91 G81 G98 X4 Y5 Z-0.6 R1.8 L3",
        ">1,2,3 >1,2,4.8 >5,7,4.8 -5,7,4.2 >5,7,4.8 >9,12,4.8 -9,12,4.2 >9,12,4.8 \
         >13,17,4.8 -13,17,4.2 >13,17,4.8",
    )]);
}

#[test]
fn a_tap_reverses_at_the_bottom_with_the_overrides_locked() {
    let all = actions("M3 S600|G33.1 Z-5 K0.5");
    let spindle = |rotation| Action::Spindle {
        rotation,
        speed: 600.0,
    };
    assert_eq!(all[1..3], [Action::Tapping(true), Action::Overrides(false)]);
    assert_eq!(motion_of(&all[3]).unwrap().feed, Feed::PerSecond(5.0));
    assert_eq!(all[4], spindle(Rotation::Anticlockwise));
    assert_eq!(all[6], spindle(Rotation::Clockwise));
    assert_eq!(sketch(&all), "-0,0,-5 -0,0,0");
}

#[test]
fn an_incomplete_cycle_is_refused() {
    use ErrorKind::*;
    assert_refusals(&[
        ("F1 G81 X1 Z-1", MissingWord, "as R"),
        ("F1 G83 Z-1 R1", MissingWord, "as Q"),
        ("F1 G81 Z1 R0", BadTarget, "below"),
        ("F1 G84 Z-1 R1", MissingWord, "M3"),
        ("F1 G81 Z-1 R1 A5", BadTarget, "rotary"),
        ("G93 F1 G81 Z-1 R1", ModalConflict, "G93"),
    ]);
}
