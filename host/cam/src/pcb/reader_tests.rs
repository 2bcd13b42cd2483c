//! Whatever the files hold is used, named in a warning, or refused.

use super::tests::{files, gerber};
use super::*;
use crate::geometry::{Bounds, Point};

pub(super) fn drill(name: &str, header: &str, body: &str) -> File {
    let text = format!("M48 {header} % T1 {body} M30").replace(' ', "\n");
    File {
        name: name.into(),
        bytes: text.into(),
    }
}

/// The warnings, or else the refusal.
fn said(files: &[File]) -> String {
    Board::read(files, &Import::default()).map_or_else(
        |error| format!("refused: {error}"),
        |board| board.warnings().join("\n"),
    )
}

#[test]
fn the_example_raises_no_doubt() {
    assert_eq!(said(&files()), "");
}

#[test]
fn what_a_gerber_layer_leaves_in_doubt_is_named() {
    for (body, doubt) in [
        ("X0Y0D03*M02*X9000Y0D03*", "what follows is left out"),
        ("X0Y0D02*X2000Y0I1000J0D01*", "no G02 or G03"),
        ("G75*X0Y0D02*G02X4000Y0I1000J0D01*", "do not fit its centre"),
        ("G74*X0Y0D02*G02X4000Y0I2000J0D01*", "do not fit its centre"),
        ("X0Y0D03*G70*X100D03*", "two units"),
        ("%IJACBC*%X0Y0D03*", "IJ"),
        ("%AMM*1,2,1,0,0*%%ADD11M*%X0Y0D03*", "exposure"),
        (
            "%AMM*21,1,1,1,0,0,0,5*%%ADD11M*%X0Y0D03*",
            "too many values",
        ),
        (
            "%AMM*1,1,1,0,0*%%ADD11M*%D11*X0Y0D02*X900D01*",
            "convex hull",
        ),
        ("%ADD11C,-1*%X0Y0D03*", "negative size"),
        (
            "X0Y0D03X900Y0D03*",
            "refused: a.gtl:1: `X0Y0D03X900Y0D03` has X twice",
        ),
        ("%SRX2Y2I1,5J2*%X0Y0D03*", "refused"),
    ] {
        let said = said(&[gerber("a.gtl", body)]);
        assert!(said.contains(doubt), "{body}: {said}");
    }
    assert!(said(&[gerber("a.gtp", "%IPNEG*%X0Y0D03*")]).contains("negative"));
    let twice = [
        gerber("a.gtl", "X0Y0D03*"),
        gerber("b-F_Cu.gbr", "X0Y0D03*"),
    ];
    assert!(said(&twice).contains("b-F_Cu.gbr looks like the top-copper layer too"));
}

#[test]
fn a_comment_without_its_end_swallows_no_command() {
    let layer = gerber("a.gtl", "X0Y0D03*\nG04 pads\nX5000Y0D03*\n");
    let board = Board::read(&[layer], &Import::default()).unwrap();
    assert_eq!(
        board.layer(Role::Copper(Side::Top)).unwrap().shapes.len(),
        2
    );
}

#[test]
fn what_a_drill_file_leaves_in_doubt_is_named() {
    for (header, body, doubt) in [
        ("METRIC T1C1.", "X1.Y1. M30 X2.Y2.", "holes that follow"),
        ("METRIC T1C1.", "X1.Y1.Z-.3", "depth"),
        ("METRIC T1C1. T1C2.", "X1.Y1.", "second diameter"),
        ("METRIC T1C1.", "G00X0.Y0. M15 G01X3. M16 X9.Y9.", "G05"),
        ("METRIC T1C1.", "X1.Y1. X1.1Y1. X1.1Y1.1", "overlap"),
        ("METRIC T1C1.", "X1.Y1.Q2", "refused: a.drl:6: Q2"),
        ("METRIC T1C1.", "X1.Y1.X2.Y2.", "two places"),
        ("INCH,LZ,00.0000 T1C.04", "X00010000Y00010000", "8 digits"),
        ("INCH,LZ T1C.04", "X01000000Y01000000", "ambiguous"),
    ] {
        let said = said(&[drill("a.drl", header, body)]);
        assert!(said.contains(doubt), "{body}: {said}");
    }
    let bare = File {
        name: "holes.txt".into(),
        bytes: b"X1000Y1000\nX2000Y1000\n".into(),
    };
    assert!(said(&[bare, gerber("a.gtl", "X0Y0D03*")]).contains("holes.txt may add"));
}

#[test]
fn the_length_of_its_numbers_gives_an_inch_file_its_format() {
    for (zeros, body) in [
        ("LZ", "X00010000Y00010000 X00020000Y00015000"),
        ("TZ", "X00010000Y00010000 X00020000Y00015000"),
        ("LZ", "X0001Y0001 X0002Y00015001"),
        ("LZ", "X0100000Y0100000 X0200000Y0150000"),
        ("LZ", "X01Y01 X02Y015"),
    ] {
        let file = drill("a.drl", &format!("INCH,{zeros} T1C0.04"), body);
        let board = Board::read(&[file], &Import::default()).unwrap();
        let span = Bounds::of(board.drills.all().map(|hole| hole.path.start())).size();
        assert!(
            span.distance(Point::new(25.4, 12.7)) < 0.01,
            "{body}: {span:?}"
        );
    }
}

#[test]
fn a_gerber_drill_layer_adds_the_holes_that_excellon_lacks() {
    let body =
        "%TF.FileFunction,NonPlated,1,2,NPTH*%X1000Y1000D03*X5000D03*%ADD11R,1X2*%D11*X9000D03*";
    let files = [
        drill("a.drl", "METRIC T1C1.", "X1.Y1."),
        gerber("b.gbr", body),
    ];
    assert_eq!(
        Board::read(&files, &Import::default())
            .unwrap()
            .hole_count(),
        2
    );
    assert!(said(&files).contains("neither round holes nor slots are not made: at X9.00 Y1.00"));
}
