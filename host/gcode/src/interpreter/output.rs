//! The commands of a line on their way out.

use std::collections::VecDeque;

use super::compensation::Compensator;
use crate::error::Fault;
use crate::syntax::Spot;
use crate::{Command, ErrorKind, limits};

#[derive(Clone, Debug, Default)]
pub(crate) struct Output {
    pub ready: VecDeque<Command>,
    pub(super) compensator: Compensator,
}

pub(super) fn too_many() -> Fault {
    let message = format!(
        "this makes over {} commands at once",
        limits::COMMANDS_AT_ONCE
    );
    let help = "look for a tiny Q or a huge L in a cycle, or a missing G40";
    Fault::new(ErrorKind::Limit, Spot::LINE, message, help)
}
