//! Styles, paints, clips, masks and patterns, against areas and places worked out by hand.

use super::tests::{PAGE, read, svg};
use crate::drawing::Drawing;
use approx::{assert_abs_diff_eq, assert_relative_eq};

fn page(body: &str) -> Drawing {
    read(&svg(PAGE, body)).unwrap_or_else(|error| panic!("{body}: {error}"))
}

#[track_caller]
fn assert_area(body: &str, area: f64) {
    let found = page(body).region().area();
    assert!((found - area).abs() < 0.1, "{body}: {found}, not {area}");
}

#[test]
fn selectors_pick_what_they_pick_in_a_browser() {
    // Each has an area of its own power of two, so the sum tells which are left.
    let shapes = r#"<g class="a b"><rect id="one" width="1" height="1"/><path d="M0 2h2v1h-2z" data-k="x-y z"/>
        <rect y="4" width="4" height="1" class="c"/><g><rect y="6" width="8" height="1"/></g></g>
        <rect y="8" width="16" height="1"/>"#;
    for (selector, hidden) in [
        ("rect:last-child", 24),
        ("g rect:only-child", 8),
        (".a > rect", 5),
        (".a.b > :nth-child(2n)", 10),
        (".a > :nth-child(-n + 2)", 3),
        (".a > :nth-last-child(3)", 2),
        (".a > rect:last-of-type", 4),
        ("rect:nth-of-type(even)", 4),
        ("#one + *", 2),
        ("#one ~ rect", 4),
        ("g > rect:not(.c, #one)", 8),
        (":is(path, .c)", 6),
        ("[data-k^='x'], :root > rect", 18),
        ("[data-k~=z]", 2),
        ("[data-k$=y], rect:hover", 0),
    ] {
        let mut drawing = page(&format!(
            "<style>/* c */ {selector} {{ display: none }}</style>{shapes}"
        ));
        let area = drawing.region().area();
        assert_eq!(area.round(), f64::from(31 - hidden), "{selector}");
    }
}

#[test]
fn the_cascade_goes_by_importance_then_specificity_then_order() {
    for (sheet, attributes, is_black) in [
        ("rect{fill:#000}", r#"fill="white""#, true),
        ("#r{fill:#fff} .k{fill:#000}", "", false),
        (".k{fill:#fff} .k{FILL:BLACK}", "", true),
        ("#r{fill:#000}", r#"style="fill:#fff""#, false),
        ("rect{fill:#fff !important}", r#"style="fill:#000""#, false),
        (
            "rect{fill:#fff!important} #r{fill:#000!important}",
            "",
            true,
        ),
        ("@media screen{rect{fill:#fff}}", "", false),
        ("rect{fill:#fff} @media print{rect{fill:#000}}", "", false),
        (
            ":root{--paper:var(--x, #fff)} rect{fill:var(--paper)}",
            "",
            false,
        ),
        ("rect{fill:#fff; fill:nonsense}", "", false),
    ] {
        let body = format!(
            r#"<style>{sheet}</style><path d="M0 0h10v10H0z"/><rect id="r" class="k" width="5" height="10" {attributes}/>"#
        );
        assert_area(&body, if is_black { 100.0 } else { 50.0 });
    }
}

#[test]
fn css_moves_and_sizes_an_object() {
    // The rectangle is X 10 to 50 and Y 20 to 30, counted from the top.
    for (style, expected) in [
        ("transform:translate(30px,40px)", [40.0, 60.0, 80.0, 70.0]),
        (
            "transform:translateX(10%) scale(50%, 2)",
            [15.0, 40.0, 35.0, 60.0],
        ),
        ("transform:translateY(0.25in)", [10.0, 44.0, 50.0, 54.0]),
        (
            "transform:rotate(0.25turn);transform-origin:center",
            [70.0, 10.0, 80.0, 50.0],
        ),
        (
            "transform:rotate(90deg);transform-box:fill-box;transform-origin:center",
            [25.0, 5.0, 35.0, 45.0],
        ),
        (
            "transform:scale(2);transform-box:fill-box",
            [10.0, 20.0, 90.0, 40.0],
        ),
        (
            "transform:translate(50%,100%);transform-box:fill-box",
            [30.0, 30.0, 70.0, 40.0],
        ),
        ("scale:0.5;translate:5px 5px", [10.0, 15.0, 30.0, 20.0]),
        ("transform:skewX(45deg)", [30.0, 20.0, 80.0, 30.0]),
        ("x:20px;height:30px", [20.0, 20.0, 60.0, 50.0]),
    ] {
        let rect = r#"x="10" y="20" width="40" height="10""#;
        let mut bodies = vec![
            format!(r#"<rect {rect} style="{style}"/>"#),
            format!(
                r##"<style>#r{{{style}}}</style><defs><rect id="r" {rect}/></defs><use href="#r"/>"##
            ),
        ];
        if !style.starts_with("x:") {
            bodies.push(format!(r#"<g style="{style}"><rect {rect}/></g>"#));
        }
        for body in bodies {
            let drawing = page(&body);
            let (min, max) = (drawing.bounds().min, drawing.bounds().max);
            let found = [min.x, 100.0 - max.y, max.x, 100.0 - min.y];
            assert!(
                found
                    .iter()
                    .zip(expected)
                    .all(|(a, b)| (a - b).abs() < 1e-3),
                "{body}: {found:?}"
            );
            assert_eq!(drawing.notes(), [""; 0], "{body}");
        }
    }
}

#[test]
fn a_box_is_measured_after_what_is_inside_it_has_moved() {
    let bounds = page(
        r#"<style>g, rect { transform-box: fill-box; transform-origin: right bottom }</style>
           <g transform="scale(0.5)"><rect x="40" y="40" width="20" height="20" transform="scale(2)"/></g>"#,
    )
    .bounds();
    assert_abs_diff_eq!(bounds.min.x, 40.0, epsilon = 1e-3);
    assert_abs_diff_eq!(bounds.max.x, 60.0, epsilon = 1e-3);
}

#[test]
fn white_in_any_spelling_hides_what_is_under_it() {
    let gradient = r##"<linearGradient id="g"><stop stop-color="#fff"/><stop offset="1" stop-color="#fcfcfc"/></linearGradient>"##;
    for paint in [
        r##"fill="#FEFEFE""##,
        r##"fill="#f2f2f2""##,
        r#"fill="snow""#,
        r#"fill="rgb(99%,99%,99%)""#,
        r##"fill="#fff icc-color(Print, 0, 0, 0, 0)""##,
        r#"fill="currentcolor" color="white""#,
        r#"fill="url(#g)""#,
        r#"fill="white" stroke="black" stroke-width="0.01""#,
    ] {
        let body = format!(
            r#"{gradient}<rect width="50" height="40"/><rect x="9" y="9" width="30" height="20" {paint}/>"#
        );
        assert_area(&body, 1400.0);
    }
}

#[test]
fn clips_and_masks_cut_holes() {
    let hole = r#"<rect x="40" y="40" width="20" height="20"/>"#;
    let all = r#"<rect width="100" height="100" fill="white"/>"#;
    for (definition, property) in [
        (r#"<clipPath id="k"><path clip-rule="evenodd" d="M0 0H100V100H0zM40 40h20v20h-20z"/></clipPath>"#.into(), "clip-path"),
        (r#"<clipPath id="k"><path d="M0 0H100V100H0zM40 40v20h20v-20z"/></clipPath>"#.into(), "clip-path"),
        (format!(r#"<mask id="k">{all}{hole}</mask>"#), "mask"),
        (format!(r#"<mask id="k">{all}<path d="M40 50H60" stroke="black" stroke-width="20"/></mask>"#), "mask"),
    ] {
        let body = format!(r#"{definition}<rect x="30" y="30" width="40" height="40" style="{property}:url('#k')"/>"#);
        assert_area(&body, 1200.0);
    }
}

#[test]
fn a_pattern_is_its_shapes_over_and_over() {
    let tile = r#"width="10" height="10" patternUnits="userSpaceOnUse""#;
    let stripe = r#"<rect width="5" height="10"/>"#;
    for (attributes, content, area, pieces) in [
        (tile.to_owned(), stripe, 600.0, 4),
        (
            format!(r#"{tile} patternTransform="rotate(90)""#),
            stripe,
            600.0,
            3,
        ),
        (
            r#"width="0.5" height="1""#.into(),
            r#"<rect width="5" height="99"/>"#,
            300.0,
            2,
        ),
        (
            tile.into(),
            r#"<path d="M0 5H10" stroke="black" stroke-width="2"/>"#,
            240.0,
            3,
        ),
        (
            tile.into(),
            r#"<rect width="99" height="99"/><rect x="1" y="1" width="5" height="5" fill="white"/>"#,
            900.0,
            1,
        ),
    ] {
        let body = format!(
            r#"<pattern id="p" {attributes}>{content}</pattern><rect x="10" y="10" width="40" height="30" fill="url(#p)"/>"#
        );
        let mut region = page(&body).region();
        assert_relative_eq!(region.area(), area, max_relative = 1e-3);
        region
            .shapes
            .retain(|shape| shape.outer.signed_area() > 0.01);
        assert_eq!(region.shapes.len(), pieces, "{body}");
    }
    let fine = r#"<pattern id="p" width="1e-4" height="1e-4"><rect width="1" height="1"/></pattern><circle r="40" fill="url(#p)"/>"#;
    assert!(matches!(
        read(&svg(PAGE, fine)),
        Err(crate::Error::TooLarge(_))
    ));
}

#[test]
fn percentages_in_a_symbol_are_of_its_view_box() {
    let symbol = r##"<symbol id="s" viewBox="0 0 10 10"><rect width="50%" height="20%"/></symbol>
                     <use href="#s" width="40" height="40"/>"##;
    assert_area(symbol, 20.0 * 8.0);
}

#[test]
fn prefixes_need_no_declaration() {
    let text = format!(
        r##"<?xml version="1.0"?><!-- <b> --><svg {PAGE}><sodipodi:namedview/><defs><rect id="r" width="2" height="3"/></defs>
            <g inkscape:label="cut" serif:id="x"><use xlink:href="#r"/></g></svg>"##
    );
    let mut drawing = read(&text).unwrap();
    drawing.keep(&["cut".into()]).unwrap();
    assert_relative_eq!(drawing.region().area(), 6.0, epsilon = 1e-3);
}

#[test]
fn whatever_could_change_the_part_is_named() {
    let with =
        |attributes: &str| format!(r#"<rect x="20" y="20" width="9" height="9" {attributes}/>"#);
    let styled = |sheet: &str| format!("<style>{sheet}</style>");
    let gradient =
        r#"<linearGradient id="g"><stop/><stop offset="1" stop-color="white"/></linearGradient>"#;
    let grey_mask = r#"<mask id="m"><rect width="99" height="99" fill="silver"/></mask>"#;
    for (body, words) in [
        (styled("g:has(rect){display:none}"), "g:has(rect)"),
        (styled("@import url(a.css);"), "another file"),
        (
            styled("@media (min-width: 9px){rect{fill:none}}"),
            "min-width",
        ),
        (styled("@supports (x:y){rect{fill:none}}"), "@supports"),
        (styled("g{ rect{fill:none} }"), "not understood"),
        (styled("rect{animation:spin 1s}"), "animation"),
        (with(r#"style="transform:rotateY(40deg)""#), "rotatey"),
        (with(r#"style="transform:translate(3,4)""#), "units"),
        (
            with(r#"style="-webkit-transform:scale(2)""#),
            "-webkit-transform",
        ),
        (with(r#"style="clip-path:circle(40%)""#), "circle(40%)"),
        (with(r#"style="offset-path:ray(45deg)""#), "offset-path"),
        (with(r#"style="fill:var(--ink)""#), "--ink"),
        (with(r#"style="mix-blend-mode:difference""#), "blend"),
        (with(r#"fill="oklch(1 0 0)""#), "oklch"),
        (with(r#"fill="url(#gone)""#), "not in this file"),
        (with(r#"clip-path="url(#gone)""#), "not in this file"),
        (with(r#"filter="blur(2px)""#), "filter"),
        (with(r#"transform="rotate(9deg)""#), "damaged"),
        (with(r#"rx="1,5""#), "damaged"),
        (with(r#"systemLanguage="de""#), "some viewers"),
        (with(r#"fill="yellow""#), "pale"),
        (with(r##"fill="#f0f0f0""##), "nearly white"),
        (with(r#"opacity="0.3""#), "see-through"),
        (with(r#"stroke="black" stroke-width="3""#), "width"),
        (with(r#"stroke="black" fill="none""#), "no fill"),
        (with(r#"transform="translate(90)""#), "off its page"),
        (with(r#"fill="url(#g)""#) + gradient, "gradient"),
        (with(r#"mask="url(#m)""#) + grey_mask, "greys"),
        (r#"<polygon points="0 0 9 0 9 9 0"/>"#.into(), "first error"),
        (r#"<svg viewbox="0 0 9 9"/>"#.into(), "capitals"),
        ("<script>x()</script>".into(), "as it runs"),
    ] {
        let mut drawing = page(&format!(r#"<rect width="10" height="10"/>{body}"#));
        drawing.region();
        let notes = drawing.notes().join("\n");
        assert!(notes.contains(words), "{body}: {notes}");
    }
}
