//! Loading a bitstream over USB, with openFPGALoader.

use std::io;
use std::path::{self, Path};
use std::process::{Command, Stdio};

use anyhow::{Context, bail};
use stepgate_gateware::Board;

const PROGRAM: &str = "openFPGALoader";

/// openFPGALoader, known to be installed, and its arguments for a board.
pub(crate) struct UsbLoader<'a>(&'a [String]);

impl<'a> UsbLoader<'a> {
    pub fn find(board: &'a Board) -> anyhow::Result<Self> {
        let arguments = board.loader_arguments().with_context(|| {
            format!(
                "the board file of the {} has no `loader`, which names it as `{PROGRAM} --list-boards` does",
                board.name()
            )
        })?;
        match Command::new(PROGRAM).arg("--help").output() {
            Ok(_) => Ok(Self(arguments)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => bail!(
                "cannot find {PROGRAM}, which flashes over USB. Install it with\n  \
                 sudo apt install openfpgaloader"
            ),
            Err(error) => bail!("cannot start {PROGRAM}: {error}"),
        }
    }

    /// Writes the board's flash memory, from which the FPGA then starts.
    pub fn load(&self, bitstream: &Path) -> anyhow::Result<()> {
        let status = Command::new(PROGRAM)
            .args(self.0)
            .arg("--write-flash")
            .arg(path::absolute(bitstream)?)
            .stdin(Stdio::null())
            // Its progress is no result.
            .stdout(io::stderr())
            .status()
            .with_context(|| format!("cannot start {PROGRAM}"))?;
        if !status.success() {
            bail!(
                "{PROGRAM} failed ({status}). Check the USB cable, and that its udev rules let you use the board"
            );
        }
        Ok(())
    }
}
