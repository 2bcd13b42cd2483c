//! Times in words.

/// A duration as people say it: `850 µs`, `12.3 ms`, `4.560 s`, `2 min 03.4 s`, `1 h 02 min 03 s`.
pub fn human_time(seconds: f64) -> String {
    if seconds == 0.0 {
        "0 s".to_owned()
    } else if seconds < 1e-3 {
        format!("{:.0} µs", seconds * 1e6)
    } else if seconds < 1.0 {
        format!("{:.1} ms", seconds * 1e3)
    } else if seconds < 60.0 {
        format!("{seconds:.3} s")
    } else if seconds < 3599.95 {
        let tenths = (seconds * 10.0).round() as u64;
        format!(
            "{} min {:02}.{} s",
            tenths / 600,
            tenths / 10 % 60,
            tenths % 10
        )
    } else {
        let whole = seconds.round() as u64;
        format!(
            "{} h {:02} min {:02} s",
            whole / 3600,
            whole / 60 % 60,
            whole % 60
        )
    }
}

#[cfg(test)]
mod tests {
    use super::human_time;

    #[test]
    fn rounding_carries_into_the_larger_unit() {
        assert_eq!(human_time(119.97), "2 min 00.0 s");
        assert_eq!(human_time(3599.99), "1 h 00 min 00 s");
        assert_eq!(human_time(0.01234), "12.3 ms");
    }
}
