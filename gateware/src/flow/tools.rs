//! Finding and running the open FPGA tools.

use std::env;
use std::fs::{self, File};
use std::path::{self, Path, PathBuf};
use std::process::{Command, Stdio};

use super::BuildError;
use crate::family::Toolchain;

#[derive(Debug)]
pub(super) struct Tool {
    name: &'static str,
    program: PathBuf,
}

pub(super) struct Tools {
    pub synthesis: Tool,
    pub router: Tool,
    pub packer: Tool,
}

impl Tools {
    /// All three, so that a missing one shows before any work is done.
    pub fn find(toolchain: &Toolchain) -> Result<Self, BuildError> {
        let install = toolchain.install;
        match (toolchain.programs).map(|name| Tool::find(name, toolchain.prefers_yowasp)) {
            [Ok(synthesis), Ok(router), Ok(packer)] => Ok(Self {
                synthesis,
                router,
                packer,
            }),
            found => {
                let missing: Vec<_> = found.into_iter().filter_map(Result::err).collect();
                let missing = missing.join(", ");
                Err(BuildError::MissingTools { missing, install })
            }
        }
    }
}

impl Tool {
    /// The program that a variable such as `NEXTPNR_ICE40` names, else the native one or YoWASP's.
    fn find(name: &'static str, prefers_yowasp: bool) -> Result<Self, String> {
        let variable = name.to_uppercase().replace('-', "_");
        let program = match env::var(&variable).ok().filter(|value| !value.is_empty()) {
            Some(chosen) => locate(&chosen).ok_or(format!("{chosen} (from ${variable})"))?,
            None => {
                let mut builds = [locate(name), locate(&format!("yowasp-{name}"))];
                builds.rotate_left(prefers_yowasp.into());
                builds.into_iter().flatten().next().ok_or(name)?
            }
        };
        Ok(Self { name, program })
    }

    /// Runs it in `folder` and returns all that it printed, which also goes to `log` there.
    /// Paths must be relative: the YoWASP builds see little else.
    pub fn run(&self, folder: &Path, log: &str, arguments: &[&str]) -> Result<String, BuildError> {
        let log = folder.join(log);
        let output = File::create(&log)?;
        let status = Command::new(&self.program)
            .args(arguments)
            .current_dir(folder)
            .stdin(Stdio::null())
            .stdout(output.try_clone()?)
            .stderr(output)
            .status();
        let printed = String::from_utf8_lossy(&fs::read(&log)?).into_owned();
        let complaint = printed.lines().find(|line| line.contains("ERROR"));
        let message = match (status, complaint) {
            (Ok(status), _) if status.success() => return Ok(printed),
            (Ok(_), Some(line)) => line.trim().to_owned(),
            (Ok(status), None) => format!("{status}; {}", printed.lines().last().unwrap_or("")),
            (Err(error), _) => format!("cannot start {}: {error}", self.program.display()),
        };
        let tool = self.name;
        Err(BuildError::Tool { tool, message })
    }
}

/// An absolute path, because the tool will start in another folder.
fn locate(program: &str) -> Option<PathBuf> {
    let found = if program.contains(path::MAIN_SEPARATOR) {
        Some(PathBuf::from(program)).filter(|path| path.is_file())
    } else {
        env::split_paths(&env::var_os("PATH")?)
            .map(|folder| folder.join(program))
            .find(|path| path.is_file())
    };
    path::absolute(found?).ok()
}
