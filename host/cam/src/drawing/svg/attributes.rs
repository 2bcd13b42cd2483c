//! The attributes of one element of the restyled SVG, and the sizes and places among them.

use super::css::syntax::unquoted;
use super::survey;
use super::transform::Frame;
use kurbo::Rect;
use std::borrow::Cow;
use svgtypes::{Length, LengthUnit, ViewBox};
use usvg::roxmltree::Node;

/// An element's attributes in the plain SVG, in the order in which they were last set.
#[derive(Default)]
pub(super) struct Attributes(pub Vec<(String, String)>);

impl Attributes {
    pub fn get(&self, name: &str) -> Option<&str> {
        let found = self.0.iter().find(|(other, _)| other == name);
        found.map(|(_, value)| value.as_str())
    }

    pub fn take(&mut self, name: &str) -> Option<String> {
        let index = self.0.iter().position(|(other, _)| other == name)?;
        Some(self.0.remove(index).1)
    }

    pub fn set(&mut self, name: &str, value: impl Into<String>) {
        self.take(name);
        self.0.push((name.into(), value.into()));
    }

    /// usvg takes the shorthand and the kerning of a font only as a style.
    pub fn gather_font(&mut self) {
        if self.get("font").or(self.get("font-kerning")).is_some() {
            let font = self.0.extract_if(.., |(name, _)| name.starts_with("font"));
            let style: String = font
                .map(|(name, value)| format!("{name}:{value};"))
                .collect();
            self.set("style", style);
        }
    }
}

/// Takes a size, a place or an outline that is given as a style, and says whether it was one.
pub(super) fn geometry(
    node: Node<'_, '_>,
    name: &str,
    value: &str,
    attributes: &mut Attributes,
) -> bool {
    let (tag, length) = (node.tag_name().name(), value.parse::<Length>().ok());
    let applies = match name {
        "d" => tag == "path",
        // In a web page these fit the drawing into its place, and say nothing of its true size.
        "width" | "height" if node.parent_element().is_none() => length.is_some_and(|length| {
            length.unit != LengthUnit::Percent
                && (survey::is_physical(length) || !node.has_attribute(name))
        }),
        "x" | "y" | "width" | "height" => {
            matches!(tag, "rect" | "image" | "use" | "symbol" | "svg")
        }
        "cx" | "cy" | "r" | "rx" | "ry" => matches!(tag, "rect" | "circle" | "ellipse"),
        _ => return false,
    };
    let outline = value
        .strip_prefix("path(")
        .and_then(|rest| rest.strip_suffix(')'));
    match (name, outline, length) {
        _ if !applies => {}
        ("d", Some(outline), _) => attributes.set(name, unquoted(outline)),
        ("d", None, _) | (_, _, None) => return false,
        _ => attributes.set(name, value),
    }
    true
}

/// The frame for an element's children.
pub(super) fn viewport(tag: &str, attributes: &Attributes, outer: Frame) -> Frame {
    if !matches!(tag, "svg" | "symbol") {
        return outer;
    }
    let side = |name, whole| {
        let length = attributes.get(name).and_then(|text| text.parse().ok());
        length
            .and_then(|length| outer.pixels(length, whole))
            .unwrap_or(whole)
    };
    let (width, height) = match attributes.get("viewBox").map(str::parse::<ViewBox>) {
        Some(Ok(view)) => (view.w, view.h),
        _ => (
            side("width", outer.rect.width()),
            side("height", outer.rect.height()),
        ),
    };
    Frame {
        rect: Rect::new(0.0, 0.0, width, height),
        ..outer
    }
}

/// Turns percentages into user units inside a symbol that has a `viewBox`. They are shares of that,
/// and usvg takes them for shares of the size at which the symbol is used.
pub(super) fn settle_percentages(node: Node<'_, '_>, attributes: &mut Attributes, frame: Frame) {
    const SCOPES: [&str; 7] = [
        "svg",
        "symbol",
        "pattern",
        "mask",
        "clipPath",
        "linearGradient",
        "radialGradient",
    ];
    let is_scope = |other: &Node<'_, '_>| SCOPES.contains(&other.tag_name().name());
    if !attributes.0.iter().any(|(_, value)| value.ends_with('%'))
        || !(node.ancestors().find(is_scope)).is_some_and(|scope| {
            scope != node && scope.has_tag_name("symbol") && scope.has_attribute("viewBox")
        })
    {
        return;
    }
    let (width, height) = (frame.rect.width(), frame.rect.height());
    for (name, value) in &mut attributes.0 {
        let whole = match name.as_str() {
            "x" | "x1" | "x2" | "cx" | "rx" | "width" => width,
            "y" | "y1" | "y2" | "cy" | "ry" | "height" => height,
            "r" | "stroke-width" => width.hypot(height) / std::f64::consts::SQRT_2,
            _ => continue,
        };
        if let Some(Ok(percent)) = value.strip_suffix('%').map(str::parse::<f64>) {
            *value = (percent / 100.0 * whole).to_string();
        }
    }
}

pub(super) fn escaped(text: &str) -> Cow<'_, str> {
    if !text.contains(['&', '<', '>', '"']) {
        return text.into();
    }
    let signs = [
        ('&', "&amp;"),
        ('<', "&lt;"),
        ('>', "&gt;"),
        ('"', "&quot;"),
    ];
    let replace = |text: String, (sign, entity)| text.replace(sign, entity);
    signs.into_iter().fold(text.to_owned(), replace).into()
}
