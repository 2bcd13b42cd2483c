//! From a name or a file, and `--set`, to a checked [`Machine`].

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use stepgate_gcode::decode_text;
use toml::de::DeTable;
use toml::{Table, Value};

use super::error::{self, Error, KeyError, require};
use super::{Axis, BUILT_IN, BuiltIn, FORMAT, Galvo, Laser, Machine, Spindle};

const MAX_BYTES: u64 = 1 << 20;
/// No quantity of a machine comes near these sizes, and beyond them products overflow or vanish.
const SIZES: std::ops::RangeInclusive<f64> = 1e-15..=1e15;

impl Machine {
    /// Loads a built-in machine by name, or else a file. Each override is `KEY=VALUE`.
    pub fn load(name_or_path: &str, overrides: &[impl AsRef<str>]) -> Result<Self, Error> {
        let path = Path::new(name_or_path);
        let text = match BuiltIn::named(name_or_path) {
            Some(built_in) => built_in.text.to_owned(),
            None => read(path).map_err(|error| unreadable(name_or_path, &error))?,
        };
        Self::parse(&text, path, overrides)
    }

    /// Reads the text of a machine file. `path` names it in messages and anchors relative paths.
    pub fn parse(text: &str, path: &Path, overrides: &[impl AsRef<str>]) -> Result<Self, Error> {
        let overrides = overrides.iter().map(AsRef::as_ref).collect();
        Source {
            text: &decode_text(text.as_bytes()),
            path,
            overrides,
        }
        .machine()
    }

    /// The same file with more overrides.
    #[doc(hidden)]
    pub fn with(&self, overrides: &[String]) -> Result<Self, Error> {
        let (text, path, own) = &*self.source;
        Self::parse(text, path, &[own, overrides].concat())
    }
}

pub(super) fn read(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    if File::open(path)?.take(MAX_BYTES).read_to_end(&mut bytes)? as u64 == MAX_BYTES {
        return Err(io::Error::other(
            "it is over 1 MiB, too large for a machine file",
        ));
    }
    Ok(decode_text(&bytes))
}

fn unreadable(name: &str, error: &io::Error) -> Error {
    if error.kind() == io::ErrorKind::NotFound {
        let names: Vec<_> = BUILT_IN.iter().map(|built_in| built_in.name).collect();
        Error::new(
            name,
            format!(
                "no such machine file or built-in machine; built in are: {}",
                names.join(", ")
            ),
        )
    } else {
        Error::new(name, format!("cannot read the machine file: {error}"))
    }
}

struct Source<'a> {
    text: &'a str,
    path: &'a Path,
    overrides: Vec<&'a str>,
}

impl Source<'_> {
    fn machine(&self) -> Result<Machine, Error> {
        let table = self
            .text
            .parse()
            .map_err(|error| self.syntax_error(&error))?;
        self.interpret(table)
            .map_err(|error| Error::new(self.place_of(&error.key), error.to_string()))
    }

    fn interpret(&self, mut table: Table) -> Result<Machine, KeyError> {
        for assignment in &self.overrides {
            assign(&mut table, assignment)?;
        }
        // A newer file is named as such before any of its keys can be called unknown.
        if let Some(format) = table.get("format").and_then(Value::as_integer) {
            let newer = format!(
                "this file is of format {format}, from a newer stepgate; this one reads up to {FORMAT}"
            );
            require(format <= FORMAT.into(), "format", newer)?;
            require(format >= 1, "format", format!("must be {FORMAT}"))?;
        }
        let root = Value::Table(table);
        check_numbers(&root, "")?;
        let mut machine: Machine = serde_path_to_error::deserialize(root).map_err(|error| {
            let (path, complaint) = (error.path().to_string(), error.inner().message());
            let key = path.trim_matches('.');
            let elsewhere = misplaced(key).filter(|_| complaint.starts_with("unknown field"));
            KeyError::new(key, elsewhere.unwrap_or_else(|| error::reword(complaint)))
        })?;
        machine.folder = self.path.parent().map(Path::to_owned).unwrap_or_default();
        let overrides = self.overrides.iter().map(|&it| it.to_owned()).collect();
        machine.source = (self.text.to_owned(), self.path.to_owned(), overrides).into();
        if machine.name.is_empty() {
            machine.name = self
                .path
                .file_stem()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned();
        }
        machine.load_board()?;
        machine.check()?;
        machine.place_shared_switches()?;
        machine.load_calibration()?;
        Ok(machine)
    }

    fn line_at(&self, offset: usize) -> usize {
        1 + self
            .text
            .bytes()
            .take(offset)
            .filter(|&byte| byte == b'\n')
            .count()
    }

    fn syntax_error(&self, error: &toml::de::Error) -> Error {
        let number = self.line_at(error.span().map_or(0, |span| span.start));
        let line = self.text.lines().nth(number - 1).unwrap_or_default();
        let code = line.split('#').next().unwrap_or_default().trim();
        let shown: String = code
            .chars()
            .filter(|letter| !letter.is_control())
            .take(80)
            .collect();
        let message = if error::has_decimal_comma(code) && !code.contains('[') {
            format!("`{shown}` is not valid TOML{}", error::DECIMAL_COMMA)
        } else {
            format!("`{shown}` is not valid TOML: {}", error.message().trim())
        };
        Error::new(format!("{}:{number}", self.path.display()), message)
    }

    /// The `--set` that gave `key`, or else the line of the key or of its nearest section.
    fn place_of(&self, key: &str) -> String {
        let parts: Vec<_> = key
            .split('.')
            .map(|part| part.split('[').next().unwrap_or(part))
            .collect();
        let (offset, found) = self.find(&parts);
        let gave_it = |assignment: &&&str| {
            let set: Vec<_> = key_of(assignment).split('.').collect();
            let shared = set.iter().zip(&parts).take_while(|(a, b)| a == b).count();
            shared == set.len() || shared > found
        };
        match (self.overrides.iter().rev().find(gave_it), offset) {
            (Some(assignment), _) => format!("--set {assignment}"),
            (None, Some(offset)) => format!("{}:{}", self.path.display(), self.line_at(offset)),
            (None, None) => self.path.display().to_string(),
        }
    }

    /// Where the longest start of a dotted key stands in the text, and how many parts that has.
    fn find(&self, parts: &[&str]) -> (Option<usize>, usize) {
        let Ok(root) = DeTable::parse(self.text) else {
            return (None, 0);
        };
        let (mut table, mut offset, mut found) = (Some(root.get_ref()), None, 0);
        for part in parts {
            let entry = table.and_then(|table| table.iter().find(|(key, _)| key.get_ref() == part));
            let Some((key, value)) = entry else { break };
            (table, offset, found) = (
                value.get_ref().as_table(),
                Some(key.span().start),
                found + 1,
            );
        }
        (offset, found)
    }
}

/// Where a key belongs, if it is known in other sections. A line added at the end lands in the last.
fn misplaced(key: &str) -> Option<String> {
    let name = key.rsplit('.').next()?;
    let mut all = serde_json::to_value(Machine {
        galvo: Some(Galvo::default()),
        laser: Some(Laser::default()),
        spindle: Some(Spindle::default()),
        ..Machine::default()
    })
    .ok()?;
    if all
        .get(name)
        .is_some_and(|value| !value.is_object() && name != "conveyor")
    {
        return Some("unknown key here; it belongs above the first [section]".into());
    }
    all["axis.x"] = serde_json::to_value(Axis::default()).ok()?;
    let sections = all.as_object()?.iter();
    let homes: Vec<_> = sections
        .filter(|(section, keys)| *section != "axis" && keys.get(name).is_some())
        .map(|(section, _)| format!("[{section}]"))
        .collect();
    (!homes.is_empty()).then(|| format!("unknown key here; it belongs in {}", homes.join(" or ")))
}

fn key_of(assignment: &str) -> &str {
    assignment.split('=').next().unwrap_or_default().trim()
}

/// Applies `KEY=VALUE`. Words need no quotes, and an empty value removes the key or section.
fn assign(mut table: &mut Table, assignment: &str) -> Result<(), KeyError> {
    let key = key_of(assignment);
    let (_, text) = assignment
        .split_once('=')
        .ok_or_else(|| KeyError::new(key, "expected KEY=VALUE"))?;
    let mut parts: Vec<_> = key.split('.').collect();
    require(parts.len() <= 8, key, "no key has so many parts")?;
    let last = parts.pop().unwrap_or_default();
    for part in parts {
        let section = table
            .entry(part)
            .or_insert_with(|| Table::new().into())
            .as_table_mut();
        table = section
            .ok_or_else(|| KeyError::new(key, format!("`{part}` is a value, not a section")))?;
    }
    let text = text.trim();
    if text.is_empty() {
        return require(
            table.remove(last).is_some(),
            key,
            "an empty value removes a key, and this one is not set",
        );
    }
    // People write `.5` and `5.` on command lines, which TOML does not allow.
    let value = text.parse().or_else(|_| text.parse().map(Value::Float));
    table.insert(last.to_owned(), value.unwrap_or_else(|_| text.into()));
    Ok(())
}

fn check_numbers(value: &Value, key: &str) -> Result<(), KeyError> {
    let sane = |number: f64| {
        let message = format!("{number:e} is out of range; leave a limit out to have none");
        require(number == 0.0 || SIZES.contains(&number.abs()), key, message)
    };
    match value {
        Value::Float(number) => sane(*number),
        Value::Integer(number) => sane(*number as f64),
        Value::Array(items) => items.iter().try_for_each(|item| check_numbers(item, key)),
        Value::Table(table) => table.iter().try_for_each(|(name, item)| {
            check_numbers(item, format!("{key}.{name}").trim_start_matches('.'))
        }),
        _ => Ok(()),
    }
}
