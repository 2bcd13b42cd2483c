use approx::assert_relative_eq;

use super::*;

const PADS: [Point; 3] = [
    Point::new(12.7, 2.54),
    Point::new(25.4, 2.54),
    Point::new(25.4, -5.08),
];

fn settle(text: &str, overrule: &str, pads: &[Point]) -> Result<Drilling, String> {
    let evidence = Evidence::new(
        pads.iter().copied(),
        Bounds::of(pads.iter().copied()),
        Point::default(),
    );
    let overrule = overrule.parse().unwrap_or_default();
    DrillFile::parse(text)
        .and_then(|file| file.settle(overrule, &evidence))
        .map_err(|fault| fault.cause)
}

fn file(header: &str, body: &str) -> String {
    format!("M48 {header} % T1 {body} M30")
        .replace(' ', "\n")
        .replace('~', " ")
}

#[track_caller]
fn assert_on_pads(drilling: &Drilling) {
    assert_eq!(drilling.holes.len(), PADS.len());
    for (hole, pad) in drilling.holes.iter().zip(PADS) {
        assert!(hole.path.start().distance(pad) < 1e-9, "{hole:?}");
        assert_relative_eq!(hole.diameter, 1.016);
    }
}

#[test]
fn every_stated_format_gives_the_same_holes() {
    for (header, body) in [
        ("METRIC T1C1.016", "X12.7Y2.54 X25.4 Y-5.08"),
        (
            ";FILE_FORMAT=4:3 METRIC,LZ T1F00S00C1.016",
            "X00127Y000254 X00254 Y-000508",
        ),
        ("METRIC,TZ,000.000 T01C1.016", "X12700Y2540 X25400 Y-5080"),
        ("METRIC,000.00 T01C1.016", "X01270Y00254 X+02540 Y-00508"),
        ("INCH,LZ,00.0000 T1C.04", "X005Y001 X01 Y-002"),
        (
            ";FORMAT={2:4/~absolute~/~inch~/~suppress~leading~zeros} FMAT,2 T1C0.04",
            "X5000Y1000 X10000 Y-2000",
        ),
        ("M72 ICI,ON T1C0.04", "X.5Y.1 X.5 Y-.3"),
        ("METRIC T1C1.016", "G93X10.Y0. X2.7Y2.54 R1X12.7 Y-5.08"),
    ] {
        let drilling = settle(&file(header, body), "", &[]).unwrap();
        assert_on_pads(&drilling);
        assert_eq!(drilling.guess, None);
    }
}

#[test]
fn an_open_format_is_settled_by_pads_or_by_the_user_or_refused() {
    for (header, body, format) in [
        ("M72 T1C0.04", "X50000Y10000 X100000 Y-20000", "2:5,TZ"),
        ("METRIC,LZ T1C1.016", "X00127Y000254 X00254 Y-000508", "4:3"),
        ("T1C0.04", "X.5Y.1 X1. Y-.2", "inch"),
    ] {
        let text = file(header, body);
        let by_pads = settle(&text, "", &PADS).unwrap();
        assert_on_pads(&by_pads);
        assert!(by_pads.guess.unwrap().contains("3 of 3"));
        assert_on_pads(&settle(&text, format, &[]).unwrap());
        assert!(settle(&text, "", &[]).err().unwrap().contains("ambiguous"));
    }
}

#[test]
fn a_header_that_the_board_contradicts_is_refused_with_the_fix() {
    let text = file("METRIC,LZ,000.000 T1C1.016", "X12700Y2540 X25400 Y-5080");
    assert!(
        settle(&text, "", &PADS)
            .err()
            .unwrap()
            .contains("--drill-format mm,3:3,TZ")
    );
}

#[test]
fn another_origin_is_refused_with_the_offset() {
    let pads: Vec<Point> = (0..8)
        .map(|i| Point::new(f64::from(i * i), f64::from(i)))
        .collect();
    let body: String = pads
        .iter()
        .map(|pad| format!("X{:.1}Y{:.1} ", pad.x + 100.0, pad.y - 7.0))
        .collect();
    assert!(
        settle(&file("METRIC T1C1.", &body), "", &pads)
            .err()
            .unwrap()
            .contains("--drill-offset=-100.000,7.000")
    );
}

#[test]
fn slots_are_drilled_or_routed() {
    let body = "X1.Y1.G85X4.Y5. G00X0.Y0. M15 G01X3. G03X3.Y2.A1. M16 G05 X9.Y9.";
    let holes = settle(&file("METRIC T1C1.", body), "", &[]).unwrap().holes;
    let lengths: Vec<f64> = holes.iter().map(|hole| hole.path.length()).collect();
    assert_relative_eq!(
        lengths[..],
        [5.0, 3.0 + std::f64::consts::PI, 0.0][..],
        epsilon = 0.01
    );
    assert_relative_eq!(holes[1].path.bounds().max.x, 4.0, epsilon = 0.01);
}

#[test]
fn every_truncation_is_named() {
    let text = file("METRIC,TZ,000.000 T1C1.016", "X12700Y2540 X25400 Y-5080");
    for end in 0..text.len() {
        assert!(
            settle(&text[..end], "", &[])
                .err()
                .unwrap()
                .contains("truncated"),
            "{}",
            &text[..end]
        );
    }
}

#[test]
fn a_tool_without_a_size_is_named() {
    assert!(
        settle(&file("METRIC T2C1.", "X1.Y1."), "", &[])
            .err()
            .unwrap()
            .contains("no diameter for tool T1")
    );
}

#[test]
fn one_short_number_tells_the_zero_conventions_apart() {
    let pads = [[27.813, 26.8224], [33.2486, 26.8224], [27.813, 32.258]].map(Point::from);
    let body = "X01095Y01056 X01309Y01056 X01095Y0127";
    let drilling = settle(&file("T1C.015", body), "", &pads).unwrap();
    assert_eq!(drilling.reading.to_string(), "inch,2:4,LZ");
    assert!(drilling.holes[2].path.start().distance(pads[2]) < 1e-9);
}
