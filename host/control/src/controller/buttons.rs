//! The buttons and the fault line that are wired to the board.

use std::time::Duration;

use stepgate_protocol::Switch;

use super::fault::Alarm;
use super::state::{Hold, Interrupt, State};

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
    // On a conveyor it is the part sensor, and a part that passes must end no hold.
    let pressed = state.is_active(Switch::Start) && state.machine.conveyor.is_none();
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
