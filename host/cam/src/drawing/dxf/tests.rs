use crate::Error;
use crate::drawing::{Drawing, ReadOptions};
use crate::geometry::{Path, Point};
use approx::assert_relative_eq;
use std::f64::consts::PI;

/// A file from codes and values that spaces separate.
fn dxf(sections: &str, entities: &str) -> String {
    let words = format!("{sections} 0 SECTION 2 ENTITIES {entities} 0 ENDSEC 0 EOF");
    words
        .split_whitespace()
        .map(|word| format!("{word}\r\n"))
        .collect()
}

fn read(sections: &str, entities: &str) -> crate::Result<Drawing> {
    Drawing::read(dxf(sections, entities).as_bytes(), &ReadOptions::default())
}

#[track_caller]
fn assert_bounds(drawing: &Drawing, [min, max]: [[f64; 2]; 2]) {
    let bounds = drawing.bounds();
    assert!(
        bounds.min.distance(min.into()) < 0.01 && bounds.max.distance(max.into()) < 0.01,
        "{bounds:?}"
    );
}

#[test]
fn curves_have_their_closed_form_length_and_place() {
    let quarter_circle = "0 SPLINE 71 2 40 0 40 0 40 0 40 1 40 1 40 1 41 1 41 0.70710678 41 1 10 10 20 0 10 10 20 10 10 0 20 10";
    let slot = "0 POLYLINE 70 1 0 VERTEX 10 0 20 0 0 VERTEX 10 20 20 0 42 1 0 VERTEX 10 20 20 10 0 VERTEX 10 0 20 10 42 1 0 SEQEND";
    for (entity, length, bounds) in [
        (
            "0 CIRCLE 10 5 20 5 40 10",
            20.0 * PI,
            [[-5.0, -5.0], [15.0, 15.0]],
        ),
        (
            "0 ARC 10 0 20 0 40 10 50 270 51 90",
            10.0 * PI,
            [[0.0, -10.0], [10.0, 10.0]],
        ),
        (
            "0 ARC 10 5 20 0 40 10 50 0 51 90 230 -1",
            5.0 * PI,
            [[-15.0, 0.0], [-5.0, 10.0]],
        ),
        (
            "0 ELLIPSE 10 0 20 0 11 0 21 10 40 0.5 41 0 42 3.14159265",
            24.2211,
            [[-5.0, -10.0], [0.0, 10.0]],
        ),
        (
            "0 LWPOLYLINE 70 0 10 0 20 0 42 -1 10 10 20 0",
            5.0 * PI,
            [[0.0, 0.0], [10.0, 5.0]],
        ),
        (slot, 40.0 + 10.0 * PI, [[-5.0, 0.0], [25.0, 10.0]]),
        (quarter_circle, 5.0 * PI, [[0.0, 0.0], [10.0, 10.0]]),
        (
            &quarter_circle.replace("71 2 ", ""),
            5.0 * PI,
            [[0.0, 0.0], [10.0, 10.0]],
        ),
        (
            "0 SPLINE 71 3 11 0 21 0 11 3 21 4 11 9 21 12",
            15.0,
            [[0.0, 0.0], [9.0, 12.0]],
        ),
    ] {
        let drawing = read("", entity).unwrap();
        assert_relative_eq!(
            drawing.paths().map(Path::length).sum::<f64>(),
            length,
            epsilon = 0.015
        );
        assert_bounds(&drawing, bounds);
    }
}

#[test]
fn blocks_are_placed_in_the_drawings_unit_and_inherit_the_layer() {
    let sections = "0 SECTION 2 HEADER 9 $INSUNITS 70 1 0 ENDSEC
        0 SECTION 2 TABLES 0 LAYER 2 Cut 62 1 0 ENDSEC
        0 SECTION 2 BLOCKS 0 BLOCK 2 Tick 10 1 20 1 0 LINE 8 0 10 1 20 1 11 2 21 1 0 ENDBLK
        0 BLOCK 2 Pair 0 INSERT 2 TICK 41 2 71 2 45 3 0 ENDBLK 0 ENDSEC";
    let mut drawing = read(sections, "0 INSERT 8 Cut 2 Pair 10 10 20 0 50 90").unwrap();
    assert_bounds(&drawing, [[7.0 * 25.4, 0.0], [254.0, 50.8]]);
    drawing.keep(&["red".into()]).unwrap();
    assert_eq!((drawing.paths().count(), drawing.notes().len()), (2, 0));
}

#[test]
fn a_hatch_is_an_area_with_its_hole() {
    let hatch = "0 HATCH 10 0 20 0 70 1 91 2 92 2 72 0 73 1 93 4 10 0 20 0 10 10 20 0 10 10 20 10 10 0 20 10 97 0
                 92 0 93 1 72 2 10 5 20 5 40 2 50 0 51 360 73 0 97 0 75 0 98 1 10 99 20 99";
    assert_relative_eq!(
        read("", hatch).unwrap().region().area(),
        100.0 - 4.0 * PI,
        epsilon = 0.05
    );
}

#[test]
fn text_has_its_height_and_alignment() {
    let centred = read("", "0 TEXT 10 0 20 0 11 50 21 20 40 10 72 1 73 2 1 HOH")
        .unwrap()
        .bounds();
    assert!(
        centred.centre().distance(Point::new(50.0, 20.0)) < 0.05,
        "{centred:?}"
    );
    let two_lines = read("", r"0 MTEXT 10 0 20 0 40 6 71 1 1 {\fArial|b0;H}\PH").unwrap();
    assert_eq!(two_lines.paths().count(), 2);
    assert_relative_eq!(two_lines.bounds().min.y, -16.0, epsilon = 0.01);
    assert_eq!(
        super::text::special_characters(r"%%c5%%p1 \U+00E9"),
        "Ø5±1 é"
    );
}

#[test]
fn what_is_left_out_is_named() {
    let layers = "0 SECTION 2 TABLES 0 LAYER 2 Off 62 -3 0 ENDSEC";
    let entities = "0 LINE 11 1 0 DIMENSION 8 Sizes 0 3DSOLID 0 POINT 0 CIRCLE 8 Off 40 1 0 INSERT 2 Gone 0 SPLINE 71 3 10 0 20 0";
    let notes = read(layers, entities).unwrap().notes().join("\n");
    for words in [
        r#"DIMENSION on layer "Sizes""#,
        "3DSOLID",
        "POINT",
        "switched off",
        "block is missing",
        "damaged",
        "no unit",
    ] {
        assert!(notes.contains(words), "{words} in {notes}");
    }
}

#[test]
fn damage_and_endless_blocks_are_refused() {
    let whole = dxf("", "0 LINE 10 0 20 0 11 5 21 5");
    let cut_short = Drawing::read(
        &whole.as_bytes()[..whole.len() - 20],
        &ReadOptions::default(),
    );
    assert!(cut_short.unwrap_err().to_string().contains("cut short"));
    assert!(
        read("", "0 LINE 10 nan")
            .unwrap_err()
            .to_string()
            .contains("line 8")
    );
    let blocks =
        "0 SECTION 2 BLOCKS 0 BLOCK 2 A 0 INSERT 2 A 0 ENDBLK 0 BLOCK 2 B 0 ENDBLK 0 ENDSEC";
    for insert in ["0 INSERT 2 A", "0 INSERT 2 B 70 30000 71 30000"] {
        assert!(matches!(read(blocks, insert), Err(Error::TooLarge(_))));
    }
}

#[test]
fn no_change_of_one_value_causes_a_panic() {
    let entities = "0 ARC 10 0 20 0 40 10 50 270 51 90 0 ELLIPSE 11 0 21 10 40 0.5 42 3 0 LWPOLYLINE 70 1 10 0 20 0 42 -1 10 10 20 0
        0 SPLINE 71 1 40 0 40 0 40 1 40 1 41 1 10 1 20 0 10 5 20 5 0 SPLINE 70 1 11 0 21 0 11 3 21 4 11 9 21 1
        0 HATCH 92 0 72 3 10 5 11 2 40 0.5 51 90 72 1 11 4 75 0 0 SOLID 10 0 11 1 22 1";
    let words: Vec<&str> = entities.split_whitespace().collect();
    for index in 0..words.len() {
        for value in ["0", "-1", "1e300", "-1e300", "1e-300", "92"] {
            let mut changed = words.clone();
            changed[index] = value;
            if let Ok(mut drawing) = read("", &changed.join(" ")) {
                assert!(drawing.region().area().is_finite());
            }
        }
    }
}

#[test]
fn paper_space_counts_only_when_the_model_is_empty() {
    let sheet = "0 LINE 67 1 11 50 21 50";
    assert_bounds(&read("", sheet).unwrap(), [[0.0, 0.0], [50.0, 50.0]]);
    let both = read("", &format!("{sheet} 0 LINE 11 5 21 5")).unwrap();
    assert_bounds(&both, [[0.0, 0.0], [5.0, 5.0]]);
    assert!(both.notes().join("\n").contains("paper space"));
}

#[test]
fn a_unit_that_makes_the_drawing_huge_is_questioned() {
    let metres = "0 SECTION 2 HEADER 9 $INSUNITS 70 6 0 ENDSEC";
    assert!(read(metres, "0 LINE 11 0.2").unwrap().notes().is_empty());
    assert!(read(metres, "0 LINE 11 200").unwrap().notes()[0].contains("200.0 m long"));
}

/// A block with a line of 100 and a solid of 100 x 10, and a clip of it with this boundary.
fn clipped(insert: &str, boundary: &str, to_block: &str) -> Drawing {
    let matrices = format!("{to_block} 0 0 1 0  1 0 0 0  0 1 0 0  0 0 1 0");
    let matrices: String = matrices
        .split_whitespace()
        .map(|n| format!("40 {n} "))
        .collect();
    let sections = format!(
        "0 SECTION 2 BLOCKS 0 BLOCK 2 A 0 LINE 11 100 0 SOLID 10 0 20 2 11 100 21 2 12 0 22 12 13 100 23 12 0 ENDBLK
         0 BLOCK 2 B 0 INSERT 2 A 0 ENDBLK 0 ENDSEC
         0 SECTION 2 OBJECTS 0 DICTIONARY 5 a1 3 ACAD_FILTER 360 A2 0 DICTIONARY 5 A2 3 SPATIAL 350 A3
         0 SPATIAL_FILTER 5 A3 {boundary} {matrices} 0 ENDSEC"
    );
    read(&sections, &format!("0 INSERT 360 A1 {insert}")).unwrap()
}

#[test]
fn a_clipped_block_shows_only_what_is_inside_its_boundary() {
    const SAME: &str = "1 0 0 0  0 1 0 0";
    let window = "10 -1 20 -5 10 30 20 5 71 1";
    let mut plain = clipped("2 A", window, SAME);
    assert_bounds(&plain, [[0.0, 0.0], [30.0, 5.0]]);
    assert_relative_eq!(plain.region().area(), 90.0, epsilon = 1e-3);
    // The boundary moves with the block, and holds for blocks inside it.
    let turned = clipped("2 B 10 50 50 90 41 2 42 2", window, SAME);
    assert_bounds(&turned, [[40.0, 0.0], [50.0, 60.0]]);
    // It was drawn while the block stood at X200.
    let triangle = "10 210 20 -1 10 230 20 -1 10 210 20 1 71 1";
    let moved = clipped("2 A", triangle, "1 0 0 -200  0 1 0 0");
    assert_bounds(&moved, [[10.0, 0.0], [20.0, 0.0]]);
    let switched_off = clipped("2 A", &window.replace("71 1", "71 0"), SAME);
    assert_bounds(&switched_off, [[0.0, 0.0], [100.0, 12.0]]);
}

#[test]
fn a_hatch_follows_its_style_of_islands() {
    let square =
        |r: u8| format!("92 2 10 -{r} 20 -{r} 10 {r} 20 -{r} 10 {r} 20 {r} 10 -{r} 20 {r} ");
    for (style, area) in [(0, 24.0), (1, 20.0), (2, 36.0)] {
        let hatch = format!("0 HATCH 70 1 {} 75 {style}", [3, 2, 1].map(square).concat());
        assert_relative_eq!(
            read("", &hatch).unwrap().region().area(),
            area,
            epsilon = 1e-4
        );
    }
}

#[test]
fn what_is_marked_otherwise_than_it_is_shown_is_named() {
    let tables =
        "0 SECTION 2 HEADER 9 $INSUNITS 70 4 0 ENDSEC 0 SECTION 2 TABLES 0 LTYPE 2 Fold 49 2 49 -1
                  0 LAYER 2 Folds 6 FOLD 0 LAYER 2 Guides 290 0 0 ENDSEC";
    for (entity, words) in [
        ("0 LINE 8 Folds 11 5", "dashed"),
        ("0 LINE 8 Guides 11 5", "not to be plotted"),
        ("0 LINE 30 0 11 5 31 2", "in Z"),
        ("0 LWPOLYLINE 10 0 20 0 41 2 10 5 20 0", "wide"),
        (
            "0 POLYLINE 0 VERTEX 10 0 40 1 0 VERTEX 10 5 0 SEQEND",
            "wide",
        ),
        ("0 LWPOLYLINE 90 3 10 0 20 0 10 5 20 0", "number of corners"),
        ("0 ARC 40 5 50 30 51 30", "whole circle"),
        ("0 LINE 11 5 0 VERTEX 10 9", "VERTEX"),
        ("0 LINE 11 5 0 WIPEOUT", "what it hides"),
        ("0 LINE 11 5 0 ATTDEF", "ATTDEF"),
        ("0 LINE 11 5 0 ENDSEC 0 EOF 0 SECTION", "follow"),
    ] {
        let notes = read(tables, entity).unwrap().notes();
        assert!(
            notes.len() == 1 && notes[0].contains(words),
            "{entity}: {notes:?}"
        );
    }
}

#[test]
fn a_binary_file_is_read_with_codes_of_either_width() {
    let pairs: [(u16, &[u8]); 12] = [
        (0, b"SECTION\0"),
        (2, b"ENTITIES\0"),
        (0, b"CIRCLE\0"),
        (62, &1i16.to_le_bytes()),
        (310, &[3, 0, 10, 0]),
        (1071, &7i32.to_le_bytes()),
        (290, &[1]),
        (10, &5f64.to_le_bytes()),
        (20, &(-2f64).to_le_bytes()),
        (40, &2.5f64.to_le_bytes()),
        (0, b"ENDSEC\0"),
        (0, b"EOF\0"),
    ];
    for wide in [false, true] {
        let mut bytes = b"AutoCAD Binary DXF\r\n\x1a\0".to_vec();
        for (code, value) in pairs {
            match code.to_le_bytes() {
                both if wide => bytes.extend(both),
                [low, 0] => bytes.push(low),
                [low, high] => bytes.extend([255, low, high]),
            }
            bytes.extend(value);
        }
        let read = |length: usize| Drawing::read(&bytes[..length], &ReadOptions::default());
        let mut drawing = read(bytes.len()).unwrap();
        drawing.keep(&["red".into()]).unwrap();
        assert_bounds(&drawing, [[2.5, -4.5], [7.5, 0.5]]);
        assert!((0..bytes.len()).all(|length| read(length).is_err()));
    }
}
