//! A push button that only the host reads.

use std::time::Duration;

/// A button counts once every status for this long has shown it pressed.
const DEBOUNCE: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Button {
    /// It has not been seen free since it last counted, so one that is stuck does nothing.
    #[default]
    Spent,
    Free,
    PressedAt(Duration),
}

impl Button {
    /// Takes a reading, and returns whether that completes a press.
    pub fn read(&mut self, pressed: bool, now: Duration) -> bool {
        let counts = pressed && matches!(*self, Self::PressedAt(at) if now >= at + DEBOUNCE);
        *self = match *self {
            _ if !pressed => Self::Free,
            _ if counts => Self::Spent,
            Self::Free => Self::PressedAt(now),
            same => same,
        };
        counts
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spike_and_a_stuck_button_do_not_count() {
        let mut button = Button::default();
        let readings = "1111010110111111".bytes().zip(0..);
        let mut read = |level, at: u64| button.read(level == b'1', Duration::from_millis(5 * at));
        let presses = readings.filter(|&(level, at)| read(level, at));
        assert_eq!(Vec::from_iter(presses.map(|press| press.1)), [12]);
    }
}
