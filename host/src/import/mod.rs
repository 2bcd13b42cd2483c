//! A machine file from another controller's settings.

mod draft;
mod fluidnc;
mod grbl;
mod linuxcnc;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::Context;

use crate::machine::Machine;
pub(crate) use draft::Draft;

/// Reads grbl's answer to `$$`, FluidNC's YAML or LinuxCNC's INI, whichever `text` is.
pub(crate) fn import(text: &str) -> anyhow::Result<Draft> {
    let has = |start: &str| {
        text.lines()
            .any(|line| line.trim_start().starts_with(start))
    };
    let draft = if has("axes:") {
        fluidnc::import(text).context("as a FluidNC configuration")?
    } else if has("[TRAJ]") || has("[JOINT_") || has("[EMC]") {
        linuxcnc::import(text).context("as a LinuxCNC INI file")?
    } else {
        grbl::import(text)?
    };
    Machine::parse(&draft.text, Path::new("the new file"), &[""; 0])
        .context("it does not give a sound machine")?;
    Ok(draft)
}
