//! The commands that stay in force, for a planner that starts in the middle of a job.

use std::mem::discriminant;

use stepgate_gcode::{Action, Process, Rotation};

/// The last command for the spindle, the coolant, each output and each laser setting.
#[derive(Clone, Debug, Default)]
pub(crate) struct Settings(Vec<Action>);

impl Settings {
    pub fn note(&mut self, action: &Action) {
        match action {
            Action::Spindle { .. }
            | Action::Coolant { .. }
            | Action::Output { .. }
            | Action::Process(_) => {
                self.0.retain(|old| !sets_the_same(old, action));
                self.0.push(action.clone());
            }
            Action::End => self.0.retain(|old| matches!(old, Action::Output { .. })),
            _ => {}
        }
    }

    pub fn actions(&self) -> &[Action] {
        &self.0
    }

    pub fn spindle_turns(&self) -> bool {
        self.0.iter().any(
            |action| matches!(action, Action::Spindle { rotation, .. } if *rotation != Rotation::Stopped),
        )
    }

    /// The auxiliary outputs that are on, as bits.
    pub fn outputs(&self) -> u8 {
        self.0.iter().fold(0, |bits, action| match action {
            Action::Output { index, on: true } if *index < 8 => bits | 1 << index,
            _ => bits,
        })
    }

    pub fn source(&self) -> u8 {
        let chosen = self.0.iter().find_map(|action| match action {
            Action::Process(Process::Source(source)) => Some(*source),
            _ => None,
        });
        chosen.unwrap_or(0)
    }
}

fn sets_the_same(a: &Action, b: &Action) -> bool {
    match (a, b) {
        (Action::Output { index: a, .. }, Action::Output { index: b, .. }) => a == b,
        (Action::Process(Process::Delay(a, _)), Action::Process(Process::Delay(b, _))) => a == b,
        (Action::Process(a), Action::Process(b)) => discriminant(a) == discriminant(b),
        _ => discriminant(a) == discriminant(b),
    }
}
