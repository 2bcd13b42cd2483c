use crate::Error;
use crate::drawing::{Drawing, ReadOptions};
use crate::geometry::{Path, Point};
use approx::assert_relative_eq;
use std::f64::consts::PI;

pub(super) const PAGE: &str = r#"width="100mm" height="100mm" viewBox="0 0 100 100""#;

pub(super) fn svg(root: &str, body: &str) -> String {
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape" {root}>{body}</svg>"#
    )
}

pub(super) fn read(text: &str) -> crate::Result<Drawing> {
    Drawing::read(text.as_bytes(), &ReadOptions::default())
}

#[test]
fn units_and_author_programs_give_the_true_size() {
    let square = r#"<rect width="72" height="72"/>"#;
    for (root, comment, width) in [
        (
            r#"width="10cm" height="10cm" viewBox="0 0 200 200""#,
            "",
            36.0,
        ),
        (
            r#"width="144pt" height="144pt" viewBox="0 0 144 144""#,
            "",
            25.4,
        ),
        (r#"width="4in" height="2in" viewBox="0 0 72 72""#, "", 50.8),
        (r#"width="100" height="100""#, "", 19.05),
        (
            r#"viewBox="0 0 100 100""#,
            "<!-- Generator: Adobe Illustrator 24 -->",
            25.4,
        ),
        (
            r#"width="100" height="100" inkscape:version="0.91 r13725""#,
            "",
            20.32,
        ),
        (
            r#"width="100" height="100" inkscape:version="0.92.4""#,
            r#"<?xml version="1.0"?><!-- Generator: Adobe Illustrator 24 -->"#,
            25.4,
        ),
        (
            r#"width="100" height="100" inkscape:version="0.92.4""#,
            r#"<?xml version="1.0" standalone="no"?><!-- Generator: Adobe Illustrator 24 -->"#,
            19.05,
        ),
        (
            r#"width="100" height="100" inkscape:version="0.92.4""#,
            "",
            19.05,
        ),
    ] {
        let drawing = read(&format!("{comment}{}", svg(root, square))).unwrap();
        assert_relative_eq!(drawing.bounds().size().x, width, epsilon = 1e-4);
        assert_eq!(
            drawing.notes().is_empty(),
            root.starts_with("width") && root.contains("viewBox"),
            "{root}"
        );
    }
}

#[test]
fn transforms_references_and_arcs_land_where_they_are_drawn() {
    let body = r##"<defs><path id="d" d="M0 0A10 10 0 0 1 20 0Z"/></defs>
                   <g transform="translate(50 10)"><use href="#d" transform="rotate(90) scale(2)"/></g>"##;
    let drawing = read(&svg(PAGE, body)).unwrap();
    assert!(drawing.bounds().min.distance(Point::new(50.0, 50.0)) < 0.01);
    assert!(drawing.bounds().max.distance(Point::new(70.0, 90.0)) < 0.01);
    assert_relative_eq!(
        drawing.paths().map(Path::length).sum::<f64>(),
        40.0 + 20.0 * PI,
        epsilon = 0.02
    );
}

#[test]
fn the_area_is_what_a_viewer_shows() {
    let body = r#"<clipPath id="c"><rect width="30" height="100"/></clipPath>
                  <rect width="40" height="40" clip-path="url(#c)"/><rect x="5" y="5" width="10" height="10" fill="white"/>
                  <path fill="none" stroke="red" d="M50 50h20v20h-20zM55 55h10v10h-10z"/>"#;
    assert_relative_eq!(
        read(&svg(PAGE, body)).unwrap().region().area(),
        1200.0 - 100.0 + 300.0,
        epsilon = 0.01
    );
}

#[test]
fn text_becomes_outlines_of_the_right_height() {
    let drawing = read(&svg(
        PAGE,
        r#"<text y="50" font-size="20" font-family="Nowhere">HH</text>"#,
    ))
    .unwrap();
    // The capitals of DejaVu Sans are 1493 of 2048 units high.
    assert_relative_eq!(
        drawing.bounds().size().y,
        20.0 * 1493.0 / 2048.0,
        epsilon = 0.01
    );
    assert_eq!(drawing.paths().count(), 2);
    assert!(drawing.notes()[0].contains(r#""Nowhere" is set in "DejaVu Sans""#));
}

#[test]
fn what_is_left_out_is_named() {
    let body = r##"<path id="torn" stroke="red" fill="none" d="M0 0H10 L oops"/><image id="photo" href="a.png"/>
        <g inkscape:label="Notes" style="display:none"><circle r="5"/></g><flowRoot id="story"/><circle id="dot"/>
        <marker id="m"><circle r="50"/></marker><path stroke="red" d="M0 5H10" marker-end="url(#m)"/>"##;
    let drawing = read(&svg(PAGE, body)).unwrap();
    let notes = drawing.notes().join("\n");
    for name in ["torn", "photo", "Notes", "story", "dot", "markers"] {
        assert!(notes.contains(name), "{name} in {notes}");
    }
    assert_eq!(drawing.paths().count(), 2);
}

#[test]
fn no_other_file_is_read() {
    let folder = tempfile::tempdir().unwrap();
    let other = folder.path().join("other.svg");
    std::fs::write(&other, svg(PAGE, r#"<circle id="c" r="40"/>"#)).unwrap();
    let other = other.display();
    let body = format!(
        r#"<rect width="1" height="1"/><image width="99" height="99" href="{other}"/><use href="{other}#c"/>"#
    );
    let drawing = read(&svg(PAGE, &body)).unwrap();
    assert_eq!((drawing.paths().count(), drawing.notes().len()), (1, 2));
    let entity = format!(
        r#"<!DOCTYPE svg [<!ENTITY e SYSTEM "{other}">]>{}"#,
        svg(PAGE, "&e;")
    );
    assert!(
        read(&entity)
            .unwrap_err()
            .to_string()
            .contains("another file")
    );
}

#[test]
fn plain_entities_and_old_encodings_are_read() {
    let body = r#"<g id="Größe"><rect style="&st;" width="1" height="1"/></g>"#;
    let text = format!(
        r#"<?xml version="1.0" encoding="iso-8859-1"?><!DOCTYPE svg [<!ENTITY st "fill:red">]>{}"#,
        svg(PAGE, body)
    );
    let latin: Vec<u8> = text.chars().map(|c| c as u8).collect();
    let wide: Vec<u8> = "\u{feff}"
        .encode_utf16()
        .chain(text.encode_utf16())
        .flat_map(u16::to_le_bytes)
        .collect();
    for bytes in [latin, wide] {
        let mut drawing = Drawing::read(&bytes, &ReadOptions::default()).unwrap();
        drawing.keep(&["größe".into(), "red".into()]).unwrap();
    }
}

#[test]
fn files_that_expand_without_end_are_refused() {
    let doubling: String = (0..60)
        .map(|i| {
            format!(
                r##"<g id="g{}"><use href="#g{i}"/><use href="#g{i}"/></g>"##,
                i + 1
            )
        })
        .collect();
    let clips: String = (0..5000)
        .map(|i| format!(r#"<clipPath id="c{}" clip-path="url(#c{i})"/>"#, i + 1))
        .collect();
    for text in [
        svg(PAGE, &("<g>".repeat(100_000) + &"</g>".repeat(100_000))),
        svg(
            PAGE,
            &format!(r#"<rect id="g0" width="1" height="1"/>{doubling}"#),
        ),
        svg(PAGE, &clips),
        svg(PAGE, r##"<g id="g"><use href="#g"/></g>"##),
        svg(PAGE, r#"<rect width="1e12" height="1"/>"#),
        format!(
            r#"<!DOCTYPE svg [<!ENTITY e "{}">]>{}"#,
            "x".repeat(50_000),
            svg(PAGE, &"&e;".repeat(50_000))
        ),
    ] {
        assert!(
            matches!(read(&text), Err(Error::TooLarge(_))),
            "{}",
            &text[..180]
        );
    }
    let deep = format!(
        r#"{}<rect width="1" height="1"/>{}"#,
        "<g>".repeat(190),
        "</g>".repeat(190)
    );
    assert!(read(&svg(PAGE, &deep)).is_ok());
}

#[test]
fn a_white_page_is_not_cut_out_unless_it_has_a_stroke() {
    for (stroke, width, notes) in [("none", 20.0, 1), ("red", 100.0, 0)] {
        let body = format!(
            r#"<rect width="100%" height="100%" fill="white" stroke="{stroke}"/>
               <rect x="5" y="5" width="20" height="10"/>"#
        );
        let drawing = read(&svg(PAGE, &body)).unwrap();
        assert_relative_eq!(drawing.bounds().size().x, width, epsilon = 1e-3);
        assert_eq!(drawing.notes().len(), notes);
    }
}

#[test]
fn a_drawing_of_nothing_but_hairlines_is_read() {
    let body = r#"<g fill="none" style="stroke:red;stroke-width:0"><path d="M0 0H30V9"/></g>"#;
    let drawing = read(&svg(r#"width="100mm" viewBox="0 0 100 50""#, body)).unwrap();
    assert_relative_eq!(drawing.bounds().size().x, 30.0, epsilon = 1e-3);
    assert_eq!(drawing.notes(), [""; 0]);
}

#[test]
fn a_page_size_that_is_no_length_is_refused() {
    for width in ["100,5mm", "100 mm"] {
        let root = format!(r#"width="{width}" height="100mm" viewBox="0 0 100 100""#);
        let refusal = read(&svg(&root, r#"<circle r="5"/>"#)).unwrap_err();
        assert!(refusal.to_string().contains(width), "{refusal}");
    }
}
