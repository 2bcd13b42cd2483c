//! Reading a scenario's file, and finding such files in folders.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, ensure};
use serde::Deserialize;
use stepgate_machine::{BuiltIn, EngineKind, Machine};
use stepgate_protocol::Design;
use stepgate_sim::engine::Detail;
use toml::Spanned;

use super::step::{Step, Written};

const FORMAT: i64 = 1;
const MOST_BYTES: u64 = 16 << 20;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: Option<i64>,
    machine: Option<String>,
    job: Option<PathBuf>,
    #[serde(default)]
    set: Vec<String>,
    engine: Option<EngineKind>,
    #[serde(default)]
    step: Vec<Spanned<Written>>,
}

/// A scenario as its file has it.
#[derive(Debug)]
pub struct Scenario {
    path: PathBuf,
    text: String,
    file: File,
}

fn read(path: &Path) -> anyhow::Result<String> {
    let mut bytes = Vec::new();
    let read = fs::File::open(path).and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes));
    let count = read.with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(
        (count as u64) < MOST_BYTES,
        "{} is too large for a scenario",
        path.display()
    );
    Ok(stepgate_files::decode_text(&bytes))
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + text
        .bytes()
        .take(offset)
        .filter(|&byte| byte == b'\n')
        .count()
}

impl Scenario {
    pub fn load(path: &Path) -> anyhow::Result<Self> {
        Self::parse(read(path)?, path)
    }

    /// `path` names it in messages and anchors relative paths.
    pub fn parse(text: String, path: &Path) -> anyhow::Result<Self> {
        let placed = |error: toml::de::Error| {
            let line = line_at(&text, error.span().map_or(0, |span| span.start));
            let cause = error
                .message()
                .replace("f64", "a number")
                .replace("field", "key");
            anyhow!(
                "{}:{line}: {}",
                path.display(),
                cause.replace("variant", "word")
            )
        };
        // A newer file is named as such before any of its keys can be called unknown.
        let table: toml::Table = toml::from_str(&text).map_err(placed)?;
        let format = table.get("format").and_then(toml::Value::as_integer);
        ensure!(
            format.is_none_or(|format| format == FORMAT),
            "{} has format {}, and this stepgate reads format {FORMAT}",
            path.display(),
            format.unwrap_or(0)
        );
        Ok(Self {
            file: toml::from_str(&text).map_err(placed)?,
            path: path.to_owned(),
            text,
        })
    }

    pub(super) fn name(&self) -> String {
        self.path.display().to_string()
    }

    fn beside(&self, path: impl AsRef<Path>) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(path)
    }

    /// The machine that it names, with its `set`.
    pub fn machine(&self) -> anyhow::Result<Machine> {
        let name = self.file.machine.as_deref().unwrap_or("diode-laser");
        let place = match BuiltIn::named(name) {
            Some(_) => name.to_owned(),
            None => self.beside(name).to_string_lossy().into_owned(),
        };
        Ok(Machine::load(&place, &self.file.set)?)
    }

    /// The job that it names.
    pub fn job(&self) -> Option<PathBuf> {
        self.file.job.as_ref().map(|job| self.beside(job))
    }

    /// The engine that it asks for.
    pub fn engine(&self) -> Option<EngineKind> {
        self.file.engine
    }

    /// How closely the model must give the serial buses, for the pins that it expects.
    pub fn detail(&self) -> Detail {
        let steps = self.file.step.iter();
        let mut names = steps.flat_map(|step| step.get_ref().expected_names());
        match names.any(|name| name.starts_with("xy2_") || name.contains("_dac_")) {
            true => Detail::Edges,
            false => Detail::Words,
        }
    }

    /// Its steps for a machine with this gateware, each with the words that name its place.
    pub(super) fn steps(&self, design: &Design) -> anyhow::Result<Vec<(String, Step)>> {
        let (mut line, mut offset) = (1, 0);
        let step = |(step, number): (&Spanned<Written>, u32)| {
            let start = step.span().start.max(offset);
            line += line_at(&self.text[offset..], start - offset) - 1;
            offset = start;
            let place = format!("{}:{line}: step {number}", self.path.display());
            let step = step.get_ref().read(design).context(place.clone())?;
            Ok((place, step))
        };
        self.file.step.iter().zip(1..).map(step).collect()
    }
}

/// The scenario files in a folder and below it, in order. Other TOML files, such as machine files,
/// have neither a `job` nor a `step`. A path that is no folder is taken as it is.
pub fn find_scenarios(path: &Path) -> anyhow::Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let entries = fs::read_dir(path).with_context(|| format!("cannot read {}", path.display()))?;
    let mut entries = entries.collect::<Result<Vec<_>, _>>()?;
    entries.sort_by_key(fs::DirEntry::file_name);
    let mut found = Vec::new();
    for entry in entries
        .iter()
        .filter(|it| !it.file_name().to_string_lossy().starts_with('.'))
    {
        let path = entry.path();
        if entry.file_type()?.is_dir() {
            found.extend(find_scenarios(&path)?);
        } else if path
            .extension()
            .is_some_and(|it| it.eq_ignore_ascii_case("toml"))
        {
            // One that cannot be read is taken too, so that it fails and is not passed over.
            let table = read(&path)
                .ok()
                .and_then(|text| text.parse::<toml::Table>().ok());
            let keys = ["job", "step", "steps", "machine"];
            if table.is_none_or(|table| keys.iter().any(|key| table.contains_key(*key))) {
                found.push(path);
            }
        }
    }
    Ok(found)
}
