//! Transforms as CSS writes them, with units, an origin and a reference box.

use super::css::syntax::{bracketed, split};
use kurbo::{Affine, Rect, Vec2};
use svgtypes::{Angle, Length, LengthUnit, TransformOrigin};

/// What lengths are measured against.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    /// The reference box, in user units.
    pub rect: Rect,
    pub dpi: f64,
}

impl Frame {
    /// In user units. `whole` is what 100 % stands for.
    pub fn pixels(self, length: Length, whole: f64) -> Option<f64> {
        let unit = match length.unit {
            LengthUnit::None | LengthUnit::Px => 1.0,
            LengthUnit::Percent => whole / 100.0,
            LengthUnit::In => self.dpi,
            LengthUnit::Cm => self.dpi / 2.54,
            LengthUnit::Mm => self.dpi / 25.4,
            LengthUnit::Pt => self.dpi / 72.0,
            LengthUnit::Pc => self.dpi / 6.0,
            _ => return None,
        };
        Some(length.number * unit)
    }

    fn shift(self, x: Length, y: Length) -> Option<Vec2> {
        Some(Vec2::new(
            self.pixels(x, self.rect.width())?,
            self.pixels(y, self.rect.height())?,
        ))
    }

    /// `map`, made to act about a `transform-origin`.
    pub fn about(self, map: Affine, origin: &str) -> Option<Affine> {
        let origin: TransformOrigin = origin.parse().ok()?;
        let origin = self.rect.origin().to_vec2() + self.shift(origin.x_offset, origin.y_offset)?;
        Some(Affine::translate(origin) * map * Affine::translate(-origin))
    }

    /// The value of `transform`, `translate`, `rotate` or `scale`, in lower case.
    ///
    /// `is_strict` is cleared by a form that some viewers take and browsers do not.
    pub fn property(self, name: &str, value: &str, is_strict: &mut bool) -> Option<Affine> {
        if value == "none" {
            return Some(Affine::IDENTITY);
        }
        if name != "transform" {
            return self.function(name, &split(value, char::is_whitespace), is_strict);
        }
        self.functions(value, is_strict).or_else(|| {
            *is_strict = false;
            attribute(&value.replace("skewx", "skewX").replace("skewy", "skewY"))
        })
    }

    fn functions(self, mut rest: &str, is_strict: &mut bool) -> Option<Affine> {
        let mut map = Affine::IDENTITY;
        while !rest.is_empty() {
            let (name, arguments) = rest.split_at(rest.find('(')?);
            let (arguments, after) = bracketed(arguments);
            map *= self.function(name, &split(arguments, |c| c == ','), is_strict)?;
            rest = after.trim_start();
        }
        Some(map)
    }

    fn function(self, name: &str, arguments: &[&str], is_strict: &mut bool) -> Option<Affine> {
        let needs_units = ["translate", "rotate", "skew"]
            .iter()
            .any(|kind| name.starts_with(kind));
        let is_bare = |text: &&str| text.parse::<f64>().is_ok_and(|number| number != 0.0);
        *is_strict &= !(needs_units && arguments.iter().any(is_bare));
        let shift = |x: &str, y: &str| {
            Some(Affine::translate(
                self.shift(x.parse().ok()?, y.parse().ok()?)?,
            ))
        };
        let angle = |text: &str| Some(text.parse::<Angle>().ok()?.to_degrees().to_radians());
        let factor = |text: &str| match text.strip_suffix('%') {
            Some(percent) => Some(percent.parse::<f64>().ok()? / 100.0),
            None => text.parse().ok(),
        };
        let scale = |x: &str, y: &str| Some(Affine::scale_non_uniform(factor(x)?, factor(y)?));
        let skew = |x: &str, y: &str| Some(Affine::skew(angle(x)?.tan(), angle(y)?.tan()));
        // Seen from straight above, a shift or a stretch along Z changes nothing.
        let map = match (name, arguments) {
            ("translate" | "translatex", [x]) => shift(x, "0"),
            ("translatey", [y]) => shift("0", y),
            ("translatez", [_]) => Some(Affine::IDENTITY),
            ("translate", [x, y]) | ("translate3d", [x, y, _]) => shift(x, y),
            ("scale", [both]) => scale(both, both),
            ("scalex", [x]) => scale(x, "1"),
            ("scaley", [y]) => scale("1", y),
            ("scale", [x, y]) | ("scale3d", [x, y, _]) => scale(x, y),
            ("rotate" | "rotatez", [turn]) => angle(turn).map(Affine::rotate),
            ("skew" | "skewx", [x]) => skew(x, "0"),
            ("skewy", [y]) => skew("0", y),
            ("skew", [x, y]) => skew(x, y),
            ("matrix", _) => {
                let numbers: Option<Vec<f64>> = arguments.iter().map(|n| n.parse().ok()).collect();
                numbers?.try_into().ok().map(Affine::new)
            }
            _ => None,
        };
        map.filter(Affine::is_finite)
    }
}

/// The value of a `transform` attribute.
pub(super) fn attribute(value: &str) -> Option<Affine> {
    let svgtypes::Transform { a, b, c, d, e, f } = value.parse().ok()?;
    Some(Affine::new([a, b, c, d, e, f]))
}
