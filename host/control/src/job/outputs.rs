//! The commands that stay in force, for a planner that starts in the middle of a job.

use std::mem::discriminant;

use stepgate_gcode::{Action, Process, Rotation};

/// The last command for the spindle, the coolant, each output and each laser setting.
#[derive(Clone, Debug, Default)]
pub(crate) struct OutputCommands(Vec<Action>);

impl OutputCommands {
    pub const SPINDLE_OFF: Action = Action::Spindle {
        rotation: Rotation::Stopped,
        speed: 0.0,
    };

    #[inline]
    pub fn note(&mut self, action: &Action) {
        match action {
            Action::Spindle { .. }
            | Action::Coolant { .. }
            | Action::Output { .. }
            | Action::Process(_) => {
                self.0.retain(|old| !sets_the_same(old, action));
                self.0.push(action.clone());
            }
            Action::End => self.0.retain(|old| {
                matches!(
                    old,
                    Action::Output { .. } | Action::Process(Process::Source(_))
                )
            }),
            _ => {}
        }
    }

    pub fn actions(&self) -> &[Action] {
        &self.0
    }

    pub fn spindle_turns(&self) -> bool {
        self.0.iter().any(starts_spindle)
    }

    /// The same with the spindle stopped.
    pub fn without_spindle(&self) -> Self {
        let others = self.0.iter().filter(|action| !starts_spindle(action));
        Self(others.cloned().collect())
    }

    /// The commands that lead from these to `wanted`. Auxiliary outputs that it does not name stay.
    pub fn changes_to(&self, wanted: &Self) -> Vec<Action> {
        let unnamed = |old: &&Action| !wanted.0.iter().any(|new| sets_the_same(old, new));
        let off = self.0.iter().filter(unnamed).filter_map(|old| match old {
            Action::Spindle { .. } => Some(Self::SPINDLE_OFF),
            Action::Coolant { .. } => Some(Action::Coolant {
                mist: false,
                flood: false,
            }),
            _ => None,
        });
        // A source brings its own settings, so the job's must follow it again.
        let is_reset =
            |new: &Action| matches!(new, Action::Process(_)) && self.source() != wanted.source();
        let new = (wanted.0.iter()).filter(|new| !self.0.contains(new) || is_reset(new));
        off.chain(new.cloned()).collect()
    }

    pub fn source(&self) -> u8 {
        let chosen = self.0.iter().find_map(|action| match action {
            Action::Process(Process::Source(source)) => Some(*source),
            _ => None,
        });
        chosen.unwrap_or(0)
    }
}

fn starts_spindle(action: &Action) -> bool {
    matches!(action, Action::Spindle { rotation, .. } if *rotation != Rotation::Stopped)
}

fn sets_the_same(a: &Action, b: &Action) -> bool {
    match (a, b) {
        (Action::Output { index: a, .. }, Action::Output { index: b, .. }) => a == b,
        (Action::Process(Process::Delay(a, _)), Action::Process(Process::Delay(b, _))) => a == b,
        (Action::Process(a), Action::Process(b)) => discriminant(a) == discriminant(b),
        _ => discriminant(a) == discriminant(b),
    }
}
