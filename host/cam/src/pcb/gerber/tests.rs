use std::f64::consts::{PI, SQRT_2};

use approx::assert_relative_eq;

use super::read;
use crate::geometry::{Point, Region};

/// The area drawn by `body`, whose coordinates are in tenths of a millimetre.
fn draw(body: &str) -> Region {
    read(&format!("%FSLAX41Y41*%\n%MOMM*%\n{body}\nM02*"))
        .unwrap()
        .image
        .area()
}

#[track_caller]
fn assert_area(body: &str, area: f64) {
    assert_relative_eq!(draw(body).area(), area, max_relative = 2e-3);
}

fn refusal(text: &str) -> String {
    read(text).unwrap_err().cause
}

#[test]
fn standard_apertures_have_their_closed_form_areas() {
    for (template, area) in [
        ("C,4", 4.0 * PI),
        ("C,4X2", 3.0 * PI),
        ("R,2X3", 6.0),
        ("R,4X4X1X2", 14.0),
        ("O,2X5", PI + 6.0),
        ("O,2X2", PI),
        ("P,2X4X30", 2.0),
    ] {
        assert_area(&format!("%ADD10{template}*%D10*X0Y0D03*"), area);
    }
}

#[test]
fn macro_primitives_have_their_closed_form_areas() {
    for (statements, area) in [
        ("0 a comment, with a comma*1,1,$1,5,5", PI),
        ("$3=$1x$2*21,1,$3,1,0,0,30", 6.0),
        ("20,1,1,0,0,3,4,0", 5.0),
        ("22,1,$1,$2,0,0,0", 6.0),
        ("4,1,3,0,0,0,4,3,0,0,0,0", 6.0),
        ("5,1,8,0,0,1.08239X$1,22.5", 8.0 * (SQRT_2 - 1.0)),
        ("1,1,4,0,0*1,0,2,0,0*21,1,1,1,0,0,0", 3.0 * PI + 1.0),
        ("7,0,0,20,18,0.5,45", 19.0 * PI - 2.0),
        ("6,0,0,20,1,1,2,0,0,0", 19.0 * PI + 15.0 * PI),
    ] {
        assert_area(
            &format!("%AMM*{statements}*%%ADD10M,2X3*%D10*X0Y0D03*"),
            area,
        );
    }
}

#[test]
fn a_primitive_turns_about_the_origin_of_its_macro() {
    let area = draw("%AMM*21,1,2,1,5,0,90*%%ADD10M*%D10*X0Y0D03*");
    assert!(area.contains(Point::new(0.0, 5.9)) && !area.contains(Point::new(0.9, 5.0)));
}

#[test]
fn the_hole_of_an_aperture_clears_nothing() {
    assert_area("%ADD10R,10X10*%%ADD11C,4X2*%D10*X0Y0D03*D11*D03*", 100.0);
}

#[test]
fn draws_sweep_their_aperture() {
    assert_area("%ADD10C,2*%D10*X0Y0D02*X100D01*", 20.0 + PI);
    assert_area("%ADD10C,2*%D10*X0Y0D02*X100D01*X0D01*", 20.0 + PI);
    assert_area("%ADD10C,2*%D10*X0Y0D02*D01*", PI);
    assert_area("%ADD10R,1X1*%D10*X0Y0D02*X30Y40D01*", 8.0);
}

#[test]
fn arcs_in_both_quadrant_modes() {
    assert_area(
        "%ADD10C,2*%D10*G75*X100Y0D02*G03X100Y0I-100J0D01*",
        40.0 * PI,
    );
    assert_area(
        "G75*G36*X0Y0D02*G01X100D01*G02X0Y100I-100D01*G01Y0D01*G37*",
        75.0 * PI,
    );
    assert_area(
        "G74*G36*X0Y0D02*G01X100D01*G03X0Y100I100D01*G01Y0D01*G37*",
        25.0 * PI,
    );
}

#[test]
fn regions_add_up_whichever_way_they_run() {
    assert_area(
        "G36*X0Y0D02*X20D01*Y20*X0*Y0*X10Y10D02*Y30D01*X30*Y10*X10*G37*",
        7.0,
    );
}

#[test]
fn a_cut_in_leaves_a_hole() {
    assert_area(
        "G36*X0Y0D02*X30D01*Y30*X0*Y10*X10*Y20*X20*Y10*X0*Y0*G37*",
        8.0,
    );
}

#[test]
fn polarity_applies_in_order() {
    let nested: String = (0..7)
        .map(|i| {
            format!(
                "%LP{}*%%ADD1{i}R,{s}X{s}*%D1{i}*X0Y0D03*",
                ["D", "C"][i % 2],
                s = 7 - i
            )
        })
        .collect();
    assert_area(&nested, 49.0 - 36.0 + 25.0 - 16.0 + 9.0 - 4.0 + 1.0);
}

#[test]
fn blocks_repeat_mirror_turn_and_scale() {
    assert_area("%ADD10R,1X1*%%SRX3Y2I2J2*%D10*X0Y0D03*%SR*%X-50D03*", 7.0);
    let area = draw("%ADD10R,1X1*%%ABD20*%D10*X30Y0D03*%AB*%%LMX*%%LR90*%%LS2*%D20*X0Y0D03*");
    assert_relative_eq!(area.area(), 4.0, epsilon = 1e-6);
    assert!(area.contains(Point::new(0.0, -6.0)));
}

#[test]
fn inches_and_omitted_trailing_zeros() {
    let layer = read("%FSTAX24Y24*MOIN*%%ADD10C,0.1*%G54D10*X015Y-002D03*M02*").unwrap();
    assert!(
        layer
            .image
            .area()
            .bounds()
            .centre()
            .distance(Point::new(38.1, -5.08))
            < 1e-6
    );
}

#[test]
fn every_truncation_is_named() {
    let text = "%FSLAX41Y41*%\n%MOMM*%\n%ADD10C,2*%\nD10*\nX0Y0D02*\nX100D01*\nM02*";
    for end in 0..text.len() - 1 {
        assert!(
            refusal(&text[..end]).contains("truncated"),
            "{}",
            &text[..end]
        );
    }
}

#[test]
fn what_is_missing_or_absurd_is_named() {
    assert!(refusal("%MOMM*%X1Y1D02*M02*").contains("number format"));
    assert!(refusal("%FSLAX41Y41*%X1Y1D02*M02*").contains("unit"));
    for (body, cause) in [
        ("D10*", "D10 is not defined"),
        ("X1Y1D03*", "before an aperture"),
        ("%ADD10NONE,1*%", "`NONE` is not defined"),
        ("X99999999999Y0D02*", "beyond any board"),
        ("%SRX99999Y99999I0J0*%%SR*%", "vertices"),
        ("%MIA1B0*%", "mirrors"),
    ] {
        assert!(
            refusal(&format!("%FSLAX41Y41*%%MOMM*%{body}M02*")).contains(cause),
            "{body}"
        );
    }
}
