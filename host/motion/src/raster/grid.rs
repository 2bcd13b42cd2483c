//! Finds the grid of pixels that the ends of a line's moves lie on.

/// The shortest move may be up to this many pixels long.
const MOST_PARTS: u32 = 16;

/// Rounds a count. `f64::round` is a call into the C library on x86-64.
fn whole(count: f64) -> f64 {
    (count + 0.5) as i64 as f64
}

/// The fewest equal pixels that put a boundary within `tolerance` of each of `ends`, which are
/// distances along the line. None, if that takes more than `most`.
pub(super) fn pixel_count(ends: &[f64], tolerance: f64, most: f64) -> Option<usize> {
    let total = *ends.last()?;
    let lengths = || {
        ends.iter()
            .scan(0.0, |start, &end| Some(end - std::mem::replace(start, end)))
    };
    // The usual picture has a move for each pixel. Pixels too short to tell are left to the search.
    let even = total / ends.len() as f64;
    let off = |(end, count): (&f64, u32)| (end - f64::from(count) * even).abs();
    let slack = tolerance.min(even / 16.0);
    if even > 2.0 * tolerance && ends.iter().zip(1..).all(|pair| off(pair) <= slack) {
        return Some(ends.len());
    }
    let shortest = lengths().fold(f64::MAX, f64::min);
    let fits = |count: &f64| {
        let per_mm = count / total;
        let off = |end: f64| (end * per_mm - whole(end * per_mm)).abs();
        ends.iter().all(|&end| off(end) <= tolerance * per_mm)
    };
    // Coordinates are rounded, so the pitch is learnt from short moves before long ones are counted.
    let counts = (1..=MOST_PARTS).map(|parts| {
        let (mut pitch, mut longest) = (shortest / f64::from(parts), 1.5 * shortest);
        loop {
            let (mut sum, mut count, mut all) = (0.0, 0.0, true);
            for length in lengths() {
                if length <= longest {
                    (sum, count) = (sum + length, count + whole(length / pitch));
                } else {
                    all = false;
                }
            }
            if all {
                return count;
            }
            (pitch, longest) = (sum / count, 4.0 * longest);
        }
    });
    // Pixels this short fit anything. If there can be enough, no move is left without one.
    let one_each = Some((total / shortest - 1e-6).ceil()).filter(|&count| count <= most);
    let finest = (total / (2.0 * tolerance))
        .ceil()
        .max(one_each.unwrap_or(0.0));
    let found = counts
        .take_while(|&count| count <= most.min(finest))
        .find(fits);
    found
        .or((finest <= most).then_some(finest))
        .map(|count| count as usize)
}
