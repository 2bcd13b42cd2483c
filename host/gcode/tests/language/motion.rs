//! Moves, offsets and modes, against values worked out from the standard.

use std::f64::consts::{PI, TAU};

use approx::assert_abs_diff_eq;
use stepgate_gcode::*;

use crate::support::*;

#[test]
fn arcs_have_the_length_and_bulge_of_their_closed_forms() {
    for (program, length, halfway) in [
        ("G2 X10 I5", 5.0 * PI, [5.0, 5.0, 0.0]),
        ("G3 X10 R5", 5.0 * PI, [5.0, -5.0, 0.0]),
        ("G2 X6 Y6 R-6", 9.0 * PI, [-4.2426, 10.2426, 0.0]),
        ("G2 I5", 5.0 * TAU, [10.0, 0.0, 0.0]),
        ("G2 I5 Z-3 P3", (15.0 * TAU).hypot(3.0), [10.0, 0.0, -1.5]),
        ("G18 G2 X10 I5", 5.0 * PI, [5.0, 0.0, -5.0]),
        ("G19 G2 Y10 J5", 5.0 * PI, [0.0, 5.0, 5.0]),
        ("G0 X2|G90.1 G3 X-2 I0 J0", TAU, [0.0, 2.0, 0.0]),
        ("G20 G91 G2 X2 I1", 25.4 * PI, [25.4, 25.4, 0.0]),
        // Sums that do not quite return must still make a whole circle.
        ("G91 G0 Y.1|Y.2|G90 G3 Y.3 I1", TAU, [2.0, 0.3, 0.0]),
        ("G91 G0 Y.1|Y.2|G90 G2 Y.3 I1", TAU, [2.0, 0.3, 0.0]),
    ] {
        let arc = *moves(&format!("F60|{program}")).last().unwrap();
        assert_abs_diff_eq!(arc.length(), length, epsilon = 1e-9);
        assert_abs_diff_eq!(arc.point_at(0.5)[..3], halfway[..], epsilon = 1e-4);
    }
}

#[test]
fn splines_join_smoothly_and_a_quadratic_is_a_parabola() {
    let [first, second] = moves("F60 G5 I0 J3 P0 Q-3 X1 Y1|G5 P0 Q-3 X2 Y2")[..] else {
        panic!("two moves");
    };
    let controls = [[0.0, 3.0], [1.0, -2.0]];
    assert_eq!(first.shape, Shape::Spline { controls });
    assert_eq!(first.derivative_at(1.0), second.derivative_at(0.0));

    let parabola = moves("F60 G0 X-2 Y4|G5.1 X2 I2 J-8")[1];
    for fraction in [0.1, 0.5, 0.8] {
        let [x, y, ..] = parabola.point_at(fraction);
        assert_abs_diff_eq!(y, x * x, epsilon = 1e-12);
    }
}

#[test]
fn feeds_are_per_second_or_a_duration() {
    for (program, feed) in [
        ("G1 X1 F600", Feed::PerSecond(10.0)),
        ("G20 G1 X1 F60", Feed::PerSecond(25.4)),
        ("G20 F60|G21 G1 X1", Feed::PerSecond(25.4)),
        ("G20 G1 A90 F600", Feed::PerSecond(10.0)),
        ("G93 G1 X1 A90 F4", Feed::Duration(15.0)),
        ("G95 S1200 G1 X1 F0.5", Feed::PerSecond(10.0)),
    ] {
        assert_eq!(moves(program)[0].feed, feed, "{program}");
    }
    let config = Config {
        default_feed: Some(7.0),
        ..Config::default()
    };
    let cut = motion_of(&actions_with("G1 X1", config)[0]).unwrap();
    assert_eq!(cut.feed, Feed::PerSecond(7.0));
}

#[test]
fn offsets_add_up() {
    assert_paths(&[
        (
            "G10 L2 P9 X5|G59.3 G0 X1|G53 X1|G54 X2",
            ">6,0,0 >1,0,0 >2,0,0",
        ),
        ("G0 X7|G10 L20 P0 X2|X0", ">7,0,0 >5,0,0"),
        (
            "G0 X7|G92 X2|X0|G92.2|X0|G92.3|X0|G92.1|X1",
            ">7,0,0 >5,0,0 >0,0,0 >5,0,0 >1,0,0",
        ),
        ("G52 Y3|G0 Y0", ">0,3,0"),
        ("G10 L1 P2 Z10|T2 M6 G43|G0 Z1|G49 Z1", ">0,0,11 >0,0,1"),
        (
            "G0 Z4|G10 L10 P2 Z1|G43 H2 Z0|G43.2 Z1|Z0",
            ">0,0,4 >0,0,3 >0,0,4",
        ),
        ("G20 G43.1 Z1|G0 Z0", ">0,0,25.4"),
        (
            "G0 X1 Z2|G30.1|X5 Y5|G30 X9|G28",
            ">1,0,2 >5,5,2 >9,5,2 >1,5,2 >0,0,0",
        ),
        ("G0 X1 Z2|G91 G28 Z0", ">1,0,2 >1,0,0"),
        ("#5241 = 3|G55|G0 X0 Y#5220", ">3,2,0"),
    ]);
}

#[test]
fn a_line_runs_in_the_standard_order_however_it_is_written() {
    let all = actions("M0 G1 X1 G4 P2 M8 M3 M6 T3 S500 F60 M49 (MSG, hello)");
    let kinds: Vec<_> = all.iter().map(|action| format!("{action:?}")).collect();
    let order = "Message(\"hello\") Pause(Tool(3)) Spindle Coolant Overrides(false) Dwell Move \
                 Pause(Program) Spindle Coolant Overrides(true) End";
    assert_eq!(kinds.len(), order.split(' ').count());
    for (kind, start) in kinds.iter().zip(order.split(' ')) {
        assert!(kind.starts_with(start), "{kinds:?}");
    }
}

#[test]
fn path_modes_outputs_and_pauses_come_through() {
    let cuts = moves("F60 G1 X1|G61 X2|G61.1 X3|G20 G64 P0.5 X4|G9 X5|G64 X6");
    let blends: Vec<_> = cuts.iter().map(|cut| cut.blend).collect();
    use Blend::*;
    let expected = [
        Within(None),
        ExactPath,
        ExactStop,
        Within(Some(12.7)),
        ExactStop,
        Within(None),
    ];
    assert_eq!(blends, expected);
    let output = |index, on| Action::Output { index, on };
    let coolant = |mist, flood| Action::Coolant { mist, flood };
    assert_eq!(
        actions("M62 P1|M63 P1|M64 P0|M65 P7|M7|M8|M9|M1|M60|M2|G0 X1"),
        [
            output(1, true),
            output(1, false),
            output(0, true),
            output(7, false),
            coolant(true, false),
            coolant(true, true),
            coolant(false, false),
            Action::Pause(Pause::Optional),
            Action::Pause(Pause::Pallet),
            Action::End,
        ]
    );
}

#[test]
fn the_tool_rounds_outside_corners_and_stops_short_at_inside_ones() {
    assert_paths(&[
        (
            "F60 G0 Y-9|G41.1 D4|G1 Y0|Y20|X20|Z-1|Y30|G40|X30",
            ">0,-9,0 --2,0,0 --2,20,0 )0,22,0 -18,22,0 -18,22,-1 -18,30,-1 -30,30,-1",
        ),
        (
            "F60 G10 L1 P1 R1|G42 D1 G1 X10|G3 Y10 J5|G2 Y20 J5|G40 G0 X20",
            "-10,-1,0 )10,11,0 )10,19,0 >20,20,0",
        ),
    ]);
    use ErrorKind::Compensation;
    assert_refusals(&[
        ("F1 G41.1 D4 G1 X1", Compensation, "too short"),
        (
            "F1 G41.1 D4 G1 X9|G3 Y2 J1",
            Compensation,
            "inside this arc",
        ),
        ("F1 G41.1 D4 G1 X9|Y3|X0", Compensation, "gouge"),
        (
            "F1 G41.1 D4 G1 X9|G40|G2 I1",
            Compensation,
            "must be straight",
        ),
        ("F1 G41.1 D4 G1 X9|G28", Compensation, "G40 first"),
    ]);
}

#[test]
fn a_compensated_tool_stops_short_of_a_cusp_whose_sides_overlap() {
    // The arc leaves 0.02 radians past the way back, so the nearer crossing is beyond the tip.
    let path = moves("F60 G41.1 D1|G1 X10|X20|G2 X15.101 Y4.899 I0.1 J4.999");
    let [x, y, ..] = path[1].end;
    approx::assert_abs_diff_eq!(y, 0.5, epsilon = 1e-9);
    approx::assert_abs_diff_eq!((x - 20.1).hypot(y - 4.999), 5.5, epsilon = 1e-4);
    assert!(x < 20.0, "{x}");
}

#[test]
fn a_tool_keeps_its_length_across_a_change_of_units() {
    assert_paths(&[("G43.1 Z2|G20|G0 Z1|G53 Z1", ">0,0,27.4 >0,0,25.4")]);
}
