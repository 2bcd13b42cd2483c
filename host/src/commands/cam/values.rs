//! Value parsers for sizes, places and shares.

use stepgate_cam::geometry::Point;

use crate::cli::positive;

/// `WxH`.
pub(in crate::commands) fn size(text: &str) -> Result<Point, String> {
    let (width, height) = text
        .split_once(['x', 'X', '×'])
        .ok_or("expected WxH, as in 100x50")?;
    let size = Point::new(positive(width)?, positive(height)?);
    if size.x.max(size.y) > 1e6 {
        return Err("that is more than a kilometre".into());
    }
    Ok(size)
}

/// `X,Y`.
pub(in crate::commands) fn place(text: &str) -> Result<Point, String> {
    let (x, y) = text.split_once(',').ok_or("expected X,Y, as in 10,-5")?;
    Ok(Point::new(signed(x)?, signed(y)?))
}

/// A length or an angle of either sign.
pub(in crate::commands) fn signed(text: &str) -> Result<f64, String> {
    let number = text
        .trim()
        .parse::<f64>()
        .ok()
        .filter(|number| number.abs() <= 1e6);
    number.ok_or_else(|| "expected a number, with a point for decimals".into())
}

pub(super) fn not_negative(text: &str) -> Result<f64, String> {
    signed(text)
        .ok()
        .filter(|&number| number >= 0.0)
        .ok_or_else(|| "expected a number from zero up".into())
}

pub(super) fn percent(text: &str) -> Result<f64, String> {
    let number = signed(text.trim_end_matches('%'))
        .ok()
        .filter(|number| (0.0..=100.0).contains(number));
    number.ok_or_else(|| "expected a percentage from 0 to 100".into())
}

/// A speed that a G-code feed can hold.
pub(super) fn speed(text: &str) -> Result<f64, String> {
    Some(positive(text)?)
        .filter(|speed| (0.001..=1e6).contains(speed))
        .ok_or_else(|| "expected 0.001 to 1000000 mm/s".into())
}
