use stepgate_gcode::{Command, Config, interpret};

use super::{recognises, translate};

fn translated(program: &str, block_delete: bool) -> anyhow::Result<(Vec<Command>, Vec<String>)> {
    let mut gcode = Vec::new();
    let warnings = translate("a.h", program.as_bytes(), block_delete, &mut gcode)?;
    Ok((interpret(gcode, Config::default())?, warnings))
}

/// Each block beside the G-code that means the same.
#[track_caller]
fn assert_same(pairs: &[(&str, &str)]) {
    let (program, gcode): (Vec<_>, Vec<_>) = pairs.iter().copied().unzip();
    let program = program.join("\r\n");
    assert!(recognises(program.as_bytes()));
    let expected = interpret(gcode.join("\n"), Config::default()).unwrap();
    assert_eq!(translated(&program, true).unwrap(), (expected, Vec::new()));
}

#[test]
fn a_program_gives_the_commands_of_its_gcode_on_the_same_lines() {
    assert_same(&[
        ("0 BEGIN PGM PART MM", ""),
        ("1 BLK FORM 0.1 Z X+0 Y+0 Z-20", ""),
        ("2 ; L X+99 is a comment ~", ""),
        ("    that goes on", ""),
        ("3 * - ROUGHING", ""),
        ("4 TOOL CALL 5 Z S8000 F900 DL+0", "T5 M6 S8000"),
        ("5 CYCL DEF 32.0 TOLERANCE", ""),
        ("6 CYCL DEF 32.1 T0.05", "G64 P0.05"),
        ("7 L X+10 Y-5,5 R0 FMAX M13", "G0 X10 Y-5.5 M3"),
        ("8 l z-1 f300 ; down", "G1 Z-1 F300"),
        ("9 L IX+2 Y+0 F MAX", "G0 X12 Y0"),
        ("10 L IX-2 R F M", "G1 X10"),
        ("/11 L IX+50", ""),
        ("12 CC X+0 IY+0", ""),
        ("13 C X+0 Y+10 DR+ F AUTO", "G3 X0 Y10 I-10 J0 F900"),
        ("14 C DR-", "G2 X0 Y10 I0 J-10"),
        ("15 CR X+10 Y+0 R-10 DR+", "G3 X10 Y0 R-10"),
        ("16 CYCL DEF 9.0 DWELL TIME", ""),
        ("17 CYCL DEF 9.1 DWELL 1.5", "G4 P1.5"),
        ("18 L Z+5 M5 M9", "G1 Z5"),
        ("19 STOP", "M5 M0"),
        ("20 END PGM PART MM", "M2"),
    ]);
    assert_same(&[
        ("BEGIN PGM 7 INCH", "G20"),
        ("L X+2 F100 M30", "G1 X2 F10 M2"),
    ]);
    assert_same(&[("L X1 F15000", "G1 X1 F15000")]);
}

#[test]
fn what_is_left_out_is_named_once() {
    let (_, warnings) = translated("L X1 RL F9 M126\nL X2 RR M126\nL Z0 FMAX M91", false).unwrap();
    assert_eq!(warnings.len(), 3, "{warnings:?}");
    for (warning, part) in warnings.iter().zip(["radius", "line 1: M126", "line 3"]) {
        assert!(warning.contains(part), "{warning}");
    }
}

#[test]
fn what_would_change_the_time_is_refused_with_its_line() {
    for (block, cause) in [
        ("CYCL DEF 200 DRILLING ~", "`CYCL DEF 200"),
        ("CALL LBL 1 REP 25", "`CALL LBL"),
        ("RND R5", "`RND"),
        ("L X+Q5", "`X+Q5`"),
        ("L X1e3", "`X1E3`"),
        ("L XNAN", "`XNAN`"),
        ("L Xé", "`X"),
        ("L X1 IX2", "X twice"),
        ("L X1 FU0.2", "`FU0.2`"),
        ("M140 MB MAX", "`MB`"),
        ("L X1 F AUTO", "TOOL CALL"),
        ("C X1 DR+", "no CC"),
        ("CR X1 DR+", "radius"),
        ("CC X0 Z0", "in XY"),
    ] {
        let error = translated(&format!("BEGIN PGM A MM\n{block}"), false).unwrap_err();
        let error = error.to_string();
        assert!(
            error.starts_with("a.h:2: ") && error.contains(cause),
            "{error}"
        );
    }
}

#[test]
fn gcode_is_not_taken_for_it() {
    for gcode in [
        "",
        "; L X1\nG1 X1",
        "(BEGIN PGM)",
        "%\nL X1",
        "L 2 G10 P1 X0",
    ] {
        assert!(!recognises(gcode.as_bytes()), "{gcode}");
    }
}
