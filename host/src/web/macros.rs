//! The operator's saved lines of G-code, in `macros.json` of the state folder.

use std::collections::BTreeMap;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};
use stepgate_control::controller::Handle;

use super::files;
use super::problem::Problem;

const FORMAT: u64 = 1;
const MOST_MACROS: usize = 100;
const MOST_BYTES: usize = 16 << 10;

/// Two changes at once would lose one of them.
static CHANGING: Mutex<()> = Mutex::new(());

/// Each macro's text by its name.
type Macros = BTreeMap<String, String>;

#[derive(Deserialize, Serialize)]
struct File {
    format: u64,
    macros: Macros,
}

fn path(handle: &Handle) -> Result<PathBuf, Problem> {
    Ok(files::state_folder(handle)?.path_of("macros.json"))
}

fn read(path: &Path) -> anyhow::Result<Macros> {
    let parse = || {
        let bytes = match std::fs::read(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Macros::new()),
            bytes => bytes?,
        };
        let file: serde_json::Value = serde_json::from_str(&stepgate_files::decode_text(&bytes))?;
        ensure!(
            file["format"] == FORMAT,
            "its format is {}, and this program reads {FORMAT}",
            file["format"]
        );
        Ok(File::deserialize(file)?.macros)
    };
    parse().with_context(|| format!("cannot read {}", path.display()))
}

pub(super) fn list(handle: &Handle) -> Result<Macros, Problem> {
    Ok(read(&path(handle)?)?)
}

/// A file that cannot be read is left as it is.
fn change(handle: &Handle, edit: impl FnOnce(&mut Macros)) -> Result<(), Problem> {
    let _alone = CHANGING.lock().unwrap_or_else(PoisonError::into_inner);
    let path = path(handle)?;
    let (format, mut macros) = (FORMAT, read(&path)?);
    let before = macros.len();
    edit(&mut macros);
    if macros.len() > MOST_MACROS.max(before) {
        let text = format!("there are {MOST_MACROS} macros already");
        return Err(Problem::conflict(text));
    }
    let text = serde_json::to_vec_pretty(&File { format, macros }).map_err(anyhow::Error::from)?;
    Ok(stepgate_files::write_synced(&path, &text).context("cannot keep the macros")?)
}

pub(super) fn store(handle: &Handle, name: &str, body: impl Read) -> Result<(), Problem> {
    let mut text = String::new();
    let read = body.take(MOST_BYTES as u64 + 1).read_to_string(&mut text);
    if read.map_err(Problem::bad)? > MOST_BYTES || text.trim().is_empty() {
        let rule = format!("a macro is G-code of up to {} KiB", MOST_BYTES >> 10);
        return Err(Problem::bad(rule));
    }
    if !(1..=60).contains(&name.chars().count()) {
        return Err(Problem::bad("a macro's name has 1 to 60 characters"));
    }
    change(handle, |macros| drop(macros.insert(name.to_owned(), text)))
}

pub(super) fn remove(handle: &Handle, name: &str) -> Result<(), Problem> {
    change(handle, |macros| drop(macros.remove(name)))
}
