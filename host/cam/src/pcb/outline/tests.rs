use std::f64::consts::PI;

use approx::assert_relative_eq;

use crate::pcb::tests::{gerber, milled};
use crate::pcb::{Board, File, Import, Role, Step};

const PADS: &str = "X10000Y10000D03*X20000Y12000D03*X15000Y5000D03*";
const MORE_PADS: &str = "X45000Y10000D03*X55000Y12000D03*";

/// A line through points in millimetres.
fn line(points: &[[f64; 2]]) -> String {
    let word = |(index, [x, y]): (usize, &[f64; 2])| {
        format!(
            "X{:.0}Y{:.0}D0{}*",
            x * 1e3,
            y * 1e3,
            if index == 0 { 2 } else { 1 }
        )
    };
    points.iter().enumerate().map(word).collect()
}

fn rectangle([left, low]: [f64; 2], [right, high]: [f64; 2]) -> String {
    line(&[
        [left, low],
        [right, low],
        [right, high],
        [left, high],
        [left, low],
    ])
}

fn edge() -> String {
    rectangle([0.0, 0.0], [30.0, 20.0])
}

/// A layer that starts with a pen of 0.1 mm.
fn layer(name: &str, body: &str) -> File {
    gerber(name, &format!("%ADD11C,0.1*%D11*{body}"))
}

/// Asserts the board's area, how many loops are cut, and one part of each warning.
#[track_caller]
fn assert_cut(layers: &[(&str, String)], pads: &str, area: f64, paths: usize, warnings: &[&str]) {
    let mut files: Vec<File> = layers
        .iter()
        .map(|(name, body)| layer(name, body))
        .collect();
    files.push(gerber("a.gtl", pads));
    let board = Board::read(&files, &Import::default()).unwrap();
    let plan = board.plan(&milled(&[Step::Outline])).unwrap();
    let said = [board.warnings(), &plan.warnings].concat();
    assert_relative_eq!(plan.faces[0].substrate.area(), area, epsilon = 0.07);
    assert_eq!(plan.faces[0].operations[0].paths().count(), paths);
    let as_expected = said
        .iter()
        .zip(warnings)
        .all(|(said, part)| said.contains(part));
    assert!(as_expected && said.len() == warnings.len(), "{said:#?}");
}

#[track_caller]
fn assert_with_edge(more: &str, area: f64, paths: usize, warnings: &[&str]) {
    assert_cut(&[("a.gko", edge() + more)], PADS, area, paths, warnings);
}

#[test]
fn careless_pieces_make_one_board() {
    let pieces = [
        line(&[[30.0, 20.0], [30.0, 0.0]]),
        line(&[[0.0, 0.0], [30.0, 0.0], [30.0, 20.0]]),
        line(&[[0.0, 0.1], [0.0, 20.0], [29.9, 20.0]]),
        line(&[[30.0, 0.0], [35.0, 0.0]]),
        rectangle([2.0, 2.0], [4.0, 4.0]),
        rectangle([40.0, 0.0], [41.0, 1.0]),
        rectangle([-50.0, -50.0], [50.0, 50.0]),
    ];
    let warnings = [
        "frame",
        "drawing",
        "close no loop are not cut: at X32.50 Y0.00",
    ];
    assert_cut(&[("a.gko", pieces.concat())], PADS, 596.0, 2, &warnings);
}

#[test]
fn lines_that_overshoot_a_corner_do_not_enlarge_the_board() {
    let edge = line(&[
        [0.0, 0.0],
        [30.0, 0.0],
        [30.0, 20.0],
        [0.2, 20.0],
        [0.2, -0.1],
    ]);
    let board = Board::read(&[layer("a.gko", &edge)], &Import::default()).unwrap();
    assert_relative_eq!(board.bounds().size().y, 20.0, epsilon = 1e-6);
}

#[test]
fn an_open_outline_is_no_board() {
    let open = line(&[
        [0.0, 1.0],
        [0.0, 20.0],
        [30.0, 20.0],
        [30.0, 0.0],
        [0.0, 0.0],
    ]);
    let outline = layer("a.gko", &(open + &rectangle([2.0, 2.0], [7.0, 7.0])));
    for copper in [PADS, "X1000Y1000D02*X9000D01*"] {
        let board = Board::read(
            &[outline.clone(), gerber("a.gtl", copper)],
            &Import::default(),
        )
        .unwrap();
        assert!(board.outline.is_none() && board.warnings()[0].contains("no closed loop"));
    }
}

#[test]
fn milling_layers_are_cut_and_other_outlines_are_named() {
    let window = rectangle([2.0, 14.0], [8.0, 18.0]);
    for (name, body) in [
        ("a.gml", window.clone()),
        ("a.MIL", edge() + &window),
        ("a-Slots.gbr", window.clone()),
    ] {
        assert_cut(&[("a.gko", edge()), (name, body)], PADS, 576.0, 2, &[]);
    }
    let mechanical = [("a.gko", edge()), ("a.gm1", edge() + &window)];
    assert_cut(&mechanical, PADS, 600.0, 1, &["a.gm1 draws more"]);
    assert_cut(&[("a.gko", edge()), ("a.gm1", edge())], PADS, 600.0, 1, &[]);
    let keep_out = [("a.gko", window.clone()), ("a.gm1", edge())];
    assert_cut(&keep_out, PADS, 600.0, 1, &["a.gko draws more"]);
    let unknown = [("a.gko", edge()), ("a.gm2", window.clone())];
    assert_cut(&unknown, PADS, 600.0, 1, &["a.gm2 may add"]);

    let import = Import {
        roles: ["gko", "gm2"]
            .map(|name| (name.into(), Role::Outline))
            .into(),
        ..Import::default()
    };
    let board = Board::read(&unknown.map(|(name, body)| layer(name, &body)), &import).unwrap();
    assert_relative_eq!(board.substrate().area(), 576.0, epsilon = 1e-3);
}

#[test]
fn flashes_are_cut_outs_unless_they_are_dots_of_the_pen() {
    assert_with_edge(
        "%ADD12C,3*%D12*X4000Y16000D03*X4000D03*",
        600.0 - 2.25 * PI,
        2,
        &[],
    );
    assert_with_edge(
        "%ADD12C,3*%D12*X4000Y16000D02*D01*",
        600.0 - 2.25 * PI,
        2,
        &[],
    );
    assert_with_edge("%ADD12R,3X2*%D12*X4000Y16000D03*X5000D03*", 592.0, 2, &[]);
    assert_with_edge("%ADD12C,4*%D12*X0Y10000D03*", 600.0 - 2.0 * PI, 1, &[]);
    assert_with_edge("X0Y0D03*", 600.0, 1, &[]);
    assert_with_edge("X5000Y5000D03*", 600.0, 1, &["narrower than the tool"]);
    let round = [("a.gko", "%ADD12C,30*%D12*X15000Y9000D03*".into())];
    assert_cut(&round, PADS, 225.0 * PI, 1, &[]);
}

#[test]
fn a_wide_line_is_a_slot() {
    let slot = |pen: &str, from, to| format!("%ADD12{pen}*%D12*{}", line(&[from, to]));
    assert_with_edge(&slot("C,2", [5.0, 16.0], [25.0, 16.0]), 560.0 - PI, 2, &[]);
    assert_with_edge(
        &slot("C,0.8", [5.0, 16.0], [25.0, 16.0]),
        584.0 - 0.16 * PI,
        2,
        &[],
    );
    assert_with_edge(
        &slot("C,2", [0.0, 16.0], [10.0, 16.0]),
        580.0 - PI / 2.0,
        1,
        &[],
    );
    let notch = slot("C,0.6", [0.0, 16.0], [10.0, 16.0]);
    assert_with_edge(&notch, 594.0 - 0.045 * PI, 1, &["notches and gaps"]);
    assert_with_edge(
        &slot("C,0.2", [5.0, 16.0], [25.0, 16.0]),
        600.0,
        1,
        &["inside the board"],
    );
}

#[test]
fn every_board_of_a_panel_is_cut_out_or_named() {
    let pads = format!("{PADS}{MORE_PADS}");
    let second = |left| rectangle([left, 0.0], [left + 30.0, 20.0]);
    let panel = |more: String| [("a.gko", edge() + &more)];
    assert_with_edge(&second(35.0), 1200.0, 2, &["without pads"]);
    assert_cut(
        &panel(second(30.0)),
        &pads,
        1200.0,
        1,
        &["two boards share or a score line, are not cut: at X30.00 Y10.00"],
    );
    assert_cut(
        &panel(second(30.5)),
        &pads,
        1200.0,
        1,
        &["gaps between boards"],
    );
    let framed = panel(second(35.0) + &rectangle([-5.0, -5.0], [70.0, 25.0]));
    for pads in [pads.clone(), pads + "X-3000Y-3000D03*"] {
        assert_cut(&framed, &pads, 1200.0, 2, &["frame round the boards"]);
    }
    assert_cut(&framed, "", 2250.0 - 1200.0, 3, &["not for a frame"]);
}

#[test]
fn a_filled_board_keeps_its_cut_outs() {
    let window = rectangle([2.0, 14.0], [8.0, 18.0]);
    let cleared = format!("G36*{}G37*%LPC*%G36*{window}G37*", edge());
    assert_cut(&[("a.gko", cleared)], PADS, 576.0, 2, &[]);
    let inner = [
        [0.0, 14.0],
        [2.0, 14.0],
        [2.0, 18.0],
        [8.0, 18.0],
        [8.0, 14.0],
        [2.0, 14.0],
        [0.0, 14.0],
    ];
    let outer = [[0.0, 0.0], [30.0, 0.0], [30.0, 20.0], [0.0, 20.0]];
    let cut_in = line(&[&outer[..], &inner, &outer[..1]].concat());
    assert_cut(
        &[("a.gko", format!("G36*{cut_in}G37*"))],
        PADS,
        576.0,
        2,
        &[],
    );
    assert_with_edge(
        &format!("%LPC*%G36*{window}G37*"),
        600.0,
        1,
        &["clear polarity"],
    );
}
