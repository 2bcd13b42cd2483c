//! What real files get away with, and what strict reading says to it.

use stepgate_gcode::*;

use crate::support::*;

#[test]
fn each_liberty_earns_one_warning_and_strict_reading_refuses_it() {
    use WarningKind::*;
    for (program, kind, path) in [
        ("G2 X2 I1 K0|X4 I1 K0", UnusedWord, ")2,0,0 )4,0,0"),
        ("$H|?|~|$32=1|%wait|G0 X1", ControllerLine, ">1,0,0"),
        ("G1 X1 I S0|X2 I", BareLetter, "-1,0,0 -2,0,0"),
        ("G0 X1 Y1|G28 X", BareLetter, ">1,1,0 >0,1,0"),
        ("G0 X1 F0|G1 X2", ZeroFeedOnRapid, ">1,0,0 -2,0,0"),
        ("M11|G0 X1 M10|Y1 M10", VendorCode, ">1,0,0 >1,1,0"),
        ("G0|M92 X80 Y80|M117 Layer 1, go!|M67 E0 Q5", VendorCode, ""),
        ("G15 G69 G50 G0 X1", HarmlessCode, ">1,0,0"),
        ("G40.1 G71|G20|G70 G0 X1", HarmlessCode, ">25.4,0,0"),
        ("M17 G0 X1|M117 G0 X2", VendorCode, ">1,0,0"),
        ("G90 G90 G0 X1 X1", Repeated, ">1,0,0"),
        (
            "(tool (6 mm) flat) G0 X1|(sad :( ) X2|X3 (open|// X4",
            Comment,
            ">1,0,0 >2,0,0 >3,0,0",
        ),
        ("X1", ImpliedMotion, ">1,0,0"),
        (
            "G1 Z1|G81 Z0 R1|G80|Z5",
            ImpliedMotion,
            "-0,0,1 -0,0,0 >0,0,1 -0,0,5",
        ),
        ("G0 X1|G0 G91 G28 X0", Dialect, ">1,0,0 >0,0,0"),
        ("G1|G4 X2|G4 S1|G4", Dialect, ""),
        ("G2 X10 R4.99", RoundedArc, ")10,0,0"),
    ] {
        let program = format!("F60|{program}|M2");
        let (actions, warnings) = read(&program, Config::default());
        assert_eq!(sketch(&actions.unwrap()), path, "{program}");
        let kinds: Vec<_> = warnings.iter().map(|warning| warning.kind).collect();
        assert_eq!(kinds, [kind], "{program}");
        assert!(read(&program, strict()).0.is_err(), "{program}");
    }
    assert_eq!(read("G0 X1", Config::default()).1[0].kind, NoEnd);
    assert!(read("G0 X1", strict()).0.is_err());
    assert_eq!(
        actions_with("%|O1|G0 G17 G40 G49 G80 G90|G43 H1|%", strict()),
        [Action::End]
    );
}

fn strict() -> Config {
    Config {
        strict: true,
        ..Config::default()
    }
}

#[test]
fn a_vendor_code_cannot_change_the_power() {
    let all = actions_with("M3 S10 F60|M106 S255|M42 P4 S255|G1 X1", laser());
    assert_eq!(motion_of(&all[0]).unwrap().beam, Beam::Constant(10.0));
}

#[test]
fn how_a_file_was_saved_does_not_matter() {
    let text = "(Größe)\nG21 G1 X1.5 Y-2 F600\n#<Depth> = 2\nG2 X3.5 I1 Z#<Depth>\nM2\n";
    let expected = interpret(text, Config::default()).unwrap();
    let marked = format!("\u{feff}{text}");
    let latin_1 = |text: &str| text.chars().map(|c| c as u8).collect::<Vec<_>>();
    let forms: [Vec<u8>; 9] = [
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into(),
        latin_1(&text.replace(' ', "\u{a0}")),
        text.replace(' ', "\u{a0}").into(),
        text.replace(' ', "\t").to_lowercase().into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', "\r\n").into(),
        text.replace("M2\n", "M2\x1a").into(),
    ];
    for bytes in forms {
        assert_eq!(interpret(&bytes, strict()).unwrap(), expected);
    }
}

#[test]
fn a_dwell_given_as_f_leaves_the_feed_alone() {
    let all = actions("G1 F600|G4 F2|X1");
    assert!(matches!(all[0], Action::Dwell { seconds: 2.0, .. }));
    assert_eq!(motion_of(&all[1]).unwrap().feed, Feed::PerSecond(10.0));
}

#[test]
fn moves_after_the_end_are_not_dropped_in_silence() {
    let warnings = |program| {
        let warnings = read(program, strict()).1;
        warnings.iter().map(Warning::to_string).collect::<Vec<_>>()
    };
    for joined in ["G0 X1|M5|M30|G21|G0 X2|M30", "%|G0 X1|%|%|G0 X2|%"] {
        assert_eq!(
            warnings(joined),
            ["line 3: the job ends here, so the moves from line 5 on are not run"]
        );
    }
    for whole in [
        "G0 X1|M30|M5 (X1)|%",
        "M98 P2|M30|O2|G0 X1|M99",
        "o1 if [1]|M2|o1 endif|G0 X1|M2",
    ] {
        assert_eq!(warnings(whole), [""; 0], "{whole}");
    }
}

#[test]
fn a_laser_that_is_switched_on_without_power_earns_a_warning() {
    let warnings = read("M3 F60|G1 X1|M2", laser()).1;
    assert_eq!(
        (warnings[0].kind, warnings[0].line),
        (WarningKind::LaserNeverOn, 2)
    );
    assert_eq!(read("M4 S0 F60|G1 X1|X2 S5|M2", laser()).1, []);
}
