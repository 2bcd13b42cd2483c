//! What usvg does not tell: the size of a pixel, the layers, and what it leaves out.

use super::guard::href;
use crate::drawing::{Notes, quoted};
use crate::error::{Error, Result};
use std::collections::HashMap;
use svgtypes::{Length, LengthUnit};
use usvg::roxmltree::{Document, Node};

const SVG: &str = "http://www.w3.org/2000/svg";
const INKSCAPE: &str = "http://www.inkscape.org/namespaces/inkscape";
const SIDES: [&str; 2] = ["width", "height"];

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

/// The pixels in an inch for the program that wrote the file, with a note if the size hangs on it.
pub(super) fn dpi(document: &Document<'_>, notes: &mut Notes) -> f64 {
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
    let (dpi, source) = if inkscape.and_then(minor).is_some_and(|minor| minor < 92) {
        (90.0, "Inkscape before 0.92")
    } else if inkscape.is_none() && by_illustrator {
        (72.0, "Illustrator")
    } else {
        (96.0, "the SVG standard")
    };
    let physical = |side| {
        let unit = root
            .attribute(side)
            .and_then(|length| length.parse::<Length>().ok())
            .map(|length| length.unit);
        matches!(
            unit,
            Some(
                LengthUnit::Mm | LengthUnit::Cm | LengthUnit::In | LengthUnit::Pt | LengthUnit::Pc
            )
        )
    };
    let mut given = SIDES
        .into_iter()
        .filter(|&side| root.has_attribute(side))
        .peekable();
    if !(root.has_attribute("viewBox") && given.peek().is_some() && given.all(physical)) {
        notes.add(format!(
            "the drawing is in pixels, read at {dpi} to the inch as in {source}; --dpi changes that"
        ));
    }
    dpi
}

/// The name of each layer by its group's id: Inkscape's layers, and other programs' top groups.
pub(super) fn layers<'a>(document: &'a Document<'a>) -> HashMap<&'a str, &'a str> {
    let is_layer = |group: &Node<'_, '_>| {
        group.attribute((INKSCAPE, "groupmode")) == Some("layer")
            || group.parent() == Some(document.root_element())
    };
    let groups = document
        .descendants()
        .filter(|node| node.tag_name().name() == "g")
        .filter(is_layer);
    groups
        .filter_map(|group| Some((group.attribute("id")?, name(group)?)))
        .collect()
}

fn name<'a>(node: Node<'a, '_>) -> Option<&'a str> {
    node.attribute((INKSCAPE, "label"))
        .or(node.attribute("data-name"))
        .or(node.attribute("id"))
}

/// Names everything that would be seen in a browser or an editor, but gives no path.
pub(super) fn note_losses(
    node: Node<'_, '_>,
    by_id: &HashMap<&str, Node<'_, '_>>,
    notes: &mut Notes,
) {
    let tag = node.tag_name().name();
    if node
        .tag_name()
        .namespace()
        .is_some_and(|namespace| namespace != SVG)
    {
        return;
    }
    let mut lose = |why: &str| {
        let name = name(node)
            .map(|name| format!(" {}", quoted(name)))
            .unwrap_or_default();
        notes.add(format!(
            "not converted: <{}>{name}, {why}",
            quoted(tag).trim_matches('"')
        ));
    };
    if property(node, "display") == Some("none") {
        return lose("which is hidden");
    }
    let length = |name| {
        node.attribute(name)
            .map(|length| length.trim().parse::<Length>().map(|length| length.number))
    };
    let lacks = |name| !matches!(length(name), Some(Ok(number)) if number > 0.0);
    let garbled = ["x", "y", "x1", "y1", "x2", "y2", "cx", "cy"]
        .map(length)
        .iter()
        .any(|length| matches!(length, Some(Err(_))));
    let points =
        || svgtypes::PointsParser::from(node.attribute("points").unwrap_or_default()).count();
    match tag {
        "metadata" | "title" | "desc" | "style" | "script" | "marker" | "pattern"
        | "linearGradient" | "radialGradient" | "filter" | "mask" | "view" | "font"
        | "font-face" | "color-profile" => return,
        "image" => return lose("a picture; `cam image` takes pictures"),
        "flowRoot" => return lose("flowed text; convert it to text or to paths"),
        // Illustrator puts its private data into one, as the branch that no other program takes.
        "foreignObject" if node.has_attribute("requiredExtensions") => return,
        "use"
            if href(node)
                .and_then(|href| by_id.get(href.strip_prefix('#')?))
                .is_none() =>
        {
            lose("which refers to nothing in this file");
        }
        "path"
            if svgtypes::PathParser::from(node.attribute("d").unwrap_or_default())
                .any(|part| part.is_err()) =>
        {
            lose("from the first error in its data on");
        }
        "rect" if lacks("width") || lacks("height") => lose("which has no size"),
        "circle" if lacks("r") => lose("which has no radius"),
        "ellipse" if lacks("rx") && lacks("ry") => lose("which has no radius"),
        "polygon" | "polyline" if points() < 2 => lose("which has too few points"),
        "rect" | "circle" | "ellipse" | "line" if garbled => {
            lose("where it belongs: a coordinate is no number")
        }
        "svg" | "g" | "a" | "defs" | "symbol" | "switch" | "use" | "clipPath" | "path" | "rect"
        | "circle" | "ellipse" | "line" | "polygon" | "polyline" | "text" | "tspan"
        | "textPath" | "tref" => {}
        _ => return lose("which has no outline"),
    }
    if node
        .attribute("transform")
        .is_some_and(|transform| transform.parse::<svgtypes::Transform>().is_err())
    {
        lose("where it belongs: its transform is damaged");
    }
    let markers =
        ["marker", "marker-start", "marker-mid", "marker-end"].map(|marker| property(node, marker));
    if markers
        .iter()
        .flatten()
        .any(|marker| marker.starts_with("url"))
    {
        notes.add("not converted: arrowheads or other markers on a line");
    }
    node.children()
        .filter(Node::is_element)
        .for_each(|child| note_losses(child, by_id, notes));
}

fn property<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    let mut declarations = node
        .attribute("style")
        .unwrap_or_default()
        .split(';')
        .filter_map(|part| part.split_once(':'));
    declarations
        .find(|(key, _)| key.trim() == name)
        .map(|(_, value)| value.trim())
        .or(node.attribute(name))
}
