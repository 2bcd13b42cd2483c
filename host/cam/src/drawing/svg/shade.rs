//! What a paint does to the area under it. A laser marks or does not, so every shade is rounded.

use crate::drawing::{Caveat, Colour, Inside};
use crate::geometry::FillRule;
use usvg::{MaskType, Paint};

/// A colour whose red, green and blue all reach this counts as white.
const WHITE: f64 = 235.0;
/// From this on, the difference from white is too small to mention.
const PLAINLY_WHITE: f64 = 250.0;
/// The brightness from which a colour may not have been meant to be marked.
const PALE: f64 = 120.0;

/// What is being painted on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ground {
    /// White paper, on which anything darker is marked.
    Paper,
    /// A mask, which lets through where it is bright or opaque.
    Mask(MaskType),
}

/// A paint's colours with their opacities: one, or a gradient's stops.
fn stops(paint: &Paint) -> Vec<(Colour, f64)> {
    let rgb = |colour: usvg::Color| [colour.red, colour.green, colour.blue];
    let stop = |stop: &usvg::Stop| (rgb(stop.color()), f64::from(stop.opacity().get()));
    match paint {
        Paint::Color(colour) => vec![(rgb(*colour), 1.0)],
        Paint::LinearGradient(gradient) => gradient.stops().iter().map(stop).collect(),
        Paint::RadialGradient(gradient) => gradient.stops().iter().map(stop).collect(),
        Paint::Pattern(_) => vec![([0; 3], 1.0)],
    }
}

/// The colour by which rules pick an object.
pub(super) fn colour(paint: &Paint) -> Colour {
    let colours = stops(paint).into_iter().map(|(colour, _)| colour);
    let first_dark = colours.min_by_key(|colour| darkest(colour.map(f64::from)) >= WHITE);
    first_dark.unwrap_or_default()
}

/// What `paint` does at this opacity, and how that differs from what a viewer shows.
pub(super) fn effect(
    paint: &Paint,
    opacity: f64,
    rule: FillRule,
    ground: Ground,
) -> (Inside, Option<Caveat>) {
    let effects: Vec<_> = (stops(paint).into_iter())
        .map(|(colour, own)| flat(colour.map(f64::from), own * opacity, rule, ground))
        .collect();
    let first = effects
        .first()
        .copied()
        .unwrap_or((Inside::Untouched, None));
    if effects.iter().all(|&effect| effect == first) {
        return first;
    }
    let paints = (effects.iter()).find(|(inside, _)| matches!(inside, Inside::Painted(_)));
    let caveat = match ground {
        Ground::Paper => Caveat::Gradient,
        Ground::Mask(_) => Caveat::GreyMask,
    };
    (paints.unwrap_or(&first).0, Some(caveat))
}

fn flat(
    colour: [f64; 3],
    opacity: f64,
    rule: FillRule,
    ground: Ground,
) -> (Inside, Option<Caveat>) {
    let is_partial = |share: f64| (0.03..0.97).contains(&share);
    let covering = match opacity >= 0.5 {
        true => Inside::Erased(rule),
        false => Inside::Untouched,
    };
    if let Ground::Mask(kind) = ground {
        let passed = match kind {
            MaskType::Alpha => opacity,
            MaskType::Luminance => opacity * luma(colour) / 255.0,
        };
        let inside = if passed >= 0.5 {
            Inside::Painted(rule)
        } else {
            covering
        };
        let is_grey = is_partial(passed) || is_partial(opacity);
        return (inside, is_grey.then_some(Caveat::GreyMask));
    }
    let on_white = colour.map(|part| 255.0 - opacity * (255.0 - part));
    let inside = if darkest(colour) >= WHITE {
        covering
    } else if darkest(on_white) >= WHITE {
        Inside::Untouched
    } else {
        Inside::Painted(rule)
    };
    let caveat = match inside {
        _ if opacity < 0.97 => Some(Caveat::Translucent),
        Inside::Painted(_) => (luma(colour) >= PALE).then_some(Caveat::Pale),
        _ => (darkest(colour) < PLAINLY_WHITE).then_some(Caveat::NearlyWhite),
    };
    (inside, caveat)
}

fn darkest([red, green, blue]: [f64; 3]) -> f64 {
    red.min(green).min(blue)
}

fn luma([red, green, blue]: [f64; 3]) -> f64 {
    0.2126 * red + 0.7152 * green + 0.0722 * blue
}
