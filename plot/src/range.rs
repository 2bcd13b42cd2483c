//! Ranges of values that can be drawn.

/// `range`, widened or replaced if it is empty or not finite.
pub(crate) fn usable([low, high]: [f64; 2]) -> [f64; 2] {
    if !(high - low).is_finite() || low > high {
        [0.0, 1.0]
    } else if high - low <= low.abs() * 1e-9 + 1e-30 {
        let margin = if low == 0.0 { 1.0 } else { low.abs() * 0.1 };
        [low - margin, high + margin]
    } else {
        [low, high]
    }
}
