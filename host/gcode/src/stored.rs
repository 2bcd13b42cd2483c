//! The offsets, tools and parameters that outlive a job, and their file.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::{Position, decode_text, limits};

/// Format 2 adds `[fitted]`. A file that needs none is written in format 1.
const FORMAT: i64 = 2;
const SYSTEM_NAMES: [&str; 9] = [
    "g54", "g55", "g56", "g57", "g58", "g59", "g59_1", "g59_2", "g59_3",
];

/// What a machine remembers between jobs. Lengths are millimetres, and angles degrees.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stored {
    /// The origins of G54 to G59.3 in machine coordinates.
    pub systems: [Position; 9],
    /// Where G28 goes.
    pub g28: Position,
    /// Where G30 goes.
    pub g30: Position,
    /// The offset set by G92.
    pub g92: Position,
    /// Whether G92.2 has set that offset aside.
    pub g92_suspended: bool,
    /// The tool table. A tool that is not in it has length and diameter zero.
    pub tools: BTreeMap<u32, Tool>,
    /// The numbered parameters that persist: #500 to #999, and any other that is listed here.
    pub parameters: BTreeMap<u32, f64>,
    #[doc(hidden)]
    pub fitted: Fitted,
}

/// The tool in the spindle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Fitted {
    /// Its number.
    pub tool: u32,
    /// The last measured length, which stays in force through G49 and a reset.
    pub length: f64,
    /// Whether that is surely the length of this tool.
    pub measured: bool,
    /// Whether a tool change has begun and not ended.
    pub changing: bool,
    /// The work systems, and after them G92, whose Z was set while it was not, as bits.
    pub zeroed: u16,
}

/// An entry of the tool table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Tool {
    /// What G43 adds to Z.
    pub length: f64,
    /// Twice the offset of G41 and G42.
    pub diameter: f64,
}

/// Why the file of offsets could not be read or written.
#[derive(Debug, thiserror::Error)]
#[error("{}: {problem}", path.display())]
pub struct StoredError {
    path: PathBuf,
    problem: String,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: u32,
    g92_suspended: bool,
    offsets: BTreeMap<String, Axes>,
    tools: BTreeMap<String, Tool>,
    parameters: BTreeMap<String, f64>,
    fitted: Fitted,
}

impl Stored {
    /// Reads the file. If there is none yet, everything is zero.
    pub fn load(path: &Path) -> Result<Self, StoredError> {
        let stored = match read(path) {
            Ok(bytes) => Self::parse(&decode_text(&bytes)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Self::default()),
            Err(error) => Err(format!("cannot read the offsets: {error}")),
        };
        stored.map_err(|problem| StoredError {
            path: path.to_owned(),
            problem,
        })
    }

    /// Writes the file and its folder. After a crash or a power cut it is either old or new.
    pub fn save(&self, path: &Path) -> Result<(), StoredError> {
        let text = self.to_text();
        // A file that `load` would refuse must not replace a good one.
        Self::parse(&text)
            .and_then(|_| replace(path, &text).map_err(|error| error.to_string()))
            .map_err(|cause| StoredError {
                path: path.to_owned(),
                problem: format!("cannot save the offsets: {cause}"),
            })
    }

    fn named_positions(&mut self) -> impl Iterator<Item = (&'static str, &mut Position)> {
        let others = [
            ("g28", &mut self.g28),
            ("g30", &mut self.g30),
            ("g92", &mut self.g92),
        ];
        SYSTEM_NAMES
            .into_iter()
            .zip(&mut self.systems)
            .chain(others)
    }

    fn to_text(&self) -> String {
        // Positions are inline tables, so that a decimal comma cannot pass for two numbers.
        let has_fitted = self.fitted != Fitted::default();
        let format = if has_fitted { FORMAT } else { 1 };
        let mut text = format!(
            "# Offsets, tools and parameters, in millimetres and degrees.\n\
             format = {format}\ng92_suspended = {}\n\n[offsets]\n",
            self.g92_suspended
        );
        for (name, [x, y, z, a, b, c]) in self.clone().named_positions() {
            text += &format!(
                "{name} = {{ x = {x:?}, y = {y:?}, z = {z:?}, a = {a:?}, b = {b:?}, c = {c:?} }}\n"
            );
        }
        text += "\n[tools]\n";
        for (number, Tool { length, diameter }) in &self.tools {
            text += &format!("{number} = {{ length = {length:?}, diameter = {diameter:?} }}\n");
        }
        text += "\n[parameters]\n";
        for (number, value) in &self.parameters {
            text += &format!("{number} = {value:?}\n");
        }
        if has_fitted {
            let Fitted {
                tool,
                length,
                measured,
                changing,
                zeroed,
            } = self.fitted;
            text += &format!(
                "\n[fitted]\ntool = {tool}\nlength = {length:?}\nmeasured = {measured}\n\
                 changing = {changing}\nzeroed = {zeroed}\n"
            );
        }
        text
    }

    fn parse(text: &str) -> Result<Self, String> {
        let describe = |error: toml::de::Error| {
            let at = error.span().map_or(0, |span| span.start);
            let number = text.bytes().take(at).filter(|&byte| byte == b'\n').count();
            let line = text.lines().nth(number).unwrap_or("").as_bytes();
            let comma = |three: &[u8]| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']);
            let cause = match line.windows(3).any(comma) {
                true => "a decimal comma; write a point instead".into(),
                false => error.message().replace("f64", "a number"),
            };
            format!("line {}: {cause}", number + 1)
        };
        let table: toml::Table = toml::from_str(text).map_err(describe)?;
        match table.get("format").and_then(toml::Value::as_integer) {
            Some(1..=FORMAT) => {}
            Some(format) => {
                return Err(format!(
                    "the file has format {format}, and this stepgate reads up to format {FORMAT}"
                ));
            }
            None => return Err("the line `format = 1` is missing".to_owned()),
        }
        let mut file: File = toml::from_str(text).map_err(describe)?;
        let mut stored = Self {
            g92_suspended: file.g92_suspended,
            fitted: file.fitted,
            ..Self::default()
        };
        let sane = |value: &f64| value.abs() <= limits::WORD_VALUE;
        if !sane(&file.fitted.length) {
            return Err("fitted.length is out of range".to_owned());
        }
        for (name, position) in stored.named_positions() {
            let Axes { x, y, z, a, b, c } = file.offsets.remove(name).unwrap_or_default();
            *position = [x, y, z, a, b, c];
            if !position.iter().all(sane) {
                return Err(format!("offsets.{name} is out of range"));
            }
        }
        if let Some(name) = file.offsets.keys().next() {
            return Err(format!(
                "offsets.{name} is unknown; there are g54 to g59, g59_1 to g59_3, g28, g30 and g92"
            ));
        }
        for (key, tool) in file.tools {
            let valid = sane(&tool.length) && sane(&tool.diameter);
            let number = key.parse().ok().filter(|_| valid);
            let problem = || format!("tools.{key} needs a whole number as its key, and real sizes");
            stored.tools.insert(number.ok_or_else(problem)?, tool);
        }
        for (key, value) in file.parameters {
            let valid = |number: &u32| (31..=5000).contains(number) && value.is_finite();
            let number = key.parse().ok().filter(valid);
            let problem = || format!("parameters.{key} needs a key from 31 to 5000, and a number");
            stored.parameters.insert(number.ok_or_else(problem)?, value);
        }
        Ok(stored)
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Axes {
    x: f64,
    y: f64,
    z: f64,
    a: f64,
    b: f64,
    c: f64,
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut file = fs::File::open(path)?.take(limits::STORED_BYTES);
    file.read_to_end(&mut bytes)?;
    match file.limit() {
        0 => Err(io::Error::other("the file is too large to hold them")),
        _ => Ok(bytes),
    }
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    stepgate_files::write_synced(path, text.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_saved_file_loads_bit_for_bit_and_survives_a_bad_save() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("new/offsets.toml");
        let mut stored = Stored::load(&path).unwrap();
        assert_eq!(stored, Stored::default());
        stored.systems[8] = [0.1 + 0.2, -1e-20, 3.0, 4.0, 5.0, 6.0];
        (stored.g30[2], stored.g92[0], stored.g92_suspended) = (-1.0, 7.0, true);
        stored.tools.entry(12).or_default().diameter = 3.175;
        stored.parameters.insert(500, 1e300);
        (
            stored.fitted.tool,
            stored.fitted.length,
            stored.fitted.zeroed,
        ) = (12, 30.1, 513);
        stored.save(&path).unwrap();

        let mut broken = stored.clone();
        broken.g28[0] = f64::INFINITY;
        assert!(broken.save(&path).is_err());
        assert_eq!(Stored::load(&path).unwrap(), stored);
        assert_eq!(fs::read_dir(path.parent().unwrap()).unwrap().count(), 1);
    }

    #[test]
    fn a_wrong_file_is_refused_by_name() {
        for (text, cause) in [
            ("format = 3\nnews = 1", "has format 3"),
            ("", "`format = 1` is missing"),
            ("format = 1\noffsets.g60.x = 1", "offsets.g60 is unknown"),
            ("format = 1\noffsets.g54.x = nan", "g54 is out of range"),
            (
                "format = 1\ntools.1.length = 1,5",
                "line 2: a decimal comma",
            ),
            ("format = 1\ntools.1.radius = 1", "unknown field `radius`"),
            ("format = 1\nparameters.5221 = 1", "from 31 to 5000"),
        ] {
            let problem = Stored::parse(text).unwrap_err();
            assert!(problem.contains(cause), "{problem}");
        }
    }
}
