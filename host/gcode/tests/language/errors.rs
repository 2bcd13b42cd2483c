//! Refusals, and the limits.

use stepgate_gcode::ErrorKind::*;
use stepgate_gcode::*;

use crate::support::*;

#[test]
fn an_error_shows_file_line_column_text_and_help() {
    let mut reader =
        Reader::new("G21\n(µm) g0 g65 x1\n".as_bytes(), Config::default()).named("a.nc");
    let error = reader.next().unwrap().unwrap_err();
    assert_eq!((error.line(), error.column(), error.text()), (2, 9, "g65"));
    let shown = "a.nc:2:9: G65 is not supported\n  2 | (µm) g0 g65 x1\n    |         ^^^\n  help: ";
    assert!(error.to_string().starts_with(shown), "{error}");
    assert!(reader.next().is_none());
}

#[test]
fn whatever_would_make_the_path_a_guess_is_refused() {
    assert_refusals(&[
        ("G68 X0 Y0 R30", Unsupported, "G68"),
        ("G1.5 X1", Unsupported, "G1.5"),
        ("G50 X0 Z0", Unsupported, "may be its own"),
        ("G0|M123 X5", Unsupported, "may be its own"),
        ("$J=G91 X1 F1", Unsupported, "may move"),
        ("G0 X1e-3", Unsupported, "exponent"),
        ("G28 W0", Unsupported, "G91 G28 Z0"),
        ("G59 P7", Unsupported, "extra coordinate system"),
        ("G41 P1.5", Unsupported, "tool's radius"),
        ("F1 G91 G3 I2 Z-1 L5", Unsupported, "repeat this arc"),
        ("G21|G70", Unsupported, "for inches write G20"),
        ("G21|G71 U1 R0.5", Unsupported, "cycle"),
        ("M106 S255 G1 X1 F1", Unsupported, "may be its own"),
        ("G1 X1 F1 M106 S255", Unsupported, "may be its own"),
        ("G0 @5 ^30", Syntax, "polar"),
        ("# made by a script", BadNumber, "a comment goes in"),
        (
            "#1 = 7|(ABORT, tool #1 is lost)|G0 X1",
            Aborted,
            "tool 7 is lost",
        ),
        ("G0 U1", Unsupported, "no U, V or W"),
        ("G10 L2 P1 R30", Unsupported, "rotated"),
        ("G1 X1", NoFeed, "default_feed"),
        ("G93 G1 X1 F1|X2", NoFeed, "its own F"),
        ("G93 G1 X1 F1|G94 X2", NoFeed, "no feed"),
        (
            "F1 G2 X10 I5.1",
            BadTarget,
            "5.1000 mm at its start and 4.9000",
        ),
        ("F1 G2 X10 R4", ArcRadius, "cannot span"),
        ("F1 G2 R4", BadTarget, "centre is unknown"),
        ("F1 G2 I1|X5", ArcCentre, "write G1"),
        ("F1 G2 X2 I1 R1", UnusedWord, "both"),
        ("F1 G1 X2 R1", UnusedWord, "corner rounding"),
        ("G0 G1 X1", ModalConflict, "G0 and G1"),
        ("M3 M5", ModalConflict, "M3 and M5"),
        ("G92 G1 X1", AxisConflict, "axis words"),
        ("G0 X1 X2", RepeatedWord, "twice"),
        ("G0 X Y1", BadNumber, "X has no number"),
        ("G0 X1.2.3", Syntax, "one number"),
        ("G0 X1+2", Syntax, "brackets"),
        ("#1 = 2 * 3", Syntax, "brackets"),
        ("G0 X[1 + 2", Syntax, "missing bracket"),
        ("G0 X1\0\0Y2", Foreign, "binary"),
        ("F-1", Negative, "F is negative"),
        ("T1.5", NotWhole, "whole"),
    ]);
}

#[test]
fn a_decimal_comma_is_refused_by_name() {
    for line in [
        "G0 X1,5",
        "G0 X,5",
        "G0 X-1,500 Y2",
        "F1,5",
        "#1 = 1,5",
        "G0 X[1,5]",
        "G0 X-,5",
    ] {
        assert_refusals(&[(line, BadNumber, "decimal comma")]);
    }
}

#[test]
fn other_languages_are_named() {
    for (line, name) in [
        ("0 BEGIN PGM PART MM", "Heidenhain"),
        ("12 L X+10 Y+5 R0 FMAX", "Heidenhain"),
        ("%PART G71 *", "Heidenhain"),
        ("%_N_PART_MPF", "Siemens"),
        ("N10 WORKPIECE(,,,\"BOX\",112,0)", "Siemens"),
        ("N20 G2 X1 Y1 CR=5", "Siemens"),
        ("R1=10", "Siemens"),
        ("N30 CYCLE81(10,0,2,-5)", "Siemens"),
        ("T=\"DRILL\"", "Siemens"),
        ("IF [#1 GT 5] GOTO 10", "Fanuc"),
        ("IN;SP1;PU0,0;", "HPGL"),
        ("G04 a comment*", "Gerber"),
        ("<?xml version=\"1.0\"?>", "drawing"),
    ] {
        assert_refusals(&[(line, Foreign, name)]);
    }
}

#[test]
fn nan_infinity_and_huge_numbers_go_no_further() {
    assert_refusals(&[
        ("G0 X[0 / 0]", Expression, "no finite value"),
        ("G0 XSQRT[-1]", Expression, "no finite value"),
        ("#1 = [10 ** 400]", Expression, "no finite value"),
        ("G0 XNAN", BadNumber, "no number"),
        (&format!("G0 X{}", "9".repeat(400)), OutOfRange, "beyond"),
        ("G0 X2000000", OutOfRange, "beyond"),
        ("G91 G0 X600000|X600000", OutOfRange, "beyond"),
        ("F1 G2 I900000000", OutOfRange, "too large"),
        ("G4 P2000000", OutOfRange, "dwell"),
        ("G1 X1 F0.0000001", NoFeed, "too slow"),
    ]);
}

#[test]
fn each_limit_has_its_refusal() {
    let names: String = (0..10_001).map(|n| format!("#<n{n}> = 1|")).collect();
    let wide = format!(";{}", "x".repeat(1 << 19));
    assert_refusals(&[
        (&" ".repeat((1 << 20) + 1), LineTooLong, "longer than"),
        (
            &format!("G0 X{}", "[".repeat(9999)),
            Limit,
            "nested over 64",
        ),
        (
            &format!("G0 X{}1", "#-".repeat(9999)),
            Limit,
            "nested over 64",
        ),
        (&"o1 if [1]|".repeat(1001), Limit, "nested over 1000"),
        ("o1 sub|o1 call|o1 endsub|o1 call", Limit, "nested over 200"),
        (
            &format!("o1 while [1]|{wide}|o1 endwhile"),
            Limit,
            "done nothing",
        ),
        (
            &format!("o1 while [1]|{wide}|M0|o1 endwhile"),
            Limit,
            "10 million",
        ),
        ("o1 repeat [999999999]|M0|o1 endrepeat", Limit, "10 million"),
        (
            &format!("o1 sub{}", format!("|{wide}").repeat(130)),
            Limit,
            "64 MiB",
        ),
        ("F1 G83 Z-100 R0 Q0.000001", Limit, "at once"),
        ("F1 G91 G81 X1 Z-1 R0 L40000", Limit, "at once"),
        (&names, Limit, "named parameters"),
    ]);
}
