//! What usvg does not tell: the size of a pixel, and what it leaves out.

use super::guard::href;
use crate::drawing::{Notes, quoted};
use crate::error::{Error, Result};
use std::collections::HashMap;
use svgtypes::{Length, LengthUnit};
use usvg::roxmltree::{Document, Node};

pub(super) const SVG: &str = "http://www.w3.org/2000/svg";
pub(super) const INKSCAPE: &str = "http://www.inkscape.org/namespaces/inkscape";
/// How the ids start that the reader makes up.
pub(super) const MADE_ID: &str = "stepgate-made-";
const SIDES: [&str; 2] = ["width", "height"];

/// What a prefix usually stands for.
pub(super) fn namespace(prefix: &str) -> &'static str {
    match prefix {
        "svg" => SVG,
        "inkscape" => INKSCAPE,
        "xlink" => "http://www.w3.org/1999/xlink",
        _ => "urn:undeclared",
    }
}

/// Refuses a page size that usvg would pass over, which would draw millimetres as pixels.
pub(super) fn check_page(root: Node<'_, '_>) -> Result<()> {
    for side in SIDES {
        if let Some(length) = root.attribute(side)
            && length.contains(|letter: char| letter.is_ascii_digit())
            && length.parse::<Length>().is_err()
        {
            return Err(Error::Damaged(format!(
                "the SVG's {side} is {}, which is no length; write it like \"100.5mm\"",
                quoted(length)
            )));
        }
    }
    Ok(())
}

/// The pixels in an inch for the program that wrote the file, and that program.
pub(super) fn dpi(document: &Document<'_>) -> (f64, &'static str) {
    let root = document.root_element();
    let inkscape = root.attribute((INKSCAPE, "version"));
    let minor = |version: &str| version.strip_prefix("0.")?.get(..2)?.parse::<u8>().ok();
    let by_illustrator = document
        .descendants()
        .filter(Node::is_comment)
        .filter_map(|comment| comment.text())
        .any(|comment| comment.contains("Adobe Illustrator"));
    // Each of the two keeps the other's marks, but only Inkscape declares `standalone`.
    let declaration = document.input_text().split('>').next().unwrap_or_default();
    let inkscape = inkscape.filter(|_| declaration.contains("standalone") || !by_illustrator);
    if inkscape.and_then(minor).is_some_and(|minor| minor < 92) {
        (90.0, "Inkscape before 0.92")
    } else if inkscape.is_none() && by_illustrator {
        (72.0, "Illustrator")
    } else {
        (96.0, "the SVG standard")
    }
}

pub(super) fn is_physical(length: Length) -> bool {
    use LengthUnit::{Cm, In, Mm, Pc, Pt};
    matches!(length.unit, Mm | Cm | In | Pt | Pc)
}

/// Whether the drawing's size does not hang on the size of a pixel.
pub(super) fn has_true_size(root: Node<'_, '_>) -> bool {
    let mut given = SIDES
        .iter()
        .filter_map(|&side| root.attribute(side))
        .peekable();
    root.has_attribute("viewBox")
        && given.peek().is_some()
        && given.all(|length| length.parse().is_ok_and(is_physical))
}

pub(super) fn name<'a>(node: Node<'a, '_>) -> Option<&'a str> {
    let id = node.attribute("id").filter(|id| !id.starts_with(MADE_ID));
    node.attribute("data-name").or(id)
}

/// Names everything in a restyled SVG that would be seen in a browser or an editor, but gives no
/// path, and every attribute that usvg would pass over as damaged.
pub(super) fn note_losses(
    node: Node<'_, '_>,
    by_id: &HashMap<&str, Node<'_, '_>>,
    notes: &mut Notes,
) {
    let tag = node.tag_name().name();
    let name = name(node).map(|name| format!(" {}", quoted(name)));
    let label = format!(
        "<{}>{}",
        quoted(tag).trim_matches('"'),
        name.unwrap_or_default()
    );
    let target = href(node).and_then(|href| by_id.get(href.strip_prefix('#')?));
    let lacks = |name| {
        let length = node
            .attribute(name)
            .and_then(|text| text.trim().parse::<Length>().ok());
        !length.is_some_and(|length| length.number > 0.0)
    };
    let has_content = node.first_element_child().is_some();
    let points = || svgtypes::PointsParser::from(node.attribute("points").unwrap_or_default());
    let data = || svgtypes::PathParser::from(node.attribute("d").unwrap_or_default());
    let (loss, look_inside) = match tag {
        // What these do is named where a style calls for it.
        "marker" | "filter" | "view" | "font" | "font-face" | "color-profile" => return,
        // Illustrator puts its private data into one, as the branch that no other program takes.
        "foreignObject" if node.has_attribute("requiredExtensions") => return,
        _ if node.attribute("display") == Some("none") => ("which is hidden", false),
        "image" => ("a picture; `cam image` takes pictures", false),
        "flowRoot" => ("flowed text; convert it to text or to paths", false),
        "script" | "animate" | "animateTransform" | "animateMotion" | "animateColor" | "set" => {
            ("which may change the drawing as it runs", false)
        }
        "use" | "tref" if target.is_none() => ("which refers to nothing in this file", true),
        "textPath" if target.is_none() && !node.has_attribute("path") => {
            ("which refers to nothing in this file", true)
        }
        "clipPath" | "mask" if !has_content => ("which is empty, and so hides what uses it", true),
        "pattern" if target.is_none() && (!has_content || lacks("width") || lacks("height")) => {
            ("which is empty or has no size", true)
        }
        "linearGradient" | "radialGradient" if target.is_none() && !has_content => {
            ("which has no colours", true)
        }
        "g" | "svg" | "a" | "switch"
            if node
                .parent()
                .is_some_and(|parent| parent.has_tag_name("clipPath")) =>
        {
            ("because a clip path can hold no group", false)
        }
        "path" if data().any(|part| part.is_err()) => ("from the first error in its data on", true),
        "rect" if lacks("width") || lacks("height") => ("which has no size", true),
        "circle" if lacks("r") => ("which has no radius", true),
        "ellipse" if lacks("rx") && lacks("ry") => ("which has no radius", true),
        "polygon" | "polyline" if points().nth(1).is_none() => ("which has too few points", true),
        "svg" | "g" | "a" | "defs" | "symbol" | "switch" | "use" | "clipPath" | "mask" | "path"
        | "rect" | "circle" | "ellipse" | "line" | "polygon" | "polyline" | "text" | "tspan"
        | "textPath" | "tref" | "pattern" | "linearGradient" | "radialGradient" | "stop" => {
            ("", true)
        }
        _ => ("which has no outline", false),
    };
    if !loss.is_empty() {
        notes.add(format!("not converted: {label}, {loss}"));
    }
    if !look_inside {
        return;
    }
    let is_moved = ["x", "y"]
        .iter()
        .any(|&name| node.attribute(name).is_some_and(|at| at.parse() != Ok(0.0)));
    let is_trimmed = ["clip-path", "mask"]
        .iter()
        .any(|&name| node.attribute(name).is_some_and(|link| link != "none"));
    if tag == "use"
        && is_trimmed
        && (is_moved || target.is_some_and(|target| target.has_attribute("viewBox")))
    {
        notes.add(format!("{label} is both moved and clipped, and viewers differ on whether the clip moves with it"));
    }
    let clip = node
        .attribute("clip-path")
        .and_then(|link| link.strip_prefix("url(#")?.strip_suffix(')'));
    let units = clip.and_then(|id| by_id.get(id)?.attribute("clipPathUnits"));
    let mut kin = node.ancestors().chain(node.descendants());
    if units == Some("objectBoundingBox") && kin.any(|other| other.has_attribute("transform")) {
        notes.add(format!(
            "{label} is both transformed and clipped by shares of its size, on which viewers differ"
        ));
    }
    for attribute in node.attributes() {
        let (name, value) = (attribute.name(), attribute.value().trim());
        if let Some(flaw) = flaw(tag, name, value) {
            notes.add(format!("{label} has {name}={}, {flaw}", quoted(value)));
        }
    }
    (node.children().filter(Node::is_element)).for_each(|child| note_losses(child, by_id, notes));
}

/// Why an attribute does not do what it seems to.
fn flaw(tag: &str, name: &str, value: &str) -> Option<&'static str> {
    const DAMAGED: &str = "which is damaged and is ignored";
    const MIXED_CASE: [&str; 8] = [
        "viewBox",
        "preserveAspectRatio",
        "patternUnits",
        "patternContentUnits",
        "patternTransform",
        "clipPathUnits",
        "maskUnits",
        "maskContentUnits",
    ];
    let is_sound = match name {
        "x" | "y" | "dx" | "dy" if matches!(tag, "text" | "tspan" | "tref") => {
            svgtypes::LengthListParser::from(value).all(|length| length.is_ok())
        }
        "x" | "y" | "x1" | "y1" | "x2" | "y2" | "cx" | "cy" | "r" | "rx" | "ry" | "width"
        | "height" => value == "auto" || value.parse::<Length>().is_ok(),
        "points" => {
            let numbers: Option<Vec<f64>> = svgtypes::NumberListParser::from(value)
                .map(|number| number.ok())
                .collect();
            let is_sound = numbers.is_some_and(|numbers| numbers.len() % 2 == 0);
            return (!is_sound).then_some("which counts only up to its first error");
        }
        "transform" | "patternTransform" => match super::transform::attribute(value) {
            Some(map) if map.determinant() == 0.0 => return Some("which leaves nothing of it"),
            map => map.is_some() || value == "none",
        },
        "viewBox" => value.parse::<svgtypes::ViewBox>().is_ok(),
        "preserveAspectRatio" => value.parse::<svgtypes::AspectRatio>().is_ok(),
        "systemLanguage" | "requiredFeatures" | "requiredExtensions" => {
            return Some("so some viewers show it and others do not; check the preview");
        }
        _ if name.ends_with("Units") => matches!(value, "userSpaceOnUse" | "objectBoundingBox"),
        _ if MIXED_CASE
            .iter()
            .any(|known| *known != name && known.eq_ignore_ascii_case(name)) =>
        {
            return Some("which is ignored because its capitals are wrong");
        }
        _ => true,
    };
    (!is_sound).then_some(DAMAGED)
}
