//! Every style property, and what becomes of it. One that is not listed here earns a warning.

use super::css::syntax::{split, unquoted};
use std::collections::HashMap;
use svgtypes::{Color, Length, LengthListParser, LengthUnit, Paint, TransformOrigin};
use usvg::roxmltree::Node;

/// What becomes of one declaration.
pub(super) enum Verdict {
    /// It counts, in this spelling.
    Keep(String),
    /// It cannot change the part.
    Harmless,
    /// It changes what a viewer shows, and is left out with this warning.
    Lost(&'static str),
    NotUnderstood,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Paint,
    Colour,
    Opacity,
    Length,
    Dashes,
    /// One of these words.
    Keyword(&'static [&'static str]),
    /// A link to an element with this tag.
    Link(&'static str),
    Display,
    FontSize,
    /// usvg's to read, since text is set in another font anyway unless the user names its own.
    Text,
    /// Read in `transform`.
    Transform,
    Origin,
    /// Lost with this warning, unless it has its initial value.
    Effect(&'static str),
    Harmless,
}

const LAYOUT: &str = "text is set without its wrapping or change of case; convert it to paths";

/// Neither these nor the names that go on from them with a hyphen move or hide anything.
#[rustfmt::skip]
const HARMLESS: [&str; 46] = [
    "-inkscape", "-moz", "-ms", "-webkit", "block-progression", "border", "box", "buffered-rendering",
    "color-interpolation", "color-profile", "color-rendering", "color-scheme", "cursor",
    "enable-background", "flood", "font", "glyph-orientation", "image-rendering", "isolation",
    "kerning", "lighting-color", "line-height", "margin", "max", "min", "outline", "padding",
    "paint-order", "pointer-events", "position", "shape-margin", "shape-padding", "shape-rendering",
    "solid", "text-align", "text-decoration", "text-indent", "text-orientation", "text-overflow",
    "text-rendering", "touch-action", "transition", "user-select", "vector-effect", "vertical-align",
    "will-change",
];

impl Kind {
    pub fn of(name: &str) -> Option<Self> {
        let is_in = |family: &&str| {
            let rest = name.strip_prefix(*family);
            rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
        };
        Some(match name {
            "fill" | "stroke" => Self::Paint,
            "color" | "stop-color" | "background-color" | "background" => Self::Colour,
            "opacity" | "fill-opacity" | "stroke-opacity" | "stop-opacity" => Self::Opacity,
            "stroke-width" | "stroke-dashoffset" | "stroke-miterlimit" => Self::Length,
            "stroke-dasharray" => Self::Dashes,
            "fill-rule" | "clip-rule" => Self::Keyword(&["nonzero", "evenodd"]),
            "visibility" => Self::Keyword(&["visible", "hidden", "collapse"]),
            "overflow" => Self::Keyword(&["visible", "hidden", "scroll", "auto"]),
            "stroke-linecap" => Self::Keyword(&["butt", "round", "square"]),
            "stroke-linejoin" => Self::Keyword(&["miter", "miter-clip", "round", "bevel"]),
            "text-anchor" => Self::Keyword(&["start", "middle", "end"]),
            "mask-type" => Self::Keyword(&["luminance", "alpha"]),
            "transform-box" => Self::Keyword(&[
                "view-box",
                "fill-box",
                "content-box",
                "stroke-box",
                "border-box",
            ]),
            "clip-path" => Self::Link("clipPath"),
            "mask" => Self::Link("mask"),
            "display" => Self::Display,
            "font-size" => Self::FontSize,
            "font"
            | "font-family"
            | "font-style"
            | "font-weight"
            | "font-stretch"
            | "font-variant"
            | "font-kerning"
            | "font-size-adjust"
            | "font-optical-sizing"
            | "font-variation-settings"
            | "letter-spacing"
            | "word-spacing"
            | "writing-mode"
            | "direction"
            | "unicode-bidi"
            | "dominant-baseline"
            | "alignment-baseline"
            | "baseline-shift"
            | "text-decoration"
            | "white-space" => Self::Text,
            "transform" | "translate" | "rotate" | "scale" => Self::Transform,
            "transform-origin" => Self::Origin,
            "marker" | "marker-start" | "marker-mid" | "marker-end" => {
                Self::Effect("not converted: arrowheads or other markers on a line")
            }
            "filter" => {
                Self::Effect("a filter is ignored, and the object under it is kept as it is")
            }
            "mix-blend-mode" => {
                Self::Effect("a blend mode is ignored, and the object is painted plainly")
            }
            "clip" => Self::Effect("the old style \"clip\" is ignored; use a clip path"),
            "animation" | "animation-name" => Self::Effect("an animation is ignored"),
            "shape-inside" | "shape-subtract" | "inline-size" | "text-transform" => {
                Self::Effect(LAYOUT)
            }
            // A vendor's spelling of these moves or hides as the plain one does.
            _ if ["transform", "mask", "clip"]
                .iter()
                .any(|word| name.contains(word)) =>
            {
                return None;
            }
            _ if name.starts_with("animation-") || HARMLESS.iter().any(is_in) => Self::Harmless,
            _ => return None,
        })
    }

    pub fn judge(self, value: &str, by_id: &HashMap<&str, Node<'_, '_>>) -> Verdict {
        let lower = value.to_lowercase();
        let keep_if = |is_valid: bool| match is_valid {
            true => Verdict::Keep(lower.clone()),
            false => Verdict::NotUnderstood,
        };
        let length = || lower.parse::<Length>().ok();
        match self {
            Self::Harmless => Verdict::Harmless,
            Self::Effect(warning) => match lower.as_str() {
                "none" | "normal" | "auto" | "0" | "inherit" | "initial" | "" => Verdict::Harmless,
                _ => Verdict::Lost(warning),
            },
            Self::Text => Verdict::Keep(value.into()),
            Self::Transform => Verdict::Keep(lower),
            Self::Origin => keep_if(lower.parse::<TransformOrigin>().is_ok()),
            _ if lower == "inherit" => Verdict::Keep(lower),
            Self::Paint | Self::Colour if lower == "currentcolor" => {
                Verdict::Keep("currentColor".into())
            }
            Self::Paint => paint(value, by_id),
            Self::Colour if lower == "none" => Verdict::Harmless,
            Self::Colour => keep_if(lower.parse::<Color>().is_ok()),
            Self::Opacity => keep_if(length().is_some_and(|length| {
                matches!(length.unit, LengthUnit::None | LengthUnit::Percent)
            })),
            Self::Length => keep_if(length().is_some()),
            Self::Dashes => keep_if(
                lower == "none" || LengthListParser::from(lower.as_str()).all(|dash| dash.is_ok()),
            ),
            Self::Keyword(words) => keep_if(words.contains(&lower.as_str())),
            Self::Display => keep_if(lower.chars().all(|c| c.is_alphabetic() || c == '-')),
            Self::FontSize => keep_if(
                length().is_some()
                    || ["small", "medium", "large"]
                        .iter()
                        .any(|size| lower.contains(size)),
            ),
            Self::Link(_) if lower == "none" => Verdict::Keep(lower),
            Self::Link(tag) => match link(value).map(|id| (id, by_id.get(id))) {
                Some((id, Some(target))) if target.tag_name().name() == tag => {
                    Verdict::Keep(format!("url(#{id})"))
                }
                Some(_) => {
                    Verdict::Lost("a clip path or a mask that is not in this file is ignored")
                }
                None => Verdict::NotUnderstood,
            },
        }
    }
}

/// The id in `url(#id)`. A link to another file gives an id that nothing has.
fn link(value: &str) -> Option<&str> {
    let inside = value.strip_prefix("url(")?.strip_suffix(')')?;
    Some(unquoted(inside).strip_prefix('#').unwrap_or(" "))
}

fn paint(value: &str, by_id: &HashMap<&str, Node<'_, '_>>) -> Verdict {
    // Print programs add a colour of their own after the plain one.
    let mut words = split(value, char::is_whitespace);
    words.retain(|word| !word.starts_with("icc-color(") && !word.starts_with("device-cmyk("));
    let Some(id) = words.first().and_then(|word| link(word)) else {
        let plain = words.join(" ").to_lowercase();
        return match Paint::from_str(&plain).is_ok() {
            true => Verdict::Keep(plain),
            false => Verdict::NotUnderstood,
        };
    };
    let is_server = by_id.get(id).is_some_and(|target| {
        matches!(
            target.tag_name().name(),
            "pattern" | "linearGradient" | "radialGradient"
        )
    });
    match (is_server, words.get(1)) {
        (true, _) => Verdict::Keep(format!("url(#{id})")),
        (false, Some(fallback)) => paint(fallback, by_id),
        (false, None) => Verdict::Lost(MISSING_PAINT),
    }
}

/// Such a paint counts as `none`, where any other lost declaration leaves the earlier value.
pub(super) const MISSING_PAINT: &str =
    "not converted: a fill or a stroke whose pattern or gradient is not in this file";
