//! The buttons and the fault line that are wired to the board.

use std::time::Duration;

use stepgate_protocol::Switch;

use super::fault::Alarm;
use super::state::{Hold, Interrupt, State};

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
    fn read(&mut self, pressed: bool, now: Duration) -> bool {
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

impl State {
    pub fn is_active(&self, switch: Switch) -> bool {
        self.board.status.switches & self.config.design.switch_mask(switch) != 0
    }
}

/// The board has begun the stop. Keep it so until the operator resumes.
pub(super) fn hold_button(state: &mut State, _: Duration) {
    if std::mem::take(&mut state.board.button_hold) && state.hold.is_none() {
        // As with Esc in the console, a machine with nothing to do is not left held.
        if state.is_working() || state.pause.is_some() || !state.board.drained {
            state.hold_for(Hold::Operator);
        }
        state.test_beam = None;
    }
}

pub(super) fn start_button(state: &mut State, _: Duration) {
    let pressed = state.is_active(Switch::Start);
    if state.start_button.read(pressed, state.now)
        && (state.hold.is_some() || state.pause.is_some())
    {
        state.trace("the start button: resume".to_owned());
        if let Err(refusal) = state.go_on() {
            state.say(refusal.text);
        }
    }
}

/// The board has ended the steps.
pub(super) fn drive_fault(state: &mut State, _: Duration) {
    let line = state.config.design.switch_mask(Switch::DriveFault);
    let status = &state.board.status;
    let is_known = (state.alarm.as_ref()).is_some_and(|alarm| alarm.code == Alarm::MOTOR_FAULT);
    if status.tripped & line != 0 && !is_known {
        state.raise(Alarm::drive_fault());
        state.demand(Interrupt::Alarm);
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
